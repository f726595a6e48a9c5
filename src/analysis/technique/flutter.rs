//! Flutter tongue: the tone beats deeply and regularly, 15 to 40 times a second.
//!
//! Depth alone would not do, since every attack and slur shakes the tone too. So the beat must
//! also show as a peak in the running autocorrelation of the tone's contours.

use std::ops::RangeInclusive;

use super::contour::{Band, Contours};
use super::ramp;
use crate::analysis::HOP_SECONDS;

/// The beat's period in hops: 40 to 15 Hz.
const PERIODS: RangeInclusive<usize> = 10..=27;
const LAGS: usize = 32;
/// The band that the contours are narrowed to, in Hz.
const BAND_HZ: RangeInclusive<f32> = 14.0..=50.0;
/// The swing of level that a semitone's swing counts as, in dB.
const SEMITONE: f32 = 8.0;
/// Swings are squeezed to within this many dB, so that one attack does not outweigh what follows.
const LIMIT: f32 = 2.0;
const AVERAGING_SECONDS: f32 = 0.12;
/// The hops of a new note that hold its attack, and no beat.
const ATTACK_HOPS: u32 = 8;
/// From no flutter to full: the beat's RMS depth in dB, and the share of it that is regular.
const DEPTHS: RangeInclusive<f32> = 0.1..=0.45;
const REGULARITIES: RangeInclusive<f32> = 0.15..=0.55;
/// From full flutter to none: the peak of a faster beat, such as a growl's, over the flutter's.
const FASTER: RangeInclusive<f32> = 0.65..=0.9;

/// The beat in one contour.
struct Beat {
    band: Band,
    /// Newest first, in dB.
    swings: [f32; LAGS],
}

pub struct Flutter {
    /// In the level, in the upper harmonics' level, which beats more deeply, and in the pitch,
    /// which is what a trombone's flutter moves most.
    beats: [Beat; 3],
    correlation: [f32; LAGS],
}

impl Flutter {
    pub fn new() -> Self {
        Self {
            beats: std::array::from_fn(|_| Beat {
                band: Band::new(BAND_HZ),
                swings: [0.0; LAGS],
            }),
            correlation: [0.0; LAGS],
        }
    }

    /// Takes a hop of a note that is `age` hops old, and gives the flutter's strength.
    pub fn measure(&mut self, now: Contours, age: u32) -> f32 {
        let share = HOP_SECONDS / AVERAGING_SECONDS;
        self.correlation
            .iter_mut()
            .for_each(|sum| *sum = (1.0 - share) * *sum + 1e-20);
        let contours = [now.level, now.upper_level, SEMITONE * now.pitch];
        for (beat, contour) in self.beats.iter_mut().zip(contours) {
            let swing = beat.band.filter(contour, age < ATTACK_HOPS);
            beat.swings.copy_within(..LAGS - 1, 1);
            beat.swings[0] = swing / (1.0 + (swing / LIMIT).powi(2)).sqrt();
            let newest = 0.5 * share * beat.swings[0];
            for (sum, earlier) in self.correlation.iter_mut().zip(beat.swings) {
                *sum += newest * earlier;
            }
        }
        let (power, regular) = (self.correlation[0], self.highest_peak(PERIODS));
        let faster = self.highest_peak(2..=PERIODS.start() - 1) / regular;
        ramp(power.sqrt(), DEPTHS)
            .min(ramp(regular / power, REGULARITIES))
            .min(1.0 - ramp(faster, FASTER))
    }

    fn highest_peak(&self, lags: RangeInclusive<usize>) -> f32 {
        self.correlation[lags.start() - 1..=lags.end() + 1]
            .windows(3)
            .filter(|around| around[1] >= around[0].max(around[2]))
            .fold(1e-30, |highest, around| around[1].max(highest))
    }
}
