//! Side tonguing: the tongue lands on the reed, and the note goes on, suddenly duller and softer.
//!
//! Held steady, a muffled note has the spectrum of a softer one, so only the change tells them
//! apart: the breath takes longer over it than the tongue, and a release does not level off.

use std::ops::RangeInclusive;

use super::contour::Contours;
use super::ramp;
use crate::analysis::HOP_SECONDS;
use crate::analysis::pitch::Stillness;

/// From no muffle to full: the loss of brightness and of level, in dB.
const DULLING: RangeInclusive<f32> = 0.5..=2.1;
const SOFTENING: RangeInclusive<f32> = 0.4..=2.4;
/// The time over which the contours are averaged, which hides a flutter, in seconds.
const AVERAGING_SECONDS: f32 = 0.04;
/// The open tone is remembered for this long, until a muffle of this strength stops the clock.
const MEMORY_SECONDS: f32 = 0.15;
const CAUGHT: f32 = 0.4;
/// A note is this old before its tone counts as open, in seconds.
const SETTLING_SECONDS: f32 = 0.15;
/// The level must have moved by no more than this for so many seconds, in dB.
const LEVEL: f32 = 1.0;
const LEVEL_SECONDS: f32 = 0.1;

/// Both pairs are a brightness and a level, in dB.
#[derive(Default)]
pub struct Muffle {
    present: [f32; 2],
    open: [f32; 2],
    levelled: Stillness,
    strength: f32,
}

impl Muffle {
    /// Takes a hop of a note that is `age` seconds old, and gives the muffle's strength.
    pub fn measure(&mut self, now: Contours, age: f32) -> f32 {
        let averaging = AVERAGING_SECONDS.min(age + HOP_SECONDS);
        approach(&mut self.present, [now.brightness(), now.level], averaging);
        if age < SETTLING_SECONDS {
            (self.open, self.strength) = (self.present, 0.0);
        }
        self.levelled.watch(self.present[1], LEVEL);
        let loss = ramp(self.open[0] - self.present[0], DULLING)
            .min(ramp(self.open[1] - self.present[1], SOFTENING));
        if loss < CAUGHT {
            approach(&mut self.open, self.present, MEMORY_SECONDS);
        }
        self.strength = if self.levelled.seconds() > LEVEL_SECONDS {
            loss
        } else {
            self.strength.min(loss)
        };
        self.strength
    }
}

fn approach(values: &mut [f32; 2], targets: [f32; 2], seconds: f32) {
    for (value, target) in values.iter_mut().zip(targets) {
        *value += (target - *value) * (HOP_SECONDS / seconds);
    }
}
