//! How far the pitch has been bent from where the note settled.
//!
//! A bend may cross any number of semitones. Only an attack, or a move as quick as a change of
//! fingering, gives it a new origin.

use super::thresholds::BEND;
use crate::analysis::HOP_SECONDS;
use crate::analysis::pitch::Stillness;

/// Pitches are MIDI numbers, and times seconds.
#[derive(Default)]
pub struct Bend {
    /// Newest first.
    recent: [f32; BEND.leap_hops],
    origin: Option<f32>,
    age: f32,
    average: f32,
    at_rest: Stillness,
}

impl Bend {
    /// Takes one hop's pitch, and gives the bend in cents: 0 until the note has settled.
    pub fn measure(&mut self, pitch: f32, attacked: bool) -> f32 {
        if attacked || (pitch - self.recent[BEND.leap_hops - 1]).abs() > BEND.leap_semitones {
            *self = Self {
                recent: [pitch; BEND.leap_hops],
                average: pitch,
                ..Self::default()
            };
        }
        self.recent.copy_within(..BEND.leap_hops - 1, 1);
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
        self.average += (pitch - self.average) * (HOP_SECONDS / BEND.averaging_seconds);
        self.at_rest.watch(pitch, BEND.still_semitones);
        if self.at_rest.seconds() >= BEND.still_seconds {
            Some(pitch)
        } else {
            (self.age >= BEND.latest_seconds).then_some(self.average)
        }
    }
}
