//! Follows the partial and the slide from moment to moment.
//!
//! Bores that differ by half a wavelength carry a steady tone almost alike, so the waveform leaves
//! a choice of partials. Habit and the way here settle it: a pitch that glides keeps its partial,
//! and a slur that a still slide would explain keeps its position.

use std::f32::consts::{LN_2, TAU};

use crate::instruments::trombone::model::{Bore, Dimensions, PARTIALS, Series, out_of_reach};

/// No arm moves the slide faster than this, in positions a second; a pitch that does has leapt.
const FASTEST: f32 = 50.0;
/// A silence of this many seconds ends a note, and this many a slur.
const NOTE_GAP: f32 = 0.03;
const SLUR_GAP: f32 = 0.15;
/// The seconds of rest in which the last position is forgotten.
const MEMORY: f32 = 0.7;
/// For so many seconds after a leap the pitch is still on its way, and the slide is held.
const UNSETTLED: f32 = 0.045;
/// Once a note has lasted so many seconds, or glided so many semitones, it keeps its partial.
const COMMITTING_SECONDS: f32 = 0.5;
const COMMITTING_GLIDE: f32 = 1.2;
/// The log odds that it takes to change the partial before that, and after.
const RELUCTANT: f32 = 0.3;
const COMMITTED: f32 = 5.0;
/// They must stand for so many seconds, since the start of a slur muddles the note that it leaves.
const PATIENCE: f32 = 0.055;
/// Anything that lasts fewer seconds was passed on the way to a note.
const SHORTEST_NOTE: f32 = 0.08;
/// A slide that would move by less than this many positions has stood still.
const STILL: f32 = 0.65;
/// The log odds for a still slide in a slur, and against each position moved.
const FOR_STILL_SLIDE: f32 = 2.5;
const PER_POSITION_MOVED: f32 = 0.15;
/// How far players stand from the position of their pitch, as a rule and at most, in positions.
const LIPPING: f32 = 0.3;
const MOST_LIPPING: f32 = 0.35;
/// The seconds in which that distance follows the waveform.
const LIPPING_SECONDS: f32 = 0.5;
/// How far a real bore's resonances are from the model's, in semitones.
const BORE_ERROR: f32 = 0.25;
/// Players sound about this many semitones above the resonance, and draw the tuning slide to suit.
pub const TUNING_SLIDE: f32 = 0.2;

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

/// What is known of the note that sounds, since its pitch leapt.
#[derive(Clone, Copy, Default)]
struct SinceLeap {
    seconds: f32,
    /// The pitch at which it settled.
    settled_f0: f32,
    /// Whether it keeps its partial from now on.
    committed: bool,
    /// The seconds for which another partial has been likelier.
    beaten: f32,
    /// The lag and the trust of its clearest moments, which outlast a muddled release.
    lag: f32,
    trust: f32,
    /// The slide's position less that of the pitch; `None` until the note has settled.
    lipping: Option<f32>,
    /// Where it has stood of late, which the wobble at the start of a slur hardly moves.
    stood: Option<Before>,
}

impl SinceLeap {
    fn hear(&mut self, evidence: &Evidence) {
        if self.seconds < UNSETTLED {
            (self.settled_f0, self.trust) = (evidence.f0, 0.0);
        }
        self.committed |= self.seconds > COMMITTING_SECONDS
            || semitones_between(evidence.f0, self.settled_f0) > COMMITTING_GLIDE;
        self.trust = self.trust.max(evidence.trust);
        self.lag += (evidence.lag - self.lag) * evidence.trust / self.trust.max(f32::EPSILON);
    }

    fn remember(&mut self, series: Series, slide: f32, in_tune: f32, seconds: f32) {
        let now = Before {
            series,
            slide,
            in_tune,
            rest: 0.0,
        };
        let stood = self
            .stood
            .filter(|stood| stood.series == series)
            .unwrap_or(now);
        let share = seconds / SHORTEST_NOTE;
        // A pitch that sags under a still slide is on its way to a slur, and says nothing of how
        // sharp this player blows.
        let sags = in_tune > stood.in_tune && (slide - stood.slide).abs() < LIPPING;
        self.stood = Some(Before {
            slide: stood.slide + share * (slide - stood.slide),
            in_tune: stood.in_tune + share * (in_tune - stood.in_tune) * f32::from(!sags),
            ..now
        });
    }
}

/// How the last note that settled was left.
#[derive(Clone, Copy)]
struct Before {
    series: Series,
    slide: f32,
    /// The position of its pitch.
    in_tune: f32,
    /// The seconds from then to the start of this note.
    rest: f32,
}

impl Before {
    /// How far the slide must move for a pitch whose position is `in_tune`, if the player may lip
    /// it as much as before, or less.
    fn distance_to(self, in_tune: f32) -> f32 {
        (in_tune - in_tune.clamp(self.in_tune.min(self.slide), self.in_tune.max(self.slide))).abs()
    }
}

/// The log odds against one series: from what was heard, and from players' habits.
#[derive(Clone, Copy)]
struct Odds {
    series: Series,
    heard: f32,
    habit: f32,
}

impl Odds {
    fn cost(self) -> f32 {
        self.heard + self.habit
    }
}

/// Chooses the partial, and then places the slide.
pub struct SlideTracker {
    trombone: Dimensions,
    /// The semitones by which each resonance lies above its harmonic of the pedal note.
    sharpness: [f32; PARTIALS],
    /// The semitones by which the tuning slide has lengthened the bore.
    tuning_slide: f32,
    series: Series,
    f0: f32,
    note: SinceLeap,
    before: Option<Before>,
}

impl SlideTracker {
    /// For `trombone`, whose open `bore` is given at any frequency.
    pub fn new(trombone: &Dimensions, tuning_slide: f32, bore: impl Fn(f64) -> Bore) -> Self {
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
            tuning_slide,
            f0: 0.0,
            note: SinceLeap::default(),
            before: None,
        }
    }

    /// Whether `f0`, `seconds` after the last evidence, is a new note rather than the same one
    /// held or gliding.
    pub fn leaps(&self, f0: f32, seconds: f32) -> bool {
        seconds > NOTE_GAP || semitones_between(f0, self.f0) > FASTEST * seconds.max(0.01)
    }

    /// The likeliest partial, and whether the valve is in use.
    pub fn choose(&mut self, evidence: &Evidence) -> Series {
        if self.leaps(evidence.f0, evidence.seconds) {
            self.leave_note(evidence.seconds);
        } else {
            self.note.seconds += evidence.seconds;
        }
        self.f0 = evidence.f0;
        self.note.hear(evidence);

        let present = self.judge(self.series);
        let mut best = present;
        for odds in Series::all(&self.trombone).map(|series| self.judge(series)) {
            if odds.cost() < best.cost() {
                best = odds;
            }
        }
        let beaten = if self.note.committed {
            present.heard > best.heard + COMMITTED
        } else {
            present.cost() > best.cost() + RELUCTANT
        };
        self.note.beaten = (self.note.beaten + evidence.seconds) * f32::from(beaten);
        let changes = self.note.seconds < UNSETTLED || self.note.beaten > PATIENCE;
        let chosen = if changes { best } else { present };
        self.series = chosen.series;
        self.series
    }

    fn leave_note(&mut self, rest: f32) {
        let note = std::mem::take(&mut self.note);
        if let Some(stood) = note.stood.filter(|_| note.seconds > SHORTEST_NOTE) {
            self.before = Some(Before { rest, ..stood });
        } else if let Some(before) = &mut self.before {
            before.rest += note.seconds + rest;
        }
    }

    fn judge(&self, series: Series) -> Odds {
        let in_tune = self.in_tune(series);
        let shift =
            self.sharpness[series.partial - 1] + self.note.lag * positions_per_radian(series);
        let lipped = f64::from(in_tune + self.note.trust * shift);
        // The reach allows for the lips at the closed end, which the lag has done already.
        let mut heard =
            out_of_reach(lipped - f64::from(LIPPING)).min(out_of_reach(in_tune.into())) as f32;
        if let Some(before) = self.before.filter(|before| before.rest < MEMORY) {
            let moved = before.distance_to(in_tune);
            if moved < STILL {
                // Where the slide just was, it can be, however sharp this player blows.
                heard = heard.min(RELUCTANT);
            } else if !self.note.committed {
                heard += PER_POSITION_MOVED * moved * (1.0 - before.rest / MEMORY);
                heard += FOR_STILL_SLIDE * f32::from(before.rest < SLUR_GAP);
            }
        }
        Odds {
            series,
            heard,
            habit: series.reluctance(lipped) as f32,
        }
    }

    /// The slide's position, given that the bore seems to have this `extension` in metres, and that
    /// the round trip from which it came is uncertain by `doubt` radians.
    pub fn place(&mut self, extension: f64, doubt: f32, seconds: f32) -> f32 {
        let slurred = self.before.filter(|before| before.rest < SLUR_GAP);
        let by_pitch = self.slide(0.0);
        if self.note.seconds < UNSETTLED {
            return slurred.map_or(by_pitch, |before| before.slide);
        }
        let seen = self.trombone.position(extension) as f32 - self.tuning_slide;
        let error = (doubt * positions_per_radian(self.series)).hypot(BORE_ERROR);
        let belief = 1.0 / (1.0 + (error / LIPPING).powi(2));
        let goal = (belief * (seen - by_pitch)).clamp(-MOST_LIPPING, MOST_LIPPING);
        let lip_slur = slurred.filter(|before| {
            before.series != self.series && before.distance_to(self.in_tune(self.series)) < STILL
        });
        let lipping = match (self.note.lipping, lip_slur) {
            (Some(last), _) if self.note.committed => {
                last + (goal - last) * seconds / LIPPING_SECONDS
            }
            (_, Some(before)) => before.slide - by_pitch,
            _ => goal,
        };
        self.note.lipping = Some(lipping);
        let slide = self.slide(lipping);
        self.note
            .remember(self.series, slide, self.in_tune(self.series), seconds);
        slide
    }

    pub fn reset(&mut self) {
        self.series = Series::usual(&self.trombone, self.trombone.pedal);
        (self.f0, self.note, self.before) = (0.0, SinceLeap::default(), None);
    }

    fn slide(&self, lipping: f32) -> f32 {
        (self.in_tune(self.series).clamp(1.0, 7.0) + lipping).clamp(1.0, 7.0)
    }

    fn in_tune(&self, series: Series) -> f32 {
        series.position(&self.trombone, self.f0.into()) as f32
    }
}

fn semitones_between(a: f32, b: f32) -> f32 {
    12.0 * (a / b).log2().abs()
}

/// How far the slide moves to delay the round trip by a radian: partial n has n turns in it.
pub fn positions_per_radian(series: Series) -> f32 {
    12.0 / (LN_2 * TAU * (series.partial * series.tuned_harmonic()) as f32)
}
