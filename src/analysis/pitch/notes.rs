//! Cuts the continuous pitch into notes, as a keyboard would send them.
//!
//! `f0` moves as soon as the sound does. A note cannot be taken back, so it waits until the pitch
//! has come to rest, and ignores the scoop of an attack and the drift of a dying sound.

use super::Stillness;
use super::tongue::{Tongue, Touch};
use super::travel::Travel;
use crate::analysis::{HOP_SECONDS, NoteEvent};

/// The pitch leaves its note this far from it, in semitones.
const HYSTERESIS: f32 = 0.7;
/// The widest vibrato, in semitones from its centre, and the seconds over which that is averaged.
const WIDEST_SWING: f32 = 0.6;
const CENTRE_SECONDS: f32 = 0.2;
/// The pitch is at rest while it is clear and stays within this many semitones.
const AT_REST: f32 = 0.2;
const CLEAR: f32 = 0.72;
/// How long it must rest to be a new note, in seconds: after a leap, and after a glide.
const REST_AFTER_LEAP: f32 = 0.004;
const REST_AFTER_GLIDE: f32 = 0.02;
/// And after a leap to a tone with less than this confidence.
const REST_IN_BLEND: f32 = 0.014;
const PURE: f32 = 0.98;
/// A slur down may first excite a resonance far above, which sounds, with less than this confidence,
/// until the note has built up. So such a tone, over so many semitones up, rests longer yet.
const REST_ON_RESONANCE: f32 = 0.04;
const RESONANCE: f32 = 0.9;
const FAR_UP: f32 = 5.0;
/// A pitch that never rests, as in a glissando, makes a new note after so long away.
const PATIENCE_SECONDS: f32 = 0.08;
/// For so many seconds after a note starts, a move under so many semitones is its own scoop.
const SCOOP_SECONDS: f32 = 0.05;
const SCOOP: f32 = 1.5;

/// The levels of velocities 1 and 127, in dBFS.
const SOFTEST: f32 = -60.0;
const LOUDEST: f32 = 0.0;
/// An attack is heard long before its peak, and is taken to have so many dB still to come.
const STILL_TO_COME: f32 = 12.0;

/// What the tracker hears on one hop of a tone.
#[derive(Clone, Copy)]
pub struct Moment {
    /// As a MIDI number.
    pub pitch: f32,
    pub confidence: f32,
    /// In dBFS.
    pub level: f32,
    /// The pitch leapt here and did not glide.
    pub leapt: bool,
    /// The tongue is fluttering, so its beats are no attacks.
    pub flutters: bool,
}

impl Moment {
    /// For how many seconds the pitch must rest after a leap or an attack. While the last note's
    /// echo blurs it, the pitch is that of a blend, and lingers between the two notes.
    fn rest_after_leap(self) -> f32 {
        if self.confidence > PURE {
            REST_AFTER_LEAP
        } else {
            REST_IN_BLEND
        }
    }
}

/// A note's start.
pub struct Start {
    pub event: NoteEvent,
    /// By an attack, not a slur.
    pub attacked: bool,
}

/// The sounding note. Times are in seconds.
struct Sounding {
    note: f32,
    /// The pitch's recent average.
    centre: f32,
    age: f32,
    /// For how long the pitch has been away from the note, and whether it leapt.
    away: f32,
    leapt: bool,
    travel: Travel,
}

impl Sounding {
    /// For how many seconds the pitch must rest to end this note in a slur.
    fn rest_needed(&self, now: Moment) -> f32 {
        if !self.leapt {
            REST_AFTER_GLIDE
        } else if now.pitch > self.note + FAR_UP && now.confidence < RESONANCE {
            REST_ON_RESONANCE
        } else {
            now.rest_after_leap()
        }
    }
}

pub struct Notes {
    tongue: Tongue,
    sounding: Option<Sounding>,
    at_rest: Stillness,
}

impl Notes {
    pub fn new() -> Self {
        Self {
            tongue: Tongue::new(),
            sounding: None,
            at_rest: Stillness::default(),
        }
    }

    /// Takes a hop without a pitch.
    pub fn rest(&mut self, level: f32) -> Option<NoteEvent> {
        self.tongue.listen(level);
        self.sounding.take().map(|_| NoteEvent::End)
    }

    /// Takes a hop with a pitch.
    pub fn play(&mut self, now: Moment) -> Option<Start> {
        self.tongue.listen(now.level);
        if now.flutters {
            self.tongue.pass_beat();
        }
        self.at_rest.watch(
            now.pitch,
            if now.confidence > CLEAR { AT_REST } else { 0.0 },
        );
        let is_lip_slur = self.sounding.as_mut().is_some_and(|sounding| {
            if (now.pitch - sounding.note).abs() < HYSTERESIS {
                sounding.travel = Travel::new(now.pitch);
            }
            sounding.travel.go_to(now.pitch);
            sounding.travel.is_lip_slur()
        });
        let attacked = self.is_attacked(now);
        if !attacked && !self.has_slurred(now) {
            return None;
        }
        let attacked = !is_lip_slur && (attacked || self.tongue.touch() == Some(Touch::Stop));
        let note = now.pitch.round();
        let velocity = velocity(if attacked {
            now.level + STILL_TO_COME
        } else {
            self.tongue.peak()
        });
        self.tongue.restart();
        self.sounding = Some(Sounding {
            note,
            centre: now.pitch,
            age: 0.0,
            away: 0.0,
            leapt: false,
            travel: Travel::new(now.pitch),
        });
        Some(Start {
            event: NoteEvent::Start {
                note: note as u8,
                velocity,
            },
            attacked,
        })
    }

    fn is_attacked(&self, now: Moment) -> bool {
        let Some(sounding) = &self.sounding else {
            return true;
        };
        let rests = self.at_rest.seconds() >= now.rest_after_leap();
        match self.tongue.released() {
            Some(Touch::Stop) => rests,
            Some(Touch::Stroke) => rests && (now.pitch - sounding.centre).abs() < AT_REST,
            None => false,
        }
    }

    fn has_slurred(&mut self, now: Moment) -> bool {
        let Some(sounding) = &mut self.sounding else {
            return false;
        };
        sounding.age += HOP_SECONDS;
        let distance = (now.pitch - sounding.note).abs();
        sounding.centre += (now.pitch - sounding.centre) * (HOP_SECONDS / CENTRE_SECONDS);
        // An out-of-tune vibrato swings far from the note, but not from its own centre.
        let swings = sounding.away == 0.0
            && (now.pitch - sounding.centre).abs() < WIDEST_SWING
            && (sounding.centre - sounding.note).abs() < HYSTERESIS;
        if distance < HYSTERESIS || swings {
            (sounding.away, sounding.leapt) = (0.0, false);
            return false;
        }
        sounding.leapt |= now.leapt && distance > SCOOP;
        if self.tongue.is_dying() {
            self.at_rest.restart();
            return false;
        }
        sounding.away += HOP_SECONDS;
        let needed = sounding.rest_needed(now);
        let scooping = sounding.age < SCOOP_SECONDS && distance < SCOOP;
        let gliding = sounding.away > PATIENCE_SECONDS && now.confidence > CLEAR;
        !scooping && (self.at_rest.seconds().min(sounding.away) >= needed || gliding)
    }
}

fn velocity(level: f32) -> u8 {
    (1.0 + 126.0 * ((level - SOFTEST) / (LOUDEST - SOFTEST)).clamp(0.0, 1.0)) as u8
}
