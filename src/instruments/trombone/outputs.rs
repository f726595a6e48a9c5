//! What the network says of one steady wave: a few physical parameters, and never a pulse.

use super::closure::Closure;
use super::inverse::Parameters;
use super::rig::{self, Rig};
use crate::dsp::network::expected_error;

/// A quantity that the network estimates, with its likely error.
#[derive(Clone, Copy, Debug)]
pub enum Quantity {
    /// The bore's true [`Parameters::lag`].
    Lag,
    /// The mouth's pressure in kPa.
    Blowing,
    /// The size of the wave in the slide over that pressure.
    Yield,
    /// The bore's length over the shock distance.
    Brassiness,
    /// The lips' resonance over f0.
    Embouchure,
    /// The share of each harmonic that no trombone explains: the work of a room or a mute.
    Distortion,
    /// The waveform error of the inverse with the network's own parameters.
    Error,
    /// The fields of [`Closure`].
    ClosureShare,
    ClosureOffset,
}

pub const QUANTITIES: usize = 9;
/// The outputs begin with the quantities. Then come the logarithms of their likely errors,
pub const ERRORS: usize = QUANTITIES;
/// the [`Parameters`] that make the best inverse,
pub const PARAMETERS: usize = 2 * QUANTITIES;
/// how far each value of the rig seems to be from the one given,
pub const RIG: usize = PARAMETERS + Parameters::COUNT;
/// and the log odds that the wave is the right way up.
pub const UPRIGHT: usize = RIG + rig::VALUES;
pub const COUNT: usize = UPRIGHT + 1;
/// The share of the training's examples that are upside down.
pub const INVERTED_SHARE: f32 = 0.12;
/// The [`Parameters::warp`] of an output of zero.
pub const USUAL_WARP: f32 = 0.2;

impl Quantity {
    /// A value on the network's scale.
    pub fn encode(self, value: f32) -> f32 {
        match self.scale() {
            (0.0, spread) => value / spread,
            (typical, spread) => (value / typical).ln() / spread,
        }
    }

    /// A typical value and the spread of the logarithm; or, on a linear scale, 0 and the spread.
    fn scale(self) -> (f32, f32) {
        match self {
            Self::Lag => (0.0, 1.0),
            Self::Blowing => (3.0, 1.0),
            Self::Yield => (0.6, 0.5),
            Self::Brassiness => (0.5, 1.5),
            Self::Embouchure => (0.9, 0.2),
            Self::Distortion => (0.1, 1.5),
            Self::Error => (0.2, 1.0),
            Self::ClosureShare => (0.0, 0.25),
            Self::ClosureOffset => (0.0, 0.6),
        }
    }
}

/// The network's outputs for one tone, or a running mean of them.
#[derive(Clone, Copy, Debug)]
pub struct Outputs(pub [f32; COUNT]);

impl Outputs {
    pub const TYPICAL: Self = Self([0.0; COUNT]);

    /// From a network's last layer, which may be padded.
    pub fn new(layer: &[f32]) -> Self {
        Self(std::array::from_fn(|n| layer[n].clamp(-8.0, 8.0)))
    }

    pub fn of(&self, quantity: Quantity) -> f32 {
        let output = self.0[quantity as usize].clamp(-4.0, 4.0);
        match quantity.scale() {
            (0.0, spread) => spread * output,
            (typical, spread) => typical * (spread * output).exp(),
        }
    }

    /// The mean size of a quantity's error, or of its logarithm's.
    pub fn error(&self, quantity: Quantity) -> f32 {
        quantity.scale().1 * expected_error(self.0[ERRORS + quantity as usize])
    }

    pub fn parameters(&self) -> Parameters {
        let [lag, loss, swell, warp, bandwidth, stretch] =
            std::array::from_fn(|n| self.0[PARAMETERS + n]);
        Parameters {
            lag,
            stretch: 0.4 * (0.5 * stretch).tanh(),
            loss: 0.15 * (loss.exp().ln_1p() - 0.5),
            swell: (0.3 * (0.5 * swell).tanh()).exp(),
            warp: USUAL_WARP * warp.min(2.5).exp(),
            bandwidth: 700.0 + 800.0 * (0.7 * bandwidth).exp(),
        }
    }

    pub fn closure(&self) -> Closure {
        Closure {
            share: self.of(Quantity::ClosureShare).clamp(0.0, 0.8),
            offset: self.of(Quantity::ClosureOffset),
        }
    }

    /// The rig that this note suggests, when the network was given `rig`.
    pub fn rig(&self, rig: &Rig) -> Rig {
        rig.moved(|n| self.0[RIG + n].into())
    }

    /// The log odds that the wave is the right way up, if either way is as likely beforehand.
    pub fn upright(&self) -> f32 {
        self.0[UPRIGHT] + (INVERTED_SHARE / (1.0 - INVERTED_SHARE)).ln()
    }

    /// Moves `share` of the way to `newer` outputs.
    pub fn follow(&mut self, newer: &Self, share: f32) {
        for (old, new) in self.0.iter_mut().zip(newer.0) {
            *old += share * (new - *old);
        }
    }
}
