//! What the network is told: the pitch, the shape of the wave in the slide, and the rig.
//!
//! No input depends on the microphone's gain, or on where in the period the tone was caught.

use std::f32::consts::TAU;
use std::iter::repeat;

use rustfft::num_complex::Complex32;

use super::inverse::Harmonics;
use super::rig::{self, Rig};
use super::round_trip::RoundTrip;

/// The lowest harmonics are described one by one, and so are the echoes of the very lowest.
const SINGLE: usize = 10;
const ECHOES: usize = 5;
/// The centres of the bands that describe all harmonics, in Hz. Steepening shows in the upper ones.
const BANDS: [f32; 10] = [
    500.0, 750.0, 1000.0, 1300.0, 1700.0, 2200.0, 2800.0, 3500.0, 4300.0, 5200.0,
];
/// Anything fainter than this share of the whole wave counts as absent.
const FAINTEST: f32 = 3e-5;

pub const COUNT: usize = 4 + rig::VALUES + 4 * ECHOES + 5 * SINGLE + 3 * BANDS.len();

/// The inputs for a `wave` from which the colour of `rig` has been taken. The rig may be wrong by
/// `doubt` standard deviations.
pub fn gather(
    f0: f32,
    wave: &Harmonics,
    round_trip: &RoundTrip,
    rig: &Rig,
    doubt: f32,
) -> [f32; COUNT] {
    let mut inputs = [0.0; COUNT];
    let mut slots = inputs.iter_mut();
    let mut put = |values: &[f32]| values.iter().zip(&mut slots).for_each(|(x, to)| *to = *x);

    let octaves = (f0 / 180.0).log2();
    let (sin, cos) = (0.5 * TAU * octaves).sin_cos();
    put(&[octaves, sin, cos, 3.0 * (doubt - 0.6)]);
    put(&rig.0.map(|x| 0.4 * x as f32));

    let scale = wave.size().recip();
    let harmonic = |k: usize| wave.get(k - 1).map_or(Complex32::ZERO, |w| w * scale);
    let mut to_crest = Complex32::ONE;
    let paths = round_trip.forward().zip(round_trip.echoes(0.0));
    for ((forward, echo), k) in paths.chain(repeat(Default::default())).zip(1..=ECHOES) {
        to_crest *= direction(harmonic(1)).conj();
        // The flow if nothing came back, on a scale that keeps a faint harmonic in sight.
        let sent = forward * harmonic(k) * to_crest * k as f32;
        let sent = 2.0 * sent / (0.3 + sent.norm_sqr().sqrt());
        put(&[echo.re, echo.im, sent.re, sent.im]);
    }
    // The turn from each harmonic to the next says when in the period its band is loudest.
    let turn = |k: usize| harmonic(k + 1) * harmonic(k).conj();
    let edge = direction((1..=SINGLE).map(|k| turn(k).conj() * (k * k) as f32).sum());
    let mut to_edge = Complex32::ONE;
    for k in 1..=SINGLE {
        to_edge *= edge;
        let aligned = harmonic(k) * to_edge * (1.0 + k as f32);
        let timing = direction(turn(k)) * direction(harmonic(1)).conj();
        let size = loudness(harmonic(k).norm_sqr() * (k * k) as f32);
        put(&[1.5 * size, aligned.re, aligned.im, timing.re, timing.im]);
    }

    for centre in BANDS {
        let (middle, reach) = (centre / f0, (0.25 * centre / f0).max(1.0));
        let (mut power, mut timing, mut coherent) = (0.0, Complex32::ZERO, FAINTEST * FAINTEST);
        for k in ((middle - reach) as usize + 1)..=(middle + reach) as usize {
            let weight = (1.0 - (k as f32 - middle).abs() / reach) / reach;
            power += weight * harmonic(k).norm_sqr();
            timing += weight * turn(k);
            coherent += weight * turn(k).norm_sqr().sqrt();
        }
        let timing = timing * edge / coherent;
        put(&[loudness(power * middle * middle), timing.re, timing.im]);
    }
    inputs
}

/// A power on a logarithmic scale, from about −3 to 2.
fn loudness(power: f32) -> f32 {
    1.0 + 0.25 * (power + 100.0 * FAINTEST * FAINTEST).ln()
}

/// The number scaled to unit size, or less if it is the product of two absent harmonics.
fn direction(z: Complex32) -> Complex32 {
    z / (z.norm_sqr().sqrt() + FAINTEST * FAINTEST)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::acoustics::duct::Air;
    use crate::instruments::trombone::bell::BellModel;
    use crate::instruments::trombone::inverse::Parameters;
    use crate::instruments::trombone::model::{Dimensions, Series};
    use crate::instruments::trombone::round_trip::TunedBore;

    #[test]
    fn gain_and_delay_change_no_input() {
        let trombone = Dimensions::default();
        let (rig, series) = (Rig::of(&trombone), Series::usual(&trombone, 150.0));
        let bell = BellModel::new(&trombone, &Air::default(), 0.07, None);
        let round_trip =
            TunedBore::new(&bell, series, 150.0).round_trip(&rig.cup(), &Parameters::PLAIN);
        let inputs = |gain: f32, delay: f32| {
            let harmonic = |k: f32| Complex32::from_polar(gain / (k * k), k * delay + k.sqrt());
            let wave = (1..=37).map(|k| harmonic(k as f32)).collect();
            gather(150.0, &wave, &round_trip, &rig, 1.0)
        };
        let (plain, moved) = (inputs(1.0, 0.0), inputs(1e-4, 2.0));
        assert_ne!(plain[COUNT - 1], 0.0);
        assert!(plain.iter().zip(moved).all(|(a, b)| (a - b).abs() < 1e-3));
    }
}
