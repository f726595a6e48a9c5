//! The player's tone from silence to silence, and the attacks within it.

use super::release::Release;
use super::sounding::Sounding;
use super::thresholds::{CHANGE, TONGUE};
use super::tongue::{Tongue, Touch};
use super::travel::Travel;
use crate::analysis::pitch::Pitch;
use crate::analysis::{Feature, Frame, HOP_SECONDS};

pub struct Phrase {
    pub release: Release,
    pub travel: Travel,
    pub note: Option<Sounding>,
    /// The seconds since an attack that has no note yet.
    pub attack: Option<f32>,
    /// Where the pitch has been since the frame's `age` was 0.
    pub place: f32,
    /// The pitch has come to rest, so the stumbles of the first attack are over.
    has_settled: bool,
}

impl Phrase {
    pub fn new(pitch: &Pitch) -> Self {
        Self {
            release: Release::new(pitch),
            travel: Travel::new(pitch.note),
            note: None,
            attack: None,
            place: pitch.note,
            has_settled: false,
        }
    }

    /// Starts the frame's age again on an attack, a leap, or a clear move to another semitone.
    pub fn set_age(&mut self, pitch: &Pitch, is_onset: bool, frame: &mut Frame) {
        let has_moved = (pitch.note - self.place).abs() > CHANGE.hysteresis_semitones
            && pitch.mismatch < CHANGE.clear
            && frame.get(Feature::Flutter) < 0.5;
        frame.age = if is_onset || pitch.leapt || has_moved {
            0
        } else {
            frame.age.saturating_add(1)
        };
        let hops = frame.age as f32 + 1.0;
        if hops * HOP_SECONDS < CHANGE.scoop_seconds {
            self.place += (pitch.note - self.place) / hops;
        }
    }

    /// Whether the sound springs back from the tongue, and has found its pitch, which has been
    /// `at_rest` for so many seconds.
    pub fn is_tongued(&mut self, pitch: &Pitch, tongue: &Tongue, at_rest: f32) -> bool {
        self.has_settled |= at_rest > TONGUE.settled_seconds;
        if self
            .attack
            .is_some_and(|seconds| seconds < TONGUE.soonest_seconds)
        {
            return false;
        }
        if self.is_at(pitch, CHANGE.hysteresis_semitones) {
            self.travel = Travel::new(pitch.note);
        }
        self.travel.go_to(pitch.note);
        let rest = if pitch.mismatch < CHANGE.pure {
            CHANGE.rest_seconds
        } else {
            CHANGE.rest_in_blend_seconds
        };
        at_rest >= rest
            && match tongue.released() {
                Some(Touch::Stop) => !self.travel.is_lip_slur(),
                Some(Touch::Stroke) => {
                    self.has_settled && self.is_at(pitch, CHANGE.at_rest_semitones)
                }
                None => false,
            }
    }

    /// Whether a note sounds, and the pitch lies within so many semitones of it.
    pub fn is_at(&self, pitch: &Pitch, semitones: f32) -> bool {
        self.note
            .as_ref()
            .is_some_and(|note| note.is_at(pitch.note, semitones))
    }
}
