//! A bore as FIR taps, and the history of the wave that they filter.

use std::f64::consts::PI;
use std::sync::Arc;

use realfft::{ComplexToReal, RealFftPlanner};
use rustfft::num_complex::Complex64;

use crate::dsp::simd::dot;

/// Responses fade out over this band, in Hz, well before the bore stops carrying plane waves only.
const FADE_FROM: f64 = 8000.0;
const FADE_TO: f64 = 11_000.0;

/// Turns transfer functions into taps of one length and rate.
pub struct TapDesigner {
    rate: f64,
    inverse: Arc<dyn ComplexToReal<f64>>,
}

impl TapDesigner {
    /// For `len` taps at `rate` Hz, which is above 22 kHz.
    pub fn new(rate: f64, len: usize) -> Self {
        Self {
            rate,
            inverse: RealFftPlanner::new().plan_fft_inverse(2 * len),
        }
    }

    /// The frequencies at which [`taps`](Self::taps) wants a transfer function.
    pub fn frequencies(&self) -> impl Iterator<Item = f64> + use<> {
        let step = self.rate / self.inverse.len() as f64;
        (0..(FADE_TO / step) as u32).map(move |bin| f64::from(bin) * step)
    }

    /// The impulse response from its second sample on, last first, as [`Trail::through`] takes it.
    pub fn taps(&self, values: impl Iterator<Item = Complex64>) -> Vec<f32> {
        let fall = |share: f64| 0.5 + 0.5 * (PI * share.clamp(0.0, 1.0)).cos();
        let mut spectrum = self.inverse.make_input_vec();
        for ((bin, value), hz) in spectrum.iter_mut().zip(values).zip(self.frequencies()) {
            *bin = value * fall((hz - FADE_FROM) / (FADE_TO - FADE_FROM));
        }
        spectrum[0].im = 0.0;
        let mut impulse = self.inverse.make_output_vec();
        self.inverse
            .process(&mut spectrum, &mut impulse)
            .expect("the buffers have the planned lengths, and real ends");
        let len = impulse.len() / 2;
        // The last quarter tapers, since wall loss leaves a tail without end.
        let taper = |n: usize| fall(4.0 * n as f64 / len as f64 - 3.0);
        (1..=len)
            .rev()
            .map(|n| (impulse[n] * taper(n) / impulse.len() as f64) as f32)
            .collect()
    }
}

/// The newest samples of a wave, kept twice over so that they are always one slice.
pub struct Trail {
    doubled: Vec<f32>,
    oldest: usize,
}

impl Trail {
    /// `len` samples of silence.
    pub fn new(len: usize) -> Self {
        Self {
            doubled: vec![0.0; 2 * len],
            oldest: 0,
        }
    }

    pub fn push(&mut self, sample: f64) {
        let len = self.doubled.len() / 2;
        // A dying wave would end in denormal numbers, which are slow.
        let sample = if sample.abs() > 1e-15 {
            sample as f32
        } else {
            0.0
        };
        self.doubled[self.oldest] = sample;
        self.doubled[self.oldest + len] = sample;
        self.oldest = if self.oldest + 1 == len {
            0
        } else {
            self.oldest + 1
        };
    }

    /// Oldest first.
    pub fn samples(&self) -> &[f32] {
        &self.doubled[self.oldest..][..self.doubled.len() / 2]
    }

    /// The filter's output at the sample that is about to be pushed.
    pub fn through(&self, taps: &[f32]) -> f64 {
        dot(self.samples(), taps).into()
    }
}
