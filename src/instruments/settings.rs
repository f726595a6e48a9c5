//! What the analysis needs to be told.

use std::ops::RangeInclusive;

use crate::acoustics::{Bell, Microphone};
use crate::analysis::inverse::Learnt;
use crate::analysis::{Listening, Polarity};
use crate::dsp::Response;
use crate::dsp::units::note_to_hz;
use crate::error::{Result, within};
use crate::instruments::Instrument;

/// How the instrument's acoustics are undone.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "app", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Method {
    /// The best that there is for the instrument.
    #[default]
    Best,
    /// Smyth & Abel's half-period fit (2012), with the bell's transmission.
    Paper,
}

/// The settings of an [`Analyser`](crate::Analyser). Start from [`Settings::new`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// What is being played.
    pub instrument: Instrument,
    /// How its acoustics are undone.
    pub method: Method,
    /// The measured bell, or `None` for a modelled one.
    pub bell: Option<Bell>,
    /// The microphone's place, or `None` for where it stood when the bell was measured.
    pub microphone: Option<Microphone>,
    /// The microphone's polarity, or `None` to find it from the playing.
    pub polarity: Option<Polarity>,
    /// The frequency of A4, in Hz.
    pub tuning: f32,
    /// The level below which nothing is a note, in dBFS, or `None` to follow the room.
    pub gate: Option<f32>,
    /// From 0, for a note as soon as may be, to 1, for a note only when it is sure.
    pub certainty: f32,
    /// How far a MIDI bend reaches, in semitones.
    pub(crate) bend_range: f32,
    /// The lowest note to listen for, as a MIDI number, or `None` for the instrument's own.
    pub(crate) lowest_note: Option<f32>,
    /// The highest, likewise.
    pub(crate) highest_note: Option<f32>,
    /// The room's noise in dBFS, if a calibration has measured it.
    pub(crate) noise_floor: Option<f32>,
    /// What a sound check found.
    pub(crate) learnt: Option<Learnt>,
    /// Of the air in the bore, in °C.
    pub(crate) temperature: f64,
    /// The text of a dimensions file to use instead of the built-in one.
    pub(crate) dimensions: Option<String>,
    pub(crate) f_attachment: bool,
}

impl Settings {
    pub(crate) const TUNINGS: RangeInclusive<f32> = 380.0..=500.0;
    pub(crate) const GATES: RangeInclusive<f32> = -140.0..=0.0;
    pub(crate) const CERTAINTIES: RangeInclusive<f32> = 0.0..=1.0;
    /// B0 to C7: two periods of the lowest must fit the history, and three harmonics of the
    /// highest the band.
    pub(crate) const NOTES: RangeInclusive<f32> = 23.0..=96.0;
    pub(crate) const TEMPERATURES: RangeInclusive<f64> = -10.0..=45.0;

    /// The defaults for an instrument.
    pub fn new(instrument: Instrument) -> Self {
        Self {
            instrument,
            method: Method::default(),
            bell: None,
            microphone: None,
            polarity: None,
            tuning: 440.0,
            gate: None,
            certainty: 0.5,
            bend_range: 12.0,
            lowest_note: None,
            highest_note: None,
            noise_floor: None,
            learnt: None,
            temperature: 25.0,
            dimensions: None,
            f_attachment: false,
        }
    }

    /// Where the microphone is: as set, or as measured with the bell, or the default.
    pub(crate) fn microphone_place(&self) -> Microphone {
        self.microphone
            .or_else(|| self.bell.as_ref()?.microphone)
            .unwrap_or_default()
    }

    /// The notes to listen for, as MIDI numbers.
    pub(crate) fn notes(&self) -> RangeInclusive<f32> {
        let usual = &self.instrument.profile().notes;
        self.lowest_note.unwrap_or(*usual.start())..=self.highest_note.unwrap_or(*usual.end())
    }

    /// The same in Hz, with no margin for playing out of tune.
    pub(crate) fn frequencies(&self) -> RangeInclusive<f32> {
        let notes = self.notes();
        note_to_hz(*notes.start(), self.tuning)..=note_to_hz(*notes.end(), self.tuning)
    }

    pub(crate) fn listening(&self) -> Listening {
        Listening {
            valve: self.instrument.profile().valve,
            frequencies: self.frequencies(),
            tuning: self.tuning,
            gate: self.gate,
            noise_floor: self.noise_floor,
            certainty: self.certainty,
            bend_range: self.bend_range,
        }
    }

    /// T_B of the measured bell, or else of the instrument's modelled one.
    pub(crate) fn bell_transmission(&self) -> Result<Response> {
        match &self.bell {
            Some(bell) => Ok(bell.transmission.clone()),
            None => (self.instrument.profile().bell_transmission)(self),
        }
    }

    pub(crate) fn validate(&self) -> Result<()> {
        let notes = self.notes();
        within("tuning", self.tuning, Self::TUNINGS)?;
        within("the lowest note", *notes.start(), Self::NOTES)?;
        within(
            "the highest note",
            *notes.end(),
            notes.start() + 1.0..=*Self::NOTES.end(),
        )?;
        within("certainty", self.certainty, Self::CERTAINTIES)?;
        within("temperature", self.temperature, Self::TEMPERATURES)?;
        self.gate
            .map_or(Ok(()), |gate| within("gate", gate, Self::GATES))
    }
}
