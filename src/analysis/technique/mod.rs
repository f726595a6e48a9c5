//! Playing techniques, and the air noise.

use super::{Frame, Settings, Tone};

pub struct Techniques;

impl Techniques {
    pub fn new(_settings: &Settings) -> Self {
        Self
    }

    /// Sets `breath` and the Technique group. The frame has every other feature of this hop.
    pub fn update(&mut self, _sound: &[f32], _tone: Option<&Tone<'_>>, _frame: &mut Frame) {}
}
