//! Follows one of the player's controls through readings of changing worth.

use super::reading::{Estimate, Scale};

/// The share of its way to the estimate that the output goes in a hop, which hides the readings' steps.
const GLIDE: f32 = 0.3;

/// A Kalman filter on a value that wanders. It carries on from note to note, and moves little
/// while the readings are poor, so a change of note gives no jump.
pub struct Control {
    estimate: f32,
    variance: f32,
    /// The variance that the value gains between readings, and the most that it can have.
    wander: f32,
    ignorance: f32,
    output: f32,
}

impl Control {
    /// `step` is how far the player might move it from one reading to the next.
    pub fn new(scale: Scale, step: f32) -> Self {
        let ignorance = scale.spread * scale.spread;
        Self {
            estimate: scale.middle,
            variance: ignorance,
            wander: step * step,
            ignorance,
            output: scale.middle,
        }
    }

    /// Takes a reading of a tone that is trusted from 0 to 1.
    pub fn observe(&mut self, reading: Estimate, trust: f32) {
        self.variance = (self.variance + self.wander).min(self.ignorance);
        // An unsettled tone adds an error of its own, as large as a blind guess's.
        let unsettled = self.ignorance * (1.0 - trust).powi(2) / trust.max(1e-6);
        let share = self.variance / (self.variance + reading.error * reading.error + unsettled);
        self.estimate += share * (reading.value - self.estimate);
        self.variance *= 1.0 - share;
    }

    /// The value for this hop.
    pub fn advance(&mut self) -> f32 {
        self.output += GLIDE * (self.estimate - self.output);
        self.output
    }
}
