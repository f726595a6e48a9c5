//! Side tonguing: the tongue lands on the reed, and the note goes on, suddenly duller and softer.
//!
//! Held steady, a muffled note has the spectrum of a softer one, so only the change tells them
//! apart: the breath takes longer over it than the tongue, and a release does not level off.

use super::contour::Contours;
use super::ramp;
use super::thresholds::MUFFLE;
use crate::analysis::HOP_SECONDS;
use crate::analysis::pitch::Stillness;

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
        let averaging = MUFFLE.averaging_seconds.min(age + HOP_SECONDS);
        approach(&mut self.present, [now.brightness(), now.level], averaging);
        if age < MUFFLE.settling_seconds {
            (self.open, self.strength) = (self.present, 0.0);
        }
        self.levelled.watch(self.present[1], MUFFLE.level_db);
        let loss = ramp(self.open[0] - self.present[0], MUFFLE.dulling_db)
            .min(ramp(self.open[1] - self.present[1], MUFFLE.softening_db))
            .min(1.0 - ramp(self.open[1] - self.present[1], MUFFLE.released_db));
        if loss < MUFFLE.caught {
            approach(&mut self.open, self.present, MUFFLE.memory_seconds);
        }
        self.strength = if self.levelled.seconds() > MUFFLE.level_seconds {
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
