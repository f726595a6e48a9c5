//! The curves, one point a hop, that the techniques move.

use std::ops::RangeInclusive;

use crate::analysis::pitch::whole_periods;
use crate::analysis::{HOP_SECONDS, Tone};
use crate::dsp::Biquad;
use crate::dsp::simd::dot;
use crate::dsp::units::power_to_db;

/// The tone over its newest whole periods.
#[derive(Clone, Copy)]
pub struct Contours {
    /// As a MIDI number.
    pub pitch: f32,
    /// In dBFS.
    pub level: f32,
    /// The same with the k-th harmonic weighted by about k, as in the wave's slope.
    pub upper_level: f32,
}

impl Contours {
    pub fn of(tone: &Tone<'_>, pitch: f32) -> Self {
        let span = whole_periods(tone.period());
        let stretch = &tone.sound[tone.sound.len() - span as usize - 2..];
        let (before, newest) = (&stretch[..stretch.len() - 1], &stretch[1..]);
        // The oldest sample counts in part, or a bright tone's level would seem to beat.
        let sum = |a: &[f32], b: &[f32]| dot(&a[1..], &b[1..]) + span.fract() * a[0] * b[0];
        let power = sum(newest, newest);
        let slope = power + sum(before, before) - 2.0 * sum(newest, before);
        let fundamental_slope = 2.0 * (std::f32::consts::PI / tone.period()).sin();
        Self {
            pitch,
            level: power_to_db(power / span),
            upper_level: power_to_db(slope / (span * fundamental_slope.powi(2))),
        }
    }

    /// In dB: 0 for a sine, 6 when the power lies round the second harmonic, 12 round the fourth.
    pub fn brightness(self) -> f32 {
        self.upper_level - self.level
    }
}

/// A band-pass filter for a contour, which can pass over the step from one note to the next. Its
/// upper edge is the steeper, since faster beats are other techniques.
pub struct Band {
    filters: [Biquad; 3],
    last: f32,
    /// The contour less its steps. It leaks, so that it stays small however long the playing.
    joined: f32,
}

impl Band {
    pub fn new(hz: RangeInclusive<f32>) -> Self {
        Self {
            filters: [
                Biquad::high_pass(hz.start() * HOP_SECONDS),
                Biquad::low_pass(hz.end() * HOP_SECONDS),
                Biquad::low_pass(hz.end() * HOP_SECONDS),
            ],
            last: 0.0,
            joined: 0.0,
        }
    }

    /// Takes the next point. If that `steps`, the contour is taken not to have moved.
    pub fn filter(&mut self, point: f32, steps: bool) -> f32 {
        let change = if steps { 0.0 } else { point - self.last };
        self.last = point;
        self.joined = 0.995 * self.joined + change + 1e-9;
        let mut out = [self.joined];
        Biquad::in_series(&mut self.filters, &mut out);
        out[0]
    }
}
