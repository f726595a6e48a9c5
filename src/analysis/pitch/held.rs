//! The period that is sounding: how it moves, and how firmly it keeps its place.

use std::ops::RangeInclusive;

use super::candidate::is_third;
use super::correlation::{Peak, SHORTEST_WINDOW};
use super::echo::Echo;
use super::octave::Division;
use super::repeat::{Comparer, Repeat, apart, is_multiple};
use super::stopwatch;
use super::thresholds::{CANDIDATE, EVIDENCE, HOLD, OCTAVE};
use crate::analysis::{HOP, HOP_SECONDS, RATE};
use crate::dsp::units::power_to_db;

/// Periods are in samples, times in seconds.
pub struct Held {
    /// The newest comparison, with the period as it is now held.
    pub repeat: Repeat,
    /// The contrast of the period's best division in dB, while the tone is in doubt.
    pub contrast: f32,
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
    /// And had a division with contrast enough to take its place.
    divided: f32,
    /// By how many dB the sound has lately grown.
    surge: f32,
}

impl Held {
    /// Takes up a period, in place of the `last` one if there was one.
    pub fn new(repeat: Repeat, last: Option<&Self>) -> Self {
        Self {
            repeat,
            rose: last.is_some_and(|last| is_multiple(last.repeat.period, repeat.period)),
            anchor: repeat.period,
            usual_mismatch: HOLD.indistinct,
            age: 0.0,
            unbroken: 0.0,
            rough: 0.0,
            missing: 0.0,
            rivalled: f32::INFINITY,
            divided: 0.0,
            surge: 0.0,
            contrast: -OCTAVE.most_db,
        }
    }

    /// Whether it was taken up on this very hop.
    pub fn is_new(&self) -> bool {
        self.age == 0.0
    }

    /// Whether the tone has broken, and not yet settled again.
    pub fn is_broken(&self) -> bool {
        self.age > HOLD.settling_seconds && self.unbroken < HOLD.settling_seconds
    }

    /// Whether it is so young, or has so suddenly grown, that it may be a multiple of the note's period.
    pub fn is_in_doubt(&self) -> bool {
        self.age < OCTAVE.young_seconds || self.surge > OCTAVE.surge_db
    }

    /// Takes the period's best division, if it is in doubt, and gives the period to rise to, if any.
    pub fn divide(&mut self, division: Option<Division>) -> Option<f32> {
        self.contrast = division.map_or(-OCTAVE.most_db, |it| it.contrast);
        let stands_out = self.contrast > OCTAVE.certain_db && !self.repeat.is_ringing();
        self.divided = stopwatch(self.divided, stands_out);
        let division = division.filter(|_| self.divided > OCTAVE.certain_seconds)?;
        Some(self.repeat.period / division.cycles)
    }

    /// Takes a period at which the note repeats together with some other sound.
    pub fn confirm(&mut self, period: f32, mismatch: f32) {
        self.repeat.period += (period - self.repeat.period) * (HOP_SECONDS / HOLD.rough_seconds);
        self.repeat.mismatch = self.repeat.mismatch.min(mismatch);
        self.missing = 0.0;
    }

    /// Measures over a short window again, to leave out a gap in the sound.
    pub fn shorten_window(&mut self) {
        self.unbroken = 0.0;
    }

    pub fn is_lost(&self) -> bool {
        self.missing > HOLD.lost_seconds
    }

    /// Where the period has been of late, if the tone is settled.
    pub fn settled_period(&self) -> Option<f32> {
        (self.unbroken > HOLD.settling_seconds).then_some(self.anchor)
    }

    /// Moves the period with the last hop of `sound`, as far as that hop can be trusted.
    pub fn follow(
        &mut self,
        sound: &[f32],
        periods: &RangeInclusive<f32>,
        comparer: &mut Comparer,
    ) {
        let mut period = self.repeat.period;
        let window = (SHORTEST_WINDOW + self.unbroken * RATE).min(HOLD.longest_window_samples);
        let now = comparer.compare(sound, period, window.max(period));
        if apart(now.period, period) < HOLD.drift && periods.contains(&now.period) {
            period += (now.period - period) / (1.0 + (now.mismatch / HOLD.trusted).powi(2));
        }
        self.repeat = Repeat { period, ..now };
        self.anchor += (period - self.anchor) * (HOP_SECONDS / HOLD.settling_seconds);
        self.usual_mismatch *= (now.mismatch.max(1e-6) / self.usual_mismatch)
            .powf(HOP_SECONDS / HOLD.settling_seconds);
        self.age += HOP_SECONDS;
        let grown = power_to_db(now.growth) * HOP as f32 / period;
        self.surge = (self.surge * (1.0 - HOP_SECONDS / OCTAVE.young_seconds) + grown).max(0.0);
        self.rough = stopwatch(self.rough, now.mismatch > HOLD.rough);
        self.missing = stopwatch(self.missing, now.mismatch > HOLD.lost);
    }

    /// Takes over a candidate that is the same note and fits far better. A bright, low tone has so
    /// narrow a peak that a quick move of a few tens of cents is too far for [`Self::follow`].
    pub fn catch_up(&mut self, candidate: Repeat) {
        let own = self.repeat;
        if apart(candidate.period, own.period) < HOLD.drift
            && own.mismatch > HOLD.broken
            && candidate.mismatch < HOLD.much_better * own.mismatch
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
        let overtaken =
            self.rivalled < HOLD.sudden_seconds && rival.is_some_and(|it| it < HOLD.overtaking);
        self.unbroken = stopwatch(
            self.unbroken,
            self.repeat.mismatch < HOLD.broken && !overtaken,
        );
    }

    /// The evidence that a candidate needs to take this period's place, if it may at all.
    pub fn resistance(
        &self,
        candidate: Repeat,
        echo: &Echo,
        sound: &[f32],
        comparer: &mut Comparer,
        mut contrast: impl FnMut(f32, f32) -> f32,
    ) -> Option<f32> {
        let own = self.repeat;
        let distance = apart(candidate.period, own.period);
        // A second tone pulls the held period about, and can hide that the candidate is its multiple.
        let is_far_below = candidate.period > 2.0 * own.period && own.mismatch < HOLD.lost;
        if distance < HOLD.drift {
            None
        } else if is_multiple(own.period, candidate.period) {
            let shorter = comparer.compare(
                sound,
                candidate.period,
                own.period.max(HOLD.longest_window_samples),
            );
            self.may_rise(shorter, echo, contrast(own.period, candidate.period))
                .then_some(EVIDENCE.to_change)
        } else if is_multiple(candidate.period, own.period) || is_far_below {
            self.resistance_to_drop(candidate)
                .filter(|_| contrast(candidate.period, own.period) < OCTAVE.drop_db)
        } else {
            let better = candidate.mismatch < HOLD.better * own.mismatch;
            let neighbour = distance < HOLD.neighbour && candidate.mismatch < HOLD.broken;
            let octaves = (own.period / candidate.period).log2();
            (better || neighbour).then_some(EVIDENCE.to_change * octaves.max(1.0))
        }
    }

    /// Whether to rise to a fraction of the period. The held period repeats in either case, but a
    /// note whose fundamental is weak, fading or ringing down still repeats better at it. After a
    /// slur upward only the old note's echo does that.
    fn may_rise(&self, shorter: Repeat, echo: &Echo, contrast: f32) -> bool {
        let own = self.repeat;
        let is_young = self.age < HOLD.young_seconds;
        let good = if is_young {
            HOLD.young_as_good * own.mismatch
        } else {
            HOLD.as_good * own.mismatch.min(self.usual_mismatch)
        };
        let as_good =
            shorter.mismatch < good + HOLD.indistinct && (!is_young || contrast > OCTAVE.drop_db);
        let is_news = is_young || self.rivalled < HOLD.young_seconds;
        let is_unlikely = is_young && !is_third(own.period, shorter.period);
        !own.is_ringing()
            && (as_good
                || contrast > OCTAVE.rise_db
                    && (is_unlikely || is_news && echo.explains(own.period)))
    }

    /// The evidence needed to drop to a multiple of the period, if it may at all.
    fn resistance_to_drop(&self, longer: Repeat) -> Option<f32> {
        let beats = |share: f32| longer.mismatch < share * self.repeat.mismatch;
        let is_near = longer.period < CANDIDATE.strongest_harmonic * self.repeat.period;
        // An attack often speaks on a harmonic first: the second or third, or one that dies.
        if (is_near || self.missing > 0.0)
            && self.age < HOLD.settling_seconds
            && !self.rose
            && beats(HOLD.much_better)
        {
            return Some(EVIDENCE.to_change);
        }
        let is_young = self.age < HOLD.young_seconds;
        // A multiphonic's two tones repeat at some far multiple, while each still repeats in part.
        let gone_for = if is_near { self.rough } else { self.missing };
        ((is_young || gone_for > HOLD.rough_seconds) && beats(HOLD.far_better))
            .then_some(EVIDENCE.to_drop)
    }
}
