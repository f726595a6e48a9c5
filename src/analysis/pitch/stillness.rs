//! Times how long a value has stayed in one place.

use crate::analysis::HOP_SECONDS;

#[derive(Default)]
pub struct Stillness {
    place: f32,
    seconds: f32,
}

impl Stillness {
    /// Takes one hop's value. If it is further than `tolerance` from the place, it is the new one.
    pub fn watch(&mut self, value: f32, tolerance: f32) {
        if (value - self.place).abs() < tolerance {
            self.seconds += HOP_SECONDS;
        } else {
            (self.place, self.seconds) = (value, 0.0);
        }
    }

    pub fn seconds(&self) -> f32 {
        self.seconds
    }
}

/// A stopwatch one hop later: it runs while something `goes_on`, and is otherwise at 0.
pub fn stopwatch(seconds: f32, goes_on: bool) -> f32 {
    if goes_on { seconds + HOP_SECONDS } else { 0.0 }
}
