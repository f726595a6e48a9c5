//! Learns a calibration from frames of silence and playing, in any order and in bounded memory.

use std::collections::{BTreeMap, VecDeque};
use std::f64::consts::TAU;

use super::verdict::Evidence;
use super::{Calibration, Range, Ranges, Verdict};
use crate::Analyser;
use crate::analysis::inverse::{HeldNote, HeldNotes};
use crate::analysis::{Feature, Frame, Group, HOP_SECONDS, RATE};
use crate::dsp::simd::sum_harmonics;
use crate::dsp::units::{db_to_power, power_to_db};
use crate::dsp::{Thinned, median, quantiles};
use crate::error::{Error, Result};
use crate::instruments::Settings;

/// The 60 ms at each end of a note say nothing of the player's range.
const EDGE_HOPS: usize = 24;
/// The room is measured in blocks of 250 ms, from one block after a note, when its echo has died.
const BLOCK_HOPS: u32 = 100;
const MOST_KEPT: usize = 16_384;
const FEWEST_SECONDS: f32 = 1.0;
/// The share of the playing that is left outside each end of a range, so that a squeak sets none.
const OUTLYING: f32 = 0.02;
/// A range spans at least this share of the usual one, so that scaling does not magnify jitter.
const NARROWEST: f32 = 0.15;
/// Scaled level is 0 this far below the softest note, so that the softest note still sounds.
const SOFT_MARGIN_DB: f32 = 6.0;
/// Long enough for the inverse to settle on a note.
const AGAIN_SECONDS: f32 = 0.4;

type Values = [f32; Feature::COUNT];

pub struct Outcome {
    pub calibration: Calibration,
    pub verdict: Verdict,
}

pub struct Calibrator {
    held: HeldNotes,
    settings: Settings,
    /// The newest frames of the present note, which count once they prove not to be its end.
    pending: VecDeque<Values>,
    note_hops: usize,
    playing: Thinned<Values>,
    rest_hops: u32,
    block_power: f32,
    room_levels: Thinned<f32>,
    peak: f32,
}

impl Calibrator {
    pub fn new(settings: &Settings) -> Self {
        Self {
            held: HeldNotes::default(),
            settings: settings.clone(),
            pending: VecDeque::new(),
            note_hops: 0,
            playing: Thinned::new(MOST_KEPT),
            rest_hops: 0,
            block_power: 0.0,
            room_levels: Thinned::new(MOST_KEPT),
            peak: f32::MIN,
        }
    }

    /// Takes every frame.
    pub fn add(&mut self, frame: &Frame) {
        self.held.add(frame);
        if frame.voiced() {
            (self.rest_hops, self.block_power) = (0, 0.0);
            self.add_playing(frame);
        } else {
            self.pending.clear();
            self.note_hops = 0;
            self.add_rest(frame.get(Feature::Level));
        }
    }

    /// How much playing has counted so far.
    pub fn seconds_played(&self) -> f32 {
        self.playing.offered() as f32 * HOP_SECONDS
    }

    /// How long it is since a note sounded.
    pub fn seconds_resting(&self) -> f32 {
        self.rest_hops as f32 * HOP_SECONDS
    }

    /// The highest sample of any note, in dBFS.
    pub fn peak(&self) -> f32 {
        self.peak
    }

    /// The lowest and highest value in the playing, outliers aside.
    pub fn extent(&self, feature: Feature) -> Option<[f32; 2]> {
        quantiles(self.values(feature), [OUTLYING, 1.0 - OUTLYING])
    }

    /// The sounding MIDI numbers held so far, each with the number of its dynamics: 1 or 2.
    pub fn notes_heard(&self) -> BTreeMap<i32, u8> {
        let mut heard = BTreeMap::new();
        for held in self.held.chosen() {
            *heard.entry(held.note.round() as i32).or_default() += 1;
        }
        heard
    }

    /// Measures the instrument, which takes some seconds. `progress` is told from 0 to 1.
    pub fn finish(&self, progress: &mut dyn FnMut(f32)) -> Result<Outcome> {
        let (instrument, notes) = (self.settings.instrument, self.held.chosen());
        if self.seconds_played() < FEWEST_SECONDS || notes.is_empty() {
            return Err(Error::failed(format!(
                "only {:.1} s of {} notes were heard; check the input and --instrument, and play from soft to loud and low to high",
                self.seconds_played(),
                self.settings.instrument.profile().name
            )));
        }
        let findings = (instrument.profile().learn)(&self.settings, &notes, progress)?;
        let noise_floor = self.noise_floor();
        let numbers = notes.iter().map(|held| held.note.round() as i32);
        let verdict = Verdict::new(Evidence {
            instrument,
            peak: self.peak,
            levels: self.extent(Feature::Level).unwrap_or_default(),
            noise_floor,
            fits: numbers.zip(findings.fits).collect(),
        });
        let mut calibration = Calibration {
            instrument,
            noise_floor,
            polarity: self.settings.polarity.or(findings.polarity),
            ranges: self.ranges(),
            grade: Some(verdict.grade),
            learnt: Some(findings.learnt),
        };
        let inverted = self
            .heard_again(&calibration, &notes)?
            .ranges()
            .0
            .into_iter();
        (calibration.ranges.0).extend(inverted.filter(|&(feature, _)| needs_inverse(feature)));
        Ok(Outcome {
            calibration,
            verdict,
        })
    }

    /// The playing was analysed before anything was learnt, so its held notes are analysed again.
    fn heard_again(&self, calibration: &Calibration, notes: &[HeldNote]) -> Result<Self> {
        let mut settings = self.settings.clone();
        calibration.apply(&mut settings)?;
        let (mut again, mut analyser) =
            (Self::new(&settings), Analyser::new(&settings, RATE as u32)?);
        // From soft to loud, or a soft note would be taken for an echo of the loud ones.
        let mut notes: Vec<_> = notes.iter().collect();
        notes.sort_by(|a, b| a.level.total_cmp(&b.level));
        let mut sound = vec![0.0; (AGAIN_SECONDS * RATE) as usize];
        for note in notes {
            analyser.process(&[0.0; RATE as usize / 20], |frame| again.add(frame));
            sum_harmonics(&note.harmonics, TAU * f64::from(note.f0 / RATE), &mut sound);
            analyser.process(&sound, |frame| again.add(frame));
        }
        Ok(again)
    }

    fn noise_floor(&self) -> Option<f32> {
        let room = self.room_levels.items().iter().copied();
        median(room).map(|level| level.min(0.0))
    }

    fn ranges(&self) -> Ranges {
        let learnt = Feature::ALL.iter().filter(|&&feature| is_learnt(feature));
        let ranges = learnt.filter_map(|&feature| Some((feature, self.range(feature)?)));
        Ranges(ranges.collect())
    }

    fn add_playing(&mut self, frame: &Frame) {
        self.peak = self.peak.max(frame.get(Feature::Peak));
        self.note_hops += 1;
        if self.note_hops > EDGE_HOPS {
            self.pending
                .push_back(std::array::from_fn(|n| frame.get(Feature::ALL[n])));
        }
        if self.pending.len() > EDGE_HOPS
            && let Some(values) = self.pending.pop_front()
        {
            self.playing.offer(values);
        }
    }

    fn add_rest(&mut self, level: f32) {
        self.rest_hops = self.rest_hops.saturating_add(1);
        self.block_power += db_to_power(level) / BLOCK_HOPS as f32;
        if self.rest_hops.is_multiple_of(BLOCK_HOPS) {
            let level = power_to_db(std::mem::take(&mut self.block_power));
            if self.rest_hops > BLOCK_HOPS {
                self.room_levels.offer(level);
            }
        }
    }

    fn values(&self, feature: Feature) -> impl ExactSizeIterator<Item = f32> {
        self.playing
            .items()
            .iter()
            .map(move |values| values[feature as usize])
    }

    /// `None` for a feature that never moved, as `slide` on a clarinet.
    fn range(&self, feature: Feature) -> Option<Range> {
        let [mut low, high] = self.extent(feature)?;
        if feature == Feature::Level {
            low -= SOFT_MARGIN_DB;
        }
        let usual = Range::usual(feature, self.settings.instrument);
        let span = (high - low).max(NARROWEST * usual.span());
        // Widening reaches no further out than the playing or the usual range does.
        let zero = (0.5 * (low + high - span))
            .min(usual.one.max(high) - span)
            .max(usual.zero.min(low));
        (high > low).then_some(Range {
            zero,
            one: zero + span,
        })
    }
}

/// Whether a feature's range changes with what has been learnt. A steady copy of a note has no noise.
fn needs_inverse(feature: Feature) -> bool {
    matches!(feature.group(), Group::Pulse | Group::Bore | Group::Player)
        && feature != Feature::Noise
}

/// False for flags, counts and scores, whose scale is the same for every player.
fn is_learnt(feature: Feature) -> bool {
    use Feature::{Confidence, Crossings, Fit, Onset, Partial, Slide, Voiced};
    !matches!(feature.group(), Group::Technique | Group::Input)
        && !matches!(
            feature,
            Voiced | Onset | Confidence | Crossings | Fit | Partial | Slide
        )
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::instruments::Instrument;

    fn calibrator() -> Calibrator {
        Calibrator::new(&Settings::new(Instrument::Clarinet))
    }

    /// Adds frames in which each feature moves evenly between two values.
    fn glide(calibrator: &mut Calibrator, seconds: f32, moves: &[(Feature, f32, f32)]) {
        let hops = (seconds / HOP_SECONDS) as usize;
        for hop in 0..hops {
            let mut frame = Frame::new();
            for &(feature, from, to) in moves {
                frame.set(feature, from + (to - from) * hop as f32 / hops as f32);
            }
            calibrator.add(&frame);
        }
    }

    const VOICED: (Feature, f32, f32) = (Feature::Voiced, 1.0, 1.0);

    fn assert_range(calibrator: &Calibrator, feature: Feature, ends: [f32; 2], within: f32) {
        let Range { zero, one } = calibrator.ranges().0[&feature];
        assert!(
            (zero - ends[0]).abs() < within && (one - ends[1]).abs() < within,
            "{feature:?}: {zero} to {one}"
        );
    }

    #[test]
    fn a_squeak_and_a_cough_set_nothing() {
        let mut calibrator = calibrator();
        for (seconds, level) in [(2.0, -70.0), (0.3, -25.0), (1.0, -70.0)] {
            glide(&mut calibrator, seconds, &[(Feature::Level, level, level)]);
        }
        for (seconds, from, to) in [(10.0, 50.0, 65.0), (0.1, 93.0, 93.0), (10.0, 65.0, 80.0)] {
            glide(
                &mut calibrator,
                seconds,
                &[VOICED, (Feature::Note, from, to)],
            );
        }
        assert!((calibrator.noise_floor().unwrap() + 70.0).abs() < 0.1);
        assert_range(&calibrator, Feature::Note, [50.0, 80.0], 1.0);
    }

    #[test]
    fn a_feature_that_barely_moves_is_not_magnified_and_a_still_one_is_left_out() {
        let mut calibrator = calibrator();
        let moves = [
            VOICED,
            (Feature::OpenQuotient, 0.499, 0.501),
            (Feature::Loss, 0.98, 0.99),
        ];
        glide(&mut calibrator, 3.0, &moves);
        assert_range(&calibrator, Feature::OpenQuotient, [0.425, 0.575], 0.01);
        assert_range(&calibrator, Feature::Loss, [0.85, 1.0], 0.01);
        assert!(!calibrator.ranges().0.contains_key(&Feature::Brassiness));
        assert_eq!(calibrator.noise_floor(), None);
    }

    #[test]
    fn a_long_rehearsal_counts_from_its_start_to_its_end() {
        let mut calibrator = calibrator();
        glide(
            &mut calibrator,
            300.0,
            &[VOICED, (Feature::Level, -40.0, -10.0)],
        );
        assert_range(&calibrator, Feature::Level, [-46.0, -10.0], 1.0);
    }
}
