//! Recursive filters of up to second order. Nothing here allocates.

use std::f32::consts::{PI, SQRT_2};

/// A state below this is cleared, so that a decay never reaches denormal numbers.
const NEGLIGIBLE: f32 = 1e-15;

/// One second-order section, in transposed direct form II.
#[derive(Clone, Debug)]
pub struct Biquad {
    forward: [f32; 3],
    back: [f32; 2],
    state: [f32; 2],
}

impl Biquad {
    /// 3 dB down at `corner`, in cycles a sample.
    pub fn low_pass(corner: f32) -> Self {
        let warped = (PI * corner).tan();
        Self::butterworth(warped, [1.0, 2.0, 1.0].map(|tap| tap * warped * warped))
    }

    /// 3 dB down at `corner`, in cycles a sample.
    pub fn high_pass(corner: f32) -> Self {
        Self::butterworth((PI * corner).tan(), [1.0, -2.0, 1.0])
    }

    /// A first-order shelf that falls by 6 dB an octave from `start` to `end`, in cycles a sample,
    /// and passes what lies above unchanged.
    pub fn low_shelf(start: f32, end: f32) -> Self {
        let (pole, zero) = ((PI * start).tan(), (PI * end).tan());
        Self {
            forward: [zero + 1.0, zero - 1.0, 0.0].map(|tap| tap / (pole + 1.0)),
            back: [(pole - 1.0) / (pole + 1.0), 0.0],
            state: [0.0; 2],
        }
    }

    fn butterworth(warped: f32, forward: [f32; 3]) -> Self {
        let (damping, square) = (SQRT_2 * warped, warped * warped);
        let scale = 1.0 / (1.0 + damping + square);
        Self {
            forward: forward.map(|tap| tap * scale),
            back: [2.0 * (square - 1.0), 1.0 - damping + square].map(|tap| tap * scale),
            state: [0.0; 2],
        }
    }

    /// Filters a short block in place, through each section in turn. One loop for all of them lets
    /// the processor work on them at once.
    pub fn in_series<const N: usize>(sections: &mut [Self; N], samples: &mut [f32]) {
        let mut running = sections.clone();
        for sample in samples {
            *sample = running
                .iter_mut()
                .fold(*sample, |x, section| section.step(x));
        }
        *sections = running.map(Self::settled);
    }

    /// Filters a short block in place with each section.
    pub fn side_by_side<const N: usize, const LEN: usize>(
        sections: &mut [Self; N],
        blocks: &mut [[f32; LEN]; N],
    ) {
        let mut running = sections.clone();
        for n in 0..LEN {
            for (section, block) in running.iter_mut().zip(blocks.iter_mut()) {
                block[n] = section.step(block[n]);
            }
        }
        *sections = running.map(Self::settled);
    }

    pub fn filter(&mut self, samples: &mut [f32]) {
        Self::in_series(std::array::from_mut(self), samples);
    }

    fn step(&mut self, sample: f32) -> f32 {
        let [first, second] = self.state;
        let out = self.forward[0] * sample + first;
        self.state = [
            (self.forward[1] * sample + second) - self.back[0] * out,
            self.forward[2] * sample - self.back[1] * out,
        ];
        out
    }

    fn settled(self) -> Self {
        let audible = self.state[0].abs() + self.state[1].abs() > NEGLIGIBLE;
        let state = if audible { self.state } else { [0.0; 2] };
        Self { state, ..self }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn gain(mut filter: Biquad, frequency: f32) -> f32 {
        let mut sine: Vec<f32> = (0..4000)
            .map(|n| (2.0 * PI * frequency * n as f32).sin())
            .collect();
        filter.filter(&mut sine);
        (sine[2000..].iter().map(|x| x * x).sum::<f32>() / 1000.0).sqrt()
    }

    #[test]
    fn the_gains_are_those_of_the_analogue_filters() {
        for ratio in [0.25f32, 1.0, 2.0] {
            let low = (1.0 + ratio.powi(4)).powf(-0.5);
            assert!((gain(Biquad::low_pass(0.01), 0.01 * ratio) - low).abs() < 0.003);
            let shelf = ((9.0 + ratio * ratio) / (1.0 + ratio * ratio)).sqrt();
            assert!((gain(Biquad::low_shelf(0.01, 0.03), 0.01 * ratio) - shelf).abs() < 0.02);
            let high = low * ratio * ratio;
            assert!((gain(Biquad::high_pass(0.01), 0.01 * ratio) - high).abs() < 0.003);
        }
    }
}
