//! The period that is sounding: how it moves, and how firmly it keeps its place.

use std::ops::RangeInclusive;

use super::candidate::{STRONGEST_HARMONIC, is_third};
use super::correlation::{Peak, SHORTEST_WINDOW};
use super::echo::Echo;
use super::repeat::{Comparer, Repeat, apart, is_multiple};
use crate::analysis::{HOP_SECONDS, RATE};

/// How far a period may move in a hop and be the same one, as a share of itself.
pub const DRIFT: f32 = 0.03;
/// At this mismatch it moves half way to what a hop measures.
const TRUSTED: f32 = 0.04;
/// It is measured over up to this many samples, as the tone goes on unbroken.
const LONGEST_WINDOW: f32 = 256.0;
/// It is lost when its mismatch has been over this for so many seconds.
const LOST: f32 = 0.65;
const LOST_SECONDS: f32 = 0.06;
/// A mismatch over this is a break in the tone.
const BREAK: f32 = 0.1;
/// So is a shorter period that reaches this mismatch within so many seconds of showing at all.
const OVERTAKING: f32 = 0.2;
const SUDDEN_SECONDS: f32 = 0.02;
/// A tone has settled after so many seconds.
const SETTLING_SECONDS: f32 = 0.05;
/// A voice sung into the instrument makes the tone rough, and the two often repeat at a multiple
/// of its period. So the period drops to a multiple only after so many seconds over this mismatch,
/// which a beat does not keep up.
const ROUGH: f32 = 0.3;
const ROUGH_SECONDS: f32 = 0.015;
/// Or while the note is younger than this, and may have been misheard.
const YOUNG_SECONDS: f32 = 0.2;
/// Either way the multiple must have under this share of its mismatch.
const FAR_BETTER: f32 = 0.12;
/// Until the note has settled, this share is enough to drop at once.
const MUCH_BETTER: f32 = 0.25;
/// A challenger's mismatch must be under this share of the held period's.
const BETTER: f32 = 0.5;
/// Or it may be within this share of the held period and unbroken: a dull tone a step away still
/// repeats fairly well at the old period.
const NEIGHBOUR: f32 = 0.12;
/// A fraction of the period repeats as well as the whole when within this factor and margin of its
/// mismatch. A fundamental 30 dB down gives 0.002. A young note allows a larger factor.
const AS_GOOD: f32 = 2.0;
const INDISTINCT: f32 = 0.0003;
const YOUNG_AS_GOOD: f32 = 3.0;

/// The evidence needed to change note, which grows with each octave of a leap upward.
const TO_CHANGE: f32 = 2.2;
/// More is needed to drop from a settled tone to a multiple of its period.
const TO_DROP: f32 = 10.0;

/// Periods are in samples, times in seconds.
pub struct Held {
    /// The newest comparison, with the period as it is now held.
    pub repeat: Repeat,
    /// The period's recent average, which the last moments of a note do not pull away.
    anchor: f32,
    /// The mismatch's recent geometric mean, likewise.
    usual_mismatch: f32,
    /// It replaced a multiple of itself, and must not flit back.
    rose: bool,
    age: f32,
    /// For how long it has had no break, been rough, not repeated, and had a much shorter rival.
    unbroken: f32,
    rough: f32,
    missing: f32,
    rivalled: f32,
}

impl Held {
    /// Takes up a period, in place of the `last` one if there was one.
    pub fn new(repeat: Repeat, last: Option<&Self>) -> Self {
        Self {
            repeat,
            rose: last.is_some_and(|last| is_multiple(last.repeat.period, repeat.period)),
            anchor: repeat.period,
            usual_mismatch: INDISTINCT,
            age: 0.0,
            unbroken: 0.0,
            rough: 0.0,
            missing: 0.0,
            rivalled: f32::INFINITY,
        }
    }

    /// Whether it was taken up on this very hop.
    pub fn is_new(&self) -> bool {
        self.age == 0.0
    }

    /// Whether the tone has broken, and not yet settled again.
    pub fn is_broken(&self) -> bool {
        self.age > SETTLING_SECONDS && self.unbroken < SETTLING_SECONDS
    }

    pub fn is_lost(&self) -> bool {
        self.missing > LOST_SECONDS
    }

    /// Where the period has been of late, if the tone is settled.
    pub fn settled_period(&self) -> Option<f32> {
        (self.unbroken > SETTLING_SECONDS).then_some(self.anchor)
    }

    /// Moves the period with the last hop of `sound`, as far as that hop can be trusted.
    pub fn follow(
        &mut self,
        sound: &[f32],
        periods: &RangeInclusive<f32>,
        comparer: &mut Comparer,
    ) {
        let mut period = self.repeat.period;
        let window = (SHORTEST_WINDOW + self.unbroken * RATE).min(LONGEST_WINDOW);
        let now = comparer.compare(sound, period, window.max(period));
        if apart(now.period, period) < DRIFT && periods.contains(&now.period) {
            period += (now.period - period) / (1.0 + (now.mismatch / TRUSTED).powi(2));
        }
        self.repeat = Repeat { period, ..now };
        self.anchor += (period - self.anchor) * (HOP_SECONDS / SETTLING_SECONDS);
        self.usual_mismatch *=
            (now.mismatch.max(1e-6) / self.usual_mismatch).powf(HOP_SECONDS / SETTLING_SECONDS);
        self.age += HOP_SECONDS;
        self.rough = stopwatch(self.rough, now.mismatch > ROUGH);
        self.missing = stopwatch(self.missing, now.mismatch > LOST);
    }

    /// Takes over a candidate that is the same note and fits far better. A bright, low tone has so
    /// narrow a peak that a quick move of a few tens of cents is too far for [`Self::follow`].
    pub fn catch_up(&mut self, candidate: Repeat) {
        let own = self.repeat;
        if apart(candidate.period, own.period) < DRIFT
            && own.mismatch > BREAK
            && candidate.mismatch < MUCH_BETTER * own.mismatch
        {
            self.repeat = candidate;
        }
    }

    /// The tone breaks when it stops repeating, or when a shorter period suddenly repeats too, as
    /// in a slur up an octave.
    pub fn watch_for_break(&mut self, peaks: &[Peak]) {
        let rival = peaks
            .iter()
            .take_while(|peak| peak.lag < 0.6 * self.repeat.period)
            .map(|peak| peak.mismatch)
            .reduce(f32::min);
        self.rivalled = stopwatch(self.rivalled, rival.is_some());
        let overtaken = self.rivalled < SUDDEN_SECONDS && rival.is_some_and(|it| it < OVERTAKING);
        self.unbroken = stopwatch(self.unbroken, self.repeat.mismatch < BREAK && !overtaken);
    }

    /// The evidence that a candidate needs to take this period's place, if it may at all.
    pub fn resistance(
        &self,
        candidate: Repeat,
        echo: &Echo,
        sound: &[f32],
        comparer: &mut Comparer,
    ) -> Option<f32> {
        let own = self.repeat;
        let distance = apart(candidate.period, own.period);
        // A second tone pulls the held period about, and can hide that the candidate is its multiple.
        let is_far_below = candidate.period > 2.0 * own.period && own.mismatch < LOST;
        if distance < DRIFT {
            None
        } else if is_multiple(own.period, candidate.period) {
            let shorter = comparer.compare(sound, candidate.period, own.period.max(LONGEST_WINDOW));
            self.may_rise(shorter, echo).then_some(TO_CHANGE)
        } else if is_multiple(candidate.period, own.period) || is_far_below {
            self.resistance_to_drop(candidate)
        } else {
            let better = candidate.mismatch < BETTER * own.mismatch;
            let neighbour = distance < NEIGHBOUR && candidate.mismatch < BREAK;
            let octaves = (own.period / candidate.period).log2();
            (better || neighbour).then_some(TO_CHANGE * octaves.max(1.0))
        }
    }

    /// Whether to rise to a fraction of the period. The held period repeats in either case, but a
    /// note whose fundamental is weak, fading or ringing down still repeats better at it. After a
    /// slur upward only the old note's echo does that.
    fn may_rise(&self, shorter: Repeat, echo: &Echo) -> bool {
        let own = self.repeat;
        let is_young = self.age < YOUNG_SECONDS;
        let good = if is_young {
            YOUNG_AS_GOOD * own.mismatch
        } else {
            AS_GOOD * own.mismatch.min(self.usual_mismatch)
        };
        let as_good = shorter.mismatch < good + INDISTINCT;
        let is_news = is_young || self.rivalled < YOUNG_SECONDS;
        let is_unlikely = is_young && !is_third(own.period, shorter.period);
        !own.is_ringing() && (as_good || is_unlikely || is_news && echo.explains(own.period))
    }

    /// The evidence needed to drop to a multiple of the period, if it may at all.
    fn resistance_to_drop(&self, longer: Repeat) -> Option<f32> {
        let beats = |share: f32| longer.mismatch < share * self.repeat.mismatch;
        let is_near = longer.period < STRONGEST_HARMONIC * self.repeat.period;
        // An attack often speaks on a harmonic first: the second or third, or one that dies.
        if (is_near || self.missing > 0.0)
            && self.age < SETTLING_SECONDS
            && !self.rose
            && beats(MUCH_BETTER)
        {
            return Some(TO_CHANGE);
        }
        let is_young = self.age < YOUNG_SECONDS;
        // A multiphonic's two tones repeat at some far multiple, while each still repeats in part.
        let gone_for = if is_near { self.rough } else { self.missing };
        ((is_young || gone_for > ROUGH_SECONDS) && beats(FAR_BETTER)).then_some(TO_DROP)
    }
}

/// A stopwatch one hop later: it runs while something `goes_on`, and is otherwise at 0.
fn stopwatch(seconds: f32, goes_on: bool) -> f32 {
    if goes_on { seconds + HOP_SECONDS } else { 0.0 }
}
