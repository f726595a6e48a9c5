//! A rig's fingerings, each with the filter that it last had, so that a note starts out right.

use super::fingering_response::{BoreResponse, FingeringResponse, cutoff};
use super::rig::Rig;
use super::spectrum::{MOST_HARMONICS, Spectrum, approach};

/// The `fit` of a fingering that has yet to be explained.
const UNTRIED_FIT: f32 = 0.3;
/// The share of its way to a sure new finding that a filter goes.
const RENEWAL: f32 = 0.5;

pub struct Cached {
    pub response: FingeringResponse,
    /// The MIDI number at which this player sounds it.
    pub note: f64,
    pub cutoff: f32,
    /// From a microphone of normal polarity to the flow.
    pub gains: Spectrum,
    pub fit: f32,
    /// |η| at the fundamental.
    pub loss: f32,
    /// The summed trust of the findings so far.
    experience: f32,
}

impl Cached {
    /// Takes a finding that is trusted from 0 to 1.
    pub fn learn(&mut self, gains: &Spectrum, fit: f32, loss: f32, trust: f32) {
        self.experience =
            (0.7 * self.experience + trust).max(0.7 * self.experience.min(1.0) + 0.05);
        let share = (trust / self.experience).max(RENEWAL * trust);
        approach(&mut self.gains, gains, share);
        self.fit += share * (fit - self.fit);
        self.loss += share * (loss - self.loss);
    }

    fn reset(&mut self) {
        let response = &self.response;
        self.gains =
            std::array::from_fn(|k| response.flow[k] * response.outgoing[k] * response.belief(k));
        self.loss = response.harmonics[0].reflection.norm() as f32;
        (self.fit, self.experience) = (UNTRIED_FIT, 0.0);
    }
}

pub struct FingeringCache {
    pub rig: Rig,
    pub fingerings: Vec<Cached>,
}

impl FingeringCache {
    /// `cents` says how sharp the player sounds a note.
    pub fn new(rig: Rig, cents: impl Fn(u8) -> f64) -> Self {
        let fingerings = rig.bore.clarinet.fingerings.iter().map(|fingering| {
            let bore = BoreResponse::new(&rig.bore, fingering, MOST_HARMONICS);
            let response = FingeringResponse::new(&rig, fingering, &bore);
            Cached {
                note: f64::from(fingering.note) + cents(fingering.note) / 100.0,
                cutoff: cutoff(&rig.bore, fingering),
                gains: response.flow,
                fit: 0.0,
                loss: 0.0,
                experience: 0.0,
                response,
            }
        });
        let mut cache = Self {
            fingerings: fingerings.collect(),
            rig,
        };
        cache.reset();
        cache
    }

    pub fn reset(&mut self) {
        self.fingerings.iter_mut().for_each(Cached::reset);
    }

    /// How many semitones a fingering would have to be bent to sound this note.
    pub fn distance(&self, fingering: usize, note: f64) -> f64 {
        (self.fingerings[fingering].note - note).abs()
    }

    pub fn nearest(&self, note: f64) -> usize {
        (0..self.fingerings.len())
            .min_by(|&a, &b| self.distance(a, note).total_cmp(&self.distance(b, note)))
            .unwrap_or(0)
    }
}
