//! The running mean of a note's harmonics, and the filter that turns that mean into its flow.

use std::f32::consts::TAU;

use rustfft::num_complex::Complex32;

use super::inverse::{Harmonics, MOST_HARMONICS};
use crate::dsp::angle_between;

/// A harmonic fainter than this share of the tone is not boosted to what the inverse made of it.
const FAINTEST: f32 = 3e-4;
/// The flow's harmonics are held to this sum, which is under the pulse stream's full scale.
const LARGEST_FLOW: f32 = 100.0;

/// The mean is of the tone's shape, at unit size. Noise averages out of it.
pub struct MeanTone {
    /// With time zero at the newest sample.
    shape: Harmonics,
    /// The mean power of each harmonic, noise included.
    powers: [f32; MOST_HARMONICS],
    /// Of the newest moment.
    size: f32,
}

impl MeanTone {
    pub const NEW_NOTE: Self = Self {
        shape: Harmonics::NONE,
        powers: [0.0; MOST_HARMONICS],
        size: 0.0,
    };

    /// Renews this share of the mean with a `sound` that comes about so many `periods` later.
    pub fn follow(&mut self, sound: &Harmonics, periods: f32, renewal: f32) {
        self.size = sound.size();
        let old = (self.shape).advanced(angle_between(&self.shape, sound, TAU * periods.fract()));
        let renew = |(k, (new, power)): (usize, (&Complex32, &mut f32))| {
            let (new, share) = (new / self.size, if k < old.len() { renewal } else { 1.0 });
            *power += share * (new.norm_sqr() - *power);
            old.get(k).map_or(new, |old| old + share * (new - old))
        };
        self.shape = (sound.iter().zip(&mut self.powers).enumerate().map(renew)).collect();
    }

    /// At the size of the newest moment.
    pub fn harmonics(&self) -> Harmonics {
        self.shape.iter().map(|x| x * self.size).collect()
    }

    /// The gain that turns each harmonic into that of the `flow`, less where the harmonic is mostly
    /// noise: Wiener's filter.
    pub fn gains_to(&self, flow: &Harmonics) -> Harmonics {
        let peak: f32 = flow.iter().map(|flow| flow.norm_sqr().sqrt()).sum();
        let scale = (LARGEST_FLOW / peak).min(1.0) / self.size;
        (flow.iter().zip(self.shape.iter().zip(self.powers)))
            .map(|(flow, (mean, power))| flow * scale * mean.conj() / (power + FAINTEST * FAINTEST))
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::training::Chance;

    #[test]
    fn a_clean_harmonic_gets_its_whole_gain_and_one_that_is_half_noise_gets_half() {
        let (mut mean, mut random) = (MeanTone::NEW_NOTE, fastrand::Rng::with_seed(1));
        for moment in 1..=2000_u16 {
            let turn = Complex32::cis(TAU * (0.31 * f32::from(moment)).fract());
            let sound = [turn, 0.02 * (turn * turn + random.scatter())];
            // The pitch is a little off.
            mean.follow(&sound.into_iter().collect(), 0.3, f32::from(moment).recip());
        }
        let flow = mean.harmonics().iter().map(|x| 3.0 * x).collect();
        let gains = mean.gains_to(&flow);
        assert!((gains[0] - 3.0).norm() < 0.01 && (gains[1] - 1.5).norm() < 0.1);
    }
}
