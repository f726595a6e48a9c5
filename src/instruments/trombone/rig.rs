//! What stays the same from note to note, and is not known until a sound check has measured it.

use std::array::from_fn;
use std::f64::consts::PI;

use rustfft::num_complex::Complex32;

use super::model::Dimensions;
use crate::acoustics::duct::Air;
use crate::analysis::inverse::{Chain, Learnt};
use crate::dsp::complex::narrow;

/// The places of a rig's values, after those of the [`Chain`].
pub const BEAMING: usize = Chain::PARAMETERS;
const BEAMING_CORNER: usize = BEAMING + 1;
pub const CUP_DEPTH: usize = BEAMING + 2;
const CUP_RESONANCE: usize = BEAMING + 3;
const CUP_QUALITY: usize = BEAMING + 4;
pub const BACKBORE: usize = BEAMING + 5;
pub const FLARE: usize = BEAMING + 6;
pub const WALL_LOSS: usize = BEAMING + 7;
pub const VALUES: usize = BEAMING + 8;
/// Their names in a calibration.
const NAMES: [&str; VALUES - BEAMING] = [
    "beaming",
    "beaming_corner",
    "cup_depth",
    "cup_resonance",
    "cup_quality",
    "backbore",
    "flare",
    "wall_loss",
];
/// No value lies further out, in standard deviations.
const FURTHEST: f64 = 3.5;

/// A typical value, and the standard deviation of its logarithm. Two of them reach from a small
/// tenor to a bass.
type Spread = (f64, f64);
/// The cup's volume over the bore's cross-section, in metres: 6 to 16 cm³ on a tenor.
const DEPTH: Spread = (0.067, 0.22);
const RESONANCE: Spread = (530.0, 0.11);
/// The jet in the throat takes this as low as 4 at forte.
const QUALITY: Spread = (8.0, 0.45);
const BELL_FLARE: Spread = (0.7, 0.09);
const CORNER: Spread = (900.0, 0.4);

fn value((typical, spread): Spread, deviation: f64) -> f64 {
    typical * (spread * deviation).exp()
}

fn deviation((typical, spread): Spread, value: f64) -> f64 {
    (value / typical).ln() / spread
}

/// The recording chain, the bell, the walls and the mouthpiece, each value in standard deviations
/// from the usual. All act smoothly on every note: none belongs to one pitch.
#[derive(Clone, Copy, Debug)]
pub struct Rig(pub [f64; VALUES]);

impl Rig {
    /// The usual one for a trombone of these dimensions.
    pub fn of(trombone: &Dimensions) -> Self {
        let (mut values, mouthpiece) = ([0.0; VALUES], trombone.mouthpiece);
        values[CUP_DEPTH] = deviation(DEPTH, mouthpiece.volume / cross_section(trombone));
        values[CUP_RESONANCE] = deviation(RESONANCE, mouthpiece.resonance);
        values[CUP_QUALITY] = deviation(QUALITY, mouthpiece.quality);
        values[FLARE] = deviation(BELL_FLARE, trombone.bell.flare);
        Self(values).moved(|_| 0.0)
    }

    /// The same with a `step` added to each value.
    pub fn moved(&self, mut step: impl FnMut(usize) -> f64) -> Self {
        Self(from_fn(|n| {
            (self.0[n] + step(n)).clamp(-FURTHEST, FURTHEST)
        }))
    }

    /// This usual rig, as a sound check has corrected it.
    pub fn corrected(&self, learnt: &Learnt) -> Self {
        let chain = learnt.chain.deviations();
        self.moved(|n| match n.checked_sub(BEAMING) {
            Some(own) => learnt.correction(NAMES[own], 0),
            None => chain[n],
        })
    }

    /// What [`Self::corrected`] needs beside the chain, to make this rig of the `usual` one.
    pub fn corrections(&self, usual: &Self) -> impl Iterator<Item = (String, Vec<f64>)> {
        (NAMES.into_iter().zip(BEAMING..))
            .map(|(name, n)| (name.into(), vec![self.0[n] - usual.0[n]]))
    }

    pub fn chain(&self) -> Chain {
        Chain::from_deviations(&self.0)
    }

    /// The chain and the bell's beaming together, at any frequency. A real bell sends its treble
    /// forward, 6 dB or more above the model's simple source, and less of it aside.
    pub fn colour(&self) -> impl Fn(f32) -> Complex32 + use<> {
        let (chain, beaming) = (self.chain(), self.0[BEAMING].max(-2.5));
        let treble = (0.4 * beaming + 0.06 * beaming * beaming).exp() as f32;
        let corner = value(CORNER, self.0[BEAMING_CORNER]) as f32;
        move |hz| {
            narrow(chain.at(hz.into())) * Complex32::new(corner, treble * hz)
                / Complex32::new(corner, hz)
        }
    }

    pub fn cup(&self) -> Cup {
        Cup {
            depth: value(DEPTH, self.0[CUP_DEPTH]) as f32,
            resonance: value(RESONANCE, self.0[CUP_RESONANCE]) as f32,
            quality: value(QUALITY, self.0[CUP_QUALITY]) as f32,
            backbore: (0.4 + 0.5 * self.0[BACKBORE]).max(0.0) as f32,
        }
    }

    /// `trombone` with this rig's mouthpiece and flare.
    pub fn trombone(&self, trombone: &Dimensions) -> Dimensions {
        let (mut trombone, cup) = (*trombone, self.cup());
        trombone.mouthpiece.volume = f64::from(cup.depth) * cross_section(&trombone);
        trombone.mouthpiece.resonance = cup.resonance.into();
        trombone.mouthpiece.quality = cup.quality.into();
        trombone.bell.flare = value(BELL_FLARE, self.0[FLARE]);
        trombone
    }

    /// Air in which smooth walls lose as much as this rig's do.
    pub fn air(&self, celsius: f64) -> Air {
        let mut air = Air::at(celsius);
        air.viscosity *= (0.3 * self.0[WALL_LOSS]).exp();
        air
    }
}

fn cross_section(trombone: &Dimensions) -> f64 {
    PI * trombone.upper_slide.radius.powi(2)
}

/// A mouthpiece, as the inverse needs it.
#[derive(Clone, Copy, Debug)]
pub struct Cup {
    /// The cup's volume over the bore's cross-section, in metres.
    pub depth: f32,
    /// In Hz, with its quality factor.
    pub resonance: f32,
    pub quality: f32,
    /// 0 for a throat of no length, and 1 for the Conn 8H's throat and backbore.
    pub backbore: f32,
}

impl Cup {
    /// How much more passes than through a lumped throat. The Conn's measured profile passes twice
    /// as much at 1.7 kHz, with the same phase.
    pub fn passes(&self, hz: f32) -> f32 {
        1.0 + self.backbore * (hz / 1700.0).powi(2) / (1.0 + (hz / 4000.0).powi(4))
    }
}
