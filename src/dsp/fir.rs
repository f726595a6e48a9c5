//! FIR filters that can change while they run, without a click.
//!
//! They keep no samples: the caller passes the input's history, newest sample last, and gets the
//! output for its last `out.len()` samples. They take their memory when they are made.

use std::f32::consts::PI;
use std::f64::consts::TAU;

use rustfft::num_complex::Complex32;

use super::simd::{apply_hann, correlate, sum_harmonics};

/// Two periods of the lowest note, and some to spare. A longer filter allocates.
const MOST_TAPS: usize = 1280;

/// An FIR filter that fades from each set of taps to the next. It starts silent.
pub struct MorphingFir {
    /// Taps are stored last first, which is the order of the history that they meet.
    current: Vec<f32>,
    leaving: Vec<f32>,
    /// The latest taps to arrive during a fade; they come in when it ends.
    waiting: Vec<f32>,
    /// The share of the current taps at each sample of a fade.
    fade: Vec<f32>,
    faded: usize,
    old_output: Vec<f32>,
}

impl MorphingFir {
    /// A filter whose changes take `fade` samples.
    pub fn new(fade: usize) -> Self {
        let rise = (1..=fade)
            .map(|n| 0.5 - 0.5 * (PI * n as f32 / fade as f32).cos())
            .collect();
        Self {
            current: Vec::with_capacity(MOST_TAPS),
            leaving: Vec::with_capacity(MOST_TAPS),
            waiting: Vec::with_capacity(MOST_TAPS),
            fade: rise,
            faded: fade,
            old_output: Vec::with_capacity(MOST_TAPS),
        }
    }

    /// Falls silent, as when it was made.
    pub fn reset(&mut self) {
        self.current.clear();
        self.leaving.clear();
        self.waiting.clear();
        self.faded = self.fade.len();
    }

    /// Sets the impulse response to move to. One that is not finite is ignored.
    pub fn set(&mut self, taps: &[f32]) {
        if super::simd::dot(taps, taps).is_finite() {
            self.waiting.clear();
            self.waiting.extend(taps.iter().rev());
        }
    }

    pub fn process(&mut self, history: &[f32], out: &mut [f32]) {
        if self.faded >= self.fade.len() && !self.waiting.is_empty() {
            std::mem::swap(&mut self.leaving, &mut self.current);
            std::mem::swap(&mut self.current, &mut self.waiting);
            self.waiting.clear();
            self.faded = 0;
        }
        apply(&self.current, history, out);
        if self.faded < self.fade.len() {
            self.old_output.resize(out.len(), 0.0);
            apply(&self.leaving, history, &mut self.old_output);
            for ((new, old), share) in out
                .iter_mut()
                .zip(&self.old_output)
                .zip(&self.fade[self.faded..])
            {
                *new = old + share * (*new - old);
            }
            self.faded += out.len();
        }
    }
}

/// Taps that reach past the history's start are dropped.
fn apply(reversed_taps: &[f32], history: &[f32], out: &mut [f32]) {
    let reach = reversed_taps.len().min(history.len() + 1 - out.len());
    if reach == 0 {
        return out.fill(0.0);
    }
    correlate(
        &history[history.len() + 1 - out.len() - reach..],
        &reversed_taps[reversed_taps.len() - reach..],
        out,
    );
}

/// A filter given by its gain at each harmonic of a tone.
///
/// Its taps are two periods of the wave with those harmonics, under a Hann window. So it is exact
/// at the harmonics and smooth between them, falls to zero below the fundamental and past the last
/// gain, and delays by one period. Gains should carry no delay of their own, which would wrap.
pub struct HarmonicFilter {
    fir: MorphingFir,
    taps: Vec<f32>,
}

impl HarmonicFilter {
    /// A filter whose changes take `fade` samples. It starts silent.
    pub fn new(fade: usize) -> Self {
        Self {
            fir: MorphingFir::new(fade),
            taps: Vec::with_capacity(MOST_TAPS),
        }
    }

    pub fn reset(&mut self) {
        self.fir.reset();
    }

    /// Sets the gains at harmonics 1, 2, … of a tone of `period` samples, all below half the rate.
    pub fn set(&mut self, period: f32, gains: &[Complex32]) {
        let len = (2.0 * period) as usize;
        self.taps.resize(len + 1, 0.0);
        sum_harmonics(gains, TAU / f64::from(period), &mut self.taps);
        self.taps[0] = 0.0;
        apply_hann(2.0 * period, 2.0 / period, &mut self.taps[1..]);
        self.fir.set(&self.taps);
    }

    pub fn process(&mut self, history: &[f32], out: &mut [f32]) {
        self.fir.process(history, out);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_harmonic_gets_its_gain_and_an_offset_gets_none() {
        let period = 73.3;
        let gains = [Complex32::new(2.0, 0.0), Complex32::new(0.0, 0.5)];
        let angle = |n: usize| 2.0 * PI * n as f32 / period;
        let input: Vec<f32> = (0..400)
            .map(|n| 3.0 + angle(n).cos() + (2.0 * angle(n)).cos() + (3.0 * angle(n)).cos())
            .collect();
        let mut filter = HarmonicFilter::new(1);
        filter.set(period, &gains);
        let mut out = [0.0; 100];
        filter.process(&input, &mut out);
        for (n, got) in (300..).zip(out) {
            assert!((got - (2.0 * angle(n).cos() - 0.5 * (2.0 * angle(n)).sin())).abs() < 1e-3);
        }
    }

    #[test]
    fn a_change_of_sign_is_spread_over_the_fade() {
        let mut filter = MorphingFir::new(80);
        let mut output = vec![];
        for taps in [1.0, -1.0, -1.0, f32::NAN, -1.0] {
            let mut out = [0.0; 40];
            filter.set(&[taps]);
            filter.process(&[1.0; 40], &mut out);
            output.extend(out);
        }
        // A raised cosine from 1 to −1 over 80 samples is at steepest π/80 a sample.
        assert!(
            output
                .windows(2)
                .all(|pair| (pair[1] - pair[0]).abs() <= PI / 80.0)
        );
        assert_eq!((output[79], output[199]), (1.0, -1.0));
    }
}
