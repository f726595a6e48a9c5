//! What a hall and a microphone do to a modelled note's harmonics.

use fastrand::Rng;
use rustfft::num_complex::Complex32;

use crate::analysis::inverse::Chain;
use crate::dsp::complex::{narrow, size};
use crate::training::Chance;

/// What is left of a recording chain once it has been undone with a guess. The guess is off by
/// `doubt` standard deviations: 1 with no sound check, and about 0.2 with one.
pub fn add_chain(harmonics: &mut [Complex32], f0: f64, doubt: f64, random: &mut Rng) {
    let guess: [f64; Chain::PARAMETERS] = std::array::from_fn(|_| random.about(1.0 - doubt));
    let truth = guess.map(|x| x + random.about(doubt));
    let [guess, truth] = [guess, truth].map(|x| Chain::from_deviations(&x));
    for (harmonic, k) in harmonics.iter_mut().zip(1..) {
        let hz = f64::from(k) * f0;
        *harmonic *= narrow(truth.at(hz) / guess.at(hz));
    }
}

/// A diffuse field of `reverberation` times the direct sound, which gives each harmonic of a steady
/// tone a random gain; and noise of `noise` times the whole tone in each.
pub fn add_hall(harmonics: &mut [Complex32], reverberation: f32, noise: f32, random: &mut Rng) {
    let noise = noise * size(harmonics);
    for harmonic in harmonics {
        *harmonic += *harmonic * reverberation * random.scatter() + noise * random.scatter();
    }
}
