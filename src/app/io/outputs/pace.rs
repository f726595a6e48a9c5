//! A rate of sending, counted in frames, so that it is the same live and at any speed of replay.

use crate::analysis::{HOP, RATE};
use crate::app::config::destination::SendRate;

const FRAME_RATE: f32 = RATE / HOP as f32;

pub struct Pace {
    rate: f32,
    /// Grows by the rate with each frame; a send costs the frame rate.
    credit: f32,
}

impl Pace {
    pub fn new(SendRate(rate): SendRate) -> Self {
        let rate = rate.min(FRAME_RATE);
        Self {
            rate,
            credit: FRAME_RATE - rate,
        }
    }

    /// Counts a frame, and says whether a send is due on it. One is on the first.
    pub fn tick(&mut self) -> bool {
        self.credit += self.rate;
        let is_due = self.credit >= FRAME_RATE;
        if is_due {
            self.credit -= FRAME_RATE;
        }
        is_due
    }
}
