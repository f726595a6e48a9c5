//! Decides which period is sounding: when to take one up, leave it for another, or let it go.
//!
//! A candidate other than the held period is a challenger, and takes over once it has gathered
//! enough evidence. Until then the held period stands, so nothing between two notes is reported.

use std::ops::RangeInclusive;

use super::candidate::nominate;
use super::correlation::SlidingCorrelation;
use super::echo::Echo;
use super::gate::{Gate, Opening};
use super::held::{DRIFT, Held};
use super::repeat::{Comparer, Repeat, apart};
use crate::analysis::{HOP, RATE};

/// A candidate with more mismatch gathers no evidence.
const PLAUSIBLE: f32 = 0.25;
/// One with less gathers it no faster.
const CLEAN: f32 = 0.005;
/// The most evidence that a challenger's first hop gives: never enough.
const FIRST_SIGHT: f32 = 1.5;
/// The evidence needed to start a note on an attack, and without one.
const TO_START: f32 = 5.0;
const TO_EMERGE: f32 = 20.0;
/// So much wins even if the period looks like a chord of two higher notes. An echo seldom holds
/// steady for that long, and a low note with two strong harmonics must not be shut out.
const DESPITE_CHORD: f32 = 200.0;
/// A sound this bright, in cycles a hop, gathers evidence at the full rate. A duller one has too
/// few independent samples in its window: a rumble repeats by chance.
const FULL_BRIGHTNESS: f32 = 0.6;
/// So does a period up to this many samples. A longer one's window changes little in a hop.
const FULL_PERIOD: f32 = 140.0;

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
    echo: Echo,
}

impl Follower {
    /// Listens for these periods, in samples.
    pub fn new(periods: RangeInclusive<f32>) -> Self {
        Self {
            correlation: SlidingCorrelation::new(*periods.end()),
            echo: Echo::new(*periods.end()),
            periods,
            comparer: Comparer::new(),
            held: None,
            challenger: Challenger::default(),
        }
    }

    /// Takes in the last hop of `sound`, and gives the period that sounds in it.
    pub fn advance(&mut self, sound: &[f32], gate: &Gate) -> Option<&Held> {
        let was_settled = self.held.as_ref().and_then(Held::settled_period);
        let peaks = self.correlation.advance(sound);
        if let Some(held) = &mut self.held {
            held.follow(sound, &self.periods, &mut self.comparer);
            held.watch_for_break(peaks);
        }
        let candidate = nominate(peaks, &self.echo, sound, &mut self.comparer)
            .filter(|candidate| self.periods.contains(&candidate.period));
        self.gather_evidence(candidate, gate);

        if let (Some(held), Some(candidate)) = (&mut self.held, candidate) {
            held.catch_up(candidate);
        }
        if let Some(winner) = candidate.filter(|&candidate| self.wins(candidate, sound, gate)) {
            self.held = Some(Held::new(winner, self.held.as_ref()));
        }
        let silenced =
            |held: &mut Held| !gate.sustains(RATE / held.repeat.period, held.is_broken());
        if self.held.take_if(silenced).is_some() {
            self.challenger = Challenger::default();
        }
        self.held.take_if(|held| held.is_lost());

        let is_settled = self.held.as_ref().and_then(Held::settled_period).is_some();
        self.echo.advance(was_settled.filter(|_| !is_settled));
        self.held.as_ref()
    }

    /// Evidence is the logarithm of how far the mismatch lies under the plausible, summed over
    /// the hops for which the same period has been nominated. None builds up behind the gate, or
    /// a hum would have enough ready to claim the next attack.
    fn gather_evidence(&mut self, candidate: Option<Repeat>, gate: &Gate) {
        let Some(candidate) = candidate.filter(|candidate| candidate.mismatch < PLAUSIBLE) else {
            self.challenger = Challenger::default();
            return;
        };
        let dullness = (candidate.brightness * HOP as f32 / FULL_BRIGHTNESS).powi(2);
        let rate = dullness.min(FULL_PERIOD / candidate.period).min(1.0);
        let gain = rate * (PLAUSIBLE / candidate.mismatch.max(CLEAN)).ln();
        let same = apart(candidate.period, self.challenger.period) < DRIFT;
        self.challenger = Challenger {
            period: candidate.period,
            evidence: if same && gate.opening(RATE / candidate.period) != Opening::Shut {
                self.challenger.evidence + gain
            } else {
                gain.min(FIRST_SIGHT)
            },
        };
    }

    fn wins(&mut self, candidate: Repeat, sound: &[f32], gate: &Gate) -> bool {
        let needed = match (gate.opening(RATE / candidate.period), &self.held) {
            (Opening::Shut, _) => None,
            _ if candidate.is_ringing() => None,
            (_, Some(held)) => held.resistance(candidate, &self.echo, sound, &mut self.comparer),
            (Opening::Steady, None) => Some(TO_EMERGE),
            (Opening::Attack, None) => Some(TO_START),
        };
        let evidence = self.challenger.evidence;
        needed.is_some_and(|needed| evidence >= needed)
            && (evidence >= DESPITE_CHORD
                || !self
                    .echo
                    .makes_chord(candidate.period, sound, &mut self.comparer))
    }
}
