//! What the stages that follow pitch and notes are told.

use std::ops::RangeInclusive;

/// What sets the air column going, which decides how a note starts and changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Valve {
    Reed,
    Lips,
}

/// The part of the settings that pitch, notes and techniques need.
#[derive(Clone, Debug)]
pub struct Listening {
    pub valve: Valve,
    /// The notes to listen for, in Hz, with no margin for playing out of tune.
    pub frequencies: RangeInclusive<f32>,
    /// The frequency of A4, in Hz.
    pub tuning: f32,
    /// The level below which nothing is a note, in dBFS, or `None` to follow the room.
    pub gate: Option<f32>,
    /// The room's noise in dBFS, if a calibration has measured it.
    pub noise_floor: Option<f32>,
    /// From 0, for a note as soon as may be, to 1, for a note only when it is sure.
    pub certainty: f32,
    /// How far a MIDI bend reaches, in semitones.
    pub bend_range: f32,
}
