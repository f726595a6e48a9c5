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
/// The share of its weight that it keeps from one note to the next.
const CARRIED: f32 = 0.03;
/// However loud the past was, it outweighs a steady moment by no more than this. So the
/// calibration recovers within seconds when the microphone's gain is turned down.
const HEAVIEST_PAST: f32 = 200.0;
/// The wave grows in proportion to the pressure. In a room, only this share of a change in level
/// is put down to the player, and the rest to the room's modes.
const ROOM_SLOPE: f32 = 0.5;
/// Nobody blows harder, in kPa.
const HARDEST: f32 = 30.0;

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

/// One moment of a note.
pub struct Blown<'a> {
    pub f0: f32,
    /// The harmonics at the microphone.
    pub sound: &'a [Complex32],
    /// The size of the wave in the bore, in the microphone's units.
    pub size: f32,
    /// The kPa that the wave's shape suggests.
    pub by_shape: f32,
    /// How far the room lets that be trusted, and how steady the note is; both from 0 to 1.
    pub trust: f32,
    pub steady: f32,
}

/// Follows the mouth's pressure through a note.
pub struct Breath {
    network: Network,
    /// The running sum of the weights.
    weight: f32,
    /// The running means of the logarithms of the kPa, and of the wave's size.
    pressure: f32,
    level: f32,
}

impl Breath {
    /// With the `network` that goes from [`brightness`] to [`Quantity::Blowing`].
    pub fn new(network: Network) -> Self {
        Self {
            network,
            weight: 0.0,
            pressure: 0.0,
            level: 0.0,
        }
    }

    /// For a new note. A room's gain differs from pitch to pitch, so the old calibration only
    /// bridges the attack, whose shape says little.
    pub fn loosen(&mut self) {
        self.weight *= CARRIED;
    }

    /// The pressure in kPa, `seconds` after the last moment. Loud and steady moments count most.
    pub fn follow(&mut self, now: &Blown<'_>, seconds: f32) -> f32 {
        let by_brightness =
            Quantity::Blowing.decode(self.network.evaluate(&brightness(now.f0, now.sound))[0]);
        let pressure = by_brightness.ln() + now.trust * (now.by_shape / by_brightness).ln();
        let (level, weight) = (now.size.ln(), now.steady * now.size * now.size);
        let mut past = self.weight * (-seconds / MEMORY).exp();
        if now.steady > 0.5 {
            past = past.min(HEAVIEST_PAST * weight);
        }
        self.weight = past + weight;
        self.pressure += (pressure - self.pressure) * weight / self.weight;
        self.level += (level - self.level) * weight / self.weight;
        let slope = ROOM_SLOPE + (1.0 - ROOM_SLOPE) * now.trust;
        (self.pressure + slope * (level - self.level))
            .exp()
            .min(HARDEST)
    }
}
