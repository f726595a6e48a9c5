//! The player's ear, which hears how far a note is out of tune and corrects the aim.

use std::f64::consts::TAU;

use rustfft::num_complex::Complex64;

use super::RATE;

/// How long the ear takes to correct most of an error, in seconds.
const REACTION: f64 = 0.06;
/// How long it ignores a note that has just begun, in seconds.
const PATIENCE: f64 = 0.05;
/// The largest correction, as a natural logarithm: about two semitones.
const LARGEST: f64 = 0.12;
/// What experience has taught for each partial from the pedal up, in cents.
const HABIT: [f64; super::PARTIALS] = [
    90.0, -75.0, -45.0, -25.0, -15.0, -5.0, -10.0, -15.0, -25.0, -25.0, -30.0, -30.0,
];

/// Compares the mouthpiece's pressure with the pitch wanted, one period at a time.
pub struct Ear {
    /// The logarithm of the aim over the pitch wanted.
    correction: f64,
    /// How far through a period of the pitch wanted, from 0 to 1.
    phase: f64,
    /// The fundamental so far in this period, and in the last.
    sum: Complex64,
    last: Complex64,
    /// Seconds for which the note has sounded.
    heard: f64,
}

impl Ear {
    pub fn new() -> Self {
        Self {
            correction: 0.0,
            phase: 0.0,
            sum: Complex64::ZERO,
            last: Complex64::ZERO,
            heard: 0.0,
        }
    }

    /// The ratio by which to aim above the pitch wanted.
    pub fn correction(&self) -> f64 {
        self.correction.exp()
    }

    pub fn expect_new_note(&mut self, partial: usize) {
        self.correction = HABIT[partial - 1] * std::f64::consts::LN_2 / 1200.0;
        self.heard = 0.0;
    }

    /// Takes one sample of the pressures in `cup` and `mouth`; a period should last 1/`step`.
    pub fn listen(&mut self, cup: f64, mouth: f64, step: f64) {
        let turned = Complex64::from_polar(cup, -TAU * self.phase);
        let inside = step.min(1.0 - self.phase);
        self.sum += turned * inside;
        self.phase += step;
        if self.phase < 1.0 {
            return;
        }
        self.phase -= 1.0;
        let fundamental = std::mem::replace(&mut self.sum, turned * self.phase);
        let period = 1.0 / (step * RATE);
        let sounds = mouth > 0.0 && fundamental.norm() > 0.1 * mouth;
        self.heard = if sounds { self.heard + period } else { 0.0 };
        if self.heard > PATIENCE.max(2.0 * period) {
            let sharpness = (fundamental * self.last.conj()).arg() / TAU;
            let change = sharpness * period / (REACTION + 2.0 * period);
            self.correction = (self.correction - change).clamp(-LARGEST, LARGEST);
        }
        self.last = fundamental;
    }
}
