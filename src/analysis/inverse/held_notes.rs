//! Picks the steady stretches out of a sound check, played in any order, in bounded memory.

use std::collections::{BTreeMap, VecDeque};
use std::f32::consts::TAU;

use rustfft::num_complex::Complex32;

use crate::analysis::{Feature, Frame, HOP_SECONDS};
use crate::dsp::angle_between;
use crate::dsp::simd::powers;

/// A note's first 100 ms and last 40 ms are its attack and release.
const ATTACK_HOPS: usize = 40;
const RELEASE_HOPS: usize = 16;
/// A stretch lasts from 60 ms, which outlasts a squeak, to half a second.
const FEWEST_HOPS: usize = 24;
const MOST_HOPS: usize = 200;
/// It ends when the level or the pitch has moved this far from its start.
const DRIFT_DB: f32 = 1.5;
const DRIFT_SEMITONES: f32 = 0.25;
/// A pitch that leaps this far is another note.
const LEAP_SEMITONES: f32 = 0.6;
/// Each note keeps its longest stretch in every band of levels this wide.
const BAND_DB: f32 = 3.0;
/// Two stretches this far apart show a note at two dynamics.
const CONTRAST_DB: f32 = 3.0;

/// The mean of a stretch of one note.
#[derive(Clone, Debug)]
pub struct HeldNote {
    /// The sounding pitch, as a fractional MIDI number at the player's tuning.
    pub note: f32,
    pub f0: f32,
    /// In dBFS.
    pub level: f32,
    pub seconds: f32,
    /// The microphone's harmonics 1, 2, …, at an arbitrary time zero, as far as they were measured.
    pub harmonics: Vec<Complex32>,
}

struct Stretch {
    first: [f32; 2],
    hops: usize,
    /// Sums of the note, f0 and level, and of the harmonics turned into step.
    values: [f32; 3],
    harmonics: Vec<Complex32>,
    /// The fundamental's angle since the first hop.
    angle: f32,
}

impl Stretch {
    fn new(frame: &Frame) -> Self {
        Self {
            first: [Feature::Note, Feature::Level].map(|feature| frame.get(feature)),
            hops: 0,
            values: [0.0; 3],
            harmonics: vec![Complex32::ZERO; frame.harmonics.len()],
            angle: 0.0,
        }
    }

    fn admits(&self, frame: &Frame) -> bool {
        self.hops < MOST_HOPS
            && (frame.get(Feature::Note) - self.first[0]).abs() < DRIFT_SEMITONES
            && (frame.get(Feature::Level) - self.first[1]).abs() < DRIFT_DB
    }

    fn add(&mut self, frame: &Frame) {
        // The pitch predicts the turn, and all the harmonics together correct it.
        let guess = (self.angle + TAU * frame.get(Feature::F0) * HOP_SECONDS) % TAU;
        self.angle = angle_between(&self.harmonics, &frame.harmonics, guess);
        let turns = powers(-f64::from(self.angle)).skip(1);
        for ((sum, harmonic), turn) in self.harmonics.iter_mut().zip(&frame.harmonics).zip(turns) {
            *sum += harmonic * turn;
        }
        let features = [Feature::Note, Feature::F0, Feature::Level];
        for (sum, feature) in self.values.iter_mut().zip(features) {
            *sum += frame.get(feature);
        }
        self.hops += 1;
    }

    fn mean(&self) -> HeldNote {
        let hops = self.hops as f32;
        let [note, f0, level] = self.values.map(|sum| sum / hops);
        let measured = self.harmonics.iter().rposition(|sum| sum.norm_sqr() > 0.0);
        let harmonics = &self.harmonics[..measured.map_or(0, |last| last + 1)];
        let harmonics: Vec<_> = harmonics.iter().map(|sum| sum / hops).collect();
        HeldNote {
            note,
            f0,
            level,
            seconds: hops * HOP_SECONDS,
            harmonics,
        }
    }
}

#[derive(Default)]
pub struct HeldNotes {
    /// The newest frames of the present note, which count once they prove not to be its end.
    pending: VecDeque<Frame>,
    note: f32,
    age: usize,
    stretch: Option<Stretch>,
    /// By MIDI number, then by band of levels.
    kept: BTreeMap<i32, BTreeMap<i32, HeldNote>>,
}

impl HeldNotes {
    /// Takes every frame.
    pub fn add(&mut self, frame: &Frame) {
        let note = frame.get(Feature::Note);
        if !frame.voiced() || (note - self.note).abs() > LEAP_SEMITONES {
            (self.note, self.age) = (note, 0);
            self.pending.clear();
            return self.end_stretch();
        }
        self.age += 1;
        if self.age > ATTACK_HOPS {
            self.pending.push_back(frame.clone());
        }
        if self.pending.len() > RELEASE_HOPS
            && let Some(frame) = self.pending.pop_front()
        {
            if self.stretch.as_ref().is_some_and(|it| !it.admits(&frame)) {
                self.end_stretch();
            }
            let stretch = self.stretch.get_or_insert_with(|| Stretch::new(&frame));
            stretch.add(&frame);
        }
    }

    /// Each note's softest and loudest stretch, or its one best, from the lowest note up.
    pub fn chosen(&self) -> Vec<HeldNote> {
        let mut chosen = Vec::new();
        for bands in self.kept.values() {
            let longest = bands
                .values()
                .max_by(|a, b| a.seconds.total_cmp(&b.seconds));
            let enough = 0.4 * longest.map_or(0.0, |held| held.seconds);
            let mut steady = bands.values().filter(|held| held.seconds >= enough);
            match (steady.next(), steady.next_back()) {
                (Some(soft), Some(loud)) if loud.level - soft.level > CONTRAST_DB => {
                    chosen.extend([soft.clone(), loud.clone()]);
                }
                _ => chosen.extend(longest.cloned()),
            }
        }
        chosen
    }

    fn end_stretch(&mut self) {
        let Some(stretch) = self.stretch.take().filter(|it| it.hops >= FEWEST_HOPS) else {
            return;
        };
        let held = stretch.mean();
        let bands = self.kept.entry(held.note.round() as i32).or_default();
        let band = (held.level / BAND_DB).round() as i32;
        let is_better = |old: &HeldNote| held.seconds > old.seconds;
        if held.harmonics.len() > 1 && bands.get(&band).is_none_or(is_better) {
            bands.insert(band, held);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn play(notes: &mut HeldNotes, note: f32, level: f32, seconds: f32) {
        let f0 = 440.0 * ((note - 69.0) / 12.0).exp2();
        for hop in 0..(seconds / HOP_SECONDS) as usize {
            let mut frame = Frame::new();
            frame.set(Feature::Voiced, 1.0);
            frame.set(Feature::Note, note);
            // The tracker is a little off.
            frame.set(Feature::F0, 1.002 * f0);
            frame.set(Feature::Level, level);
            let angle = TAU * f0 * HOP_SECONDS * hop as f32;
            frame.harmonics[0] = Complex32::cis(angle);
            frame.harmonics[2] = Complex32::from_polar(0.5, 3.0 * angle + 1.0);
            notes.add(&frame);
        }
        notes.add(&Frame::new());
    }

    #[test]
    fn each_note_keeps_its_two_dynamics_with_their_phases_and_a_squeak_is_dropped() {
        let mut notes = HeldNotes::default();
        for (note, level, seconds) in [
            (62.0, -10.0, 0.5),
            (91.0, -10.0, 0.15),
            (60.0, -20.0, 3.0),
            (62.0, -30.0, 0.4),
            (62.0, -20.0, 0.5),
        ] {
            play(&mut notes, note, level, seconds);
        }
        let chosen = notes.chosen();
        let found: Vec<_> = chosen.iter().map(|held| (held.note, held.level)).collect();
        assert_eq!(found, [(60.0, -20.0), (62.0, -30.0), (62.0, -10.0)]);
        for HeldNote { harmonics, .. } in chosen {
            let third = harmonics[2] / harmonics[0].powi(3);
            assert!((third - Complex32::from_polar(0.5, 1.0)).norm() < 0.01);
        }
    }
}
