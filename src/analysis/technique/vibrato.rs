//! Vibrato: a regular swing of pitch or level, 3 to 10 times a second.
//!
//! Each of the two is narrowed to that band and timed between its zero crossings. The deeper of
//! those that are regular gives the rate.

use super::swings::{Swings, are_even};
use super::thresholds::VIBRATO;
use crate::analysis::HOP_SECONDS;

/// The half cycles that are judged together.
const HALVES: usize = 4;

/// A rate in Hz with a depth, where 1 is full.
#[derive(Clone, Copy, Default)]
pub struct Swing {
    pub rate: f32,
    pub depth: f32,
}

/// Takes the next point of one quantity, and gives its swing if that is regular.
fn regular_swing(swings: &mut Swings<HALVES>, point: f32, in_attack: bool) -> Option<Swing> {
    if in_attack {
        swings.halves = Default::default();
    }
    swings.push(point, in_attack);
    let lengths = swings.halves.map(|half| half.seconds);
    let depths = swings.halves.map(|half| half.depth);
    let half_cycle = lengths.iter().sum::<f32>() / HALVES as f32;
    let swing = Swing {
        rate: 0.5 / half_cycle,
        depth: 0.5 * (depths[0] + depths[1]),
    };
    let regular = are_even(lengths.into_iter(), VIBRATO.even_lengths)
        && are_even(depths.into_iter(), VIBRATO.even_depths);
    let goes_on = swings.current.seconds < VIBRATO.even_lengths * half_cycle;
    (regular
        && goes_on
        && VIBRATO.rates_hz.contains(&swing.rate)
        && swing.depth > VIBRATO.shallowest)
        .then_some(swing)
}

pub struct Vibrato {
    /// For pitch and for level.
    swings: [Swings<HALVES>; 2],
    depth: f32,
}

impl Vibrato {
    pub fn new() -> Self {
        Self {
            swings: std::array::from_fn(|_| Swings::new(VIBRATO.band_hz, 0.5 * VIBRATO.shallowest)),
            depth: 0.0,
        }
    }

    /// Takes the pitch as a MIDI number and the level in dB, of a note that is `age` seconds old.
    /// Without a vibrato the rate is 0.
    pub fn measure(&mut self, pitch: f32, level: f32, age: f32) -> Swing {
        let points = [
            pitch * (100.0 / VIBRATO.full_cents),
            level / VIBRATO.full_db,
        ];
        let deepest = (self.swings.iter_mut().zip(points))
            .filter_map(|(swings, point)| {
                regular_swing(swings, point, age < VIBRATO.attack_seconds)
            })
            .max_by(|a, b| a.depth.total_cmp(&b.depth))
            .unwrap_or_default();
        self.depth += (deepest.depth.min(1.0) - self.depth) * (HOP_SECONDS / VIBRATO.glide_seconds);
        self.depth *= f32::from(self.depth > 1e-4);
        Swing {
            depth: self.depth,
            ..deepest
        }
    }
}
