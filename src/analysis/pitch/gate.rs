//! Tells playing from the room, by level.
//!
//! The floor is the level of whatever sounds between notes. It falls quickly and rises slowly.
//! A note that is already sounding when the analysis starts would pass for the room, so the floor
//! counts only up to a ceiling, which is higher at the pitches where rooms hum.

use crate::analysis::HOP_SECONDS;
use crate::analysis::Listening;

/// A note starts this far above the floor, in dB, and ends at half as far.
const MARGIN: f32 = 6.0;
/// Nothing quieter is a note unless the gate is set by hand, in dBFS.
const QUIETEST_NOTE: f32 = -75.0;
/// Less than this is digital silence, which says nothing of the room.
const NO_SIGNAL: f32 = -130.0;
/// The ceiling in dBFS, unless a calibration has measured more.
const USUAL_CEILING: f32 = -56.0;
/// The ceiling under this frequency, where rectifiers buzz and a chord has its common period.
const LOW_HZ: f32 = 125.0;
const LOW_CEILING: f32 = -42.0;
/// The ceiling within this share of a mains frequency.
const MAINS_HZ: [f32; 2] = [50.0, 60.0];
const MAINS_SPREAD: f32 = 0.012;
const MAINS_CEILING: f32 = -26.0;
/// Once the room is known, the ceiling is never further than this under the loudest recent note, in dB.
const UNDER_PLAYING: f32 = 32.0;
/// The level takes this many hops to fill its window.
const FILLING_HOPS: u32 = 7;
/// A floor heard for fewer hops than this may be only the noise of the first attack.
const KNOWING_HOPS: u32 = 40;
/// How fast the floor rises, the memory of the playing fades and a note may fade, in dB a second.
const FLOOR_RISE: f32 = 10.0;
const PLAYING_FADE: f32 = 1.0;
const NOTE_FADE: f32 = 30.0;
/// A note has ended when it lies this far under that fade, in dB: the rest is the room's echo.
const ECHO: f32 = 36.0;
/// A note that ends at least this far under it leaves the room to be heard.
const DIED_AWAY: f32 = 24.0;
/// An attack stands this far over the sound just before it, in dB.
const ATTACK: f32 = 6.0;
/// The time constant with which the floor falls and the background follows, in seconds.
const FOLLOWING_SECONDS: f32 = 0.04;

/// How ready the gate is for a note to start.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Opening {
    Shut,
    /// The sound is loud enough, but no louder than it has been.
    Steady,
    Attack,
}

/// All levels are in dBFS.
pub struct Gate {
    by_hand: Option<f32>,
    ceiling: f32,
    /// This hop's level.
    level: f32,
    floor: f32,
    /// The level of the last few hops that were not a note.
    background: f32,
    /// The fading peaks of all recent notes, and of the present one.
    playing: f32,
    note_peak: f32,
    hops_heard: u32,
}

impl Gate {
    pub fn new(listening: &Listening) -> Self {
        Self {
            by_hand: listening.gate,
            ceiling: listening
                .noise_floor
                .map_or(USUAL_CEILING, |floor| floor.max(USUAL_CEILING)),
            level: NO_SIGNAL,
            floor: MAINS_CEILING,
            background: NO_SIGNAL,
            playing: NO_SIGNAL,
            note_peak: NO_SIGNAL,
            hops_heard: 0,
        }
    }

    pub fn set_by_hand(&mut self, gate: Option<f32>) {
        self.by_hand = gate;
    }

    /// Takes a new hop's level, which the other methods then judge.
    pub fn hear(&mut self, level: f32) {
        self.level = level;
    }

    /// Whether a note of this frequency may start.
    pub fn opening(&self, hz: f32) -> Opening {
        if self.level < self.threshold(hz) {
            Opening::Shut
        } else if self.level < self.background + ATTACK {
            Opening::Steady
        } else {
            Opening::Attack
        }
    }

    /// Whether a note of this frequency may go on. One that has sunk back to the room's own level
    /// and `is_broken` there is over, whatever the ceiling.
    pub fn sustains(&self, hz: f32, is_broken: bool) -> bool {
        let sunk = self.knows_room()
            && self.note_peak > self.floor + 2.0 * MARGIN
            && self.level < self.floor + 0.5 * MARGIN;
        !(is_broken && sunk)
            && self.level > (self.threshold(hz) - 0.5 * MARGIN).max(self.note_peak - ECHO)
    }

    /// Ends the hop, on which a note of this frequency sounded, or none.
    pub fn learn(&mut self, note: Option<f32>) {
        self.playing -= PLAYING_FADE * HOP_SECONDS;
        let Some(hz) = note else {
            return self.learn_room();
        };
        self.note_peak = self.level.max(self.note_peak - NOTE_FADE * HOP_SECONDS);
        if is_mains(hz) {
            // A hum that starts like a note must not hold the gate open for ever.
            self.follow_with_floor();
        } else {
            self.playing = self.playing.max(self.level);
        }
    }

    fn learn_room(&mut self) {
        let died_away = self.level < self.note_peak - DIED_AWAY;
        self.note_peak = NO_SIGNAL;
        self.background += (self.level - self.background) * (HOP_SECONDS / FOLLOWING_SECONDS);
        if self.level < NO_SIGNAL {
            return;
        }
        self.hops_heard = if died_away {
            KNOWING_HOPS
        } else {
            (self.hops_heard + 1).min(KNOWING_HOPS)
        };
        if self.hops_heard == FILLING_HOPS || died_away {
            (self.floor, self.background) = (self.level, self.level);
        } else if self.hops_heard > FILLING_HOPS {
            self.follow_with_floor();
        }
    }

    fn knows_room(&self) -> bool {
        self.hops_heard >= KNOWING_HOPS
    }

    fn follow_with_floor(&mut self) {
        let step = (self.level - self.floor) / FOLLOWING_SECONDS;
        self.floor += step.min(FLOOR_RISE) * HOP_SECONDS;
    }

    fn threshold(&self, hz: f32) -> f32 {
        let for_pitch = if is_mains(hz) {
            MAINS_CEILING
        } else if hz < LOW_HZ {
            LOW_CEILING
        } else {
            USUAL_CEILING
        };
        let mut ceiling = self.ceiling.max(for_pitch);
        if self.knows_room() {
            ceiling = ceiling.max(self.playing - UNDER_PLAYING);
        }
        let automatic = (self.floor.min(ceiling) + MARGIN).max(QUIETEST_NOTE);
        self.by_hand.unwrap_or(automatic)
    }
}

pub fn is_mains(hz: f32) -> bool {
    MAINS_HZ
        .iter()
        .any(|mains| (hz / mains - 1.0).abs() < MAINS_SPREAD)
}
