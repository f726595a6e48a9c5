//! What the network is told about a tone: its pitch and the shape of the wave in the bore.
//!
//! No clue depends on the microphone's gain, or on where in the period the tone was caught.

use rustfft::num_complex::Complex32;

/// Harmonics above this are left out: a real bell beams them, and noise hides them.
pub const TOP_HZ: f32 = 5600.0;
/// The lowest harmonics are described one by one.
pub const SINGLE: usize = 12;
/// The centres of the bands that describe all harmonics, in Hz. Steepening shows in the upper ones.
const BANDS: [f32; 10] = [
    500.0, 750.0, 1000.0, 1300.0, 1700.0, 2200.0, 2800.0, 3500.0, 4300.0, 5200.0,
];
/// Anything fainter than this share of the whole wave counts as absent.
const FAINTEST: f32 = 3e-5;

/// How many clues there are.
pub const COUNT: usize = 5 + 5 * SINGLE + 3 * BANDS.len();

/// The harmonics' size, never zero, so that it can divide.
pub fn size(harmonics: &[Complex32]) -> f32 {
    crate::dsp::complex::size(harmonics).max(1e-18)
}

/// The gain, sign and moment that the clues leave out.
#[derive(Clone, Copy, Debug)]
pub struct Pose {
    /// The wave's [`size`].
    pub size: f32,
    /// 1 if the wave's steepest edge rises, and −1 if it falls.
    pub sign: f32,
    /// The turn of the fundamental that brings that edge to time zero.
    pub edge: Complex32,
}

impl Pose {
    fn of(wave: &[Complex32]) -> Self {
        let size = size(wave);
        let lowest = wave.iter().map(|harmonic| harmonic / size).take(SINGLE + 1);
        // The turn from each harmonic to the next says when in the period its band is loudest.
        let turns = lowest.clone().zip(lowest.clone().skip(1)).zip(1_u8..);
        let edge = direction(
            turns
                .map(|((low, high), k)| low * high.conj() * f32::from(k * k))
                .sum(),
        );
        let mut pose = Self {
            size,
            sign: 1.0,
            edge,
        };
        let slopes = lowest.zip(pose.turns()).zip(1_u8..);
        let fall: f32 = slopes
            .map(|((harmonic, turn), k)| (harmonic * turn).im * f32::from(k))
            .sum();
        pose.sign = -fall.signum();
        pose
    }

    /// The turn of each single harmonic that brings the edge to time zero.
    pub fn turns(&self) -> impl Iterator<Item = Complex32> + use<> {
        let edge = self.edge;
        std::iter::successors(Some(edge), move |turn| Some(turn * edge)).take(SINGLE)
    }
}

/// Appends the [`COUNT`] clues of `wave`, the harmonics of `f0` that enter the bell.
pub fn gather(f0: f32, wave: &[Complex32], clues: &mut Vec<f32>) -> Pose {
    let octaves = (f0 / 180.0).log2();
    clues.push(octaves);
    for turns in [0.5, 1.5] {
        let (sin, cos) = (std::f32::consts::TAU * turns * octaves).sin_cos();
        clues.extend([sin, cos]);
    }

    let pose = Pose::of(wave);
    let scale = pose.sign / pose.size;
    let harmonic = |k: usize| wave.get(k - 1).map_or(Complex32::ZERO, |w| w * scale);
    let turn = |k: usize| harmonic(k + 1) * harmonic(k).conj();
    for (to_edge, k) in pose.turns().zip(1..) {
        let aligned = harmonic(k) * to_edge * (1.0 + k as f32);
        let timing = direction(turn(k)) * direction(harmonic(1)).conj();
        clues.extend([
            loudness(harmonic(k).norm_sqr() * (k * k) as f32),
            aligned.re,
            aligned.im,
            timing.re,
            timing.im,
        ]);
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
        let timing = timing * pose.edge / coherent;
        clues.extend([loudness(power * middle * middle), timing.re, timing.im]);
    }
    pose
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

    #[test]
    fn gain_sign_and_delay_change_no_clue() {
        let clues = |gain: f32, delay: f32| {
            let harmonic = |k: f32| Complex32::from_polar(gain / (k * k), k * delay + k.sqrt());
            let mut clues = Vec::new();
            gather(
                150.0,
                &(1..=37).map(|k| harmonic(k as f32)).collect::<Vec<_>>(),
                &mut clues,
            );
            clues
        };
        let (plain, moved) = (clues(1.0, 0.0), clues(-1e-4, 2.0));
        assert_eq!(plain.len(), COUNT);
        assert!(plain.iter().zip(moved).all(|(a, b)| (a - b).abs() < 1e-3));
    }
}
