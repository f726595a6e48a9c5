//! The harmonics of a stream's newest periods, and how well those periods repeat.

use std::f64::consts::TAU;

use rustfft::num_complex::Complex32;

use super::fractional::{delay, short_sinc};
use super::simd::{apply_hann, dot, powers, spectrum_at_multiples};

/// Measures harmonics under a Hann window of whole periods, which keeps each out of the others.
pub struct HarmonicAnalyser {
    windowed: Vec<f32>,
    amplitudes: Vec<Complex32>,
}

/// It allocates no more unless it is given over 2048 samples or asked for over 256 harmonics.
impl Default for HarmonicAnalyser {
    fn default() -> Self {
        Self {
            windowed: Vec::with_capacity(2048),
            amplitudes: Vec::with_capacity(256),
        }
    }
}

impl HarmonicAnalyser {
    /// The first `count` complex amplitudes a_k of the signal's end, which is Re Σ a_k·e^(jkω₀t)
    /// with t = 0 at the newest sample.
    ///
    /// The window holds as few whole periods as fill `shortest` samples, and at least two.
    pub fn measure(
        &mut self,
        signal: &[f32],
        period: f32,
        shortest: f32,
        count: usize,
    ) -> &[Complex32] {
        let span = (period * (shortest / period).ceil().max(2.0)).min(signal.len() as f32);
        let newest = &signal[signal.len() - span as usize..];
        newest.clone_into(&mut self.windowed);
        apply_hann(span, 4.0 / span, &mut self.windowed);
        self.amplitudes.resize(count, Complex32::ZERO);
        spectrum_at_multiples(
            &self.windowed,
            TAU / f64::from(period),
            &mut self.amplitudes,
        );
        &self.amplitudes
    }
}

/// The angle near `guess`, in radians of the fundamental, by which a wave with the harmonics `from`
/// must be advanced to match `to` best. Two of Newton's steps.
pub fn angle_between(from: &[Complex32], to: &[Complex32], guess: f32) -> f32 {
    (0..2).fold(guess, |angle, _| {
        let (mut pull, mut stiffness) = (0.0, f32::MIN_POSITIVE);
        let turns = powers(angle.into()).enumerate().skip(1);
        for ((from, to), (k, turn)) in from.iter().zip(to).zip(turns) {
            let (cross, k) = (to * (from * turn).conj(), k as f32);
            pull += k * cross.im;
            stiffness += k * k * cross.norm_sqr().sqrt();
        }
        angle + pull / stiffness
    })
}

/// The correlation, from −1 to 1, of the newest `N` samples with those one period earlier, as its
/// numerator and denominator so that a caller can average them. The period is over 4 samples.
pub fn periodicity<const N: usize>(signal: &[f32], period: f32) -> (f32, f32) {
    let mut earlier = [0.0; N];
    delay(signal, period, 0, short_sinc, &mut earlier);
    let newest = &signal[signal.len() - N..];
    (
        dot(newest, &earlier),
        dot(newest, newest).sqrt() * dot(&earlier, &earlier).sqrt(),
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    fn tone(period: f32, amplitudes: &[Complex32]) -> Vec<f32> {
        let at =
            |t: f32, k: usize| Complex32::cis(std::f32::consts::TAU * (k + 1) as f32 * t / period);
        (-1999..=0)
            .map(|t| {
                amplitudes
                    .iter()
                    .enumerate()
                    .map(|(k, a)| (a * at(t as f32, k)).re)
                    .sum()
            })
            .collect()
    }

    #[test]
    fn known_harmonics_come_back_with_their_phases() {
        let known = [
            Complex32::new(0.03, -0.01),
            Complex32::new(0.0, 1.0),
            Complex32::new(-0.4, 0.2),
        ];
        for period in [8.6, 36.36, 108.9, 388.3] {
            let mut analyser = HarmonicAnalyser::default();
            for (got, known) in analyser
                .measure(&tone(period, &known), period, 160.0, 3)
                .iter()
                .zip(known)
            {
                assert!(
                    (got - known).norm() < 3e-3,
                    "period {period}: {got} for {known}"
                );
            }
        }
    }

    #[test]
    fn a_tone_repeats_at_its_period_and_inverts_at_half() {
        let sine = tone(21.4, &[Complex32::ONE]);
        for (lag, expected) in [(21.4, 1.0), (10.7, -1.0), (107.0, 1.0)] {
            let (product, size) = periodicity::<40>(&sine, lag);
            assert!((product / size - expected).abs() < 1e-4, "lag {lag}");
        }
    }
}
