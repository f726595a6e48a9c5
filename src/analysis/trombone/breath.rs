//! The mouth's pressure, whatever the microphone's gain.
//!
//! Steepening gives the pressure in pascals, but only while the room leaves the phases alone.
//! Brightness gives it roughly in any room. The level gives no pascals, but follows every change
//! at once. So the first two, averaged over the note, calibrate the third.

use rustfft::num_complex::Complex32;

use super::clues;
use super::reading::Quantity;
use crate::dsp::network::Network;

/// Noise, which would pass for brightness, is taken to be this share of the tone at each harmonic.
const NOISE: f32 = 0.002;
/// The seconds over which the calibration forgets.
const MEMORY: f32 = 0.7;

/// The pitch and the spectral centroid of the harmonics at the microphone, in octaves.
pub fn brightness(f0: f32, sound: &[Complex32]) -> [f32; 2] {
    let size = clues::size(sound);
    let (mut sum, mut moment) = (1e-6, 1e-6);
    for (harmonic, k) in sound.iter().zip(1_u16..) {
        let clear = (harmonic.norm_sqr().sqrt() / size - NOISE).max(0.0);
        sum += clear;
        moment += clear * f32::from(k);
    }
    [(f0 / 180.0).log2(), (f0 * moment / sum / 900.0).log2()]
}

/// Follows the mouth's pressure through a note.
pub struct Breath {
    network: Network,
    /// The running sums of the weights, and of the weighted logarithms of kPa per unit of wave.
    weight: f32,
    calibration: f32,
}

impl Breath {
    /// With the `network` that goes from [`brightness`] to [`Quantity::Blowing`].
    pub fn new(network: Network) -> Self {
        Self {
            network,
            weight: 0.0,
            calibration: 0.0,
        }
    }

    /// The kPa that the brightness of `sound` suggests.
    pub fn by_brightness(&mut self, f0: f32, sound: &[Complex32]) -> f32 {
        Quantity::Blowing.decode(self.network.evaluate(&brightness(f0, sound))[0])
    }

    /// Drops the calibration, since a room's gain differs from one pitch to the next.
    pub fn forget(&mut self) {
        (self.weight, self.calibration) = (0.0, 0.0);
    }

    /// The kPa behind a wave of this `size` whose shape suggests `shaped` kPa, `seconds` after the
    /// last. The shape counts by the wave's power, and by how `steady` it is, from 0 to 1.
    pub fn follow(&mut self, size: f32, shaped: f32, steady: f32, seconds: f32) -> f32 {
        let (kept, weight) = ((-seconds / MEMORY).exp(), steady * size * size);
        self.weight = kept * self.weight + weight;
        self.calibration = kept * self.calibration + weight * (shaped / size).ln();
        size * (self.calibration / self.weight).exp()
    }
}
