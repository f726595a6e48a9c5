//! What the analysis says about one moment.

use std::f64::consts::TAU;

use rustfft::num_complex::Complex32;

use super::Feature;
use crate::dsp::simd::{extremes, powers, sum_harmonics};

/// Points in one period of [`Frame::pulse`].
pub const PULSE_POINTS: usize = 64;
/// As many harmonics as those points can show.
pub(super) const SHOWN_HARMONICS: usize = PULSE_POINTS / 2 - 1;
/// The microphone's harmonics that a frame carries.
const CARRIED_HARMONICS: usize = 64;

/// A note's start or end, as a keyboard would send it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum NoteEvent {
    /// A note begins, and ends the one that was sounding, if any.
    Start {
        /// The MIDI number.
        note: u8,
        /// From 1 to 127.
        velocity: u8,
    },
    /// The sounding note ends in silence.
    End,
}

/// The features at one moment. All are finite; those that need a tone hold their last value
/// between notes, and are 0 before the first.
#[derive(Clone, Debug, PartialEq)]
pub struct Frame {
    pub(crate) time: f64,
    pub(crate) event: Option<NoteEvent>,
    /// Whether the newest note began with an attack, not a slur.
    pub(crate) tongued: bool,
    /// The seconds by which the newest `Start` came after its tone was first heard.
    pub(crate) note_delay: f32,
    /// The pitch as far as it belongs to the sounding note, which is what a bend follows.
    pub(crate) key_pitch: f32,
    /// Hops since the tone began, by an attack or a change of pitch; 0 on its first. The `Start`
    /// of its note may come later.
    pub(crate) age: u32,
    pub(crate) pulse: [f32; PULSE_POINTS],
    /// The microphone's harmonics, with time zero at the newest sample.
    pub(crate) harmonics: [Complex32; CARRIED_HARMONICS],
    /// The fundamental's angle from the newest sample to the start of `pulse`.
    pub(super) pulse_start: f32,
    values: [f32; Feature::COUNT],
}

impl Frame {
    /// The frame before any sound.
    pub(crate) fn new() -> Self {
        Self {
            time: 0.0,
            event: None,
            tongued: false,
            note_delay: 0.0,
            key_pitch: 0.0,
            age: u32::MAX,
            pulse: [0.0; PULSE_POINTS],
            harmonics: [Complex32::ZERO; CARRIED_HARMONICS],
            pulse_start: 0.0,
            values: [0.0; Feature::COUNT],
        }
    }

    /// The moment of the newest input sample that the frame used, in seconds.
    pub fn time(&self) -> f64 {
        self.time
    }

    /// A feature's value.
    pub fn get(&self, feature: Feature) -> f32 {
        self.values[feature as usize]
    }

    /// Whether a note sounds.
    pub fn voiced(&self) -> bool {
        self.get(Feature::Voiced) > 0.0
    }

    /// The note that starts or ends on this frame, if one does.
    pub fn event(&self) -> Option<NoteEvent> {
        self.event
    }

    /// One period of the flow from 0 to 1, starting in its deepest trough so that it stands still.
    pub fn pulse(&self) -> &[f32; PULSE_POINTS] {
        &self.pulse
    }

    /// One period of the microphone's signal from 0 to 1, in step with the pulse.
    pub(crate) fn wave(&self) -> [f32; PULSE_POINTS] {
        let mut wave = [0.0; PULSE_POINTS];
        draw_period(&self.harmonics, self.pulse_start, &mut wave);
        wave
    }

    /// Sets a feature. A value that is not finite leaves the last one standing.
    pub(crate) fn set(&mut self, feature: Feature, value: f32) {
        if value.is_finite() {
            self.values[feature as usize] = value;
        }
    }
}

/// Draws one period from the angle `start`, scaled from 0 to 1, and gives its size before scaling.
pub(super) fn draw_period(harmonics: &[Complex32], start: f32, out: &mut [f32]) -> f32 {
    let mut turned = [Complex32::ZERO; SHOWN_HARMONICS];
    for ((turned, amplitude), turn) in turned
        .iter_mut()
        .zip(harmonics)
        .zip(powers(start.into()).skip(1))
    {
        *turned = amplitude * turn;
    }
    sum_harmonics(
        &turned[..harmonics.len().min(SHOWN_HARMONICS)],
        TAU / out.len() as f64,
        out,
    );
    let (low, high) = extremes(out);
    let size = high - low;
    if size.is_normal() && size > 1e-20 {
        out.iter_mut().for_each(|x| *x = (*x - low) / size);
        size
    } else {
        out.fill(0.0);
        0.0
    }
}
