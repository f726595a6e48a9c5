//! The distance between two waveforms, whatever their gain and delay.

use std::ops::Range;

use realfft::RealFftPlanner;
use rustfft::num_complex::Complex64;

const BAND_HZ: f64 = 4000.0;
/// Delays are tried this many times in a cycle at the top of the band.
const DELAYS_PER_CYCLE: usize = 64;

/// The RMS error over the truth's RMS, from 0 to 1: below 4 kHz, over a span in seconds, and after
/// the best positive gain and delay. Each signal comes with its rate.
pub fn waveform_error(estimate: (&[f32], u32), truth: (&[f32], u32), span: &Range<f64>) -> f32 {
    let mut planner = RealFftPlanner::new();
    let [estimate, truth] = [estimate, truth].map(|signal| band(signal, span, &mut planner));
    let inverse =
        planner.plan_fft_inverse((DELAYS_PER_CYCLE * truth.len()).next_power_of_two().max(2));
    let (mut cross, mut likeness) = (inverse.make_input_vec(), inverse.make_output_vec());
    for (cross, (a, b)) in cross.iter_mut().zip(estimate.iter().zip(&truth)).skip(1) {
        *cross = a * b.conj();
    }
    let size = |bins: &[Complex64]| {
        bins.iter()
            .skip(1)
            .map(Complex64::norm_sqr)
            .sum::<f64>()
            .sqrt()
    };
    let best = inverse
        .process(&mut cross, &mut likeness)
        .map_or(0.0, |()| likeness.into_iter().fold(0.0, f64::max));
    let correlation = (0.5 * best / (size(&estimate) * size(&truth))).clamp(0.0, 1.0);
    if correlation.is_nan() {
        1.0
    } else {
        (1.0 - correlation * correlation).sqrt() as f32
    }
}

/// The span's spectrum under a Hann window, without its mean. Past its end a signal is silent.
fn band(
    (signal, rate): (&[f32], u32),
    span: &Range<f64>,
    planner: &mut RealFftPlanner<f64>,
) -> Vec<Complex64> {
    let seconds = span.end - span.start;
    let [start, length] =
        [span.start, seconds].map(|time| (time * f64::from(rate)).round() as usize);
    let window = |n: usize| {
        (std::f64::consts::PI * n as f64 / length as f64)
            .sin()
            .powi(2)
    };
    let sample = |n: usize| f64::from(signal.get(start + n).copied().unwrap_or(0.0));
    let mean = (0..length).map(|n| window(n) * sample(n)).sum::<f64>() * 2.0 / length as f64;
    let mut windowed: Vec<f64> = (0..length)
        .map(|n| window(n) * (sample(n) - mean))
        .collect();
    let forward = planner.plan_fft_forward(length);
    let mut bins = forward.make_output_vec();
    let kept = forward
        .process(&mut windowed, &mut bins)
        .map_or(0, |()| (BAND_HZ * seconds) as usize);
    bins.truncate(kept);
    bins
}

#[cfg(test)]
mod tests {
    use super::*;

    fn error(estimate: impl Fn(f32) -> f32) -> f32 {
        let angles = |rate: u32| {
            (0..rate).map(move |n| std::f32::consts::TAU * 200.0 * n as f32 / rate as f32)
        };
        let truth: Vec<f32> = angles(48_000)
            .map(|x| 3.0 + x.cos() + (2.0 * x).cos())
            .collect();
        let estimate: Vec<f32> = angles(44_100).map(estimate).collect();
        waveform_error((&estimate, 44_100), (&truth, 48_000), &(0.35..0.6))
    }

    #[test]
    fn gain_delay_offset_and_sound_above_the_band_are_no_error() {
        let late = |x: f32| 0.1 * ((x - 1.0).cos() + (2.0 * (x - 1.0)).cos() + (25.0 * x).cos());
        assert!(error(late) < 0.02);
    }

    #[test]
    fn a_missing_harmonic_costs_its_share_of_the_power() {
        assert!((error(f32::cos) - 0.5f32.sqrt()).abs() < 0.001);
    }

    #[test]
    fn silence_is_wholly_wrong_and_a_wrong_sign_mostly() {
        assert_eq!(error(|_| 0.0), 1.0);
        // The best of −(cos φ + cos 2φ)/2 is 9/16.
        let expected = (1.0 - (9.0f32 / 16.0).powi(2)).sqrt();
        assert!((error(|x| -x.cos() - (2.0 * x).cos()) - expected).abs() < 0.002);
    }
}
