//! What `calibrate` stores.

use std::collections::BTreeMap;

use serde::Deserialize;

use super::{Grade, Range, Ranges};
use crate::acoustics::Microphone;
use crate::analysis::inverse::{Chain, Learnt};
use crate::analysis::{Feature, Polarity};
use crate::error::{Error, Result};
use crate::instruments::{Instrument, Settings};

/// Format 1 lacks `grade` and `[learnt]`.
const FORMAT: u32 = 2;

/// One player, on one instrument, through one microphone at one gain.
#[derive(Clone, Debug, PartialEq)]
pub struct Calibration {
    pub instrument: Instrument,
    /// The room's level in dBFS, if there was silence to measure.
    pub noise_floor: Option<f32>,
    /// `None` if the playing did not show it clearly.
    pub polarity: Option<Polarity>,
    pub ranges: Ranges,
    /// `None` in format 1, as is the next.
    pub grade: Option<Grade>,
    pub learnt: Option<Learnt>,
}

#[derive(Deserialize)]
struct Version {
    format: Option<u32>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Stored {
    #[serde(rename = "format")]
    _format: u32,
    instrument: String,
    noise_floor: Option<f32>,
    polarity: Option<String>,
    #[serde(default)]
    ranges: BTreeMap<String, Range>,
    grade: Option<Grade>,
    learnt: Option<StoredLearnt>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct StoredLearnt {
    microphone: [f64; 2],
    low_cut: [[f64; 2]; 2],
    presence: [f64; 2],
    #[serde(default)]
    corrections: BTreeMap<String, Vec<f64>>,
}

impl StoredLearnt {
    fn checked(self) -> Option<Learnt> {
        let chain = Chain {
            low_cut: self.low_cut,
            presence_hz: self.presence[0],
            presence_db: self.presence[1],
        };
        let are_numbers = self.corrections.values().flatten().all(|x| x.abs() < 1e6);
        let microphone = Microphone::new(self.microphone[0], self.microphone[1]).ok()?;
        (chain.is_possible() && are_numbers).then_some(Learnt {
            chain,
            microphone,
            corrections: self.corrections,
        })
    }
}

fn learnt_text(learnt: &Learnt) -> Vec<String> {
    let (Microphone { ahead, aside }, chain) = (learnt.microphone, learnt.chain);
    let mut lines = vec![
        "\n# Metres ahead and aside; two sections, each in Hz and Q; Hz and dB.\n[learnt]".into(),
        format!("microphone = {:.4?}", [ahead, aside]),
        format!("low_cut = {:.3?}", chain.low_cut),
        format!("presence = {:.2?}", [chain.presence_hz, chain.presence_db]),
        "\n# How this instrument departs from the model.\n[learnt.corrections]".into(),
    ];
    let corrections = learnt.corrections.iter();
    lines.extend(corrections.map(|(name, values)| format!("{name} = {values:.4?}")));
    lines
}

impl Calibration {
    /// Reads the stored text. A range for an unknown feature, as a later version may write, is
    /// passed over with a warning.
    pub fn parse(text: &str) -> Result<Self> {
        let refuse = |cause: String| {
            Error::usage(format!(
                "{cause}; make a new one with `windpulse calibrate`"
            ))
        };
        let misread = |error: toml::de::Error| {
            let before = text.bytes().take(error.span().map_or(0, |span| span.start));
            let line = before.filter(|&byte| byte == b'\n').count() + 1;
            refuse(format!("line {line}: {}", error.message().trim()))
        };
        match toml::from_str::<Version>(text).map_err(misread)?.format {
            Some(1..=FORMAT) => {}
            Some(other) => {
                return Err(refuse(format!(
                    "it has format {other}, and this version reads formats 1 to {FORMAT}"
                )));
            }
            None => {
                return Err(refuse(
                    "it has no `format`, so it is not a calibration".into(),
                ));
            }
        }
        let stored: Stored = toml::from_str(text).map_err(misread)?;
        let instrument = clap::ValueEnum::from_str(&stored.instrument, true)
            .map_err(|_| refuse(format!("unknown instrument `{}`", stored.instrument)))?;
        if stored
            .noise_floor
            .is_some_and(|floor| !Settings::GATES.contains(&floor))
        {
            return Err(refuse(
                "`noise_floor` is not a level from -140 to 0 dBFS".into(),
            ));
        }
        let polarity = stored.polarity.map(|name| {
            [Polarity::Normal, Polarity::Inverted]
                .into_iter()
                .find(|&polarity| name.eq_ignore_ascii_case(polarity.name()))
                .ok_or_else(|| refuse("`polarity` is neither `normal` nor `inverted`".into()))
        });
        let mut ranges = Ranges::default();
        for (name, range) in stored.ranges {
            match Feature::named(&name) {
                Some(feature) => drop(ranges.0.insert(feature, range)),
                None => log::warn!("the calibration has a range for `{name}`, which is no feature"),
            }
        }
        let impossible = || refuse("`[learnt]` holds a value that is out of range".into());
        let learnt = stored.learnt.map(|it| it.checked().ok_or_else(impossible));
        Ok(Self {
            grade: stored.grade,
            learnt: learnt.transpose()?,
            instrument,
            noise_floor: stored.noise_floor,
            polarity: polarity.transpose()?,
            ranges,
        })
    }

    /// The text to store, which a player may edit.
    pub fn text(&self) -> String {
        let mut lines = vec![
            "# From `windpulse calibrate`. Make a new one when the microphone or its gain changes."
                .into(),
            format!("format = {FORMAT}"),
            format!("instrument = \"{}\"", self.instrument.profile().name),
        ];
        lines.extend(
            self.noise_floor
                .map(|floor| format!("noise_floor = {floor:.1}")),
        );
        lines.extend(
            self.polarity
                .map(|polarity| format!("polarity = \"{}\"", polarity.name())),
        );
        lines.extend(self.grade.map(|it| format!("grade = \"{}\"", it.name())));
        lines.push("\n# The values that scale to 0 and to 1.\n[ranges]".into());
        for (feature, Range { zero, one }) in &self.ranges.0 {
            lines.push(format!("{} = [{zero:.3}, {one:.3}]", feature.name()));
        }
        lines.extend(self.learnt.iter().flat_map(learnt_text));
        lines.join("\n") + "\n"
    }

    /// Whether it holds a measurement of an instrument other than this.
    pub fn is_foreign_to(&self, instrument: Instrument) -> bool {
        self.learnt.is_some() && self.instrument != instrument
    }

    /// Gives the analysis what was learnt. A polarity that is set already stands.
    pub fn apply(&self, settings: &mut Settings) -> Result<()> {
        if self.is_foreign_to(settings.instrument) {
            let [made, played] = [self.instrument, settings.instrument].map(|it| it.profile().name);
            return Err(Error::usage(format!(
                "it was made for `{made}`, not for `{played}`; give --instrument {made}, or make a new one with `windpulse calibrate`"
            )));
        }
        settings.learnt = self.learnt.clone();
        settings.noise_floor = settings.noise_floor.or(self.noise_floor);
        settings.polarity = settings.polarity.or(self.polarity);
        Ok(())
    }

    /// The ranges, which say nothing of another instrument.
    pub fn ranges_for(self, instrument: Instrument) -> Ranges {
        if self.instrument == instrument {
            return self.ranges;
        }
        log::warn!(
            "the calibration is for the {}, so the {} has its usual ranges",
            self.instrument.profile().name,
            instrument.profile().name
        );
        Ranges::default()
    }
}

impl Polarity {
    /// As a calibration spells it.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Normal => "normal",
            Self::Inverted => "inverted",
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const FORMAT_1: &str = include_str!("../../../tests/data/calibration-format-1.toml");

    #[test]
    fn format_1_opens_and_is_written_back_unchanged() {
        let calibration = Calibration::parse(FORMAT_1).unwrap();
        assert_eq!(calibration.instrument, Instrument::Clarinet);
        assert_eq!(calibration.noise_floor, Some(-71.5));
        assert_eq!(calibration.polarity, Some(Polarity::Inverted));
        assert_eq!(
            calibration.ranges.0[&Feature::Level],
            Range {
                zero: -50.0,
                one: -10.0
            }
        );
        assert_eq!(Calibration::parse(&calibration.text()), Ok(calibration));
    }

    #[test]
    fn a_damaged_or_newer_file_is_explained() {
        for (from, to, advice) in [
            ("format = 1", "format = 3\nnew = 0", "has format 3"),
            ("format = 1", "", "not a calibration"),
            ("\"clarinet\"", "\"oboe\"", "unknown instrument `oboe`"),
            ("-71.5", "nan", "`noise_floor`"),
            ("inverted", "up", "`polarity`"),
            ("-50.000", "-10.000", "line 11: a range is"),
        ] {
            let error = Calibration::parse(&FORMAT_1.replace(from, to)).unwrap_err();
            assert!(error.to_string().contains(advice), "{error}");
        }
    }

    #[test]
    fn a_setting_wins_over_the_calibration() {
        let mut settings = Settings::new(Instrument::Clarinet);
        settings.polarity = Some(Polarity::Normal);
        Calibration::parse(FORMAT_1)
            .unwrap()
            .apply(&mut settings)
            .unwrap();
        assert_eq!(settings.polarity, Some(Polarity::Normal));
        assert_eq!(settings.noise_floor, Some(-71.5));
    }

    #[test]
    fn another_instrument_takes_none_of_the_ranges() {
        let calibration = Calibration::parse(FORMAT_1).unwrap();
        assert_eq!(
            calibration.ranges_for(Instrument::Trombone),
            Ranges::default()
        );
    }
}
