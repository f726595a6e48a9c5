//! Learns a calibration from frames of silence and playing, in any order and in bounded memory.

use std::collections::VecDeque;

use super::{Calibration, Range, Ranges};
use crate::analysis::{Feature, Frame, Group, HOP_SECONDS, Polarity};
use crate::dsp::Thinned;
use crate::dsp::units::{db_to_power, power_to_db};
use crate::error::{Error, Result};
use crate::instruments::{Method, Settings};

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
/// The mean of the polarity's sign must be this far from 0.
const CLEAR_POLARITY: f32 = 0.8;

/// With a median `fit` below this, the pulse and its polarity are guesses.
const POOR_FIT: f32 = 0.3;

type Values = [f32; Feature::COUNT];

pub struct Calibrator {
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

    pub fn fits_poorly(&self) -> bool {
        quantiles(self.values(Feature::Fit), [0.5]).is_some_and(|[median]| median < POOR_FIT)
    }

    pub fn finish(&self) -> Result<Calibration> {
        if self.seconds_played() < FEWEST_SECONDS {
            return Err(Error::failed(format!(
                "only {:.1} s of {} notes were heard; check the input and --instrument, and play from soft to loud and low to high",
                self.seconds_played(),
                self.settings.instrument.profile().name
            )));
        }
        let learnt = Feature::ALL.iter().filter(|&&feature| is_learnt(feature));
        let ranges = learnt.filter_map(|&feature| Some((feature, self.range(feature)?)));
        let room = self.room_levels.items().iter().copied();
        Ok(Calibration {
            instrument: self.settings.instrument,
            noise_floor: quantiles(room, [0.5]).map(|[median]| median.min(0.0)),
            polarity: self.settings.polarity.or_else(|| self.polarity()),
            ranges: Ranges(ranges.collect()),
        })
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

    /// What the analysis settled on in the later half of the playing. The paper's method does not look.
    fn polarity(&self) -> Option<Polarity> {
        let signs = self.values(Feature::Polarity);
        let half = signs.len() / 2;
        let mean = signs.skip(half).take(half).sum::<f32>() / half as f32;
        let found = [Polarity::Normal, Polarity::Inverted]
            .into_iter()
            .find(|polarity| mean * polarity.sign() >= CLEAR_POLARITY);
        found.filter(|_| self.settings.method != Method::Paper && !self.fits_poorly())
    }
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

fn quantiles<const N: usize>(
    values: impl Iterator<Item = f32>,
    shares: [f32; N],
) -> Option<[f32; N]> {
    let mut values: Vec<f32> = values.collect();
    values.sort_by(f32::total_cmp);
    let last = values.len().checked_sub(1)? as f32;
    Some(shares.map(|share| values[(share * last).round() as usize]))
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

    fn assert_range(calibration: &Calibration, feature: Feature, ends: [f32; 2], within: f32) {
        let Range { zero, one } = calibration.ranges.0[&feature];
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
        let calibration = calibrator.finish().unwrap();
        assert!((calibration.noise_floor.unwrap() + 70.0).abs() < 0.1);
        assert_range(&calibration, Feature::Note, [50.0, 80.0], 1.0);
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
        let calibration = calibrator.finish().unwrap();
        assert_range(&calibration, Feature::OpenQuotient, [0.425, 0.575], 0.01);
        assert_range(&calibration, Feature::Loss, [0.85, 1.0], 0.01);
        assert!(!calibration.ranges.0.contains_key(&Feature::Brassiness));
        assert_eq!(calibration.noise_floor, None);
    }

    #[test]
    fn polarity_is_stored_only_when_the_playing_fits_and_agrees_on_it() {
        for (fit, signs, stored) in [
            (0.8, [1.0, -1.0, -1.0], Some(Polarity::Inverted)),
            (0.8, [1.0, -1.0, 1.0], None),
            (0.1, [1.0; 3], None),
        ] {
            let mut calibrator = calibrator();
            for sign in signs {
                glide(
                    &mut calibrator,
                    1.0,
                    &[
                        VOICED,
                        (Feature::Polarity, sign, sign),
                        (Feature::Fit, fit, fit),
                    ],
                );
            }
            assert_eq!(calibrator.finish().unwrap().polarity, stored);
        }
    }

    #[test]
    fn a_long_rehearsal_counts_from_its_start_to_its_end() {
        let mut calibrator = calibrator();
        glide(
            &mut calibrator,
            300.0,
            &[VOICED, (Feature::Level, -40.0, -10.0)],
        );
        assert_range(
            &calibrator.finish().unwrap(),
            Feature::Level,
            [-46.0, -10.0],
            1.0,
        );
    }
}
