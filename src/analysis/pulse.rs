//! The Pulse features: the shape of the flow's newest period.

use std::array::from_fn;
use std::f32::consts::TAU;

#[cfg(feature = "avx2")]
use multiversion::multiversion;
use rustfft::num_complex::Complex32;

use super::frame::{SHOWN_HARMONICS, draw_period};
use super::{Feature, Frame, HOP, PULSE_POINTS, RATE, Tone};
use crate::dsp::simd::{dot, extremes};
use crate::dsp::units::power_to_db;
use crate::dsp::{HarmonicAnalyser, periodicity};

/// The shape is taken from the harmonics below this, over at least 10 ms.
const TOP_HZ: f32 = 6000.0;
const SHORTEST_WINDOW: f32 = 0.01 * RATE;
/// The samples that a new note's filter takes to fade in.
const FADE: f32 = 2.0 * HOP as f32;
/// The shape is measured twice as finely as it is sent, so that slopes are not rounded off.
const POINTS: usize = 2 * PULSE_POINTS;
/// The share of the range within which the valve counts as closed.
const CLOSED: f32 = 0.1;
/// A crossing of half the range must pass it by this much, so that a ripple is not a hump.
const CROSSING_MARGIN: f32 = 0.05;
/// How much deeper another trough must be, in ranges, before the period starts there instead.
const TROUGH_MARGIN: f32 = 0.15;
/// The share of the running periodicity that each hop renews: about 25 ms of memory.
const NOISE_RENEWAL: f32 = 0.1;
/// Ratios of power are held within ±60 dB, past which they tell only of rounding.
const SMALLEST_RATIO: f32 = 1e-6;

/// Sets a frame's Pulse features and its 64 points.
pub struct PulseMeter {
    harmonics: HarmonicAnalyser,
    /// The running correlation with the period before: numerator and denominator.
    periodicity: (f32, f32),
}

impl PulseMeter {
    pub fn new() -> Self {
        Self {
            harmonics: HarmonicAnalyser::default(),
            periodicity: (0.0, 0.0),
        }
    }

    /// Leaves the last note's values standing until the window holds mostly this note's flow.
    pub fn describe(&mut self, flow: &[f32], tone: &Tone<'_>, frame: &mut Frame) {
        let period = tone.period();
        if tone.age as f32 * (HOP as f32) < FADE + SHORTEST_WINDOW.max(1.5 * period) {
            self.periodicity = (0.0, 0.0);
            return;
        }
        let count = ((TOP_HZ / tone.f0) as usize).clamp(2, SHOWN_HARMONICS);
        let harmonics = self.harmonics.measure(flow, period, SHORTEST_WINDOW, count);
        frame.pulse_start = trough(harmonics, frame.pulse_start - TAU * HOP as f32 / period);
        let mut shape = [0.0; POINTS];
        let size = draw_period(harmonics, frame.pulse_start, &mut shape);
        if size == 0.0 {
            return;
        }
        frame.pulse = from_fn(|n| shape[2 * n]);
        frame.set(Feature::Flow, power_to_db(size * size));
        describe_shape(&shape, frame);

        let upper: f32 = harmonics[1..].iter().map(Complex32::norm_sqr).sum();
        frame.set(
            Feature::H1H2,
            ratio_db(harmonics[0].norm_sqr(), harmonics[1].norm_sqr()),
        );
        frame.set(Feature::Richness, ratio_db(upper, harmonics[0].norm_sqr()));

        let (product, power) = periodicity::<HOP>(flow, period);
        let kept = 1.0 - NOISE_RENEWAL;
        self.periodicity = (
            kept * self.periodicity.0 + product,
            kept * self.periodicity.1 + power,
        );
        let (periodic, all) = self.periodicity;
        frame.set(Feature::Noise, ratio_db(all - periodic, periodic.max(0.0)));
    }
}

fn ratio_db(over: f32, under: f32) -> f32 {
    power_to_db((over / under).clamp(SMALLEST_RATIO, 1.0 / SMALLEST_RATIO))
}

/// The angle of the trough in which the period starts: the one nearest to `expected`, unless
/// another is clearly deeper. The fundamental's phase would not do, since a clarinet's flow can
/// have two humps and almost no fundamental.
fn trough(harmonics: &[Complex32], expected: f32) -> f32 {
    const STEPS: usize = 32;
    // A flat closed phase has no lowest point until it is smoothed.
    let mut smoothed = [1.0, 0.75, 0.4, 0.15].map(Complex32::from);
    for (k, weight) in smoothed.iter_mut().enumerate() {
        *weight *= harmonics.get(k).copied().unwrap_or_default();
    }
    let mut outline = [0.0; STEPS];
    draw_period(&smoothed, expected, &mut outline);
    let around = |n: usize| {
        (
            outline[(n + STEPS - 1) % STEPS],
            outline[n],
            outline[(n + 1) % STEPS],
        )
    };
    let is_trough = |&n: &usize| matches!(around(n), (before, at, after) if at <= before.min(after).min(TROUGH_MARGIN));
    let nearest = (0..STEPS)
        .filter(is_trough)
        .min_by_key(|&n| n.min(STEPS - n))
        .unwrap_or(0);
    let (before, at, after) = around(nearest);
    let between = 0.5 * (before - after) / (before - 2.0 * at + after).max(1e-9);
    (expected + TAU * (nearest as f32 + between) / STEPS as f32).rem_euclid(TAU)
}

/// Measures one period that spans 0 to 1.
#[cfg_attr(feature = "avx2", multiversion(targets("x86_64+avx2")))]
fn describe_shape(shape: &[f32; POINTS], frame: &mut Frame) {
    let mut next = [shape[0]; POINTS];
    next[..POINTS - 1].copy_from_slice(&shape[1..]);
    let steps: [f32; POINTS] = from_fn(|n| next[n] - shape[n]);
    let mean = |values: &[f32; POINTS]| dot(values, &[1.0 / POINTS as f32; POINTS]);
    let (mut open, mut high) = ([0.0; POINTS], [0.0; POINTS]);
    for n in 0..POINTS {
        // The share of the step that lies above each level, with the step taken as a straight line.
        let (middle, scale) = (shape[n] + 0.5 * steps[n], 1.0 / (steps[n].abs() + 1e-9));
        open[n] = (0.5 + (middle - CLOSED) * scale).clamp(0.0, 1.0);
        high[n] = (0.5 + (middle - 0.5) * scale).clamp(0.0, 1.0);
    }
    let open_share = mean(&open);
    frame.set(Feature::OpenQuotient, mean(&high));
    frame.set(Feature::ClosedQuotient, 1.0 - open_share);

    let (steepest_fall, steepest_rise) = extremes(&steps);
    frame.set(Feature::OpeningRate, steepest_rise * POINTS as f32);
    frame.set(Feature::ClosingRate, -steepest_fall * POINTS as f32);
    let rising_less_falling = mean(&from_fn(|n| open[n].copysign(steps[n])));
    frame.set(Feature::Skew, rising_less_falling / open_share);

    let is_clear = |x: &&f32| (*x - 0.5).abs() > CROSSING_MARGIN;
    let mut was_high = shape.iter().rfind(is_clear).is_some_and(|&x| x > 0.5);
    let mut crossings = 0u8;
    for x in shape {
        let is_high = (*x > 0.5 + CROSSING_MARGIN) | (was_high & (*x >= 0.5 - CROSSING_MARGIN));
        crossings += u8::from(is_high & !was_high);
        was_high = is_high;
    }
    frame.set(Feature::Crossings, crossings.into());
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::HISTORY;

    /// The frames of a flow at 150 Hz, given as a function of the share of the period.
    fn frames_of(mut flow_at: impl FnMut(f32) -> f32) -> Vec<Frame> {
        let flow: Vec<f32> = (0..2 * HISTORY)
            .map(|n| flow_at((n as f32 * 150.0 / RATE).fract()))
            .collect();
        let (mut meter, mut frame) = (PulseMeter::new(), Frame::new());
        let describe = |(age, flow): (u32, &[f32])| {
            meter.describe(
                flow,
                &Tone {
                    f0: 150.0,
                    age,
                    harmonics: &[],
                    sound: flow,
                },
                &mut frame,
            );
            frame.clone()
        };
        (0..)
            .zip(flow.windows(HISTORY).step_by(HOP))
            .map(describe)
            .collect()
    }

    fn assert_near(frames: &[Frame], feature: Feature, expected: f32, tolerance: f32) {
        let got = frames.last().unwrap().get(feature);
        assert!(
            (got - expected).abs() <= tolerance,
            "{} is {got}, not {expected}",
            feature.name()
        );
    }

    #[test]
    fn a_sine_has_its_closed_form_features() {
        let frames = frames_of(|t| 5.0 * (TAU * t).sin());
        assert_near(&frames, Feature::Flow, 20.0, 0.05);
        assert_near(&frames, Feature::OpenQuotient, 0.5, 0.005);
        assert_near(
            &frames,
            Feature::ClosedQuotient,
            0.8f32.acos() / std::f32::consts::PI,
            0.005,
        );
        assert_near(&frames, Feature::OpeningRate, std::f32::consts::PI, 0.02);
        assert_near(&frames, Feature::Skew, 0.0, 0.02);
        assert_near(&frames, Feature::Crossings, 1.0, 0.0);
    }

    #[test]
    fn a_pulse_that_rises_slowly_leans_late() {
        // Raised-cosine flanks: up over 0.45 of the period, down over 0.15, then closed.
        let flank = |share: f32| 0.5 - 0.5 * (std::f32::consts::PI * share.clamp(0.0, 1.0)).cos();
        let frames = frames_of(|t| flank(t / 0.45) - flank((t - 0.45) / 0.15));
        assert_near(&frames, Feature::OpenQuotient, 0.3, 0.01);
        assert_near(&frames, Feature::Skew, 0.5, 0.04);
        assert_near(
            &frames,
            Feature::ClosingRate,
            std::f32::consts::FRAC_PI_2 / 0.15,
            0.3,
        );
    }

    #[test]
    fn two_humps_are_counted_and_stand_still() {
        let frames = frames_of(|t| 0.01 * (TAU * t).cos() + (2.0 * TAU * t).cos());
        assert_near(&frames, Feature::Crossings, 2.0, 0.0);
        assert_near(&frames, Feature::H1H2, -40.0, 0.5);
        assert_near(&frames, Feature::Richness, 40.0, 0.5);
        for frame in &frames[8..] {
            assert!(
                frame
                    .pulse
                    .iter()
                    .zip(frames[8].pulse)
                    .all(|(a, b)| (a - b).abs() < 0.004)
            );
        }
    }

    #[test]
    fn noise_is_the_ratio_of_powers() {
        let mut random = fastrand::Rng::with_seed(1);
        // Uniform noise of width w has power w²/12, and the sine 1/2.
        let frames = frames_of(|t| (TAU * t).sin() + 0.245 * (random.f32() - 0.5));
        assert_near(&frames, Feature::Noise, -20.0, 1.5);
    }
}
