//! The inverse filter that follows the fingering, and the player's controls.

use super::fingering_cache::FingeringCache;
use super::limiter::Limiter;
use super::model::Clarinet;
use super::networks::Networks;
use super::player::Player;
use super::rig::{MISFIT, Rig, TUNING};
use super::steady_tone::SteadyTone;
use super::tracker::{Sound, Tracker};
use crate::analysis::{Feature, Frame, HOP, Inverter, Tone};
use crate::dsp::{HarmonicFilter, periodicity};
use crate::error::Result;
use crate::instruments::{Instrument, Settings};

const FADE_HOPS: usize = 2;
/// By this age a note's filter has faded in, and its history holds little of the note before.
const FILTERED_FROM: u32 = 8;
/// Until this age the fit is still finding the note, and takes a step on every other hop.
const FOUND_FROM: u32 = 48;
/// A sound that repeats less well than this at the filter's period may be another note.
const LEAST_PERIODICITY: f32 = 0.97;
/// The inverse grows with the distance from the holes. With that taken out and this put in, the
/// pulse is no taller than the sound, wherever the microphone is. Both are in metres.
const HOLES_BEHIND_BELL: f32 = 0.35;
const PULSE_METRES: f32 = 0.1;

pub struct ClarinetInverter {
    tracker: Tracker,
    networks: Networks,
    steady: SteadyTone,
    player: Player,
    new_player: Player,
    filter: HarmonicFilter,
    limiter: Limiter,
    /// Whether this hop's sound is the note that the filter was made for.
    settled: bool,
}

impl ClarinetInverter {
    pub fn new(settings: &Settings) -> Result<Self> {
        let rig = super::rig(settings)?;
        let learnt = settings.learnt.as_ref();
        let lowest = *settings.instrument.profile().scale.start();
        let cents = |note: u8| {
            let index = usize::try_from(i32::from(note) - lowest).ok();
            (learnt.zip(index)).map_or(0.0, |(learnt, index)| {
                learnt.correction(TUNING, index).clamp(-50.0, 50.0)
            })
        };
        let mut rigs = vec![match learnt {
            Some(learnt) => rig.corrected(learnt),
            None => rig,
        }];
        // Told nothing of the instrument, it also allows for the kind that simulations use.
        if settings.instrument == Instrument::Clarinet
            && learnt.is_none()
            && settings.dimensions.is_none()
        {
            rigs.push(Rig::ideal(super::measured_bore(
                settings,
                Clarinet::regular(),
            )));
        }
        let misfit = learnt.map(|learnt| learnt.correction(MISFIT, 0).max(0.0));
        let player = Player::new(rigs[0].embouchure, misfit);
        let rigs = rigs.into_iter().map(|rig| FingeringCache::new(rig, cents));
        Ok(Self {
            tracker: Tracker::new(rigs.collect(), settings.polarity),
            networks: Networks::built_in(),
            steady: SteadyTone::new(),
            player,
            new_player: player,
            filter: HarmonicFilter::new(FADE_HOPS * HOP),
            limiter: Limiter::new(),
            settled: false,
        })
    }

    /// Spreads the fit's steps over the hops, and says whether the filter has changed.
    fn fit(&mut self, age: u32, note: f64) -> bool {
        let every = if age < FOUND_FROM { 2 } else { 4 };
        let weighing = self.tracker.weighing_hops();
        // Each kind of step has hops of its own, as far as there are enough.
        let weighs = weighing.is_some_and(|hops| age % hops == hops - 1);
        let follows = age.is_multiple_of(every);
        let is_searching = weighing == Some(1) || age < FOUND_FROM;
        let challenges = age % if is_searching { 2 } else { 8 } == 1;
        if self.steady.trust == 0.0 || !(follows || challenges || weighs) {
            return false;
        }
        let harmonics = &self.steady.harmonics;
        let sound = Sound {
            guess: (self.networks).guess(&self.tracker.held().response, harmonics),
            trust: self.steady.trust,
            harmonics,
            note,
        };
        if weighs {
            self.tracker.weigh_choices(&sound);
        }
        if challenges {
            self.tracker.challenge(&sound);
        }
        if follows && let Some(finding) = self.tracker.follow(&sound, &mut self.networks) {
            self.player.observe(&finding, &sound);
        }
        follows
    }
}

impl Inverter for ClarinetInverter {
    fn listen(&mut self, tone: &Tone<'_>, frame: &mut Frame) {
        self.steady.add(tone);
        let note = frame.get(Feature::Note).into();
        let changed = tone.age == 0 || self.tracker.has_left(note);
        if changed {
            self.tracker.start_note(note);
        }
        let refitted = self.fit(tone.age, note);
        let (held, polarity) = (self.tracker.held(), self.tracker.polarity());
        if changed || refitted || tone.age < FILTERED_FROM {
            let count = held.response.count.min(tone.harmonics.len());
            let distance = self.tracker.rig().rig.bore.microphone.distance() as f32;
            let scale = polarity * PULSE_METRES / (distance + HOLES_BEHIND_BELL);
            let gains = held.gains.map(|gain| scale * gain);
            self.filter.set(tone.period(), &gains[..count]);
        }
        let (repeated, whole) = periodicity::<HOP>(tone.sound, tone.period());
        self.settled = tone.age >= FILTERED_FROM && repeated > LEAST_PERIODICITY * whole;

        frame.set(Feature::Loss, held.loss);
        frame.set(Feature::Cutoff, held.cutoff);
        frame.set(Feature::Fit, held.fit);
        frame.set(Feature::Partial, held.response.partial.into());
        frame.set(Feature::Polarity, polarity);
        self.player.advance(tone.age, frame);
    }

    fn invert(&mut self, sound: &[f32], flow: &mut [f32; HOP]) {
        self.filter.process(sound, flow);
        self.limiter.limit(flow, std::mem::take(&mut self.settled));
    }

    fn reset(&mut self) {
        self.tracker.reset();
        self.filter.reset();
        (self.steady, self.player) = (SteadyTone::new(), self.new_player);
        (self.limiter, self.settled) = (Limiter::new(), false);
    }

    fn delay(&self, period: f32) -> f32 {
        period
    }
}
