//! Decides which period is sounding: when to take one up, follow it, leave it or lose it.
//!
//! Every hop nominates the shortest period that repeats about as well as any. A nominee other
//! than the held period is a challenger, and takes over once it has gathered enough evidence.
//! Until then the held period stands, so nothing between two notes is ever reported.

use std::ops::RangeInclusive;

use super::correlation::{Peak, SHORTEST_WINDOW, SlidingCorrelation};
use super::repeat::{Comparer, Repeat};
use crate::analysis::{HOP, HOP_SECONDS};

/// A shorter period is nominated if its mismatch is within this factor and margin of the best.
const NEARLY_FACTOR: f32 = 1.5;
const NEARLY_MARGIN: f32 = 0.05;
/// A nominee with more mismatch gathers no evidence.
const PLAUSIBLE: f32 = 0.25;
/// One with less gathers it no faster.
const CLEAN: f32 = 0.005;
/// How far a period may move in a hop and be the same one, as a share of itself.
const CHALLENGER_DRIFT: f32 = 0.015;
const HELD_DRIFT: f32 = 0.02;
/// Evidence needed to start on an attack, to start without one, and to change note.
const TO_START: f32 = 4.0;
const TO_EMERGE: f32 = 30.0;
const TO_CHANGE: f32 = 3.0;
/// More is needed to drop to a multiple of the held period, as two overlapping notes have one.
const TO_DROP: f32 = 12.0;
/// A sound this bright, in cycles a hop, gathers evidence at the full rate. A duller one has too
/// few independent samples in its window: a rumble repeats by chance.
const FULL_BRIGHTNESS: f32 = 0.6;
/// A sound whose power falls below this share from period to period is ringing, not being played.
const RINGING: f32 = 0.8;
/// A challenger's mismatch must be under this share of the held period's.
const BETTER: f32 = 0.5;
/// The held period moves only while its mismatch is under this, and is fading from above `LOST`.
const FOLLOWED: f32 = 0.3;
const LOST: f32 = 0.5;
const LOST_SECONDS: f32 = 0.06;
/// A mismatch above this marks a break in the tone, which leaves the note unsettled for a while.
const BREAK: f32 = 0.1;
const UNSETTLED_SECONDS: f32 = 0.15;
/// The held period is measured over up to this many samples, as the note grows older.
const SETTLED_WINDOW: f32 = 200.0;

/// What one hop did to the held period.
#[derive(Clone, Copy, Debug)]
pub struct Heard {
    pub repeat: Repeat,
    /// The period is new, not the last hop's moved on.
    pub leapt: bool,
}

/// How ready the follower should be to take up a period when it holds none.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Opening {
    Shut,
    /// The sound is loud enough, but no louder than it has been.
    Steady,
    Attack,
}

struct Held {
    period: f32,
    /// Seconds since it was taken up, since the last break, and since it last repeated at all.
    age: f32,
    unbroken: f32,
    lost: f32,
}

#[derive(Default)]
struct Challenger {
    period: f32,
    evidence: f32,
}

pub struct Follower {
    periods: RangeInclusive<f32>,
    correlation: SlidingCorrelation,
    comparer: Comparer,
    held: Option<Held>,
    challenger: Challenger,
}

impl Follower {
    /// Listens for these periods, in samples.
    pub fn new(periods: RangeInclusive<f32>) -> Self {
        Self {
            correlation: SlidingCorrelation::new(*periods.end()),
            periods,
            comparer: Comparer::new(),
            held: None,
            challenger: Challenger::default(),
        }
    }

    /// Lets go of the held period.
    pub fn release(&mut self) {
        self.held = None;
        self.challenger = Challenger::default();
    }

    /// Takes in the last hop of `sound`.
    pub fn advance(&mut self, sound: &[f32], opening: Opening) -> Option<Heard> {
        let peaks = self.correlation.advance(sound);
        let nominee = nominate(peaks, sound, &mut self.comparer)
            .filter(|nominee| self.periods.contains(&nominee.period));
        self.gather_evidence(nominee);
        let own = self.follow(sound);
        let winner = nominee.filter(|nominee| match (&self.held, own) {
            (Some(held), Some(own)) => {
                let evidence = self.challenger.evidence;
                evidence >= held.resistance(own, *nominee, sound, &mut self.comparer)
            }
            _ => match opening {
                Opening::Shut => false,
                _ if nominee.growth < RINGING => false,
                Opening::Steady => self.challenger.evidence >= TO_EMERGE,
                Opening::Attack => self.challenger.evidence >= TO_START,
            },
        });
        if let Some(winner) = winner {
            self.held = Some(Held {
                period: winner.period,
                age: 0.0,
                unbroken: 0.0,
                lost: 0.0,
            });
        }
        self.held.take_if(|held| held.lost > LOST_SECONDS);
        self.held.as_ref()?;
        winner.or(own).map(|repeat| Heard {
            repeat,
            leapt: winner.is_some(),
        })
    }

    /// Evidence is the logarithm of how far the mismatch lies under the plausible, summed over
    /// the hops for which the same period has been nominated.
    fn gather_evidence(&mut self, nominee: Option<Repeat>) {
        let Some(nominee) = nominee.filter(|nominee| nominee.mismatch < PLAUSIBLE) else {
            self.challenger = Challenger::default();
            return;
        };
        let gain = (PLAUSIBLE / nominee.mismatch.max(CLEAN)).ln()
            * (nominee.brightness * HOP as f32 / FULL_BRIGHTNESS).min(1.0);
        let same = apart(nominee.period, self.challenger.period) < CHALLENGER_DRIFT;
        self.challenger = Challenger {
            period: nominee.period,
            evidence: if same {
                self.challenger.evidence + gain
            } else {
                gain.min(0.5 * TO_CHANGE)
            },
        };
    }

    /// Moves the held period with the sound, and says how well it repeats.
    fn follow(&mut self, sound: &[f32]) -> Option<Repeat> {
        let held = self.held.as_mut()?;
        let window = (SHORTEST_WINDOW as f32 + held.age / HOP_SECONDS * HOP as f32)
            .min(SETTLED_WINDOW)
            .max(held.period);
        let own = self.comparer.compare(sound, held.period, window);
        if own.mismatch < FOLLOWED
            && apart(own.period, held.period) < HELD_DRIFT
            && self.periods.contains(&own.period)
        {
            held.period = own.period;
        }
        let count = |seconds: f32, goes_on: bool| f32::from(goes_on) * (seconds + HOP_SECONDS);
        held.age += HOP_SECONDS;
        held.unbroken = count(held.unbroken, own.mismatch < BREAK);
        held.lost = count(held.lost, own.mismatch > LOST);
        Some(Repeat {
            period: held.period,
            ..own
        })
    }
}

impl Held {
    /// The evidence that a nominee needs to take this period's place; infinite if it may not.
    fn resistance(
        &self,
        own: Repeat,
        nominee: Repeat,
        sound: &[f32],
        comparer: &mut Comparer,
    ) -> f32 {
        let allow = |allowed: bool, evidence: f32| if allowed { evidence } else { f32::INFINITY };
        if apart(nominee.period, self.period) < HELD_DRIFT {
            f32::INFINITY
        } else if is_multiple(self.period, nominee.period) {
            // The held period repeats either way. A fading fundamental leaves the tone unbroken
            // and still repeats better at the full period; a slur does one or the other.
            let window = self.period.max(SETTLED_WINDOW);
            let shorter = comparer.compare(sound, nominee.period, window).mismatch;
            let as_good = shorter < 2.0 * own.mismatch + 0.0003;
            let after_break = self.unbroken < UNSETTLED_SECONDS && shorter < NEARLY_MARGIN;
            allow(as_good || after_break, TO_CHANGE)
        } else if is_multiple(nominee.period, self.period) {
            allow(nominee.mismatch < BETTER * own.mismatch, TO_DROP)
        } else {
            allow(
                nominee.mismatch < BETTER * own.mismatch
                    || apart(nominee.period, self.period) < 0.06 && nominee.mismatch < 0.02,
                TO_CHANGE,
            )
        }
    }
}

/// The shortest period that repeats nearly as well as the best, over the best one's window: a
/// resonance that rings within a long period repeats only over a short one.
fn nominate(peaks: &[Peak], sound: &[f32], comparer: &mut Comparer) -> Option<Repeat> {
    let best = peaks
        .iter()
        .min_by(|a, b| a.mismatch.total_cmp(&b.mismatch))?;
    let nearly = NEARLY_FACTOR * best.mismatch + NEARLY_MARGIN;
    let window = best.lag.max(SHORTEST_WINDOW as f32);
    peaks
        .iter()
        .take_while(|peak| peak.lag <= best.lag)
        .filter(|peak| peak.mismatch <= nearly && peak.lag > 4.0)
        .map(|peak| comparer.compare(sound, peak.lag, window))
        .find(|repeat| repeat.mismatch <= nearly)
}

/// The distance between two periods, as a share of the first.
fn apart(period: f32, other: f32) -> f32 {
    (period - other).abs() / period
}

/// Whether `long` is two or more times `short`, to within half a semitone.
fn is_multiple(long: f32, short: f32) -> bool {
    let times = (long / short).round();
    times >= 2.0 && apart(long, times * short) < 0.03
}
