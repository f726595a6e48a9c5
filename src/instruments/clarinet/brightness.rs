//! γ from the harmonics' levels alone, for when a room has scrambled their phases.
//!
//! It cannot tell a harder breath from a looser lip, but it rises with the breath in any room.

use super::passage::{Passage, Spectrum, size};
use super::reading::Scale;
use crate::dsp::network::Network;

pub const INPUTS: usize = 3;
/// Below this, a harmonic's level says more about the fingering than about the reed.
const LOWEST_HZ: f32 = 1500.0;
/// A harmonic with less than this share of the power, −55 dB, may be noise.
const FLOOR: f32 = 3e-6;

/// The upper harmonics' mean level in decibels, which no single peak or null of a room can
/// sway, and the note.
pub fn inputs(passage: &Passage, heard: &Spectrum) -> [f32; INPUTS] {
    let whole = size(heard).powi(2).max(1e-20);
    let upper =
        &heard[((LOWEST_HZ / passage.hz) as usize).clamp(1, passage.count - 1)..passage.count];
    let levels = upper
        .iter()
        .map(|harmonic| (harmonic.norm_sqr() / whole + FLOOR).ln());
    let mean = levels.sum::<f32>() / upper.len() as f32;
    [
        0.4 * mean + 3.5,
        (passage.hz / 400.0).log2(),
        f32::from(passage.partial > 1),
    ]
}

pub fn blowing(network: &mut Network, passage: &Passage, heard: &Spectrum) -> f32 {
    Scale::BLOWING.value(network.evaluate(&inputs(passage, heard))[0])
}
