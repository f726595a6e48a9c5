//! Picks one period a hop from the autocorrelation's peaks.
//!
//! Every multiple of a period repeats as well as the period does, so the candidate is the shortest
//! that repeats nearly as well as the best.

use super::correlation::{Peak, SHORTEST_WINDOW};
use super::echo::Echo;
use super::repeat::{Comparer, Repeat, SHORTEST_PERIOD};
use super::thresholds::CANDIDATE;

/// The shorter peaks are judged over the best one's window, because a resonance that rings within
/// a long period repeats only over a short one.
pub fn pick(peaks: &[Peak], echo: &Echo, sound: &[f32], comparer: &mut Comparer) -> Option<Repeat> {
    if peaks
        .iter()
        .take_while(|peak| peak.lag <= SHORTEST_PERIOD)
        .any(|peak| peak.mismatch < CANDIDATE.squeak)
    {
        return None;
    }
    let best = peaks
        .iter()
        .min_by(|a, b| a.mismatch.total_cmp(&b.mismatch))?;
    let window = best.lag.max(SHORTEST_WINDOW);
    let within = |margin: f32| CANDIDATE.nearly_factor * best.mismatch + margin;
    let exacting = CANDIDATE.exacting_factor * best.mismatch + CANDIDATE.exacting_margin;
    let strictest = within(CANDIDATE.third_margin).min(exacting);
    let longest = peaks.iter().find(|peak| peak.mismatch <= strictest)?.lag;
    let allowed = |peak: &Peak| {
        if echo.explains(longest) {
            within(CANDIDATE.echo_margin)
        } else if longest > CANDIDATE.strongest_harmonic * peak.lag {
            within(CANDIDATE.far_margin)
        } else if is_third(longest, peak.lag) {
            strictest
        } else {
            within(CANDIDATE.half_margin)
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
