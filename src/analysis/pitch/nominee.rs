//! Picks one period a hop from the autocorrelation's peaks.
//!
//! Every multiple of a period repeats as well as the period does, so the nominee is the shortest
//! that repeats nearly as well as the best.

use super::correlation::{Peak, SHORTEST_WINDOW};
use super::repeat::{Comparer, Repeat, SHORTEST_PERIOD, apart};
use crate::analysis::HOP_SECONDS;

/// Nearly as well is within this factor and margin of the best mismatch.
const NEARLY_FACTOR: f32 = 1.5;
const NEARLY_MARGIN: f32 = 0.05;
/// It must also be within these, so that a very exact repeat wins even with a weak fundamental.
const EXACTING_FACTOR: f32 = 15.0;
const EXACTING_MARGIN: f32 = 0.015;
/// No harmonic above the third carries a note nearly alone. Where one seems to, it is the note,
/// with something else sounding beside it, and gets a wider margin.
pub const STRONGEST_HARMONIC: f32 = 3.5;
const FAR_MARGIN: f32 = 0.15;
/// The margin where a recent note explains the best peak. A settled tone has more mismatch than
/// this at any fraction of its period, unless one harmonic holds nine tenths of its power.
const ECHO_MARGIN: f32 = 0.2;
/// For how long a note may still sound in the room, in seconds.
const ECHO_SECONDS: f32 = 0.5;
/// A lag this near to a multiple of an echo's period, as a share, is explained by it.
const IN_STEP: f32 = 0.015;

/// The last few notes. Any of them may sound together with a new one, as an echo or through a
/// loudspeaker, and the pair then repeats at a common multiple that nobody played.
#[derive(Default)]
pub struct Echo {
    /// Each period, newest first, with the seconds for which it will be remembered.
    notes: [(f32, f32); 3],
}

impl Echo {
    /// Lets one hop pass, on which a note of this period may have `ended`.
    pub fn advance(&mut self, ended: Option<f32>) {
        for (_, left) in &mut self.notes {
            *left = (*left - HOP_SECONDS).max(0.0);
        }
        if let Some(period) = ended {
            self.notes.rotate_right(1);
            self.notes[0] = (period, ECHO_SECONDS);
        }
    }

    fn explains(&self, lag: f32) -> bool {
        self.notes.iter().any(|&(period, left)| {
            left > 0.0 && apart(lag, period * (lag / period).round()) < IN_STEP
        })
    }
}

/// The shorter peaks are judged over the best one's window, because a resonance that rings within
/// a long period repeats only over a short one.
pub fn nominate(
    peaks: &[Peak],
    echo: &Echo,
    sound: &[f32],
    comparer: &mut Comparer,
) -> Option<Repeat> {
    let best = peaks
        .iter()
        .min_by(|a, b| a.mismatch.total_cmp(&b.mismatch))?;
    let window = best.lag.max(SHORTEST_WINDOW);
    let within = |margin: f32| NEARLY_FACTOR * best.mismatch + margin;
    let nearly = within(NEARLY_MARGIN).min(EXACTING_FACTOR * best.mismatch + EXACTING_MARGIN);
    let longest = peaks.iter().find(|peak| peak.mismatch <= nearly)?.lag;
    let allowed = |peak: &Peak| {
        if echo.explains(longest) {
            within(ECHO_MARGIN)
        } else if longest > STRONGEST_HARMONIC * peak.lag {
            within(FAR_MARGIN)
        } else {
            nearly
        }
    };
    peaks
        .iter()
        .take_while(|peak| peak.lag <= best.lag)
        .filter(|peak| peak.mismatch <= allowed(peak) && peak.lag > SHORTEST_PERIOD)
        .find_map(|peak| {
            let repeat = comparer.compare(sound, peak.lag, window);
            (repeat.mismatch <= allowed(peak)).then_some(repeat)
        })
}
