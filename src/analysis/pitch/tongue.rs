//! Finds the tongue between two notes that no silence parts.
//!
//! The tongue stops the reed or lips, the bore rings down for some tens of milliseconds, and the
//! sound then springs back. A slur's dip and a flutter's are briefer; a vibrato's is gentler.

use crate::analysis::HOP_SECONDS;
use crate::dsp::units::SILENCE_DB;

/// A dip begins this far under the recent peak, and must reach `DEPTH`, in dB.
const EDGE: f32 = 4.0;
const DEPTH: f32 = 9.0;
/// How long it must last, in seconds.
const SHORTEST_DIP: f32 = 0.04;
/// It ends in a rise of so many dB within so many hops.
const RISE: f32 = 5.0;
const RISE_HOPS: usize = 10;
/// A sound that has lost so many dB over those hops is dying.
const FALL: f32 = 1.5;
/// How long the attack may then take to find its pitch, in seconds.
const WAIT_SECONDS: f32 = 0.05;
/// How fast the recent peak is forgotten, in dB a second, so that a diminuendo is no dip.
const PEAK_FADE: f32 = 25.0;

pub struct Tongue {
    /// In dB, newest first.
    levels: [f32; RISE_HOPS + 1],
    peak: f32,
    trough: f32,
    dip_seconds: f32,
    /// For how many more seconds the last release waits for its pitch.
    released: f32,
}

impl Tongue {
    pub fn new() -> Self {
        Self {
            levels: [SILENCE_DB; RISE_HOPS + 1],
            peak: SILENCE_DB,
            trough: SILENCE_DB,
            dip_seconds: 0.0,
            released: 0.0,
        }
    }

    /// Takes one hop's level in dB.
    pub fn listen(&mut self, level: f32) {
        self.levels.rotate_right(1);
        self.levels[0] = level;
        self.peak = level.max(self.peak - PEAK_FADE * HOP_SECONDS);
        if level < self.peak - EDGE {
            self.dip_seconds += HOP_SECONDS;
            self.trough = self.trough.min(level);
        } else {
            (self.dip_seconds, self.trough) = (0.0, level);
        }
        self.released = if self.has_stopped() && self.rise() >= RISE {
            WAIT_SECONDS
        } else {
            (self.released - HOP_SECONDS).max(0.0)
        };
    }

    /// Forgets the dip, once it has given its attack.
    pub fn restart(&mut self) {
        (self.peak, self.trough) = (self.levels[0], self.levels[0]);
        (self.dip_seconds, self.released) = (0.0, 0.0);
    }

    /// Ends a dip that rises too soon to be a stop. The strokes of an uneven flutter would
    /// otherwise join into one long dip.
    pub fn pass_stroke(&mut self) {
        if self.rise() >= RISE && !self.has_let_go() {
            self.restart();
        }
    }

    /// Whether the sound is in a dip and not yet rising out of it.
    pub fn is_dying(&self) -> bool {
        let fall = self.levels[RISE_HOPS] - self.levels[0];
        self.dip_seconds > 0.0 && fall > FALL && self.rise() < FALL
    }

    /// Whether the present dip is long and deep enough to be the tongue's.
    pub fn has_stopped(&self) -> bool {
        self.dip_seconds >= SHORTEST_DIP && self.trough < self.peak - DEPTH
    }

    /// Whether the sound is springing back from a stop.
    pub fn has_let_go(&self) -> bool {
        self.released > 0.0
    }

    /// The recent peak, in dB.
    pub fn peak(&self) -> f32 {
        self.peak
    }

    /// How far the level has lately risen, in dB.
    fn rise(&self) -> f32 {
        self.levels[0] - self.levels.into_iter().fold(f32::MAX, f32::min)
    }
}
