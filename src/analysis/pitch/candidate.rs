//! Picks one period a hop from the autocorrelation's peaks.
//!
//! Every multiple of a period repeats as well as the period does, so the candidate is the shortest
//! that repeats nearly as well as the best.

use super::correlation::{Peak, SHORTEST_WINDOW};
use super::echo::Echo;
use super::repeat::{Comparer, Repeat, SHORTEST_PERIOD};

/// Nearly as well is within this factor of the best mismatch, and a margin.
const NEARLY_FACTOR: f32 = 1.5;
/// The margin for half the best period: a note has more than this in its odd harmonics.
const HALF_MARGIN: f32 = 0.07;
/// The margin for a third of it. The mismatch must also be within the exacting factor and margin,
/// so that a very exact repeat wins however weak its fundamental.
const THIRD_MARGIN: f32 = 0.05;
const EXACTING_FACTOR: f32 = 15.0;
const EXACTING_MARGIN: f32 = 0.015;
/// No harmonic above the third carries a note nearly alone. Where one seems to, it is the note,
/// with something else sounding beside it, and gets a wider margin.
pub const STRONGEST_HARMONIC: f32 = 3.5;
const FAR_MARGIN: f32 = 0.15;
/// The margin where a recent note explains the best peak. A settled tone has more mismatch than
/// this at any fraction of its period, unless one harmonic holds nine tenths of its power.
const ECHO_MARGIN: f32 = 0.2;
/// A period too short to measure, with less mismatch than this, is a squeak or feedback. Its
/// multiples are no notes.
const SQUEAK: f32 = 0.3;

/// The shorter peaks are judged over the best one's window, because a resonance that rings within
/// a long period repeats only over a short one.
pub fn nominate(
    peaks: &[Peak],
    echo: &Echo,
    sound: &[f32],
    comparer: &mut Comparer,
) -> Option<Repeat> {
    if peaks
        .iter()
        .take_while(|peak| peak.lag <= SHORTEST_PERIOD)
        .any(|peak| peak.mismatch < SQUEAK)
    {
        return None;
    }
    let best = peaks
        .iter()
        .min_by(|a, b| a.mismatch.total_cmp(&b.mismatch))?;
    let window = best.lag.max(SHORTEST_WINDOW);
    let within = |margin: f32| NEARLY_FACTOR * best.mismatch + margin;
    let exacting = EXACTING_FACTOR * best.mismatch + EXACTING_MARGIN;
    let strictest = within(THIRD_MARGIN).min(exacting);
    let longest = peaks.iter().find(|peak| peak.mismatch <= strictest)?.lag;
    let allowed = |peak: &Peak| {
        if echo.explains(longest) {
            within(ECHO_MARGIN)
        } else if longest > STRONGEST_HARMONIC * peak.lag {
            within(FAR_MARGIN)
        } else if is_third(longest, peak.lag) {
            strictest
        } else {
            within(HALF_MARGIN)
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

/// Whether `short` is the period of the third harmonic of `long`, or near it. That harmonic alone
/// is known to hold nearly all of a note's power, on the lowest notes of a cylinder.
pub fn is_third(long: f32, short: f32) -> bool {
    (long / short).round() == 3.0
}
