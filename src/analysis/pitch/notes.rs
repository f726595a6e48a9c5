//! Cuts the continuous pitch into notes, as a keyboard would send them.

use super::tongue::Tongue;
use crate::analysis::{HOP_SECONDS, NoteEvent};

/// A gliding pitch leaves its note this far from it, in semitones, so that vibrato does not.
const HYSTERESIS: f32 = 0.7;
/// It must then stay on one other note for this long, in seconds.
const DWELL_SECONDS: f32 = 0.015;
/// The longest that a new pitch waits for the sound to come out of a dip, in seconds.
const PATIENCE_SECONDS: f32 = 0.06;
/// The levels of velocities 1 and 127, in dBFS.
const SOFTEST: f32 = -66.0;
const LOUDEST: f32 = -6.0;

/// A note's start.
pub struct Start {
    pub event: NoteEvent,
    /// By an attack, not a slur.
    pub attacked: bool,
}

pub struct Notes {
    tongue: Tongue,
    sounding: Option<u8>,
    /// The note that the pitch has gone to, and for how many seconds it has been there.
    visited: (u8, f32),
    leapt: bool,
}

impl Notes {
    pub fn new() -> Self {
        Self {
            tongue: Tongue::new(),
            sounding: None,
            visited: (0, 0.0),
            leapt: false,
        }
    }

    /// Takes a hop without a pitch.
    pub fn rest(&mut self, level: f32) -> Option<NoteEvent> {
        self.tongue.listen(level);
        self.sounding.take().map(|_| NoteEvent::End)
    }

    /// Takes a hop with a pitch, as a MIDI number, which `leapt` there or else glided.
    pub fn play(&mut self, level: f32, pitch: f32, leapt: bool) -> Option<Start> {
        self.tongue.listen(level);
        let note = pitch.round() as u8;
        let away = self
            .sounding
            .is_some_and(|sounding| (pitch - f32::from(sounding)).abs() > HYSTERESIS);
        let stayed = away && note == self.visited.0;
        self.visited = (note, f32::from(stayed) * (self.visited.1 + HOP_SECONDS));
        self.leapt = away && (self.leapt || leapt);

        let attacked = self.sounding.is_none() || self.tongue.has_let_go();
        let wait = match (self.tongue.is_dying(), self.leapt) {
            (true, _) => PATIENCE_SECONDS,
            (false, true) => 0.0,
            (false, false) => DWELL_SECONDS,
        };
        if !attacked && !(away && self.visited.1 >= wait) {
            return None;
        }
        let velocity = velocity(level + self.tongue.rise().min(15.0));
        self.tongue.restart();
        self.sounding = Some(note);
        Some(Start {
            event: NoteEvent::Start { note, velocity },
            attacked,
        })
    }
}

fn velocity(level: f32) -> u8 {
    (1.0 + 126.0 * ((level - SOFTEST) / (LOUDEST - SOFTEST)).clamp(0.0, 1.0)) as u8
}
