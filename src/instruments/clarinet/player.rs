//! Follows the player's blowing and embouchure through readings of changing worth.

use super::reading::{Estimate, Reading, Scale};
use crate::analysis::{Feature, Frame};

/// How far a player might move γ and ζ from one reading to the next.
const BLOWING_STEP: f32 = 0.025;
const EMBOUCHURE_STEP: f32 = 0.009;
/// As the usual fit falls between these two, γ passes from the whole wave's reading to that of
/// its levels alone.
const PHASES_HOLD_FROM: f32 = 0.72;
const PHASES_LOST_BELOW: f32 = 0.55;
/// The usual fit is that of this many trusted readings: two seconds' worth.
const USUAL_READINGS: f32 = 200.0;
/// No fit counts as less than this, so that one squeak does not pass for a bad room.
const LEAST_COUNTED_FIT: f32 = 0.35;
/// A fit that falls this far below the usual, and as far again, halves the trust: the sound is
/// then a squeak or a multiphonic, of which the model knows nothing.
const SURPRISE: f32 = 0.15;
/// The share of its way to the estimate that the output goes in a hop, which hides the readings' steps.
const GLIDE: f32 = 0.3;

pub struct Player {
    blowing: Control,
    embouchure: Control,
    /// What the room and the microphone allow, and the summed trust behind that mean.
    usual_fit: f32,
    experience: f32,
}

impl Player {
    pub fn new() -> Self {
        Self {
            blowing: Control::new(Scale::BLOWING, BLOWING_STEP),
            embouchure: Control::new(Scale::EMBOUCHURE, EMBOUCHURE_STEP),
            usual_fit: PHASES_HOLD_FROM,
            experience: 1.0,
        }
    }

    /// Takes a reading, and γ as the levels alone give it, of a tone that is trusted from 0 to 1.
    pub fn observe(&mut self, reading: &Reading, by_levels: f32, fit: f32, trust: f32) {
        self.experience = (self.experience + trust).min(USUAL_READINGS);
        self.usual_fit += trust / self.experience * (fit.max(LEAST_COUNTED_FIT) - self.usual_fit);
        let scrambled =
            (PHASES_HOLD_FROM - self.usual_fit) / (PHASES_HOLD_FROM - PHASES_LOST_BELOW);
        let scrambled = scrambled.clamp(0.0, 1.0);
        let surprise = ((self.usual_fit - fit) / SURPRISE - 1.0).max(0.0) * (1.0 - scrambled);
        let trust = trust / (1.0 + surprise * surprise);

        let mut blowing = reading.blowing;
        blowing.value += scrambled * (by_levels - blowing.value);
        self.blowing.observe(blowing, trust);
        self.embouchure.observe(reading.embouchure, trust);
    }

    /// Sets this hop's `blowing` and `embouchure`.
    pub fn advance(&mut self, frame: &mut Frame) {
        frame.set(Feature::Blowing, self.blowing.advance());
        frame.set(Feature::Embouchure, self.embouchure.advance());
    }
}

/// A Kalman filter on a value that wanders. It carries on from note to note, and moves little
/// while the readings are poor, so a change of note gives no jump.
struct Control {
    estimate: f32,
    variance: f32,
    /// The variance that the value gains between readings, and the most that it can have.
    wander: f32,
    ignorance: f32,
    output: f32,
}

impl Control {
    /// `step` is how far the player might move it from one reading to the next.
    fn new(scale: Scale, step: f32) -> Self {
        let ignorance = scale.spread * scale.spread;
        Self {
            estimate: scale.middle,
            variance: ignorance,
            wander: step * step,
            ignorance,
            output: scale.middle,
        }
    }

    fn observe(&mut self, reading: Estimate, trust: f32) {
        self.variance = (self.variance + self.wander).min(self.ignorance);
        // An unsettled tone adds an error of its own, as large as a blind guess's.
        let unsettled = self.ignorance * (1.0 - trust).powi(2) / trust.max(1e-6);
        let share = self.variance / (self.variance + reading.error * reading.error + unsettled);
        self.estimate += share * (reading.value - self.estimate);
        self.variance *= 1.0 - share;
    }

    fn advance(&mut self) -> f32 {
        self.output += GLIDE * (self.estimate - self.output);
        self.output
    }
}
