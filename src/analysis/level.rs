//! The microphone's level, taken before resampling so that it covers the whole band.

use std::f32::consts::PI;

use super::{Feature, Frame, HOP, RATE};
use crate::dsp::simd::{dot, extremes};
use crate::dsp::units::power_to_db;

/// The window covers three periods, which leaves no ripple, within these numbers of hops.
const FEWEST_HOPS: usize = 6;
const MOST_HOPS: usize = 32;

/// Sets `level` and `peak`.
pub struct LevelMeter {
    /// The mean square of each hop, newest first.
    powers: [f32; MOST_HOPS],
    window: Vec<f32>,
    centred: Vec<f32>,
}

impl LevelMeter {
    /// A hop has up to `longest_hop` samples at the input's rate.
    pub fn new(longest_hop: usize) -> Self {
        Self {
            powers: [0.0; MOST_HOPS],
            window: Vec::with_capacity(MOST_HOPS),
            centred: Vec::with_capacity(longest_hop),
        }
    }

    pub fn reset(&mut self) {
        self.powers.fill(0.0);
    }

    /// Takes one hop at the input's rate, and the constant offset that is no part of its level.
    pub fn update(&mut self, input: &[f32], offset: f32, frame: &mut Frame) {
        self.centred.clear();
        self.centred
            .extend(input.iter().map(|sample| sample - offset));
        self.powers.copy_within(..MOST_HOPS - 1, 1);
        self.powers[0] = dot(&self.centred, &self.centred) / input.len() as f32;

        let period = if frame.voiced() {
            RATE / frame.get(Feature::F0)
        } else {
            0.0
        };
        let hops = ((3.0 * period) as usize / HOP + 1).clamp(FEWEST_HOPS, MOST_HOPS);
        if hops != self.window.len() {
            let span = (hops + 1) as f32;
            self.window.clear();
            self.window
                .extend((1..=hops).map(|n| 2.0 / span * (PI * n as f32 / span).sin().powi(2)));
        }
        frame.set(Feature::Level, power_to_db(dot(&self.powers, &self.window)));
        let (low, high) = extremes(input);
        frame.set(Feature::Peak, power_to_db(high.max(-low).powi(2)));
    }
}
