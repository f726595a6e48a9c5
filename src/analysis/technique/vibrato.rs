//! Vibrato: a regular swing of pitch or level, 3 to 10 times a second.
//!
//! Each of the two is narrowed to that band and timed between its zero crossings. The deeper of
//! those that are regular gives the rate.

use std::ops::RangeInclusive;

use super::contour::Band;
use crate::analysis::HOP_SECONDS;

const RATES_HZ: RangeInclusive<f32> = 2.8..=10.5;
const BAND_HZ: RangeInclusive<f32> = 1.8..=16.0;
/// A note's attack has no part in its vibrato for so many seconds.
const ATTACK_SECONDS: f32 = 0.06;
/// The swings either side of the centre that are a depth of 1.
const FULL_CENTS: f32 = 50.0;
const FULL_DB: f32 = 6.0;
/// A shallower swing is the unsteadiness of any held note.
const SHALLOWEST: f32 = 0.08;
/// The half cycles that are judged together.
const HALVES: usize = 4;
/// They are regular when their lengths, and their depths, are within these ratios of each other.
const EVEN_LENGTHS: f32 = 1.6;
const EVEN_DEPTHS: f32 = 2.5;
/// The time over which `vibrato_depth` moves, in seconds.
const GLIDE_SECONDS: f32 = 0.06;

/// A rate in Hz with a depth, where 1 is full.
#[derive(Clone, Copy, Default)]
pub struct Swing {
    pub rate: f32,
    pub depth: f32,
}

#[derive(Clone, Copy, Default)]
struct HalfCycle {
    seconds: f32,
    depth: f32,
}

/// Times the swing of one quantity.
struct Pendulum {
    band: Band,
    last: f32,
    current: HalfCycle,
    /// Newest first.
    halves: [HalfCycle; HALVES],
}

impl Pendulum {
    fn new() -> Self {
        Self {
            band: Band::new(BAND_HZ),
            last: 0.0,
            current: HalfCycle::default(),
            halves: Default::default(),
        }
    }

    fn push(&mut self, point: f32, in_attack: bool) -> Option<Swing> {
        if in_attack {
            self.halves = Default::default();
        }
        let value = self.band.filter(point, in_attack);
        let last = std::mem::replace(&mut self.last, value);
        self.current.seconds += HOP_SECONDS;
        // A ripple near zero is no crossing: the half cycle must have been a swing of its own.
        if value * last < 0.0 && self.current.depth > 0.5 * SHALLOWEST {
            let overshoot = HOP_SECONDS * value / (value - last);
            self.current.seconds -= overshoot;
            self.halves.rotate_right(1);
            self.halves[0] = self.current;
            self.current = HalfCycle {
                seconds: overshoot,
                depth: 0.0,
            };
        }
        self.current.depth = self.current.depth.max(value.abs());
        self.swing()
    }

    fn swing(&self) -> Option<Swing> {
        let even = |values: [f32; HALVES], ratio: f32| {
            values.into_iter().fold(0.0, f32::max)
                < ratio * values.into_iter().fold(f32::MAX, f32::min)
        };
        let (lengths, depths) = (
            self.halves.map(|half| half.seconds),
            self.halves.map(|half| half.depth),
        );
        let half_cycle = lengths.iter().sum::<f32>() / HALVES as f32;
        let swing = Swing {
            rate: 0.5 / half_cycle,
            depth: 0.5 * (depths[0] + depths[1]),
        };
        let regular = even(lengths, EVEN_LENGTHS) && even(depths, EVEN_DEPTHS);
        let goes_on = self.current.seconds < EVEN_LENGTHS * half_cycle;
        (regular && goes_on && RATES_HZ.contains(&swing.rate) && swing.depth > SHALLOWEST)
            .then_some(swing)
    }
}

pub struct Vibrato {
    /// For pitch and for level.
    pendulums: [Pendulum; 2],
    depth: f32,
}

impl Vibrato {
    pub fn new() -> Self {
        Self {
            pendulums: [Pendulum::new(), Pendulum::new()],
            depth: 0.0,
        }
    }

    /// Takes the pitch as a MIDI number and the level in dB, of a note that is `age` seconds old.
    /// Without a vibrato the rate is 0.
    pub fn measure(&mut self, pitch: f32, level: f32, age: f32) -> Swing {
        let points = [pitch * (100.0 / FULL_CENTS), level / FULL_DB];
        let deepest = (self.pendulums.iter_mut().zip(points))
            .filter_map(|(pendulum, point)| pendulum.push(point, age < ATTACK_SECONDS))
            .max_by(|a, b| a.depth.total_cmp(&b.depth))
            .unwrap_or_default();
        self.depth += (deepest.depth.min(1.0) - self.depth) * (HOP_SECONDS / GLIDE_SECONDS);
        self.depth *= f32::from(self.depth > 1e-4);
        Swing {
            depth: self.depth,
            ..deepest
        }
    }
}
