//! The small synthesiser of `demo --listen`. The monitor page's `synth.js` is the same one.
//!
//! A sawtooth follows `f0`, its loudness follows `level`, and `blowing` opens a resonant filter.

use std::f32::consts::PI;

use crate::analysis::Feature;
use crate::app::mapping::Controls;

const GAIN: f32 = 0.3;
/// The filter's corner, in multiples of the pitch, for the least and the most blowing.
const CORNERS: [f32; 2] = [1.5, 16.0];
const RESONANCE: f32 = 2.5;
/// The time constants with which the pitch, the loudness and the corner follow, in seconds.
const GLIDES: [f32; 3] = [0.004, 0.012, 0.03];

pub struct Synthesiser {
    rate: f32,
    /// The pitch in Hz, the loudness, and the corner: as wanted, and as they are.
    targets: [f32; 3],
    values: [f32; 3],
    phase: f32,
    /// The two integrators of a state-variable filter, which is stable while its corner moves.
    states: [f32; 2],
}

impl Synthesiser {
    pub fn new(rate: u32) -> Self {
        let rest = [220.0, 0.0, CORNERS[0]];
        Self {
            rate: rate as f32,
            targets: rest,
            values: rest,
            phase: 0.0,
            states: [0.0; 2],
        }
    }

    pub fn follow(&mut self, controls: &Controls) {
        let [least, most] = CORNERS;
        self.targets = [
            controls.value(Feature::F0),
            GAIN * controls.value(Feature::Voiced) * controls.scaled(Feature::Level).powi(2),
            least * (most / least).powf(controls.scaled(Feature::Blowing)),
        ];
    }

    pub fn next_sample(&mut self) -> f32 {
        for ((value, target), seconds) in self.values.iter_mut().zip(self.targets).zip(GLIDES) {
            *value += (target - *value) / (seconds * self.rate);
        }
        let [hz, loudness, corner] = self.values;
        let sawtooth = self.sawtooth(hz / self.rate);
        loudness * self.low_pass(sawtooth, (corner * hz / self.rate).min(0.4))
    }

    /// Its step is rounded by a polynomial, against aliasing. `step` is in cycles a sample.
    fn sawtooth(&mut self, step: f32) -> f32 {
        self.phase = (self.phase + step).fract();
        let nearness = |distance: f32| (1.0 - distance / step).max(0.0).powi(2);
        2.0 * self.phase - 1.0 + nearness(self.phase) - nearness(1.0 - self.phase)
    }

    fn low_pass(&mut self, input: f32, corner: f32) -> f32 {
        let (gain, [band_state, low_state]) = ((PI * corner).tan(), self.states);
        let band =
            (band_state + gain * (input - low_state)) / (1.0 + gain * (gain + 1.0 / RESONANCE));
        let low = low_state + gain * band;
        self.states = [2.0 * band - band_state, 2.0 * low - low_state];
        low
    }
}
