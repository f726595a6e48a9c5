//! One period of a steady signal, and its distance from another whatever their gain and delay.

use std::f64::consts::{PI, TAU};
use std::ops::Range;

use realfft::RealFftPlanner;
use rustfft::num_complex::Complex64;

use super::Signal;

const BAND_HZ: f64 = 4000.0;
/// Lower than any note; it bounds the number of harmonics.
const LOWEST_HZ: f64 = 15.0;
/// So many delays are tried in a period.
const DELAYS: usize = 2048;
/// The noise bandwidth of a Hann window, in bins.
const NOISE_BINS: f64 = 1.5;

/// A span of a signal below 4 kHz, under a Hann window and without its mean.
#[derive(Clone)]
pub struct Harmonics {
    amplitudes: Vec<Complex64>,
    /// Of all that the band holds, harmonic or not, on the scale of the amplitudes.
    size: f64,
}

impl Harmonics {
    /// The span is in seconds. Past its end a signal is silent.
    pub fn of((signal, rate): Signal, f0: f32, span: &Range<f64>) -> Self {
        let (rate, f0) = (f64::from(rate), f64::from(f0).max(LOWEST_HZ));
        let [start, end] = [span.start, span.end].map(|time| (time * rate).round() as usize);
        let length = (end - start).max(2);
        let window = |n: usize| (PI * n as f64 / length as f64).sin().powi(2);
        let sample = |n: usize| f64::from(signal.get(start + n).copied().unwrap_or(0.0));
        let mean = (0..length).map(|n| window(n) * sample(n)).sum::<f64>() * 2.0 / length as f64;
        let mut windowed: Vec<f64> = (0..length)
            .map(|n| window(n) * (sample(n) - mean))
            .collect();
        let mut amplitudes = vec![Complex64::ZERO; (BAND_HZ / f0) as usize];
        let turns = (1..=amplitudes.len()).map(|k| Complex64::cis(-TAU * k as f64 * f0 / rate));
        let turns: Vec<Complex64> = turns.collect();
        for sample in windowed.iter().rev() {
            (amplitudes.iter_mut().zip(&turns)).for_each(|(sum, turn)| *sum = *sum * turn + sample);
        }
        let forward = RealFftPlanner::new().plan_fft_forward(length);
        let mut bins = forward.make_output_vec();
        let in_band = (BAND_HZ * length as f64 / rate) as usize;
        let kept = forward
            .process(&mut windowed, &mut bins)
            .map_or(0, |()| in_band);
        let power: f64 = bins.iter().take(kept).map(Complex64::norm_sqr).sum();
        let size = (power / NOISE_BINS).sqrt();
        Self { amplitudes, size }
    }

    /// The RMS error over the truth's RMS, from 0 to 1, after the best positive gain and delay.
    /// What lies between the harmonics counts as error.
    pub fn error(&self, truth: &Self) -> f32 {
        let correlation = self.best_delay(truth).1 / (self.size * truth.size);
        if correlation.is_finite() {
            (1.0 - correlation.clamp(0.0, 1.0).powi(2)).sqrt() as f32
        } else {
            1.0
        }
    }

    /// In dB, against the whole band.
    pub(super) fn first_level(&self) -> f32 {
        let first = self.amplitudes.first().map_or(0.0, |it| it.norm());
        (20.0 * (first / self.size).max(1e-9).log10()) as f32
    }

    /// The delay in periods that makes it most like `truth`, and the product of the two then.
    pub fn best_delay(&self, truth: &Self) -> (f64, f64) {
        let cross = self.amplitudes.iter().zip(&truth.amplitudes);
        let cross = Self {
            amplitudes: cross.map(|(a, b)| a.conj() * b).collect(),
            size: 1.0,
        };
        let delays = (0..DELAYS).map(|n| n as f64 / DELAYS as f64);
        let products = delays.map(|delay| (delay, cross.at(delay)));
        products
            .max_by(|a, b| a.1.total_cmp(&b.1))
            .unwrap_or_default()
    }

    /// The waveform so many periods into the span, on a scale on which a sine's peak is 1.
    pub fn at(&self, periods: f64) -> f64 {
        let turn = Complex64::cis(TAU * periods);
        let sum = (self.amplitudes.iter().rev()).fold(Complex64::ZERO, |sum, it| (sum + it) * turn);
        sum.re / self.size.max(f64::MIN_POSITIVE)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn error(estimate: fn(f64) -> f64) -> f32 {
        let harmonics = |wave: fn(f64) -> f64, rate: u32| {
            let sample = |n| wave(TAU * 200.0 * f64::from(n) / f64::from(rate)) as f32;
            let samples: Vec<f32> = (0..rate).map(sample).collect();
            Harmonics::of((&samples, rate), 200.0, &(0.35..0.6))
        };
        harmonics(estimate, 44_100).error(&harmonics(|x| 3.0 + x.cos() + (2.0 * x).cos(), 48_000))
    }

    #[test]
    fn gain_delay_offset_and_sound_above_the_band_are_no_error() {
        assert!(
            error(|x| 0.1 * ((x - 1.0).cos() + (2.0 * (x - 1.0)).cos() + (25.0 * x).cos())) < 0.01
        );
    }

    #[test]
    fn a_missing_harmonic_or_a_tone_between_them_costs_its_share_of_the_power() {
        assert!((error(f64::cos) - 0.5f32.sqrt()).abs() < 0.001);
        let with_tone = error(|x| x.cos() + (2.0 * x).cos() + (2.5 * x).cos());
        assert!((with_tone - (1.0f32 / 3.0).sqrt()).abs() < 0.001);
    }

    #[test]
    fn silence_is_wholly_wrong_and_a_wrong_sign_mostly() {
        assert_eq!(error(|_| 0.0), 1.0);
        // The best of −(cos φ + cos 2φ)/2 is 9/16.
        let expected = (1.0 - (9.0f32 / 16.0).powi(2)).sqrt();
        assert!((error(|x| -x.cos() - (2.0 * x).cos()) - expected).abs() < 0.002);
    }
}
