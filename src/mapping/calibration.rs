//! What `calibrate` stores.

use std::collections::BTreeMap;

use serde::Deserialize;

use super::{Range, Ranges};
use crate::analysis::{Feature, Instrument, Polarity, Settings};
use crate::error::{Error, Result};

const FORMAT: u32 = 1;

/// One player, on one instrument, through one microphone at one gain.
#[derive(Clone, Debug, PartialEq)]
pub struct Calibration {
    pub instrument: Instrument,
    /// The room's level in dBFS, if there was silence to measure.
    pub noise_floor: Option<f32>,
    /// `None` if the playing did not show it clearly.
    pub polarity: Option<Polarity>,
    pub ranges: Ranges,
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
            Some(FORMAT) => {}
            Some(other) => {
                return Err(refuse(format!(
                    "it has format {other}, and this version reads format {FORMAT}"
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
        let polarity = match stored.polarity.map(|name| name.to_lowercase()).as_deref() {
            None => None,
            Some("normal") => Some(Polarity::Normal),
            Some("inverted") => Some(Polarity::Inverted),
            Some(_) => {
                return Err(refuse(
                    "`polarity` is neither `normal` nor `inverted`".into(),
                ));
            }
        };
        let mut ranges = Ranges::default();
        for (name, range) in stored.ranges {
            match Feature::named(&name) {
                Some(feature) => drop(ranges.0.insert(feature, range)),
                None => log::warn!("the calibration has a range for `{name}`, which is no feature"),
            }
        }
        Ok(Self {
            instrument,
            noise_floor: stored.noise_floor,
            polarity,
            ranges,
        })
    }

    /// Gives the analysis the noise floor, and the polarity unless that is set already.
    pub fn apply(&self, settings: &mut Settings) {
        settings.noise_floor = settings.noise_floor.or(self.noise_floor);
        settings.polarity = settings.polarity.or(self.polarity);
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
