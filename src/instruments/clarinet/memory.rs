//! What has been learnt of each fingering, and the choice of the one that is being played.

use super::passage::{Passage, Spectrum, approach, cutoff, product, scaled, size};
use super::reading::{Reading, corrected, output};
use super::reed_law::{LoopTuning, ReedLaw};
use crate::instruments::clarinet::model::Bore;

/// The share of the gains that a fully trusted reading renews: 60 ms of memory.
const RENEWAL: f32 = 0.16;
/// The same for the doubt of a register, and for the loop's tuning, which is refined less often.
const DOUBT_RENEWAL: f32 = 0.3;
const TUNING_RENEWAL: f32 = 0.6;
/// The model's own gains count as this much of a reading.
const MODEL_WORTH: f32 = 0.3;
/// The share of `fit` that rests on the reed's law; the rest is the network's own expectation.
const LAW_SHARE: f32 = 0.4;
const WORST_MISFIT: f32 = 2.0;
/// A note keeps its fingering until it is this many semitones away, plus the distance to another.
const LOYALTY: f64 = 0.3;
/// The spectrum may choose a fingering across a break only within this many semitones of the pitch.
const FURTHEST_BEND: f64 = 0.8;
/// Doubt of a register is a log of odds within ±this, and must differ by a quarter of it to count.
const SUREST: f32 = 2.0;
/// The usual waveform error of the model's filter, before anything is learnt.
const UNTRIED_ERROR: f32 = 0.4;
/// The inverse grows with the distance from the holes. With that taken out and this put in, the
/// pulse is no taller than the sound, wherever the microphone is. Both are in metres.
const HOLES_BEHIND_BELL: f32 = 0.35;
const PULSE_METRES: f32 = 0.1;

/// One fingering's inverse filter, as far as it is known.
pub struct Learnt {
    pub passage: Passage,
    pub cutoff: f32,
    /// As in [`Passage`], with the network's corrections.
    flow: Spectrum,
    pressure: Spectrum,
    tuning: LoopTuning,
    /// The waveform error that the network expects, and the flow's distance from the reed law.
    expected_error: f32,
    misfit: f32,
    /// The log of the odds that this fingering's register was wrong for the notes given to it.
    doubt: f32,
    /// The summed trust of the readings so far.
    experience: f32,
}

impl Learnt {
    fn new(bore: &Bore, index: usize) -> Self {
        let fingering = &bore.clarinet.fingerings[index];
        let passage = Passage::new(bore, fingering);
        let uncorrected = [0.0; output::COUNT];
        Self {
            cutoff: cutoff(bore, fingering),
            flow: corrected(&passage.flow, &uncorrected),
            pressure: corrected(&passage.pressure, &uncorrected),
            passage,
            tuning: LoopTuning::default(),
            expected_error: UNTRIED_ERROR,
            misfit: UNTRIED_ERROR,
            doubt: 0.0,
            experience: 0.0,
        }
    }

    /// Takes in a reading of a tone that is trusted from 0 to 1.
    pub fn learn(&mut self, reading: &Reading, trust: f32) {
        self.experience = (self.experience + trust).min(1.0 / RENEWAL);
        let share = trust / self.experience.max(MODEL_WORTH);
        approach(&mut self.flow, &reading.flow, share);
        approach(&mut self.pressure, &reading.pressure, share);
        self.expected_error += share * (reading.pulse_error - self.expected_error);
        self.doubt +=
            DOUBT_RENEWAL * trust * (reading.wrong_register.clamp(-SUREST, SUREST) - self.doubt);
    }

    /// Tunes the loop by the reed's law, given the outgoing wave with its right sign.
    pub fn refine(&mut self, outgoing: &Spectrum, reading: &Reading, f0: f32, trust: f32) {
        let fundamental = size(&[outgoing[0] * self.pressure[0]]).max(1e-3);
        let outgoing = scaled(outgoing, reading.amplitude / fundamental);
        let law = ReedLaw::new(
            &product(&outgoing, &self.flow),
            &product(&outgoing, &self.pressure),
            f0,
            reading.blowing.value,
            reading.embouchure.value,
        );
        let (best, share) = (law.refine(self.tuning), TUNING_RENEWAL * trust);
        self.tuning.lag += share * (best.lag - self.tuning.lag);
        self.tuning.loss += share * (best.loss - self.tuning.loss);
        self.misfit += share * (law.misfit(best).min(WORST_MISFIT) - self.misfit);
    }

    /// The inverse of H in Smyth & Abel (2012), eq. 3, times `sign` and a scale that is the same
    /// for every fingering.
    pub fn gains(&self, sign: f32) -> Spectrum {
        let scale = sign * PULSE_METRES / (self.passage.distance + HOLES_BEHIND_BELL);
        let flow = scaled(&self.tuning.flow(&self.flow, &self.pressure), scale);
        product(&flow, &self.passage.outgoing)
    }

    /// |η| at the fundamental.
    pub fn loss(&self) -> f32 {
        let (flow, pressure) = (self.flow[0], self.pressure[0]);
        let untuned = size(&[pressure - flow]) / size(&[pressure + flow]).max(1e-6);
        (untuned * (-self.tuning.loss).exp()).min(1.0)
    }

    /// From 0 to 1: how far to trust the pulse.
    pub fn fit(&self) -> f32 {
        let error = (1.0 - LAW_SHARE) * self.expected_error + LAW_SHARE * self.misfit;
        (1.0 - error).max(0.0)
    }
}

/// Every fingering of one clarinet. Each is modelled when it is first played.
pub struct Memory {
    bore: Bore,
    learnt: Vec<Option<Box<Learnt>>>,
    /// The fingering nearest to the pitch, and the one taken, which may lie across a break.
    nearest: usize,
    held: usize,
}

impl Memory {
    pub fn new(bore: Bore) -> Self {
        Self {
            learnt: bore.clarinet.fingerings.iter().map(|_| None).collect(),
            bore,
            nearest: 0,
            held: 0,
        }
    }

    /// Chooses the fingering for a fractional MIDI number, and says whether it has changed.
    /// Unless `afresh`, a pitch that wavers between two fingerings keeps the one that it had.
    pub fn choose(&mut self, note: f64, afresh: bool) -> bool {
        let clarinet = &self.bore.clarinet;
        let distance = |index: usize| (f64::from(clarinet.fingerings[index].note) - note).abs();
        let nearest = clarinet.nearest(note);
        if afresh || distance(self.nearest) > distance(nearest) + LOYALTY {
            self.nearest = nearest;
        }
        let doubt = |index: usize| {
            self.learnt[index]
                .as_ref()
                .map_or(0.0, |learnt| learnt.doubt)
        };
        let rival = clarinet.rival(note, clarinet.fingerings[self.nearest].partial);
        let likelier = |&rival: &usize| {
            distance(rival) < FURTHEST_BEND
                && doubt(self.nearest) > doubt(rival).max(0.0) + SUREST / 4.0
        };
        let chosen = rival.filter(likelier).unwrap_or(self.nearest);
        std::mem::replace(&mut self.held, chosen) != chosen
    }

    pub fn held(&mut self) -> &mut Learnt {
        self.learnt[self.held].get_or_insert_with(|| Box::new(Learnt::new(&self.bore, self.held)))
    }
}
