//! The last few hundredths of a second of a note, averaged so that other sounds fall away.

use super::spectrum::{SILENCE, Spectrum, approach, shifted, turn_to_peak};
use crate::analysis::{HOP_SECONDS, Tone};
use crate::dsp::complex::size;

const MEMORY_SECONDS: f32 = 0.02;
const GROWTH_RENEWAL: f32 = HOP_SECONDS / 0.015;
/// A tone that grows, or dies, by this many nepers a second is half trusted. A growing tone has
/// nearly the shape of a softer settled one; a dying one may be only the bore's or the room's ring.
const HALF_TRUSTED_GROWTH: f32 = 7.0;
const HALF_TRUSTED_DECAY: f32 = 4.0;
/// So is one whose shape lies this far from its average, as in a slur that has yet to be noticed.
const HALF_TRUSTED_CHANGE: f32 = 0.2;
/// Hops before a note's harmonics are its own, and before its bore has surely settled.
const OWN_FROM: f32 = 6.0;
const SETTLED_FROM: f32 = 30.0;

pub struct SteadyTone {
    /// With the fundamental's peak at time zero.
    pub harmonics: Spectrum,
    /// From 0 to 1: how nearly this is the settled tone that the model describes.
    pub trust: f32,
    fundamental: f32,
    /// In nepers a second.
    growth: f32,
}

impl SteadyTone {
    pub fn new() -> Self {
        Self {
            harmonics: SILENCE,
            trust: 0.0,
            fundamental: 1.0,
            growth: 0.0,
        }
    }

    pub fn add(&mut self, tone: &Tone<'_>) {
        let Some(&fundamental) = tone.harmonics.first() else {
            return;
        };
        let age = tone.age as f32;
        let newest = shifted(tone.harmonics, turn_to_peak(fundamental), 1.0);
        let [new_size, old_size] = [&newest, &self.harmonics].map(|it| size(it).max(1e-12));
        let change: Spectrum =
            std::array::from_fn(|k| newest[k] / new_size - self.harmonics[k] / old_size);
        let change = size(&change) / HALF_TRUSTED_CHANGE;
        // A young note forgets fast, since its start holds the note before.
        approach(
            &mut self.harmonics,
            &newest,
            (3.0 / (age + 3.0)).max(HOP_SECONDS / MEMORY_SECONDS),
        );

        let fundamental = size(&[fundamental]).max(1e-12);
        let growth = (fundamental / self.fundamental).ln() / HOP_SECONDS;
        self.fundamental = fundamental;
        self.growth = if age < OWN_FROM / 2.0 {
            0.0
        } else {
            self.growth + GROWTH_RENEWAL * (growth - self.growth)
        };
        let maturity = ((age - OWN_FROM) / (SETTLED_FROM - OWN_FROM)).clamp(0.0, 1.0);
        let unrest = (self.growth / HALF_TRUSTED_GROWTH).max(-self.growth / HALF_TRUSTED_DECAY);
        self.trust = maturity * maturity / (1.0 + unrest * unrest + change.powi(4));
    }
}
