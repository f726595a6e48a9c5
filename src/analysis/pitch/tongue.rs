//! Finds the tongue between two notes that no silence parts.
//!
//! The tongue stops the reed or lips, the bore rings down for some tens of milliseconds, and the
//! sound then springs back. A vibrato's dip is gentler. A slur's is briefer, as is a light stroke
//! of the tongue, and only the pitch tells those two apart.

use crate::analysis::HOP_SECONDS;
use crate::dsp::units::SILENCE_DB;

/// A dip begins this far under the recent peak, in dB.
const EDGE: f32 = 4.0;
/// A stop is a dip of so many dB and seconds.
const STOP_DEPTH: f32 = 9.0;
const STOP_SECONDS: f32 = 0.04;
/// So is a stroke, which also follows so many seconds with no dip, as a flutter's do not.
const STROKE_DEPTH: f32 = 11.0;
const STROKE_SECONDS: f32 = 0.012;
const PLATEAU_SECONDS: f32 = 0.06;
/// Either ends in a rise of so many dB within so many hops.
const RISE: f32 = 5.0;
const RISE_HOPS: usize = 10;
/// A room's echo wavers as quickly. So the sound must also come back to within a stop's depth of
/// the peak, or to so many dB over the trough.
const OVER_ECHO: f32 = 12.0;
/// How long the attack may then take to find its pitch, in seconds.
const WAIT_SECONDS: f32 = 0.05;
/// A sound that has lost so many dB over those hops is dying.
const FALL: f32 = 1.5;
/// How fast the recent peak is forgotten, in dB a second, so that a diminuendo is no dip.
const PEAK_FADE: f32 = 25.0;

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

    /// Takes one hop's level.
    pub fn listen(&mut self, level: f32) {
        self.levels.rotate_right(1);
        self.levels[0] = level;
        let waiting = self
            .released
            .map(|(touch, left)| (touch, left - HOP_SECONDS));
        self.sprang = level > self.trough && (self.sprang || self.rise() >= RISE);
        let is_back = level > (self.peak - STOP_DEPTH).min(self.trough + OVER_ECHO);
        let ended = self.touch().filter(|_| self.sprang && is_back);
        self.released =
            (ended.map(|touch| (touch, WAIT_SECONDS))).or(waiting.filter(|&(_, left)| left > 0.0));

        self.peak = level.max(self.peak - PEAK_FADE * HOP_SECONDS);
        if level < self.peak - EDGE {
            self.dip += HOP_SECONDS;
            self.trough = self.trough.min(level);
        } else {
            self.plateau = if self.dip > 0.0 {
                0.0
            } else {
                self.plateau + HOP_SECONDS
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
        if self.rise() >= RISE && self.released() != Some(Touch::Stop) {
            self.restart();
        }
    }

    /// What the present dip is, so far.
    pub fn touch(&self) -> Option<Touch> {
        let reaches =
            |depth: f32, seconds: f32| self.trough < self.peak - depth && self.dip >= seconds;
        if reaches(STOP_DEPTH, STOP_SECONDS) {
            Some(Touch::Stop)
        } else {
            (reaches(STROKE_DEPTH, STROKE_SECONDS) && self.plateau >= PLATEAU_SECONDS)
                .then_some(Touch::Stroke)
        }
    }

    /// The touch that the sound is springing back from.
    pub fn released(&self) -> Option<Touch> {
        self.released.map(|(touch, _)| touch)
    }

    /// Whether the sound is in a dip and still falling.
    pub fn is_dying(&self) -> bool {
        let fall = self.levels[RISE_HOPS] - self.levels[0];
        self.dip > 0.0 && fall > FALL && self.rise() < FALL
    }

    pub fn peak(&self) -> f32 {
        self.peak
    }

    fn rise(&self) -> f32 {
        self.levels[0] - self.levels.into_iter().fold(f32::MAX, f32::min)
    }
}
