//! Reads and checks a file of a trombone's dimensions.

use std::ops::RangeInclusive;

use super::{Dimensions, Setting};
use crate::error::{Error, Result, within, within_units};
use crate::instruments::dimensions_file;

const FORMAT: u32 = 1;
const RADII: RangeInclusive<f64> = 0.004..=0.02;

impl Dimensions {
    pub fn parse(text: &str) -> Result<Self> {
        dimensions_file::parse("trombone", text, Self::validate)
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

#[cfg(test)]
mod tests {
    use super::*;

    const BUILT_IN: &str = include_str!("../../../../config/instruments/trombone.toml");
    const BASS: &str = include_str!("../../../../config/instruments/trombone-bass.toml");

    #[test]
    fn the_shipped_files_describe_the_built_in_trombones() {
        assert_eq!(Dimensions::parse(BUILT_IN), Ok(Dimensions::default()));
        assert_eq!(Dimensions::parse(BASS), Ok(Dimensions::bass()));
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
