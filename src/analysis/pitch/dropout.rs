//! Tells a muted microphone from the end of a note. No instrument falls silent within a period,
//! since its bore rings down first.

use super::thresholds::DROPOUT;
use super::whole_periods;
use crate::analysis::{HOP, HOP_SECONDS, RATE};
use crate::dsp::simd::dot;
use crate::dsp::units::db_to_power;

/// Times are in seconds.
#[derive(Default)]
pub struct Dropout {
    /// While muted: a hop's energy before the mute, and for how long it has lasted.
    muted: Option<(f32, f32)>,
    /// The time left until the windows have filled again.
    refilling: f32,
}

impl Dropout {
    /// Whether the last hop of `sound` says nothing about the tone of this period.
    pub fn hides(&mut self, sound: &[f32], period: f32) -> bool {
        let newest = slope_energy(sound);
        let before = slope_energy(&sound[..sound.len() - whole_periods(period).round() as usize]);
        self.refilling -= HOP_SECONDS;
        self.muted = match self.muted {
            Some((energy, seconds)) if newest < db_to_power(-DROPOUT.back_db) * energy => {
                Some((energy, seconds + HOP_SECONDS))
            }
            Some(_) => {
                self.refilling = DROPOUT.refill_seconds.max(3.0 * period / RATE);
                None
            }
            None => (newest < db_to_power(-DROPOUT.depth_db) * before).then_some((before, 0.0)),
        };
        self.muted.is_some() || self.refilling > 0.0
    }

    /// Whether the silence has lasted too long to be a dropout.
    pub fn is_final(&self) -> bool {
        self.muted
            .is_some_and(|(_, seconds)| seconds > DROPOUT.longest_seconds)
    }
}

/// The energy of the last hop's slope, in which an offset has no part.
fn slope_energy(sound: &[f32]) -> f32 {
    let newest = &sound[sound.len() - HOP - 1..];
    let steps: [f32; HOP] = std::array::from_fn(|n| newest[n + 1] - newest[n]);
    dot(&steps, &steps)
}
