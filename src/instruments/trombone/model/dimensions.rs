//! A trombone's measurements, as the files in `config/instruments` give them.

use std::ops::RangeInclusive;

use serde::Deserialize;

use crate::acoustics::duct::{Air, BesselHorn, Horn};
use crate::error::{Error, Result, within, within_units};

const BUILT_IN: &str = include_str!("../../../../config/instruments/trombone.toml");
const BASS: &str = include_str!("../../../../config/instruments/trombone-bass.toml");
const FORMAT: u32 = 1;
const RADII: RangeInclusive<f64> = 0.004..=0.02;
/// Cones that follow a bell closely enough for any use here.
const BELL_CONES: usize = 24;
/// A wave weakens as the bell widens, so it steepens as if in this share of the bell's length.
const BELL_STEEPENING: f64 = 0.5;

/// A cylinder or a cone, in metres.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Tube {
    pub length: f64,
    /// At the end nearer to the player.
    pub radius: f64,
    /// At the other end, if that differs.
    pub end_radius: Option<f64>,
}

impl Tube {
    pub(super) fn far_radius(&self) -> f64 {
        self.end_radius.unwrap_or(self.radius)
    }
}

/// A cup and throat, as a Helmholtz resonator.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Mouthpiece {
    /// Of the cup, in m³.
    pub volume: f64,
    /// With the rim closed and no instrument, in Hz.
    pub resonance: f64,
    /// Of that resonance.
    pub quality: f64,
}

/// What the player's hands do.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Setting {
    /// The tube that the slide adds, both legs together, in metres. Below zero, it stands for a
    /// tuning slide pushed in.
    pub extension: f64,
    /// Whether the attachment is in the air's way.
    pub valve: bool,
}

/// The parts of Smyth & Scott (2011), Table 2, with a mouthpiece and perhaps an attachment.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Dimensions {
    format: u32,
    /// The pedal note of first position, in Hz.
    pub pedal: f64,
    pub mouthpiece: Mouthpiece,
    pub upper_slide: Tube,
    /// One leg, drawn out.
    pub outer_slide: Tube,
    pub crook: Tube,
    pub lower_slide: Tube,
    pub attachment: Option<Tube>,
    pub gooseneck: Tube,
    pub tuning_slide: Tube,
    pub bell: BesselHorn,
}

impl Dimensions {
    /// Reads and checks the text of a dimensions file.
    pub fn parse(text: &str) -> Result<Self> {
        let trombone = toml::from_str::<Self>(text).map_err(|error| {
            let before = error.span().and_then(|span| text.get(..span.start));
            let line = before.map_or(1, |before| before.split('\n').count());
            Error::usage(format!(
                "line {line}: {}; config/instruments/trombone.toml shows the keys",
                error.message()
            ))
        });
        let checked = trombone.and_then(|trombone| trombone.validate().map(|()| trombone));
        checked.map_err(|error| error.within("the trombone's dimensions"))
    }

    /// The built-in bass trombone.
    pub fn bass() -> Self {
        Self::parse(BASS).expect("the built-in bass trombone is tested")
    }

    /// The same instrument with an F attachment, unless it has one of its own.
    pub fn with_attachment(self) -> Self {
        // A fourth lower is a third longer.
        let to_f = Tube {
            length: self.air_column() / 3.0,
            ..self.outer_slide
        };
        Self {
            attachment: self.attachment.or(Some(to_f)),
            ..self
        }
    }

    /// Z0 where the mouthpiece goes in, in Pa·s/m³.
    pub fn impedance(&self, air: &Air) -> f64 {
        air.impedance(self.upper_slide.radius)
    }

    /// The modelled bell.
    pub fn horn(&self) -> Horn {
        self.bell.cones(BELL_CONES)
    }

    /// The length from the mouthpiece's end to the bell's mouth, in metres.
    pub fn length(&self, setting: Setting) -> f64 {
        self.tubes(setting).map(|tube| tube.length).sum::<f64>() + self.bell.length
    }

    /// The length from the start of the lower slide to the bell's throat, in metres.
    pub fn slide_to_bell(&self) -> f64 {
        self.after_slide(false).map(|tube| tube.length).sum()
    }

    /// The length of upper slide in which a wave would steepen as much as in the whole bore.
    pub fn steepening_length(&self, setting: Setting) -> f64 {
        let tubes = self
            .tubes(setting)
            .map(|tube| 2.0 * tube.length / (tube.radius + tube.far_radius()));
        let bell = BELL_STEEPENING * self.bell.length / self.bell.throat_radius;
        (tubes.sum::<f64>() + bell) * self.upper_slide.radius
    }

    /// The slide's position when it adds `extension` metres: 1 is closed, and each position lowers
    /// the open horn by a semitone.
    pub fn position(&self, extension: f64) -> f64 {
        1.0 + 12.0 * (1.0 + extension / self.air_column()).max(0.01).log2()
    }

    /// The length of an ideal cone with the instrument's pedal note, in metres.
    pub(super) fn air_column(&self) -> f64 {
        0.5 * Air::default().speed / self.pedal
    }

    /// The tubes from the mouthpiece to the bell.
    pub(super) fn tubes(&self, setting: Setting) -> impl Iterator<Item = Tube> {
        let leg = Tube {
            length: 0.5 * setting.extension,
            ..self.outer_slide
        };
        [self.upper_slide, leg, self.crook, leg]
            .into_iter()
            .chain(self.after_slide(setting.valve))
    }

    /// The tubes from the end of the outer slide to the bell.
    pub(super) fn after_slide(&self, valve: bool) -> impl DoubleEndedIterator<Item = Tube> {
        let attachment = self.attachment.filter(|_| valve);
        [
            Some(self.lower_slide),
            attachment,
            Some(self.gooseneck),
            Some(self.tuning_slide),
        ]
        .into_iter()
        .flatten()
    }

    fn validate(&self) -> Result<()> {
        if self.format != FORMAT {
            return Err(Error::usage(format!(
                "`format` is {}; this version reads format {FORMAT}",
                self.format
            )));
        }
        let tubes = [
            ("upper_slide", Some(self.upper_slide)),
            ("outer_slide", Some(self.outer_slide)),
            ("crook", Some(self.crook)),
            ("lower_slide", Some(self.lower_slide)),
            ("attachment", self.attachment),
            ("gooseneck", Some(self.gooseneck)),
            ("tuning_slide", Some(self.tuning_slide)),
        ];
        for (name, tube) in tubes
            .into_iter()
            .filter_map(|(name, tube)| Some((name, tube?)))
        {
            within_units(format!("`{name}.length`"), tube.length, 0.01..=1.8, "m")?;
            within_units(format!("`{name}.radius`"), tube.radius, RADII, "m")?;
            within_units(
                format!("`{name}.end_radius`"),
                tube.far_radius(),
                RADII,
                "m",
            )?;
        }
        if self.outer_slide.end_radius.is_some() {
            return Err(Error::usage(
                "`outer_slide` must be a cylinder to slide; remove its `end_radius`",
            ));
        }
        let (mouthpiece, bell) = (self.mouthpiece, self.bell);
        within_units("`pedal`", self.pedal, 40.0..=90.0, "Hz")?;
        within_units("`mouthpiece.volume`", mouthpiece.volume, 3e-6..=30e-6, "m³")?;
        within_units(
            "`mouthpiece.resonance`",
            mouthpiece.resonance,
            250.0..=1000.0,
            "Hz",
        )?;
        within("`mouthpiece.quality`", mouthpiece.quality, 1.0..=100.0)?;
        within_units("`bell.length`", bell.length, 0.2..=1.5, "m")?;
        within_units("`bell.throat_radius`", bell.throat_radius, RADII, "m")?;
        within_units("`bell.mouth_radius`", bell.mouth_radius, 0.05..=0.2, "m")?;
        within("`bell.flare`", bell.flare, 0.3..=1.5)?;
        let (length, needed) = (self.length(Setting::default()), 0.9 * self.air_column());
        if (length / needed - 1.0).abs() > 0.12 {
            return Err(Error::usage(format!(
                "the closed instrument is {length:.2} m long, but a `pedal` of {} Hz needs about \
                 {needed:.2} m; correct one or the other",
                self.pedal
            )));
        }
        Ok(())
    }
}

impl Default for Dimensions {
    fn default() -> Self {
        Self::parse(BUILT_IN).expect("the built-in trombone is tested")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tubes_have_table_2s_lengths() {
        let trombone = Dimensions::default();
        for (extension, centimetres) in [(0.0, 209.1), (2.0 * trombone.outer_slide.length, 315.1)] {
            let length = trombone.length(Setting {
                extension,
                valve: false,
            }) - trombone.bell.length;
            assert!((100.0 * length - centimetres).abs() < 1e-6);
        }
    }

    #[test]
    fn a_wrong_file_is_refused_with_the_key_and_the_way_out() {
        for (right, wrong, message) in [
            (
                "radius = 0.0074",
                "radius = 7.4",
                "`crook.radius` is 7.4; it must be from 0.004 to 0.02 m",
            ),
            ("flare = 0.7", "flare = nan", "`bell.flare` is NaN"),
            (
                "gooseneck =",
                "goosneck =",
                "line 13: unknown field `goosneck`",
            ),
            ("pedal = 58.27", "pedal = 77.78", "needs about 2.00 m"),
            ("format = 1", "format = 2", "reads format 1"),
        ] {
            let error = Dimensions::parse(&BUILT_IN.replace(right, wrong)).unwrap_err();
            assert!(error.to_string().contains(message), "{error}");
            assert_eq!(error.exit_code(), 2);
        }
    }
}
