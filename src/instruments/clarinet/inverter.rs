//! The inverse filter that follows the fingering, and the player's controls.

use super::brightness;
use super::ceiling::Ceiling;
use super::memory::Memory;
use super::passage::scaled;
use super::player::Player;
use super::reading::{Reading, Wave};
use super::steady_tone::SteadyTone;
use crate::analysis::networks::Networks;
use crate::analysis::{Feature, Frame, HOP, Inverter, Polarity, Tone};
use crate::dsp::{HarmonicFilter, periodicity};
use crate::error::Result;
use crate::instruments::Settings;

/// Hops from one reading to the next, and from one refinement by the reed law to the next.
const READ_HOPS: u32 = 4;
const REFINE_HOPS: u32 = 4 * READ_HOPS;
const FADE_HOPS: usize = 2;
/// By this age a note's filter has faded in, and its history holds little of the note before.
const FILTERED_FROM: u32 = 8;
/// By this age a note's pitch has settled, so its fingering is chosen once more.
const IN_TUNE_FROM: u32 = 24;
/// A sound that repeats less well than this at the filter's period may be another note.
const LEAST_PERIODICITY: f32 = 0.97;
/// The most that one reading, and all together, count towards a polarity. So a sure finding takes
/// a second of sure evidence to overturn.
const SUREST_READING: f32 = 6.0;
const SUREST_POLARITY: f32 = 400.0;
/// A wave from which the network expects so large an error says nothing of the polarity.
const HOPELESS_ERROR: f32 = 0.6;
/// The evidence against a polarity at which it turns.
const TURNING_EVIDENCE: f32 = 1.0;

pub struct ClarinetInverter {
    memory: Memory,
    networks: Networks,
    steady: SteadyTone,
    player: Player,
    given_polarity: Option<Polarity>,
    polarity: f32,
    /// Summed log odds that the polarity is normal.
    upright: f32,
    filter: HarmonicFilter,
    ceiling: Ceiling,
    /// Whether this hop's sound is the note that the filter was made for.
    settled: bool,
}

impl ClarinetInverter {
    pub fn new(settings: &Settings) -> Result<Self> {
        let mut bore = super::bore(settings)?;
        if let Some(bell) = &settings.bell {
            bore.fit_bell(bell);
        }
        Ok(Self {
            memory: Memory::new(bore),
            networks: Networks::built_in(super::NETWORKS),
            steady: SteadyTone::new(),
            player: Player::new(),
            given_polarity: settings.polarity,
            polarity: settings.polarity.map_or(1.0, Polarity::sign),
            upright: 0.0,
            filter: HarmonicFilter::new(FADE_HOPS * HOP),
            ceiling: Ceiling::new(),
            settled: false,
        })
    }

    fn read(&mut self, tone: &Tone<'_>) {
        let (learnt, trust) = (self.memory.held(), self.steady.trust);
        let wave = Wave::new(&learnt.passage, &self.steady.harmonics);
        let inputs = wave.inputs(&learnt.passage);
        let reading = Reading::new(
            &learnt.passage,
            &wave,
            self.networks.reading.evaluate(&inputs),
        );
        learnt.learn(&reading, trust);
        let network = &mut self.networks.brightness;
        let by_levels = brightness::blowing(network, &learnt.passage, &self.steady.harmonics);
        self.player
            .observe(&reading, by_levels, learnt.fit(), trust);
        if tone.age.is_multiple_of(REFINE_HOPS) {
            let outgoing = scaled(&wave.harmonics, self.polarity * wave.sign);
            learnt.refine(&outgoing, &reading, tone.f0, trust);
        }
        self.weigh_polarity(&reading);
    }

    fn weigh_polarity(&mut self, reading: &Reading) {
        let worth = self.steady.trust * (1.0 - reading.pulse_error / HOPELESS_ERROR).max(0.0);
        let evidence = worth * reading.upright.clamp(-SUREST_READING, SUREST_READING);
        self.upright = (self.upright + evidence).clamp(-SUREST_POLARITY, SUREST_POLARITY);
        if self.given_polarity.is_none() && self.upright * self.polarity < -TURNING_EVIDENCE {
            self.polarity = -self.polarity;
        }
    }
}

impl Inverter for ClarinetInverter {
    fn listen(&mut self, tone: &Tone<'_>, frame: &mut Frame) {
        self.steady.add(tone);
        let afresh = tone.age == 0 || tone.age == IN_TUNE_FROM;
        let changed = self.memory.choose(frame.get(Feature::Note).into(), afresh);
        let due = tone.age.is_multiple_of(READ_HOPS);
        if due && !changed && self.steady.trust > 0.0 {
            self.read(tone);
        }
        let learnt = self.memory.held();
        if due || changed {
            let gains = learnt.gains(self.polarity);
            let count = learnt.passage.count.min(tone.harmonics.len());
            self.filter.set(tone.period(), &gains[..count]);
        }
        let (repeated, whole) = periodicity::<HOP>(tone.sound, tone.period());
        self.settled = tone.age >= FILTERED_FROM && repeated > LEAST_PERIODICITY * whole;

        frame.set(Feature::Loss, learnt.loss());
        frame.set(Feature::Cutoff, learnt.cutoff);
        frame.set(Feature::Fit, learnt.fit());
        frame.set(Feature::Partial, learnt.passage.partial.into());
        self.player.advance(frame);
        frame.set(Feature::Polarity, self.polarity);
    }

    fn invert(&mut self, sound: &[f32], flow: &mut [f32; HOP]) {
        self.filter.process(sound, flow);
        self.ceiling.limit(flow, std::mem::take(&mut self.settled));
    }

    fn reset(&mut self) {}

    fn delay(&self, period: f32) -> f32 {
        period
    }
}
