//! Tells a lip slur from a tongued note. Both dip, but in the slur the pitch travels between the
//! partials, and after the tongue it leaps.

use super::thresholds::CHANGE;

/// The pitch's way from where it set out, in semitones.
pub struct Travel {
    origin: f32,
    pitch: f32,
    longest_stride: f32,
}

impl Travel {
    pub fn new(origin: f32) -> Self {
        Self {
            origin,
            pitch: origin,
            longest_stride: 0.0,
        }
    }

    /// Takes one hop's pitch.
    pub fn go_to(&mut self, pitch: f32) {
        self.longest_stride = self.longest_stride.max((pitch - self.pitch).abs());
        self.pitch = pitch;
    }

    pub fn is_lip_slur(&self) -> bool {
        let way = (self.pitch - self.origin).abs();
        way > CHANGE.lip_slur_semitones && self.longest_stride < CHANGE.lip_slur_stride * way
    }
}
