//! The last few notes. Any of them may sound together with a new one, as an echo or through a
//! loudspeaker, and the pair then repeats at a common multiple that nobody played.

use super::correlation::SHORTEST_WINDOW;
use super::gate::is_mains;
use super::repeat::{Comparer, SHORTEST_PERIOD, apart};
use super::thresholds::CANDIDATE;
use crate::analysis::{HOP_SECONDS, RATE};
use crate::dsp::fractional::{delay, lagrange};

/// Periods are in samples.
pub struct Echo {
    /// Each period, newest first, with the seconds for which it will be remembered.
    notes: [(f32, f32); 3],
    /// Room for the sound with one of them cancelled.
    rest: Vec<f32>,
}

impl Echo {
    pub fn new(longest_period: f32) -> Self {
        Self {
            notes: Default::default(),
            rest: vec![0.0; chord_samples(longest_period)],
        }
    }

    pub fn reset(&mut self) {
        self.notes = Default::default();
    }

    /// Lets one hop pass, on which a note of this period may have `ended`.
    pub fn advance(&mut self, ended: Option<f32>) {
        for (_, left) in &mut self.notes {
            *left = (*left - HOP_SECONDS).max(0.0);
        }
        if let Some(period) = ended {
            self.notes.rotate_right(1);
            self.notes[0] = (period, CANDIDATE.echo_seconds);
        }
    }

    /// Whether a recent note repeats at this lag, or the mains, which any room may hum with.
    pub fn explains(&self, lag: f32) -> bool {
        is_mains(RATE / lag) || cycles_in(lag, self.notes).next().is_some()
    }

    /// Whether `period` is only the common period of a recent note and another. With the recent
    /// note cancelled by a comb filter, the rest then repeats at a fraction of it. The rest of a
    /// true low note does not, since it holds several unrelated harmonics.
    pub fn makes_chord(&mut self, period: f32, sound: &[f32], comparer: &mut Comparer) -> bool {
        let rest = &mut self.rest[..chord_samples(period)];
        let newest = &sound[sound.len() - rest.len()..];
        let window = period.max(SHORTEST_WINDOW);
        let mut higher = cycles_in(period, self.notes).filter(|&cycles| cycles > 1);
        higher.any(|cycles| {
            delay(sound, period / f32::from(cycles), 0, lagrange, rest);
            for (rest, sample) in rest.iter_mut().zip(newest) {
                *rest -= sample;
            }
            (2..=CANDIDATE.most_cycles)
                .filter(|others| others % cycles != 0)
                .map(|others| period / f32::from(others))
                .filter(|&other| other > SHORTEST_PERIOD)
                .any(|other| comparer.compare(rest, other, window).mismatch < CANDIDATE.alone)
        })
    }
}

/// For each remembered note that repeats at this lag, how many of its cycles the lag holds.
fn cycles_in(lag: f32, notes: [(f32, f32); 3]) -> impl Iterator<Item = u16> {
    notes.into_iter().filter_map(move |(period, left)| {
        let cycles = (lag / period).round();
        (left > 0.0 && apart(lag, period * cycles) < CANDIDATE.in_step).then_some(cycles as u16)
    })
}

/// The samples that a look for a chord takes: a window, the other note's period, and a margin for
/// rounding and interpolation.
fn chord_samples(period: f32) -> usize {
    (period.max(SHORTEST_WINDOW) + 0.5 * period) as usize + 16
}
