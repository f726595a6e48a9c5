//! Flutter tongue: the tone beats regularly, 15 to 43 times a second.
//!
//! Depth alone would not do, since every attack and slur shakes the tone too. So three even beats
//! start a flutter. Less keeps it going, and it outlasts a change of note, which hides the beat.

use super::contour::Contours;
use super::swings::{HalfCycle, Swings, are_even};
use super::thresholds::FLUTTER;
use crate::analysis::HOP_SECONDS;
use crate::dsp::units::SILENCE_DB;

/// The half cycles that start a flutter, and that keep one going.
const TO_START: usize = 6;
const TO_KEEP: usize = 3;

pub struct Flutter {
    /// In the level, in the upper harmonics' level, which beats more deeply, and in the pitch,
    /// which is what a trombone's flutter moves most.
    swings: [Swings<TO_START>; 3],
    /// The share that is left of the time for which a flutter outlasts its last beat.
    left: f32,
    /// The last hop's.
    pitch: f32,
    /// The level at the top of the last beat.
    crest: f32,
}

impl Flutter {
    pub fn new() -> Self {
        Self {
            swings: std::array::from_fn(|_| Swings::new(FLUTTER.band_hz, 0.0)),
            left: 0.0,
            pitch: 0.0,
            crest: SILENCE_DB,
        }
    }

    /// Takes a hop, on which the tone may have broken, and says whether the tongue flutters.
    /// `peak` is the recent playing's level.
    pub fn is_heard(&mut self, now: Contours, is_broken: bool, peak: f32) -> bool {
        let leap = now.pitch - std::mem::replace(&mut self.pitch, now.pitch);
        let contours = [now.level, now.upper_level, FLUTTER.semitone_db * now.pitch];
        self.crest = now
            .level
            .max(self.crest - FLUTTER.crest_fade_db_a_second * HOP_SECONDS);
        let is_released = self.crest < peak - FLUTTER.released_db;
        let mut is_calm = true;
        for (swings, contour) in self.swings.iter_mut().zip(contours) {
            let ends_half = swings.push(contour, leap.abs() > FLUTTER.leap_semitones);
            if is_broken {
                swings.halves = Default::default();
            }
            let starts = || is_beat(&swings.halves, FLUTTER.even_lengths, FLUTTER.depth_db);
            let keeps = || {
                is_beat(
                    &swings.halves[..TO_KEEP],
                    FLUTTER.kept_lengths,
                    FLUTTER.kept_depth_db,
                )
            };
            if ends_half && (!is_released && starts() || self.left > 0.0 && keeps()) {
                self.left = 1.0;
            }
            is_calm &= !is_broken
                && swings.halves[0].depth.max(swings.current.depth) < FLUTTER.kept_depth_db;
        }
        let seconds = if is_calm {
            FLUTTER.calm_seconds
        } else {
            FLUTTER.hidden_seconds
        };
        self.left = (self.left - HOP_SECONDS / seconds).max(0.0);
        self.left > 0.0
    }
}

/// Whether these half cycles are at least so deep, and make cycles of a flutter's length that are
/// within this ratio of each other.
fn is_beat(halves: &[HalfCycle], ratio: f32, depth: f32) -> bool {
    let cycles = halves
        .windows(2)
        .map(|pair| pair[0].seconds + pair[1].seconds);
    let rate = cycles.len() as f32 / cycles.clone().sum::<f32>();
    let mut depths = halves.iter().map(|half| half.depth);
    FLUTTER.rates_hz.contains(&rate)
        && are_even(cycles, ratio)
        && are_even(depths.clone(), FLUTTER.even_depths)
        && depths.all(|it| it > depth)
}
