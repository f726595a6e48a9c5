//! The distance between two periodic waves, whatever their gain and delay.

use rustfft::num_complex::Complex32;

use crate::dsp::complex::size;
use crate::dsp::simd::powers;

/// The RMS error over the truth's RMS, after the best positive gain and delay.
pub fn waveform_error(estimate: &[Complex32], truth: &[Complex32]) -> f32 {
    const DELAYS: u32 = 256;
    let agreement = |delay: u32| {
        let turns = powers(std::f64::consts::TAU * f64::from(delay) / f64::from(DELAYS)).skip(1);
        let terms = estimate.iter().zip(truth).zip(turns);
        terms.map(|((a, b), turn)| (a * b.conj() * turn).re).sum()
    };
    let best = (0..DELAYS).map(agreement).fold(0.0, f32::max);
    let cosine = best / (size(estimate) * size(truth)).max(f32::MIN_POSITIVE);
    (1.0 - cosine * cosine).max(0.0).sqrt()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gain_and_delay_are_no_error_and_a_missing_harmonic_costs_its_power() {
        let truth = [Complex32::ONE; 2];
        let late = [1.0, 2.0].map(|k| Complex32::from_polar(0.1, -k));
        assert!(waveform_error(&late, &truth) < 0.02);
        assert!((waveform_error(&truth[..1], &truth) - 0.5f32.sqrt()).abs() < 1e-3);
        assert_eq!(waveform_error(&[Complex32::ZERO; 2], &truth), 1.0);
    }
}
