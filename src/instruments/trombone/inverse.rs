//! From the microphone back to the flow through the lips, harmonic by harmonic: the chain, the
//! bell, the steepening, the bore and the mouthpiece. No harmonic has a freedom of its own.

use std::ops::{Deref, DerefMut};

use rustfft::num_complex::Complex32;

use super::rig::Rig;
use super::round_trip::RoundTrip;
use super::{TOP_HZ, steepening};
use crate::dsp::simd::powers;

/// Harmonics past this many are too faint to move the lower ones.
pub const MOST_HARMONICS: usize = 64;
/// A low cut is undone down to this gain. Below it, there is more noise than tone.
const DEEPEST_CUT: f32 = 0.04;

/// Harmonics 1, 2, … of one wave, kept off the heap.
#[derive(Clone, Copy)]
pub struct Harmonics {
    count: usize,
    values: [Complex32; MOST_HARMONICS],
}

impl Harmonics {
    pub const NONE: Self = Self {
        count: 0,
        values: [Complex32::ZERO; MOST_HARMONICS],
    };

    /// Those of a tone of `f0` that the inverse uses.
    pub fn in_band(f0: f32, all: &[Complex32]) -> Self {
        all.iter().copied().take((TOP_HZ / f0) as usize).collect()
    }

    /// Each times the `response` at its frequency.
    pub fn filtered(&self, f0: f32, mut response: impl FnMut(f32) -> Complex32) -> Self {
        let filter = |(harmonic, k): (&Complex32, u8)| harmonic * response(f0 * f32::from(k));
        self.iter().zip(1..).map(filter).collect()
    }

    /// The same wave, this many radians of the fundamental later on.
    pub fn advanced(&self, angle: f32) -> Self {
        let turns = powers(angle.into()).skip(1);
        self.iter().zip(turns).map(|(x, turn)| x * turn).collect()
    }

    /// The root of their summed powers, but never zero, so that it can divide.
    pub fn size(&self) -> f32 {
        crate::dsp::complex::size(self).max(1e-18)
    }
}

impl FromIterator<Complex32> for Harmonics {
    fn from_iter<I: IntoIterator<Item = Complex32>>(harmonics: I) -> Self {
        let (mut values, mut count) = ([Complex32::ZERO; MOST_HARMONICS], 0);
        for (value, harmonic) in values.iter_mut().zip(harmonics) {
            (*value, count) = (harmonic, count + 1);
        }
        Self { count, values }
    }
}

impl Deref for Harmonics {
    type Target = [Complex32];

    fn deref(&self) -> &[Complex32] {
        &self.values[..self.count]
    }
}

impl DerefMut for Harmonics {
    fn deref_mut(&mut self) -> &mut [Complex32] {
        &mut self.values[..self.count]
    }
}

/// What changes from note to note.
#[derive(Clone, Copy, Debug)]
pub struct Parameters {
    /// The radians by which the round trip is longer than resonance needs: positive when the note
    /// is sharp of the bore.
    pub lag: f32,
    /// The radians by which the second harmonic's round trip lags beyond that, since no two bells
    /// space their resonances alike.
    pub stretch: f32,
    /// The nepers that a round trip loses beyond the walls and the bell.
    pub loss: f32,
    /// The cup's volume over its usual one, since the lips fill part of it.
    pub swell: f32,
    /// The radians of the fundamental by which steepening advances a pressure of the wave's size.
    pub warp: f32,
    /// The Hz above which the flow is given up, as a shock or the room has spoilt it.
    pub bandwidth: f32,
}

impl Parameters {
    pub const COUNT: usize = 6;
    /// The instrument as modelled, at resonance, and played softly.
    pub const PLAIN: Self = Self {
        lag: 0.0,
        stretch: 0.0,
        loss: 0.0,
        swell: 1.0,
        warp: 0.0,
        bandwidth: f32::INFINITY,
    };
}

/// Divides a `coloured` wave by the chain and the beaming of `rig`.
pub fn undo_colour(f0: f32, coloured: &Harmonics, rig: &Rig) -> Harmonics {
    let colour = rig.colour();
    coloured.filtered(f0, |hz| {
        let gain = colour(hz);
        gain.conj() / (gain.norm_sqr() + DEEPEST_CUT * DEEPEST_CUT)
    })
}

/// The lowest `count` harmonics that `wave` would have if it had not steepened.
pub fn undo_steepening(wave: &Harmonics, warp: f32, count: usize) -> Harmonics {
    let mut before: Harmonics = wave.iter().copied().take(count).collect();
    steepening::undo(wave, warp / wave.size(), &mut before);
    before
}

/// Z0 times the flow that sends this `linear` wave along the lower slide.
pub fn undo_bore(
    f0: f32,
    linear: &Harmonics,
    round_trip: &RoundTrip,
    parameters: &Parameters,
) -> Harmonics {
    let step = f0 / parameters.bandwidth;
    (linear.iter().zip(round_trip.gains(parameters.lag)))
        .zip(1_u8..)
        .map(|((wave, gain), k)| wave * gain / (1.0 + (step * f32::from(k)).powi(4)))
        .collect()
}
