//! Tells playing from the room, by level.

use super::follower::Opening;
use crate::analysis::{HOP_SECONDS, Settings};

/// A note starts this far above the room's floor, in dB, and ends at half as far.
const MARGIN: f32 = 6.0;
/// Nothing quieter is a note unless the gate is set by hand, in dBFS.
const QUIETEST_NOTE: f32 = -75.0;
/// Less than this is digital silence, which says nothing of the room.
const NO_SIGNAL: f32 = -130.0;
/// Until a calibration or the playing says otherwise, the floor is taken to be no higher than
/// this, so that a note already sounding at the start is not mistaken for the room.
const USUAL_CEILING: f32 = -56.0;
/// The floor may also be as high as this far under the loudest recent note, in dB.
const UNDER_PLAYING: f32 = 30.0;
/// The level takes this many hops to fill its window.
const FILLING_HOPS: u32 = 7;
/// How fast the floor rises, the memory of the playing fades and a note may fade, in dB a second.
const FLOOR_RISE: f32 = 10.0;
const PLAYING_FADE: f32 = 1.0;
const NOTE_FADE: f32 = 30.0;
/// A note has ended when it lies this far under that fade, in dB: what is left is the room's echo.
const ECHO: f32 = 36.0;
/// An attack stands this far over the sound before it, in dB.
const ATTACK: f32 = 8.0;
/// The time constants with which the floor falls and the background follows, in seconds.
const FALL_SECONDS: f32 = 0.03;
const BACKGROUND_SECONDS: f32 = 0.1;

/// All levels are in dBFS.
pub struct Gate {
    by_hand: Option<f32>,
    ceiling: f32,
    floor: f32,
    /// The recent level of whatever was not a note.
    background: f32,
    /// The loudest recent note, and the present note's fading peak.
    playing: f32,
    note_peak: f32,
    hops_heard: u32,
}

impl Gate {
    pub fn new(settings: &Settings) -> Self {
        let ceiling = settings
            .noise_floor
            .map_or(USUAL_CEILING, |floor| floor.max(USUAL_CEILING));
        Self {
            by_hand: settings.gate,
            ceiling,
            floor: ceiling,
            background: ceiling,
            playing: NO_SIGNAL,
            note_peak: NO_SIGNAL,
            hops_heard: 0,
        }
    }

    pub fn set_by_hand(&mut self, gate: Option<f32>) {
        self.by_hand = gate;
    }

    /// Whether a note may start at this level.
    pub fn opening(&self, level: f32) -> Opening {
        if level < self.threshold() {
            Opening::Shut
        } else if level < self.background + ATTACK {
            Opening::Steady
        } else {
            Opening::Attack
        }
    }

    /// Whether the sounding note goes on at this level.
    pub fn sustains(&self, level: f32) -> bool {
        level > self.threshold() - 0.5 * MARGIN && level > self.note_peak - ECHO
    }

    /// Learns from one hop's level, and from whether that was a note.
    pub fn learn(&mut self, level: f32, voiced: bool) {
        self.playing -= PLAYING_FADE * HOP_SECONDS;
        if voiced {
            self.note_peak = level.max(self.note_peak - NOTE_FADE * HOP_SECONDS);
            self.playing = self.playing.max(level);
            return;
        }
        let fell_far = level < std::mem::replace(&mut self.note_peak, NO_SIGNAL) - 0.66 * ECHO;
        if level < NO_SIGNAL {
            return;
        }
        self.hops_heard = self.hops_heard.saturating_add(1);
        if self.hops_heard < FILLING_HOPS {
            return;
        }
        if self.hops_heard == FILLING_HOPS || fell_far {
            (self.floor, self.background) = (level, level);
        }
        self.background += (level - self.background) * (HOP_SECONDS / BACKGROUND_SECONDS);
        let step = (level - self.floor) * (HOP_SECONDS / FALL_SECONDS);
        self.floor = (self.floor + step.min(FLOOR_RISE * HOP_SECONDS))
            .min(self.ceiling.max(self.playing - UNDER_PLAYING));
    }

    fn threshold(&self) -> f32 {
        self.by_hand
            .unwrap_or((self.floor + MARGIN).max(QUIETEST_NOTE))
    }
}
