//! The list of instruments: the one place that names them all.

use std::ops::RangeInclusive;

use super::{Settings, clarinet, trombone};
use crate::acoustics::Voice;
use crate::acoustics::duct::BesselHorn;
use crate::analysis::inverse::{Findings, HeldNote};
use crate::analysis::{Feature, Inverter, Valve};
use crate::dsp::Response;
use crate::dsp::units::note_to_hz;
use crate::error::Result;

/// An instrument that can be analysed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "app", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Instrument {
    /// A B♭ clarinet.
    #[default]
    Clarinet,
    /// A tenor trombone.
    Trombone,
    /// A clarinet in A.
    ClarinetA,
    /// A bass trombone.
    BassTrombone,
}

impl Instrument {
    pub(crate) fn profile(self) -> &'static Profile {
        match self {
            Self::Clarinet => &clarinet::PROFILE,
            Self::Trombone => &trombone::PROFILE,
            Self::ClarinetA => &clarinet::IN_A,
            Self::BassTrombone => &trombone::BASS,
        }
    }

    /// What a feature spans in ordinary playing of this instrument.
    pub(crate) fn range_of(self, feature: Feature) -> RangeInclusive<f32> {
        let Profile { notes, ranges, .. } = self.profile();
        match feature {
            Feature::Note => notes.clone(),
            Feature::F0 => note_to_hz(*notes.start(), 440.0)..=note_to_hz(*notes.end(), 440.0),
            _ => ranges
                .iter()
                .find(|(of, _)| *of == feature)
                .map_or_else(|| feature.range(), |(_, range)| range.clone()),
        }
    }
}

type Learn = fn(&Settings, &[HeldNote], &mut dyn FnMut(f32)) -> Result<Findings>;

/// All that shared code knows of an instrument.
pub struct Profile {
    pub name: &'static str,
    /// Under `src/instruments`; instruments of one family share it, and their weights.
    pub folder: &'static str,
    pub valve: Valve,
    /// Its compass, as sounding MIDI numbers.
    pub notes: RangeInclusive<f32>,
    /// The notes that a sound check should hold.
    pub scale: RangeInclusive<i32>,
    /// Semitones from the sounding note up to the written one.
    pub transposition: i32,
    /// What ordinary playing spans, for the features where that depends on the instrument.
    pub ranges: &'static [(Feature, RangeInclusive<f32>)],
    /// A value from a table of truth, and the note's f0, to the feature's own unit.
    pub from_truth: fn(Feature, f32, f32) -> f32,
    /// The shape of the modelled bell.
    pub bell: fn(&Settings) -> Result<BesselHorn>,
    /// The modelled bell's T_B to the microphone, less its delay.
    pub bell_transmission: fn(&Settings) -> Result<Response>,
    /// The best way to undo its acoustics.
    pub inverter: fn(&Settings) -> Result<Box<dyn Inverter>>,
    /// Fits the instrument and the recording chain to a sound check's notes, of which there is at
    /// least one. It reports its progress from 0 to 1.
    pub learn: Learn,
    /// Its fullest physical model.
    #[cfg(feature = "app")]
    pub voice: fn(&Settings) -> Result<Box<dyn Voice>>,
    /// The model of its own paper.
    #[cfg(feature = "app")]
    pub paper_voice: fn(&Settings) -> Result<Box<dyn Voice>>,
    /// The score that `demo` plays.
    pub phrase: &'static str,
    /// Fits what the inverter has learnt to the physical model, and gives it as `network.bin`.
    #[cfg(feature = "app")]
    pub train: fn() -> Result<Vec<u8>>,
}
