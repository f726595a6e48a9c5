//! Makes features ready to map: smoothed, and scaled to what one player does.

mod calibration;
mod calibrator;
mod ranges;
mod smoothing;
mod verdict;

pub use calibration::Calibration;
pub use calibrator::{Calibrator, Outcome};
pub use ranges::{Range, Ranges};
pub use smoothing::Smoothing;
pub use verdict::{Grade, POOR_FIT, Verdict};

use crate::analysis::{Feature, Frame, PULSE_POINTS};
use crate::dsp::units::SILENCE_DB;
use crate::instruments::Instrument;
use smoothing::Smoother;

/// What the destinations see of the newest frame.
pub struct Controls {
    instrument: Instrument,
    time: f64,
    smoother: Smoother,
    ranges: [Range; Feature::COUNT],
    pulse: [f32; PULSE_POINTS],
}

impl Controls {
    /// A feature without a range in `ranges` has the instrument's usual one.
    pub fn new(instrument: Instrument, smoothing: &Smoothing, ranges: &Ranges) -> Self {
        let mut controls = Self {
            instrument,
            time: 0.0,
            smoother: Smoother::new(instrument, smoothing),
            ranges: std::array::from_fn(|n| ranges.of(Feature::ALL[n], instrument)),
            pulse: [0.0; PULSE_POINTS],
        };
        controls.fall_silent();
        controls
    }

    /// Takes every frame.
    pub fn update(&mut self, frame: &Frame) {
        self.time = frame.time();
        self.pulse = *frame.pulse();
        self.smoother.update(frame);
    }

    /// Reads as silence until the next frame, so that a patch that follows only a level stops too.
    pub fn fall_silent(&mut self) {
        for flag in [Feature::Voiced, Feature::Onset, Feature::Gap] {
            self.smoother.set(flag, 0.0);
        }
        for level in [Feature::Level, Feature::Breath, Feature::Peak] {
            self.smoother.set(level, SILENCE_DB);
        }
    }

    pub fn set_smoothing(&mut self, feature: Feature, milliseconds: f32) {
        self.smoother.set_time(feature, milliseconds);
    }

    pub fn set_ranges(&mut self, ranges: &Ranges) {
        self.ranges = std::array::from_fn(|n| ranges.of(Feature::ALL[n], self.instrument));
    }

    pub fn instrument(&self) -> Instrument {
        self.instrument
    }

    /// The values that scale to 0 and to 1.
    pub fn range(&self, feature: Feature) -> [f32; 2] {
        let Range { zero, one } = self.ranges[feature as usize];
        [zero, one]
    }

    pub fn time(&self) -> f64 {
        self.time
    }

    /// In the feature's own unit.
    pub fn value(&self, feature: Feature) -> f32 {
        self.smoother.get(feature)
    }

    /// From 0 to 1 over the player's range.
    pub fn scaled(&self, feature: Feature) -> f32 {
        self.ranges[feature as usize].scale(self.value(feature))
    }

    pub fn pulse(&self) -> &[f32; PULSE_POINTS] {
        &self.pulse
    }
}
