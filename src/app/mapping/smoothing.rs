//! Removes jitter without blunting attacks.
//!
//! Each feature goes through a one-pole low-pass filter on a leash: the output never trails the
//! input by more than a set distance. Jitter is shorter than the leash and is averaged; a gesture
//! is longer and drags the output along at once. The start of a note is not smoothed at all.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use super::Range;
use crate::analysis::{Feature, Frame, HOP_SECONDS};
use crate::instruments::Instrument;

/// The first 30 ms of a note, in which the features leave the values that the last note left.
const ATTACK_HOPS: u32 = 12;
/// A smaller distance is closed at once, so that a held value is reached exactly.
const NEGLIGIBLE: f32 = 1e-12;

/// Time constants in milliseconds; 0 is no smoothing.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Smoothing {
    /// For the features that have none of their own.
    pub default: f32,
    pub own: BTreeMap<Feature, f32>,
}

impl Smoothing {
    pub const MILLISECONDS: RangeInclusive<f32> = 0.0..=5000.0;

    /// False for flags, counts and peaks, whose average would mean nothing.
    pub fn suits(feature: Feature) -> bool {
        use Feature::{Crossings, Gap, Onset, Partial, Peak, Polarity, Voiced};
        !matches!(
            feature,
            Voiced | Onset | Crossings | Partial | Peak | Polarity | Gap
        )
    }
}

#[derive(Clone, Copy)]
struct Filter {
    value: f32,
    /// The share of the distance to the input that is left after a hop.
    pole: f32,
    usual_span: f32,
}

pub(super) struct Smoother {
    filters: [Filter; Feature::COUNT],
}

impl Smoother {
    pub fn new(instrument: Instrument, smoothing: &Smoothing) -> Self {
        let filters = std::array::from_fn(|n| Filter {
            value: 0.0,
            pole: 0.0,
            usual_span: Range::usual(Feature::ALL[n], instrument).span(),
        });
        let mut smoother = Self { filters };
        for &feature in Feature::ALL {
            let own = smoothing.own.get(&feature);
            smoother.set_time(feature, *own.unwrap_or(&smoothing.default));
        }
        smoother
    }

    pub fn set_time(&mut self, feature: Feature, milliseconds: f32) {
        self.filters[feature as usize].pole = if Smoothing::suits(feature) && milliseconds > 0.0 {
            (-1000.0 * HOP_SECONDS / milliseconds).exp()
        } else {
            0.0
        };
    }

    pub fn update(&mut self, frame: &Frame) {
        let in_attack = frame.voiced() && frame.age < ATTACK_HOPS;
        for (&feature, filter) in Feature::ALL.iter().zip(&mut self.filters) {
            let input = frame.get(feature);
            let lag = filter.pole * (filter.value - input);
            filter.value = input;
            if !in_attack && lag.abs() > NEGLIGIBLE {
                let leash = match feature {
                    Feature::Level | Feature::Flow => 3.0,
                    Feature::Note => 0.5,
                    Feature::F0 => 0.03 * input.abs(),
                    _ => 0.25 * filter.usual_span,
                };
                filter.value += lag.clamp(-leash, leash);
            }
        }
    }

    pub fn get(&self, feature: Feature) -> f32 {
        self.filters[feature as usize].value
    }

    pub fn set(&mut self, feature: Feature, value: f32) {
        self.filters[feature as usize].value = value;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Smooths `input`; a note starts on the hops in `starts`.
    fn smoothed(feature: Feature, milliseconds: f32, input: &[f32], starts: &[usize]) -> Vec<f32> {
        let smoothing = Smoothing {
            default: milliseconds,
            ..Smoothing::default()
        };
        let mut smoother = Smoother::new(Instrument::Clarinet, &smoothing);
        let step = |(hop, &value)| {
            let mut frame = Frame::new();
            frame.set(Feature::Voiced, 1.0);
            frame.set(feature, value);
            let start = starts.iter().rfind(|&&start| start <= hop);
            frame.age = (hop - start.unwrap_or(&0)) as u32;
            smoother.update(&frame);
            smoother.get(feature)
        };
        input.iter().enumerate().map(step).collect()
    }

    fn step(from: f32, to: f32) -> Vec<f32> {
        [[from; 100], [to; 100]].concat()
    }

    fn jitter() -> Vec<f32> {
        let mut random = fastrand::Rng::with_seed(1);
        (0..20_000).map(|_| random.f32() - 0.5).collect()
    }

    #[test]
    fn a_small_step_settles_with_the_time_constant() {
        let output = smoothed(Feature::Level, 50.0, &step(-21.0, -20.0), &[]);
        assert!((output[119] + 20.0 + (-1f32).exp()).abs() < 1e-3);
    }

    #[test]
    fn jitter_falls_as_in_a_one_pole_filter() {
        let power = |signal: &[f32]| signal.iter().map(|x| x * x).sum::<f32>();
        let left = power(&smoothed(Feature::Level, 50.0, &jitter(), &[])) / power(&jitter());
        // White noise keeps hop/(2τ) of its power.
        assert!((left / (2.5 / 100.0) - 1.0).abs() < 0.2, "{left}");
    }

    #[test]
    fn an_accent_or_a_release_is_followed_within_3_db_at_once() {
        assert_eq!(
            smoothed(Feature::Level, 500.0, &step(-40.0, -10.0), &[])[100],
            -13.0
        );
        assert_eq!(
            smoothed(Feature::Level, 500.0, &step(-10.0, -70.0), &[])[100],
            -67.0
        );
    }

    #[test]
    fn a_new_note_starts_at_its_own_pitch() {
        let slur = step(60.0, 61.0);
        assert_eq!(smoothed(Feature::Note, 500.0, &slur, &[100]), slur);
    }

    #[test]
    fn flags_and_unsmoothed_features_pass_exactly() {
        assert_eq!(smoothed(Feature::Skew, 0.0, &jitter(), &[]), jitter());
        assert_eq!(
            smoothed(Feature::Voiced, 500.0, &step(1.0, 0.0), &[]),
            step(1.0, 0.0)
        );
    }
}
