//! Times the swings of a contour between its zero crossings, for vibrato and for flutter.

use std::ops::RangeInclusive;

use super::contour::Band;
use crate::analysis::HOP_SECONDS;

#[derive(Clone, Copy, Default)]
pub struct HalfCycle {
    pub seconds: f32,
    pub depth: f32,
}

/// Keeps the last `N` half cycles.
pub struct Swings<const N: usize> {
    band: Band,
    /// A ripple with less depth is no half cycle of its own.
    ripple: f32,
    last: f32,
    pub current: HalfCycle,
    /// Newest first.
    pub halves: [HalfCycle; N],
}

impl<const N: usize> Swings<N> {
    pub fn new(band_hz: RangeInclusive<f32>, ripple: f32) -> Self {
        Self {
            band: Band::new(band_hz),
            ripple,
            last: 0.0,
            current: HalfCycle::default(),
            halves: [HalfCycle::default(); N],
        }
    }

    /// Takes the next point, which `steps` if it belongs to a new note, and says whether it ends a
    /// half cycle.
    pub fn push(&mut self, point: f32, steps: bool) -> bool {
        let value = self.band.filter(point, steps);
        let last = std::mem::replace(&mut self.last, value);
        self.current.seconds += HOP_SECONDS;
        let crosses = value * last < 0.0 && self.current.depth > self.ripple;
        if crosses {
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
        crosses
    }
}

/// Whether the greatest of some values is under `ratio` times the least.
pub fn are_even(values: impl Iterator<Item = f32> + Clone, ratio: f32) -> bool {
    values.clone().fold(0.0, f32::max) < ratio * values.fold(f32::MAX, f32::min)
}
