//! Tells the player's tone from the others on a stage: what rings on after a note, and another
//! instrument far away.

use rustfft::num_complex::Complex32;

use super::thresholds::{CHANGE, STAGE};
use crate::analysis::pitch::Pitch;
use crate::analysis::{HOP_SECONDS, Valve};
use crate::dsp::units::{SILENCE_DB, power_to_db};

/// The semitones from a note at which it may ring on: its harmonics, and the usual shadows.
const RELATED: [f32; 5] = [0.0, 7.0, 12.0, 19.0, 24.0];

/// Levels are in dBFS.
pub struct Background {
    valve: Valve,
    /// The last few notes, newest first.
    notes: [f32; 3],
    /// The loudest recent playing.
    loudest: f32,
    /// The most that may be ringing on, and the least that has been heard since the release.
    tail: f32,
    trough: f32,
    /// By how many dB the tone has lately been unlike the instrument.
    unlikeness: f32,
}

impl Background {
    pub fn new(valve: Valve) -> Self {
        Self {
            valve,
            notes: [f32::MIN; 3],
            loudest: SILENCE_DB,
            tail: SILENCE_DB,
            trough: SILENCE_DB,
            unlikeness: 0.0,
        }
    }

    /// Takes every hop's level, and whether a note sounds in it.
    pub fn listen(&mut self, level: f32, is_note: bool) {
        self.loudest -= STAGE.loudest_fade_db_a_second * HOP_SECONDS;
        if is_note {
            self.loudest = self.loudest.max(level);
        }
        let excess = (self.tail - level - STAGE.tail_slack_db).max(0.0);
        self.tail -= excess * (HOP_SECONDS / STAGE.tail_seconds);
        self.trough += (level - self.trough).min(0.0) * (HOP_SECONDS / STAGE.trough_seconds);
    }

    pub fn remember(&mut self, note: f32) {
        self.notes.rotate_right(1);
        self.notes[0] = note;
    }

    /// Takes a note's end, with its level before the release and the level now.
    pub fn ring_on(&mut self, before: f32, level: f32) {
        self.tail = (before - STAGE.tail_db).min(level + STAGE.tail_peaks_db);
        self.trough = self.tail - STAGE.tail_slack_db;
    }

    /// Takes every hop of a tone that is no note yet, and says whether it is of another instrument.
    pub fn is_distant(&mut self, pitch: &Pitch, harmonics: &[Complex32]) -> bool {
        let power = |k: usize| harmonics.get(k - 1).map_or(0.0, Complex32::norm_sqr) + 1e-20;
        let second = power_to_db(power(2) / (power(1) + power(3)));
        let unlikeness = match self.valve {
            Valve::Reed if pitch.note < STAGE.clarion_note => second - STAGE.chalumeau_second_db,
            Valve::Reed => second - STAGE.clarion_second_db,
            Valve::Lips => {
                STAGE.hollow_db - power_to_db((power(2) + power(4)) / (power(3) + power(5)))
            }
        };
        let share = if pitch.leapt {
            1.0
        } else {
            HOP_SECONDS / STAGE.timbre_seconds
        };
        self.unlikeness += (unlikeness - self.unlikeness) * share;
        self.unlikeness > 0.0 && pitch.level < self.loudest - STAGE.distant_db
    }

    /// Whether one of the last notes may ring on at this pitch.
    pub fn is_related(&self, pitch: &Pitch) -> bool {
        let intervals = self.notes.map(|note| (pitch.note - note).abs());
        let is_near = |related: f32| {
            intervals
                .iter()
                .any(|it| (it - related).abs() < CHANGE.widest_swing_semitones)
        };
        RELATED.into_iter().any(is_near)
    }

    /// Whether a tone, which may have been clean for a while or be rising, is only the last notes
    /// ringing on.
    pub fn is_tail(&self, pitch: &Pitch, is_clean: bool, is_rising: bool) -> bool {
        let is_own = if self.is_related(pitch) {
            is_clean && pitch.level > self.trough + STAGE.own_attack_db
        } else {
            is_clean || is_rising && pitch.mismatch < CHANGE.clear
        };
        !is_own && pitch.level < self.tail + STAGE.over_tail_db
    }
}
