//! Finds the microphone's polarity from the playing.

use crate::analysis::Polarity;

/// The most that one reading, and all together, count. So a sure finding takes a second of sure
/// evidence to overturn.
const SUREST_READING: f32 = 6.0;
const SUREST: f32 = 400.0;
/// The evidence against a polarity at which it turns.
const TURNING: f32 = 1.0;

#[derive(Clone, Copy)]
pub struct PolarityVote {
    given: Option<Polarity>,
    sign: f32,
    /// Summed log odds that the polarity is normal.
    odds: f32,
}

impl PolarityVote {
    /// A polarity that is given stands, whatever the evidence.
    pub fn new(given: Option<Polarity>) -> Self {
        Self {
            given,
            sign: given.map_or(1.0, Polarity::sign),
            odds: 0.0,
        }
    }

    /// Takes one reading's log odds that the polarity is normal, with the reading's weight.
    pub fn add(&mut self, odds: f32, weight: f32) {
        let evidence = weight * odds.clamp(-SUREST_READING, SUREST_READING);
        if self.given.is_none() && evidence.is_finite() {
            self.odds = (self.odds + evidence).clamp(-SUREST, SUREST);
            if self.odds * self.sign < -TURNING {
                self.sign = -self.sign;
            }
        }
    }

    /// Whether more evidence would be wasted.
    pub fn is_settled(&self) -> bool {
        self.given.is_some() || self.odds.abs() > 0.9 * SUREST
    }

    /// 1, or −1 for a microphone that inverts.
    pub fn sign(&self) -> f32 {
        self.sign
    }

    pub fn reset(&mut self) {
        *self = Self::new(self.given);
    }
}
