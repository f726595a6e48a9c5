//! Follows the partial and the slide from moment to moment.
//!
//! Bores that differ by half a wavelength carry a steady tone almost alike, so the waveform leaves
//! a choice of partials. Habit and the way here settle it: a pitch that glides keeps its partial,
//! and a slur that a still slide would explain keeps its position.

use std::f32::consts::{LN_2, TAU};

use crate::acoustics::trombone::{Bore, Dimensions, PARTIALS, Series, out_of_reach};

/// No arm moves the slide faster than this, in positions a second; a pitch that does has leapt.
const FASTEST: f32 = 50.0;
/// A silence of this many seconds ends a note, and one of the second ends a slur.
const BREATH: (f32, f32) = (0.03, 0.15);
/// For so many seconds after a leap the pitch is still on its way, and the slide is held.
const UNSETTLED: f32 = 0.045;
/// Once a note has lasted so many seconds, or glided so many semitones, it keeps its partial.
const COMMITTING_SECONDS: f32 = 0.5;
const COMMITTING_GLIDE: f32 = 1.2;
/// The log odds that it takes to change the partial before that, and after.
const RELUCTANT: f32 = 0.3;
const COMMITTED: f32 = 5.0;
/// A slide that would move by less than this many positions has stood still.
const STILL: f32 = 0.7;
/// The log odds for a still slide in a slur, and against each position moved.
const FOR_STILL_SLIDE: f32 = 2.5;
const PER_POSITION_MOVED: f32 = 0.15;
/// The seconds of rest in which the last position is forgotten.
const MEMORY: f32 = 0.7;
/// How far players stand from the position of their pitch, as a rule and at most, in positions.
const LIPPING: f32 = 0.3;
const MOST_LIPPING: f32 = 0.45;
/// How far a real bore's resonances are from the model's, in semitones.
const BORE_ERROR: f32 = 0.25;
/// Players sound about this many semitones above the resonance, and draw the tuning slide to suit.
const TUNING_SLIDE: f32 = 0.2;
/// The seconds in which the slide's distance from the pitch's position follows the waveform.
const LIPPING_SECONDS: f32 = 0.5;

/// What one moment's tone says.
pub struct Evidence {
    pub f0: f32,
    /// Since the last evidence.
    pub seconds: f32,
    /// The radians by which the round trip is longer than resonance needs.
    pub lag: f32,
    /// How far the room lets that be trusted, from 0 to 1.
    pub trust: f32,
}

/// The last note that settled.
#[derive(Clone, Copy)]
struct Before {
    series: Series,
    slide: f32,
    /// The seconds of silence since.
    rest: f32,
}

/// The log odds against one series: from what was heard, and from players' habits.
#[derive(Clone, Copy)]
struct Verdict {
    series: Series,
    heard: f32,
    habit: f32,
}

impl Verdict {
    fn cost(self) -> f32 {
        self.heard + self.habit
    }

    fn likelihood(self) -> f32 {
        // Further down, the exponential would be a denormal number.
        (-self.heard.min(50.0)).exp()
    }
}

/// Chooses the partial, and then places the slide.
pub struct SlideTracker {
    trombone: Dimensions,
    /// The semitones by which each resonance lies above its harmonic of the pedal note.
    sharpness: [f32; PARTIALS],
    series: Series,
    f0: f32,
    /// Seconds since the pitch leapt.
    age: f32,
    /// The pitch at which the note settled.
    settled_f0: f32,
    committed: bool,
    before: Option<Before>,
    /// The slide's position less that of the pitch; `None` until the note has settled.
    lipping: Option<f32>,
    slide: f32,
    certainty: f32,
}

impl SlideTracker {
    /// For `trombone`, whose open `bore` is given at any frequency.
    pub fn new(trombone: &Dimensions, bore: impl Fn(f64) -> Bore) -> Self {
        let sharpness = std::array::from_fn(|index| {
            let series = Series {
                partial: index + 1,
                valve: false,
            };
            let closed = series.setting(trombone, series.partial as f64 * trombone.pedal, &bore);
            trombone.position(closed.extension) as f32 - 1.0
        });
        Self {
            trombone: *trombone,
            sharpness,
            series: Series::usual(trombone, trombone.pedal),
            f0: 0.0,
            age: 0.0,
            settled_f0: 0.0,
            committed: false,
            before: None,
            lipping: None,
            slide: 1.0,
            certainty: 1.0,
        }
    }

    /// Whether `f0`, `seconds` after the last evidence, is a new note rather than the same one
    /// held or gliding.
    pub fn leaps(&self, f0: f32, seconds: f32) -> bool {
        seconds > BREATH.0 || semitones_between(f0, self.f0) > FASTEST * seconds.max(0.01)
    }

    /// The likeliest partial, and whether the valve is in use.
    pub fn choose(&mut self, evidence: &Evidence) -> Series {
        if self.leaps(evidence.f0, evidence.seconds) {
            if self.lipping.take().is_some() {
                self.before = Some(Before {
                    series: self.series,
                    slide: self.slide,
                    rest: 0.0,
                });
            }
            if let Some(before) = &mut self.before {
                before.rest += evidence.seconds;
            }
            self.age = 0.0;
        } else {
            self.age += evidence.seconds;
        }
        self.f0 = evidence.f0;
        if self.age < UNSETTLED {
            (self.settled_f0, self.committed) = (self.f0, false);
        }
        self.committed |= self.age > COMMITTING_SECONDS
            || semitones_between(self.f0, self.settled_f0) > COMMITTING_GLIDE;

        let present = self.judge(self.series, evidence);
        let (mut best, mut total) = (present, f32::MIN_POSITIVE);
        for verdict in Series::all(&self.trombone).map(|series| self.judge(series, evidence)) {
            total += verdict.likelihood();
            if verdict.cost() < best.cost() {
                best = verdict;
            }
        }
        let changes = if self.committed {
            present.heard > best.heard + COMMITTED
        } else {
            self.age < UNSETTLED || present.cost() > best.cost() + RELUCTANT
        };
        let chosen = if changes { best } else { present };
        // A glissando rules out for good the partials that could not have followed it.
        let proven = if self.committed && !changes {
            self.certainty
        } else {
            0.0
        };
        self.certainty = proven.max(chosen.likelihood() / total);
        self.series = chosen.series;
        self.series
    }

    fn judge(&self, series: Series, evidence: &Evidence) -> Verdict {
        let in_tune = self.in_tune(series);
        let shift =
            self.sharpness[series.partial - 1] + evidence.lag * positions_per_radian(series);
        let lipped = f64::from(in_tune + evidence.trust * shift);
        // The reach allows for the lips at the closed end, which the lag has done already.
        let strain =
            out_of_reach(lipped - f64::from(LIPPING)).min(out_of_reach(in_tune.into())) as f32;
        let travel = self
            .before
            .filter(|_| !self.committed)
            .map_or(0.0, |before| {
                let moved = (in_tune.clamp(1.0, 7.0) - before.slide).abs();
                let spoils_slur = before.rest < BREATH.1 && moved > STILL;
                PER_POSITION_MOVED * moved * (-before.rest / MEMORY).exp()
                    + FOR_STILL_SLIDE * f32::from(spoils_slur)
            });
        Verdict {
            series,
            heard: strain + travel,
            habit: series.reluctance(lipped) as f32,
        }
    }

    /// The slide's position, given that the bore seems to have this `extension` in metres, and that
    /// the round trip from which it came is uncertain by `doubt` radians.
    pub fn place(&mut self, extension: f64, doubt: f32, seconds: f32) -> f32 {
        let in_tune = self.in_tune(self.series).clamp(1.0, 7.0);
        let slurred = self.before.filter(|before| before.rest < BREATH.1);
        if self.age < UNSETTLED {
            return slurred.map_or(in_tune, |before| before.slide);
        }
        let seen = self.trombone.position(extension) as f32 - TUNING_SLIDE;
        let error = (doubt * positions_per_radian(self.series)).hypot(BORE_ERROR);
        let belief = 1.0 / (1.0 + (error / LIPPING).powi(2));
        let goal = (belief * (seen - in_tune)).clamp(-MOST_LIPPING, MOST_LIPPING);
        let held = slurred
            .filter(|before| before.series != self.series && !self.committed)
            .filter(|before| (before.slide - in_tune).abs() < STILL);
        let lipping = match (held, self.lipping) {
            (Some(before), _) => before.slide - in_tune,
            (None, Some(last)) if self.committed => {
                last + (goal - last) * seconds / LIPPING_SECONDS
            }
            (None, _) => goal,
        };
        self.lipping = Some(lipping);
        self.slide = (in_tune + lipping).clamp(1.0, 7.0);
        self.slide
    }

    /// The chosen partial's share of the likelihood, with habit left out: a half in a tie.
    pub fn certainty(&self) -> f32 {
        self.certainty
    }

    fn in_tune(&self, series: Series) -> f32 {
        series.position(&self.trombone, self.f0.into()) as f32
    }
}

fn semitones_between(a: f32, b: f32) -> f32 {
    12.0 * (a / b).log2().abs()
}

/// How far the slide moves to delay the round trip by a radian: partial n has n turns in it.
fn positions_per_radian(series: Series) -> f32 {
    12.0 / (LN_2 * TAU * (series.partial * series.tuned_harmonic()) as f32)
}
