//! The span of each feature that becomes 0 to 1.

use std::collections::BTreeMap;

use serde::Deserialize;

use crate::analysis::Feature;
use crate::instruments::Instrument;

/// The values that scale to 0 and to 1. They differ; the larger comes first to turn a feature over.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(try_from = "Vec<f32>")]
pub struct Range {
    pub(super) zero: f32,
    pub(super) one: f32,
}

impl Range {
    pub(super) fn usual(feature: Feature, instrument: Instrument) -> Self {
        let (zero, one) = instrument.range_of(feature).into_inner();
        Self { zero, one }
    }

    pub fn ends(self) -> [f32; 2] {
        [self.zero, self.one]
    }

    pub(super) fn span(self) -> f32 {
        self.one - self.zero
    }

    pub(super) fn scale(self, value: f32) -> f32 {
        // Adding zero turns −0 into 0.
        ((value - self.zero) / self.span()).clamp(0.0, 1.0) + 0.0
    }
}

impl TryFrom<Vec<f32>> for Range {
    type Error = &'static str;

    fn try_from(ends: Vec<f32>) -> Result<Self, Self::Error> {
        match ends[..] {
            [zero, one] if (one - zero).is_normal() => Ok(Self { zero, one }),
            _ => Err("a range is two different numbers, such as [-50, -10]"),
        }
    }
}

/// Ranges for some of the features.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Ranges(pub BTreeMap<Feature, Range>);

impl Ranges {
    /// These ranges, and those of `others` for the features that these leave out.
    pub fn over(&self, mut others: Self) -> Self {
        others.0.extend(&self.0);
        others
    }

    pub(super) fn of(&self, feature: Feature, instrument: Instrument) -> Range {
        let own = self.0.get(&feature).copied();
        own.unwrap_or_else(|| Range::usual(feature, instrument))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn range(zero: f32, one: f32) -> Range {
        Range::try_from(vec![zero, one]).unwrap()
    }

    #[test]
    fn a_value_scales_in_proportion_and_stops_at_the_ends() {
        let scaled = [-90.0, -50.0, -40.0, -10.0, 0.0].map(|db| range(-50.0, -10.0).scale(db));
        assert_eq!(scaled, [0.0, 0.0, 0.25, 1.0, 1.0]);
        assert_eq!(range(-10.0, -50.0).scale(-40.0), 0.75);
    }

    #[test]
    fn a_range_without_a_span_is_refused() {
        let (nan, huge) = (f32::NAN, f32::MAX);
        for ends in [
            &[1.0, 1.0][..],
            &[0.0, nan],
            &[-huge, huge],
            &[1.0],
            &[0.0, 1.0, 2.0],
        ] {
            assert!(Range::try_from(ends.to_vec()).is_err(), "{ends:?}");
        }
    }

    #[test]
    fn a_configured_range_wins_over_a_calibrated_one_and_that_over_the_usual() {
        let configured = Ranges([(Feature::Level, range(-40.0, -20.0))].into());
        let calibrated = [Feature::Level, Feature::Flow].map(|of| (of, range(0.0, 9.0)));
        let ranges = configured.over(Ranges(calibrated.into()));
        let of = |feature| ranges.of(feature, Instrument::Clarinet);
        assert_eq!(of(Feature::Level), range(-40.0, -20.0));
        assert_eq!(of(Feature::Flow), range(0.0, 9.0));
        assert_eq!(of(Feature::Voiced), range(0.0, 1.0));
    }

    #[test]
    fn every_usual_range_rises() {
        for &instrument in <Instrument as clap::ValueEnum>::value_variants() {
            for &feature in Feature::ALL {
                assert!(
                    Range::usual(feature, instrument).span() > 0.0,
                    "{feature:?}"
                );
            }
        }
    }
}
