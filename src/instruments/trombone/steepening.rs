//! Undoes the steepening of a periodic wave.
//!
//! In a lossless tube each pressure arrives early in proportion to itself (Thompson & Strong 2001,
//! eq. 16 and 18), so the way back is to delay it by as much. A shock opens into a straight ramp:
//! what it swallowed is lost, and only the lower harmonics come back true.

use std::f64::consts::TAU;

#[cfg(feature = "avx2")]
use multiversion::multiversion;
use rustfft::num_complex::Complex32;

use super::inverse::MOST_HARMONICS;
use crate::dsp::simd::sum_harmonics;

const LANES: usize = 8;
/// Points of the period beyond the two for each harmonic, for what the warp adds above them.
const SPARE_POINTS: usize = 16;
const MOST_POINTS: usize = 2 * MOST_HARMONICS + SPARE_POINTS;

/// Writes the lowest harmonics that `wave` had before it steepened. `haste` is the radians of the
/// fundamental by which a unit of pressure arrived early.
pub fn undo(wave: &[Complex32], haste: f32, before: &mut [Complex32]) {
    let wave = &wave[..wave.len().min(MOST_HARMONICS)];
    let points = (2 * wave.len()).next_multiple_of(LANES) + SPARE_POINTS;
    let step = TAU / points as f64;
    let mut rates = [Complex32::ZERO; MOST_HARMONICS];
    for ((rate, harmonic), k) in rates.iter_mut().zip(wave).zip(1_u8..) {
        *rate = harmonic * Complex32::new(0.0, k.into());
    }
    let (mut pressure, mut slope) = ([0.0; MOST_POINTS], [0.0; MOST_POINTS]);
    sum_harmonics(wave, step, &mut pressure[..points]);
    sum_harmonics(&rates[..wave.len()], step, &mut slope[..points]);

    // By parts, harmonic k is ∮ e^(−jkφ) dp / (jkπ), where φ is the angle at which p set out.
    let (mut cos, mut sin) = ([0.0; MOST_POINTS], [0.0; MOST_POINTS]);
    for n in 0..points {
        (sin[n], cos[n]) = (-(n as f32 * step as f32 + haste * pressure[n])).sin_cos();
    }
    sum_powers(&mut slope[..points], &cos, &sin, before);
    for (harmonic, k) in before.iter_mut().zip(1_u16..) {
        *harmonic *= Complex32::new(0.0, -2.0 / (f32::from(k) * points as f32));
    }
}

/// `out[k] = Σ weights[n]·(cos[n] + j·sin[n])^(k+1)`. The weights are used up.
#[cfg_attr(feature = "avx2", multiversion(targets("x86_64+avx2")))]
fn sum_powers(weights: &mut [f32], cos: &[f32], sin: &[f32], out: &mut [Complex32]) {
    let mut imaginary = [[0.0; LANES]; MOST_POINTS / LANES];
    for out in out {
        let mut sums = ([0.0; LANES], [0.0; LANES]);
        let terms = weights
            .as_chunks_mut::<LANES>()
            .0
            .iter_mut()
            .zip(&mut imaginary);
        let turns = cos
            .as_chunks::<LANES>()
            .0
            .iter()
            .zip(sin.as_chunks::<LANES>().0);
        for ((re, im), (cos, sin)) in terms.zip(turns) {
            for n in 0..LANES {
                (re[n], im[n]) = (
                    re[n] * cos[n] - im[n] * sin[n],
                    re[n] * sin[n] + im[n] * cos[n],
                );
                sums.0[n] += re[n];
                sums.1[n] += im[n];
            }
        }
        *out = Complex32::new(sums.0.iter().sum(), sums.1.iter().sum());
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::instruments::trombone::model::fubini;

    #[test]
    fn fubinis_wave_goes_back_to_a_sine() {
        for sigma in [0.2, 0.6, 0.9] {
            let wave: Vec<_> = (1..=64)
                .map(|n| Complex32::new(0.0, -fubini(n, sigma) as f32))
                .collect();
            let mut before = [Complex32::ZERO; 8];
            undo(&wave, sigma as f32, &mut before);
            assert!((before[0] + Complex32::I).norm() < 0.005, "{before:?}");
            assert!(
                crate::dsp::complex::size(&before[1..]) < 0.005,
                "{before:?}"
            );
        }
    }
}
