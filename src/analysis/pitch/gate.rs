//! Tells playing from the room, by level.
//!
//! The floor is the level of whatever sounds between notes. It falls quickly and rises slowly.
//! A note that is already sounding when the analysis starts would pass for the room, so the floor
//! counts only up to a ceiling, which is higher at the pitches where rooms hum. A preamplifier's
//! hiss lies mostly above the notes, so a tone that stands out in their band needs less margin.

use super::thresholds::GATE;
use crate::analysis::HOP_SECONDS;
use crate::analysis::Listening;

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
    /// The same two in the band of the notes.
    band_level: f32,
    band_floor: f32,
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
                .map_or(GATE.usual_ceiling_dbfs, |floor| {
                    floor.max(GATE.usual_ceiling_dbfs)
                }),
            level: GATE.no_signal_dbfs,
            floor: GATE.mains_ceiling_dbfs,
            band_level: GATE.no_signal_dbfs,
            band_floor: GATE.mains_ceiling_dbfs,
            background: GATE.no_signal_dbfs,
            playing: GATE.no_signal_dbfs,
            note_peak: GATE.no_signal_dbfs,
            hops_heard: 0,
        }
    }

    pub fn set_by_hand(&mut self, gate: Option<f32>) {
        self.by_hand = gate;
    }

    /// Takes a new hop's level, whole and in the band of the notes, which the other methods then judge.
    pub fn hear(&mut self, level: f32, band_level: f32) {
        (self.level, self.band_level) = (level, band_level);
    }

    /// Whether a note of this frequency may start.
    pub fn opening(&self, hz: f32) -> Opening {
        if self.level < self.threshold(hz) {
            Opening::Shut
        } else if self.level < self.background + GATE.attack_db {
            Opening::Steady
        } else {
            Opening::Attack
        }
    }

    /// Whether a note of this frequency may go on. One that has sunk back to the room's own level
    /// and `is_broken` there is over, whatever the ceiling.
    pub fn sustains(&self, hz: f32, is_broken: bool) -> bool {
        let sunk = self.knows_room()
            && self.note_peak > self.floor + 2.0 * GATE.margin_db
            && self.level < self.floor + 0.5 * GATE.margin_db;
        !(is_broken && sunk)
            && self.level
                > (self.threshold(hz) - 0.5 * GATE.margin_db).max(self.note_peak - GATE.echo_db)
    }

    /// Ends the hop, on which a note of this frequency sounded, or none.
    pub fn learn(&mut self, note: Option<f32>) {
        self.playing -= GATE.playing_fade_db_a_second * HOP_SECONDS;
        let Some(hz) = note else {
            return self.learn_room();
        };
        self.note_peak = self
            .level
            .max(self.note_peak - GATE.note_fade_db_a_second * HOP_SECONDS);
        if is_mains(hz) {
            // A hum that starts like a note must not hold the gate open for ever.
            self.follow_with_floor();
        } else {
            self.playing = self.playing.max(self.level);
        }
    }

    fn learn_room(&mut self) {
        let died_away = self.level < self.note_peak - GATE.died_away_db;
        self.note_peak = GATE.no_signal_dbfs;
        let seconds = if self.level > self.background {
            GATE.attack_seconds
        } else {
            GATE.following_seconds
        };
        self.background += (self.level - self.background) * (HOP_SECONDS / seconds);
        if self.level < GATE.no_signal_dbfs {
            return;
        }
        self.hops_heard = if died_away {
            GATE.knowing_hops
        } else {
            (self.hops_heard + 1).min(GATE.knowing_hops)
        };
        if self.hops_heard == GATE.filling_hops || died_away {
            (self.floor, self.background) = (self.level, self.level);
            self.band_floor = self.band_level;
        } else if self.hops_heard > GATE.filling_hops {
            self.follow_with_floor();
        }
    }

    fn knows_room(&self) -> bool {
        self.hops_heard >= GATE.knowing_hops
    }

    fn follow_with_floor(&mut self) {
        for (floor, level) in [
            (&mut self.floor, self.level),
            (&mut self.band_floor, self.band_level),
        ] {
            let step = (level - *floor) / GATE.following_seconds;
            *floor += step.min(GATE.floor_rise_db_a_second) * HOP_SECONDS;
        }
    }

    fn threshold(&self, hz: f32) -> f32 {
        let for_pitch = if is_mains(hz) {
            GATE.mains_ceiling_dbfs
        } else if hz < GATE.low_hz {
            GATE.low_ceiling_dbfs
        } else {
            GATE.usual_ceiling_dbfs
        };
        let mut ceiling = self.ceiling.max(for_pitch);
        if self.knows_room() {
            ceiling = ceiling.max(self.playing - GATE.under_playing_db);
        }
        let stands_out =
            self.band_level > self.band_floor + GATE.in_band_db && self.floor < ceiling;
        let margin = if stands_out {
            GATE.least_margin_db
        } else {
            GATE.margin_db
        };
        let quietest = GATE
            .quietest_note_dbfs
            .max(self.playing - GATE.widest_range_db);
        let automatic = (self.floor.min(ceiling) + margin).max(quietest);
        self.by_hand.unwrap_or(automatic)
    }
}

pub fn is_mains(hz: f32) -> bool {
    GATE.mains_hz
        .iter()
        .any(|mains| (hz / mains - 1.0).abs() < GATE.mains_spread)
}
