//! Finds the tongue between two notes that no silence parts.
//!
//! The tongue stops the reed or lips, the bore rings down for some tens of milliseconds, and the
//! sound then springs back. A vibrato's dip is gentler. A slur's is briefer, as is a light stroke
//! of the tongue, and only the pitch tells those two apart.

use super::thresholds::TONGUE;
use crate::analysis::HOP_SECONDS;
use crate::dsp::units::SILENCE_DB;

/// A rise or a fall is measured over so many hops.
const RISE_HOPS: usize = 10;

/// What the tongue may have done to make a dip.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Touch {
    Stroke,
    Stop,
}

/// Levels are in dB, and times in seconds.
pub struct Tongue {
    /// Newest first.
    levels: [f32; RISE_HOPS + 1],
    peak: f32,
    trough: f32,
    /// The sound has risen quickly since the trough.
    sprang: bool,
    /// The lengths of the present dip, and of the stretch without one before it.
    dip: f32,
    plateau: f32,
    /// The touch that has just ended, and how much longer it waits for its pitch.
    released: Option<(Touch, f32)>,
}

impl Tongue {
    pub fn new() -> Self {
        Self {
            levels: [SILENCE_DB; RISE_HOPS + 1],
            peak: SILENCE_DB,
            trough: SILENCE_DB,
            sprang: false,
            dip: 0.0,
            plateau: 0.0,
            released: None,
        }
    }

    /// Takes one hop's level, and whether the tone has been clean of late.
    pub fn listen(&mut self, level: f32, is_clean: bool) {
        self.levels.rotate_right(1);
        self.levels[0] = level;
        let waiting = self
            .released
            .map(|(touch, left)| (touch, left - HOP_SECONDS));
        self.sprang = level > self.trough && (self.sprang || self.is_rising());
        let is_back = level > self.peak - TONGUE.stop_db
            || is_clean && level > self.trough + TONGUE.over_echo_db;
        let ended = self.touch().filter(|_| self.sprang && is_back);
        self.released = (ended.map(|touch| (touch, TONGUE.wait_seconds)))
            .or(waiting.filter(|&(_, left)| left > 0.0));

        self.peak = level.max(self.peak - TONGUE.peak_fade_db_a_second * HOP_SECONDS);
        let far_edge = (TONGUE.far_edge * (self.peak - self.trough)).min(TONGUE.edge_db);
        let edge = if self.dip > 0.0 {
            far_edge
        } else {
            TONGUE.edge_db
        };
        if level < self.peak - edge {
            self.dip += HOP_SECONDS;
            self.trough = self.trough.min(level);
        } else {
            self.plateau = if self.dip > 0.0 {
                0.0
            } else {
                self.plateau
                    + HOP_SECONDS
                        * f32::from(self.growth(1) < TONGUE.steep_db_a_second * HOP_SECONDS)
            };
            (self.dip, self.trough) = (0.0, level);
        }
    }

    /// Forgets the dip, once it has given its note.
    pub fn restart(&mut self) {
        (self.peak, self.trough) = (self.levels[0], self.levels[0]);
        (self.dip, self.plateau, self.released) = (0.0, 0.0, None);
    }

    /// Ends a dip that rises too soon to be a stop. The beats of an uneven flutter would otherwise
    /// join into one long dip.
    pub fn pass_beat(&mut self) {
        if self.is_rising() && self.released() != Some(Touch::Stop) {
            self.restart();
        }
    }

    /// What the present dip is, so far.
    pub fn touch(&self) -> Option<Touch> {
        let reaches =
            |depth: f32, seconds: f32| self.trough < self.peak - depth && self.dip >= seconds;
        if reaches(TONGUE.stop_db, TONGUE.stop_seconds) {
            Some(Touch::Stop)
        } else {
            (reaches(TONGUE.stroke_db, TONGUE.stroke_seconds)
                && self.plateau + self.dip >= TONGUE.spacing_seconds)
                .then_some(Touch::Stroke)
        }
    }

    /// The touch that the sound is springing back from.
    pub fn released(&self) -> Option<Touch> {
        self.released.map(|(touch, _)| touch)
    }

    /// Whether the sound is in a dip and still falling.
    pub fn is_dying(&self) -> bool {
        self.dip > 0.0 && self.is_falling()
    }

    pub fn is_falling(&self) -> bool {
        self.growth(RISE_HOPS) < -TONGUE.fall_db && self.rise() < TONGUE.fall_db
    }

    pub fn peak(&self) -> f32 {
        self.peak
    }

    /// How far the sound lies under its recent peak.
    pub fn depth(&self) -> f32 {
        self.peak - self.levels[0]
    }

    /// By how much the sound has grown over the last so many hops.
    pub fn growth(&self, hops: usize) -> f32 {
        self.levels[0] - self.levels[hops]
    }

    pub fn is_rising(&self) -> bool {
        self.rise() >= TONGUE.rise_db
    }

    fn rise(&self) -> f32 {
        self.levels[0] - self.levels.into_iter().fold(f32::MAX, f32::min)
    }
}
