//! Delays by a fraction of a sample. The longer the kernel, the wider its band and the more it costs.

use std::f32::consts::PI;
use std::f64::consts as double;

use rustfft::num_complex::Complex64;

use super::simd::correlate;

/// Fills `out` with the end of `signal` as it was so many `samples` earlier, running `beyond` that
/// end by a few. The delay must exceed that by half the kernel.
///
/// `kernel` gives the taps that read a fraction of a sample before tap number `TAPS / 2`.
pub fn delay<const TAPS: usize>(
    signal: &[f32],
    samples: f32,
    beyond: usize,
    kernel: impl Fn(f32) -> [f32; TAPS],
    out: &mut [f32],
) {
    let start = signal.len() + beyond - out.len() - samples as usize - TAPS / 2;
    correlate(&signal[start..], &kernel(samples.fract()), out);
}

/// Lagrange's, which is the most exact at low frequencies.
pub fn lagrange(fraction: f32) -> [f32; 6] {
    /// Π (tap − other) over the other taps.
    const SPREADS: [f32; 6] = [-120.0, 24.0, -12.0, 12.0, -24.0, 120.0];
    let place = 3.0 - fraction;
    std::array::from_fn(|tap| {
        let others = (0..SPREADS.len()).filter(|&other| other != tap);
        others.map(|other| place - other as f32).product::<f32>() / SPREADS[tap]
    })
}

/// A Hann-windowed sinc, which holds up to a quarter of the rate.
pub fn short_sinc(fraction: f32) -> [f32; 8] {
    const R: f32 = std::f32::consts::FRAC_1_SQRT_2;
    const COSINES: [f32; 8] = [-1.0, -R, 0.0, R, 1.0, R, 0.0, -R];
    const SINES: [f32; 8] = [0.0, -R, -1.0, -R, 0.0, R, 1.0, R];
    let fraction = fraction.max(1e-6);
    let turn = Complex64::cis(double::FRAC_PI_4 * f64::from(fraction));
    let sine = turn.powu(4).im as f32 / PI;
    std::array::from_fn(|tap| {
        let window = 0.5 + 0.5 * (turn.re as f32 * COSINES[tap] - turn.im as f32 * SINES[tap]);
        window * if tap % 2 == 0 { sine } else { -sine } / (tap as f32 - 4.0 + fraction)
    })
}

/// A windowed sinc that holds up to three eighths of the rate.
pub fn long_sinc(fraction: f32) -> [f32; 16] {
    const HALF: f32 = 8.0;
    let fraction = fraction.clamp(1e-3, 1.0 - 1e-3);
    let sine = (PI * fraction).sin() / PI;
    std::array::from_fn(|tap| {
        let distance = tap as f32 - HALF + fraction;
        let window = (1.0 - (distance / HALF).powi(2)).powi(3);
        window * if tap % 2 == 0 { sine } else { -sine } / distance
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The worst error in delaying a sine of so many cycles a sample.
    fn error<const TAPS: usize>(kernel: fn(f32) -> [f32; TAPS], frequency: f32) -> f32 {
        let at = |time: f32| (2.0 * PI * frequency * time).sin();
        let sine: Vec<f32> = (0..64).map(|n| at(n as f32)).collect();
        let errors = [10.0, 10.25, 10.5, 10.9].into_iter().flat_map(|samples| {
            let mut out = [0.0; 16];
            delay(&sine, samples, 1, kernel, &mut out);
            (0..16).map(move |n| (out[n] - at(49.0 + n as f32 - samples)).abs())
        });
        errors.fold(0.0, f32::max)
    }

    #[test]
    fn each_kernel_delays_a_sine_at_the_top_of_its_band() {
        assert!(error(lagrange, 0.08) < 1e-3);
        assert!(error(short_sinc, 0.25) < 0.02);
        assert!(error(long_sinc, 0.375) < 0.02);
    }
}
