//! Decides which period is sounding: when to take one up, leave it for another, or let it go.
//!
//! A candidate other than the held period is a challenger, and takes over once it has gathered
//! enough evidence. Until then the held period stands, so nothing between two notes is reported.

use std::ops::RangeInclusive;

use super::candidate::pick;
use super::correlation::SlidingCorrelation;
use super::echo::Echo;
use super::gate::{Gate, Opening};
use super::held::Held;
use super::octave::Octaves;
use super::repeat::{Comparer, Repeat, apart};
use super::thresholds::{EVIDENCE, HOLD, OCTAVE};
use crate::analysis::{HOP, RATE, Valve};

#[derive(Default)]
struct Challenger {
    period: f32,
    evidence: f32,
}

pub struct Follower {
    periods: RangeInclusive<f32>,
    /// The evidence that starts a tone on an attack.
    to_start: f32,
    correlation: SlidingCorrelation,
    comparer: Comparer,
    octaves: Octaves,
    held: Option<Held>,
    challenger: Challenger,
    echo: Echo,
}

impl Follower {
    /// Listens for these periods, in samples.
    pub fn new(periods: RangeInclusive<f32>, valve: Valve) -> Self {
        Self {
            to_start: match valve {
                Valve::Reed => EVIDENCE.reed_to_start,
                Valve::Lips => EVIDENCE.lips_to_start,
            },
            correlation: SlidingCorrelation::new(*periods.end()),
            echo: Echo::new(*periods.end()),
            periods,
            comparer: Comparer::new(),
            octaves: Octaves::default(),
            held: None,
            challenger: Challenger::default(),
        }
    }

    pub fn reset(&mut self) {
        self.correlation.reset();
        self.echo.reset();
        self.let_go();
    }

    pub fn let_go(&mut self) {
        (self.held, self.challenger) = (None, Challenger::default());
    }

    /// Lets the last hop of `sound` pass without judging it.
    pub fn skip(&mut self, sound: &[f32]) {
        self.correlation.advance(sound);
        if let Some(held) = &mut self.held {
            held.shorten_window();
        }
    }

    /// Takes in the last hop of `sound`, and gives the period that sounds in it. `wide` is the same
    /// sound before it was narrowed.
    pub fn advance(&mut self, sound: &[f32], wide: &[f32], gate: &Gate) -> Option<&Held> {
        let was_settled = self.held.as_ref().and_then(Held::settled_period);
        let peaks = self.correlation.advance(sound);
        if let Some(held) = &mut self.held {
            held.follow(sound, &self.periods, &mut self.comparer);
            held.watch_for_break(peaks);
        }
        let candidate = pick(peaks, &self.echo, sound, &mut self.comparer)
            .filter(|candidate| self.periods.contains(&candidate.period));
        let candidate = candidate.map(|candidate| self.divided(candidate, wide));
        self.gather_evidence(candidate, gate);

        if let (Some(held), Some(candidate)) = (&mut self.held, candidate) {
            held.catch_up(candidate);
        }
        if let Some(winner) = candidate.filter(|&candidate| self.wins(candidate, sound, wide, gate))
        {
            self.held = Some(Held::new(winner, self.held.as_ref()));
        }
        self.rise_if_divided(sound, wide);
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

    /// The candidate, or the fraction of it that is the note.
    fn divided(&mut self, candidate: Repeat, wide: &[f32]) -> Repeat {
        let is_held = |held: &Held, period| apart(period, held.repeat.period) < HOLD.drift;
        if self
            .held
            .as_ref()
            .is_some_and(|held| is_held(held, candidate.period))
        {
            return candidate;
        }
        let division = self
            .octaves
            .best_division(wide, candidate.period, *self.periods.start());
        let period = candidate.period / division.cycles;
        // The long period's mismatch is no reason to drop to a part of it.
        let is_drop = |held: &Held| period > 2.0 * (1.0 - HOLD.neighbour) * held.repeat.period;
        if division.contrast < OCTAVE.divide_db || self.held.as_ref().is_some_and(is_drop) {
            return candidate;
        }
        if let Some(held) = self.held.as_mut().filter(|held| is_held(held, period)) {
            held.confirm(period, candidate.mismatch);
        }
        Repeat {
            period,
            growth: candidate.growth.powf(division.cycles.recip()),
            ..candidate
        }
    }

    fn rise_if_divided(&mut self, sound: &[f32], wide: &[f32]) {
        let Some(held) = &mut self.held else { return };
        let division = held.is_in_doubt().then(|| {
            self.octaves
                .best_division(wide, held.repeat.period, *self.periods.start())
        });
        if let Some(period) = held.divide(division) {
            let repeat = self.comparer.compare(sound, period, held.repeat.period);
            *held = Held::new(Repeat { period, ..repeat }, Some(held));
        }
    }

    /// Evidence is the logarithm of how far the mismatch lies under the plausible, summed over
    /// the hops for which the same period has been the candidate. None builds up behind the gate, or
    /// a hum would have enough ready to claim the next attack.
    fn gather_evidence(&mut self, candidate: Option<Repeat>, gate: &Gate) {
        let Some(candidate) = candidate.filter(|candidate| candidate.mismatch < EVIDENCE.plausible)
        else {
            self.challenger = Challenger::default();
            return;
        };
        let dullness = (candidate.brightness * HOP as f32 / EVIDENCE.full_brightness).powi(2);
        let rate = dullness
            .min(EVIDENCE.full_period_samples / candidate.period)
            .min(1.0);
        let gain = rate * (EVIDENCE.plausible / candidate.mismatch.max(EVIDENCE.clean)).ln();
        let same = apart(candidate.period, self.challenger.period) < HOLD.drift;
        self.challenger = Challenger {
            period: candidate.period,
            evidence: if same && gate.opening(RATE / candidate.period) != Opening::Shut {
                self.challenger.evidence + gain
            } else {
                gain.min(EVIDENCE.first_sight)
            },
        };
    }

    fn wins(&mut self, candidate: Repeat, sound: &[f32], wide: &[f32], gate: &Gate) -> bool {
        let needed = match (gate.opening(RATE / candidate.period), &self.held) {
            (Opening::Shut, _) => None,
            _ if candidate.is_ringing() => None,
            (_, Some(held)) => held.resistance(
                candidate,
                &self.echo,
                sound,
                &mut self.comparer,
                |long, short| self.octaves.contrast(wide, long, short),
            ),
            (Opening::Steady, None) => Some(EVIDENCE.to_emerge),
            (Opening::Attack, None) => Some(self.to_start),
        };
        let evidence = self.challenger.evidence;
        needed.is_some_and(|needed| evidence >= needed)
            && (evidence >= EVIDENCE.despite_chord
                || !self
                    .echo
                    .makes_chord(candidate.period, sound, &mut self.comparer))
    }
}
