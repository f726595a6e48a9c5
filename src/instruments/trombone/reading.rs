//! What the shape of one steady wave says of the player, the instrument and the room.

use rustfft::num_complex::Complex32;

use super::clues::{self, Pose, SINGLE};
use crate::dsp::network::Network;

/// A quantity that the network estimates.
#[derive(Clone, Copy, Debug)]
pub enum Quantity {
    /// The radians by which the round trip is longer than resonance needs: positive when the
    /// note is sharp of the bore.
    Lag,
    /// The radians of the fundamental by which steepening advances a pressure as large as
    /// [`clues::size`] of the wave.
    Warp,
    /// The mouth's pressure in kPa.
    Blowing,
    /// The bore's length over the shock distance.
    Brassiness,
    /// The lips' resonance over f0.
    Embouchure,
    /// The cup's volume over the bore's cross-section, in metres.
    CupDepth,
    /// The mouthpiece's resonance in Hz.
    CupResonance,
    /// The share of each harmonic that the room, or a mute, has changed.
    Distortion,
    /// The corner in Hz of the microphone's [`low_cut`].
    LowCut,
    /// The [`clues::size`] of the flow over that of the wave.
    FlowSize,
}

/// How many there are.
pub const QUANTITIES: usize = 10;
/// The network's outputs begin with the quantities. Then come the logarithms of their likely errors,
pub const ERRORS: usize = QUANTITIES;
/// the log odds that the wave is the right way up when its steepest edge rises,
pub const UPRIGHT: usize = 2 * QUANTITIES;
/// the flow's lowest harmonics,
pub const FLOW: usize = UPRIGHT + 1;
/// and the logarithms of their likely errors.
pub const FLOW_ERRORS: usize = FLOW + 2 * SINGLE;
pub const OUTPUTS: usize = FLOW_ERRORS + SINGLE;

impl Quantity {
    /// A value on the network's scale.
    pub fn encode(self, value: f32) -> f32 {
        self.scale()
            .map_or(value, |(typical, spread)| (value / typical).ln() / spread)
    }

    /// The way back.
    pub fn decode(self, output: f32) -> f32 {
        let output = output.clamp(-4.0, 4.0);
        self.scale().map_or(output, |(typical, spread)| {
            typical * (spread * output).exp()
        })
    }

    /// For a quantity on a logarithmic scale: a typical value, and the spread of the logarithm.
    fn scale(self) -> Option<(f32, f32)> {
        match self {
            Self::Lag => None,
            Self::Warp => Some((0.15, 1.0)),
            Self::Blowing => Some((3.0, 1.0)),
            Self::Brassiness => Some((0.5, 1.5)),
            Self::Embouchure => Some((0.9, 0.2)),
            Self::CupDepth => Some((0.067, 0.25)),
            Self::CupResonance => Some((530.0, 0.12)),
            Self::Distortion => Some((0.1, 1.5)),
            Self::LowCut => Some((30.0, 0.8)),
            Self::FlowSize => Some((1.0, 0.5)),
        }
    }
}

/// The inverse of a microphone's roll-off below `corner_hz`, taken as a second-order Butterworth.
pub fn low_cut(corner_hz: f32, hz: f32) -> Complex32 {
    let below = corner_hz / hz;
    Complex32::new(1.0 - below * below, -1.4 * below)
}

/// The network's outputs for one tone, or a running mean of them.
#[derive(Clone, Copy, Debug)]
pub struct Reading([f32; OUTPUTS]);

impl Reading {
    /// Every quantity at its typical value.
    pub const TYPICAL: Self = Self([0.0; OUTPUTS]);

    /// From a network's outputs, which may be padded.
    pub fn new(outputs: &[f32]) -> Self {
        Self(std::array::from_fn(|output| outputs[output]))
    }

    /// The estimate of a quantity.
    pub fn of(&self, quantity: Quantity) -> f32 {
        quantity.decode(self.0[quantity as usize])
    }

    /// The mean size of the error of the quantity with this index, on the network's scale.
    pub fn error(&self, quantity: usize) -> f32 {
        self.0[ERRORS + quantity].clamp(-4.0, 1.0).exp()
    }

    /// The log odds that the microphone does not invert, when the wave had this `pose`.
    pub fn upright(&self, pose: &Pose) -> f32 {
        pose.sign * self.0[UPRIGHT]
    }

    /// The lowest harmonics of a flow of unit size, with time zero at the wave's steepest edge,
    /// each with the mean size of its error.
    pub fn flow(&self) -> impl Iterator<Item = (Complex32, f32)> {
        let harmonics = self.0[FLOW..FLOW_ERRORS]
            .as_chunks()
            .0
            .iter()
            .zip(&self.0[FLOW_ERRORS..]);
        harmonics.zip(1_u8..).map(|((&[re, im], error), k)| {
            let typical = f32::from(k).recip();
            (
                Complex32::new(re, im) * typical,
                0.1 * error.clamp(-4.0, 3.0).exp() * typical,
            )
        })
    }

    /// Moves `share` of the way to a `newer` reading.
    pub fn follow(&mut self, newer: &Self, share: f32) {
        for (old, new) in self.0.iter_mut().zip(newer.0) {
            *old += share * (new - *old);
        }
    }
}

/// Makes [`Reading`]s.
pub struct Reader {
    network: Network,
    clues: Vec<f32>,
}

impl Reader {
    pub fn new(network: Network) -> Self {
        Self {
            network,
            clues: Vec::new(),
        }
    }

    /// Reads `wave`, the harmonics of `f0` that enter the bell.
    pub fn read(&mut self, f0: f32, wave: &[Complex32]) -> (Reading, Pose) {
        self.clues.clear();
        let pose = clues::gather(f0, wave, &mut self.clues);
        (Reading::new(self.network.evaluate(&self.clues)), pose)
    }
}
