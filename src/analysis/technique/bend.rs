//! How far the pitch has been bent from where the note settled.
//!
//! A bend may cross any number of semitones. Only an attack, or a move as quick as a change of
//! fingering, gives it a new origin.

use crate::analysis::HOP_SECONDS;
use crate::analysis::pitch::Stillness;

/// A move of more than so many semitones within so many hops is a new note.
const LEAP: f32 = 0.7;
const LEAP_HOPS: usize = 14;
/// A note has settled when it stays within this many semitones for so many seconds.
const STILL: f32 = 0.1;
const STILL_SECONDS: f32 = 0.08;
/// One that never does, as with a vibrato, has settled on its average after so many.
const LATEST_SECONDS: f32 = 0.3;
const AVERAGING_SECONDS: f32 = 0.1;

/// Pitches are MIDI numbers, and times seconds.
#[derive(Default)]
pub struct Bend {
    /// Newest first.
    recent: [f32; LEAP_HOPS],
    origin: Option<f32>,
    age: f32,
    average: f32,
    at_rest: Stillness,
}

impl Bend {
    /// Takes one hop's pitch, and gives the bend in cents: 0 until the note has settled.
    pub fn measure(&mut self, pitch: f32, attacked: bool) -> f32 {
        if attacked || (pitch - self.recent[LEAP_HOPS - 1]).abs() > LEAP {
            *self = Self {
                recent: [pitch; LEAP_HOPS],
                average: pitch,
                ..Self::default()
            };
        }
        self.recent.copy_within(..LEAP_HOPS - 1, 1);
        self.recent[0] = pitch;
        self.age += HOP_SECONDS;
        self.origin = self.origin.or_else(|| self.settle(pitch));
        self.origin.map_or(0.0, |origin| 100.0 * (pitch - origin))
    }

    /// The seconds since the last attack or leap.
    pub fn age(&self) -> f32 {
        self.age
    }

    fn settle(&mut self, pitch: f32) -> Option<f32> {
        self.average += (pitch - self.average) * (HOP_SECONDS / AVERAGING_SECONDS);
        self.at_rest.watch(pitch, STILL);
        if self.at_rest.seconds() >= STILL_SECONDS {
            Some(pitch)
        } else {
            (self.age >= LATEST_SECONDS).then_some(self.average)
        }
    }
}
