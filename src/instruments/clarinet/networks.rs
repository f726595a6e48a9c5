//! The clarinet's two small neural networks. Neither gives a waveform.
//!
//! One guesses the player's breath from the sound's brightness, for the fit to start from. It cannot
//! tell a harder breath from a looser lip, but it rises with the breath in any room. The other sees
//! only what the fit left unexplained, and says what error to expect in the pulse.

use super::fingering_response::FingeringResponse;
use super::fit::Leftovers;
use super::spectrum::Spectrum;
use crate::dsp::complex::size;
use crate::dsp::network::{Network, expected_error};

/// What `windpulse train clarinet` has made.
const WEIGHTS: &[u8] = include_bytes!("network.bin");
/// Where each quantity, and the logarithm of its error, stand among the first network's outputs.
pub const BLOWING: [usize; 2] = [0, 1];
pub const AMPLITUDE: [usize; 2] = [2, 3];
/// γ is this middle, plus this spread times its output.
pub const BLOWING_SCALE: [f32; 2] = [0.6, 0.15];
/// Below this, a harmonic's level says more about the fingering than about the reed.
const LOWEST_HZ: f64 = 1500.0;
/// A harmonic with less than this share of the power, −60 dB, may be noise.
const FLOOR: f32 = 1e-6;

#[derive(Clone, Copy, Default)]
pub struct Guess {
    /// γ.
    pub blowing: f64,
    /// The logarithm of the outgoing fundamental in closing pressures, and its expected error.
    pub amplitude: f64,
    pub amplitude_error: f64,
}

/// The upper harmonics' mean level in decibels, which no single peak or null of a room can sway;
/// the share of that which is the fingering's own colour; and the note.
pub fn brightness_inputs(response: &FingeringResponse, heard: &Spectrum) -> [f32; 4] {
    let whole = size(heard).powi(2).max(1e-20);
    let upper = ((LOWEST_HZ / response.hz) as usize).clamp(1, response.count - 1)..response.count;
    let mean = |powers: &mut dyn Iterator<Item = f32>| {
        powers.map(f32::ln).sum::<f32>() / upper.len() as f32
    };
    let heard = heard[upper.clone()].iter();
    let inverse = response.outgoing[upper.clone()].iter();
    let fundamental = response.outgoing[0].norm_sqr();
    [
        0.4 * mean(&mut heard.map(|harmonic| harmonic.norm_sqr() / whole + FLOOR)) + 3.5,
        0.4 * mean(&mut inverse.map(|gain| fundamental / gain.norm_sqr())) - 1.5,
        (response.hz as f32 / 400.0).log2(),
        f32::from(response.partial > 1),
    ]
}

pub fn error_inputs(leftovers: &Leftovers) -> [f32; 4] {
    (leftovers.squares).map(|square| 0.7 * (square as f32 + 0.05).min(30.0).ln() + 0.5)
}

pub struct Networks {
    pub brightness: Network,
    pub error: Network,
}

impl Networks {
    pub fn built_in() -> Self {
        Self::from_bytes(WEIGHTS).expect("the built-in networks are tested")
    }

    /// The first network's length in bytes (u32, little-endian), then both.
    pub fn to_bytes(&self) -> Vec<u8> {
        let first = self.brightness.to_bytes();
        let length = (first.len() as u32).to_le_bytes();
        [&length[..], &first, &self.error.to_bytes()].concat()
    }

    fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let (length, both) = bytes.split_first_chunk()?;
        let (first, second) = both.split_at_checked(u32::from_le_bytes(*length) as usize)?;
        Some(Self {
            brightness: Network::from_bytes(first)?,
            error: Network::from_bytes(second)?,
        })
    }

    /// 1 less the waveform error to expect.
    pub fn fit(&mut self, leftovers: &Leftovers) -> f32 {
        (1.0 - self.error.evaluate(&error_inputs(leftovers))[0]).clamp(0.0, 1.0)
    }

    pub fn guess(&mut self, response: &FingeringResponse, heard: &Spectrum) -> Guess {
        let inputs = brightness_inputs(response, heard).map(|input| input.clamp(-4.0, 4.0));
        let outputs = self.brightness.evaluate(&inputs);
        let [middle, spread] = BLOWING_SCALE;
        Guess {
            blowing: (middle + spread * outputs[BLOWING[0]].clamp(-2.0, 2.5)).into(),
            amplitude: outputs[AMPLITUDE[0]].clamp(-4.0, 0.0).into(),
            amplitude_error: expected_error(outputs[AMPLITUDE[1]]).max(0.12).into(),
        }
    }
}
