//! A trombone with a player, who chooses a partial, sets the slide and lips, and listens.

mod ear;
mod slide;

use ear::Ear;
use fastrand::Rng;
use slide::Slide;

use super::{AirColumn, Bore, Dimensions, Embouchure, LipMode, PARTIALS, Series, out_of_reach};
use crate::acoustics::duct::{Air, Horn};
use crate::acoustics::{Gesture, Grip, Sample, VOICE_RATE, Voice};
use crate::dsp::units::note_to_hz;

const RATE: f64 = VOICE_RATE as f64;
/// Samples from one adjustment of the slide and lips to the next.
const STEP: u32 = 48;
/// The share of the way to their goal that slide and lips move in a step: about 6 ms in all.
const AGILITY: f64 = 0.15;
/// A change of pitch by this ratio within a step is a new note, not a glissando.
const LEAP: f64 = 1.02;
/// The mouth pressures that the lips can be set for, in Pa.
const BREATH: (f64, f64) = (200.0, 25_000.0);
/// The eddies in the flow, as a share of it at their largest.
const TURBULENCE: f64 = 0.004;

/// The trombone as a [`Voice`].
///
/// The lips vibrate by themselves; nothing forces their pitch. So a note starts some cents off,
/// and the player's ear brings it into tune within about 0.2 s. For a note that the instrument
/// does not have, the slide goes further than a real one could.
pub struct Trombonist {
    trombone: Dimensions,
    air: Air,
    horn: Horn,
    column: AirColumn,
    slide: Slide,
    ear: Ear,
    eddies: Rng,
    /// Samples until the next adjustment.
    wait: u32,
    /// The pitch wanted, in Hz; 0 before the first note.
    goal: f64,
    series: Series,
    lips: Embouchure,
    /// Whether the last sample had breath behind it.
    blowing: bool,
}

impl Trombonist {
    /// A player of `trombone`, heard `distance` metres from the bell.
    pub fn new(trombone: &Dimensions, air: &Air, distance: f64) -> Self {
        let series = Series::usual(trombone, trombone.pedal);
        Self {
            trombone: *trombone,
            air: *air,
            horn: trombone.horn(),
            column: AirColumn::new(trombone, air, RATE),
            slide: Slide::new(trombone, air, distance),
            ear: Ear::new(),
            eddies: Rng::with_seed(1),
            wait: 0,
            goal: 0.0,
            series,
            lips: embouchure(series.partial, trombone.pedal, BREATH.0, None),
            blowing: false,
        }
    }

    fn adjust(&mut self, gesture: &Gesture, breath: f64) {
        let goal = f64::from(note_to_hz(gesture.note.clamp(20.0, 84.0) as f32, 440.0));
        let leaps = !(1.0 / LEAP..LEAP).contains(&(self.goal / goal));
        let series = self.choose_series(gesture.partial, goal, leaps || !self.blowing);
        if leaps || series != self.series {
            self.ear.expect_new_note(series.partial);
        }
        (self.goal, self.series) = (goal, series);

        let aim = goal * self.ear.correction();
        let setting = series.setting(&self.trombone, aim, |hz| {
            let bell = self.horn.termination(&self.air, 1.0, hz);
            Bore::new(&self.trombone, &self.air, series.valve, bell, hz)
        });
        let agility = if self.blowing { AGILITY } else { 1.0 };
        self.slide.move_toward(setting, agility);

        // As the breath dies away the lips stay as they were, and so fall silent.
        let braced_for = if breath > 0.0 {
            breath.max(BREATH.0)
        } else {
            self.lips.braced_for
        };
        let before = std::mem::replace(
            &mut self.lips,
            embouchure(series.partial, aim, braced_for, gesture.embouchure),
        );
        for (mode, before) in [
            (&mut self.lips.outward, before.outward),
            (&mut self.lips.upward, before.upward),
        ] {
            mode.hz += (1.0 - agility) * (before.hz - mode.hz);
        }
    }

    /// The series asked for, or else the present one while the slide can follow, or the usual.
    fn choose_series(&self, partial: Option<u8>, hz: f64, afresh: bool) -> Series {
        let strain = |series: &Series| out_of_reach(series.position(&self.trombone, hz));
        match partial {
            Some(partial) => Series::all(&self.trombone)
                .filter(|series| series.partial == usize::from(partial).clamp(1, PARTIALS))
                .min_by(|a, b| strain(a).total_cmp(&strain(b)))
                .unwrap_or(self.series),
            None if afresh || strain(&self.series) > 5.0 => Series::usual(&self.trombone, hz),
            None => self.series,
        }
    }
}

impl Voice for Trombonist {
    fn grip(&self, gesture: &Gesture) -> Grip {
        let Series { partial, .. } = self.series;
        Grip {
            register: if partial < 4 { "low" } else { "high" },
            partial: partial as u8,
            fingering: self.series.position(&self.trombone, self.goal),
            blowing: 1000.0 * gesture.blowing,
            embouchure: self.lips.resonance(),
        }
    }

    fn play(&mut self, gesture: &Gesture) -> Sample {
        let breath = (1000.0 * gesture.blowing).clamp(0.0, BREATH.1);
        let mouth = breath * (1.0 - gesture.tongue.clamp(0.0, 1.0));
        if self.wait == 0 || (mouth > 0.0 && !self.blowing) {
            self.adjust(gesture, breath);
            self.wait = STEP;
        }
        self.wait -= 1;
        self.blowing = mouth > 0.0;

        let turbulence = TURBULENCE * (2.0 * self.eddies.f64() - 1.0);
        let cup = self
            .column
            .blow(&self.lips, mouth, turbulence, self.slide.echo());
        self.ear.listen(cup.pressure, mouth, self.goal / RATE);
        Sample {
            microphone: self.slide.radiate(cup.outgoing),
            flow: cup.flow,
            pressure: cup.pressure,
        }
    }
}

/// Lips for a note at `hz`, with their resonance at `ratio` times that if one is asked for.
///
/// The two modes stand on either side of the note, the closer the higher the partial, so that
/// they favour it over its neighbours. Lips that are blown harder swing wider.
fn embouchure(partial: usize, hz: f64, braced_for: f64, ratio: Option<f64>) -> Embouchure {
    let spread = (1.5 / partial as f64).min(0.22);
    let (low, high) = (1.0 - spread, 1.0 + spread);
    let upward = ratio.map_or(0.35, |ratio| {
        ((ratio / low).ln() / (high / low).ln()).clamp(0.1, 0.9)
    });
    let give = 6.0 * spread * (braced_for / 4000.0).powf(0.15);
    let mode = |place: f64, share: f64| LipMode {
        hz: hz * place,
        quality: 1.4 / spread,
        give: give * share,
    };
    let mut lips = Embouchure {
        braced_for,
        rest: 0.35,
        outward: mode(low, 1.0 - upward),
        upward: mode(high, upward),
        widening: 0.0,
        sweep: 0.0,
        contact_stiffness: 3.0,
        contact_damping: 3.0,
    };
    let tension = ratio.map_or(1.0, |ratio| ratio.clamp(0.5, 1.5) * hz / lips.resonance());
    lips.outward.hz *= tension;
    lips.upward.hz *= tension;
    lips
}

#[cfg(test)]
mod tests;
