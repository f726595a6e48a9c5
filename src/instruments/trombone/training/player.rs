//! Random lips, the ear that tells whether they gave a steady note, and flows that no lips gave.

use std::f32::consts::{PI, TAU};

use fastrand::Rng;

use crate::instruments::trombone::model::{Embouchure, LipMode};
use crate::training::Chance;

/// Lips that swing outward, upward or both, for a note near `hz`.
pub fn random_lips(random: &mut Rng, hz: f64) -> Embouchure {
    // High notes cannot be played on a faint breath.
    let faintest = 400.0 * (hz / 100.0).powf(0.7);
    let braced_for = random.ratio(faintest, 20_000.0);
    // Lips that are blown harder swing wider and meet more abruptly, though players brace against it.
    let vigour = (braced_for / (5.0 * faintest)).powf(0.25);
    let upward = match random.u8(..10) {
        0..5 => 0.0,
        5..7 => 1.0,
        _ => random.between(0.1, 0.7),
    };
    let give = random.ratio(0.3, 3.0) * (1.0 - 0.7 * upward) * vigour * (200.0 / hz).powf(0.3);
    let quality = random.ratio(3.0, 16.0);
    let mut mode = |lowest, highest, give| LipMode {
        hz: hz * random.between(lowest, highest),
        quality,
        give,
    };
    Embouchure {
        braced_for,
        outward: mode(0.62, 0.95, give * (1.0 - upward)),
        upward: mode(1.0, 1.25, give * upward),
        rest: random.ratio(0.07, 0.8) / vigour,
        widening: random.between(-1.0, 1.0).max(0.0),
        // 1.5 cm² of lip that moves as far as it opens sweeps about 0.15 ms.
        sweep: random.between(-2.5e-4, 2e-4).max(0.0),
        contact_stiffness: random.ratio(1.0, 6.0),
        contact_damping: random.ratio(1.0, 6.0),
    }
}

/// One period of a flow of any shape, leaning either way, with one hump or two, and shut for up to
/// 70 % of the time. Such flows keep the network from relying on what modelled lips do.
pub fn random_pulse(random: &mut Rng) -> impl Fn(f32) -> f32 + use<> {
    let [open, peak, power, dent, dent_at, leak] = [
        random.between(0.3, 1.0),
        random.between(0.2, 0.8),
        random.between(0.5, 2.0).max(1.0),
        random.between(-1.0, 0.5).max(0.0),
        random.between(0.0, 1.0),
        random.between(-1.5, 0.3).max(0.0),
    ]
    .map(|x| x as f32);
    let jointed = random.bool();
    move |time| {
        let time_open = (time / open).min(1.0);
        // The time, warped so that the peak comes halfway.
        let even = match (jointed, time_open < peak) {
            (true, true) => 0.5 * time_open / peak,
            (true, false) => 1.0 - 0.5 * (1.0 - time_open) / (1.0 - peak),
            (false, _) => time_open / (time_open + (1.0 - time_open) * peak / (1.0 - peak)),
        };
        let hump = (PI * even).sin().max(0.0).powf(power);
        hump * (1.0 + dent * (TAU * (1.5 * even + dent_at)).cos())
            - leak * (TAU * (time - open * peak - 0.5)).cos()
    }
}

/// The period within a major third of `expected`, if the flow ends with a steady one whose swing
/// is worth the `breath`.
pub fn steady_period(flow: &[f32], expected: f64, breath: f64) -> Option<f64> {
    let span = 2 * expected as usize + 200;
    let end = &flow[flow.len() - span..];
    let change = |lag: usize| -> f64 {
        let earlier = &flow[flow.len() - span - lag..];
        end.iter()
            .zip(earlier)
            .map(|(a, b)| (a - b) * (a - b))
            .sum::<f32>()
            .into()
    };
    let mean = end.iter().sum::<f32>() / span as f32;
    let energy = f64::from(end.iter().map(|x| (x - mean) * (x - mean)).sum::<f32>());
    let dip = |periods: f64, from: f64, to: f64| {
        let lags = (periods * from) as usize..=(periods * to) as usize + 1;
        let (lag, at) = lags
            .map(|lag| (lag, change(lag)))
            .min_by(|a, b| a.1.total_cmp(&b.1))?;
        let (before, after) = (change(lag - 1), change(lag + 1));
        let shift = 0.5 * (before - after) / (before - 2.0 * at + after);
        let depth = at - 0.25 * (before - after) * shift;
        (shift.abs() <= 0.5 && depth < 0.01 * energy).then_some((lag as f64 + shift) / periods)
    };
    let rough = dip(1.0, expected / 1.26, expected * 1.26)?;
    // Over many periods, a tone that grows or dies shows itself, and the period is more exact.
    let period = dip((800.0 / rough).ceil(), rough - 0.1, rough + 0.1)?;
    ((energy / span as f64).sqrt() > 0.03 * breath).then_some(period)
}
