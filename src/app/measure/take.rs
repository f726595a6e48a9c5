//! A recording of one sweep, and the faults that show in its samples.

use std::ops::RangeInclusive;

use super::fault::{Channel, Fault};
use crate::dsp::units::power_to_db;

/// The sample rates that the rig works at.
pub const RATES: RangeInclusive<u32> = 16_000..=192_000;

/// What the microphones heard during one sweep.
#[derive(Clone, Debug)]
pub struct SweepTake {
    /// Samples a second.
    pub rate: u32,
    /// Channel 1: the microphone beside the loudspeaker.
    pub inside: Vec<f32>,
    /// Channel 2: the microphone outside the far end. Empty in a mono take.
    pub outside: Vec<f32>,
}

impl SweepTake {
    /// The longest take, in seconds.
    pub const LONGEST_SECONDS: f64 = 120.0;

    /// The peak levels inside and outside, in dBFS.
    pub fn peak_levels(&self) -> [f32; 2] {
        [Channel::Inside, Channel::Outside].map(|channel| power_to_db(self.peak(channel).powi(2)))
    }

    pub(super) fn check_size(samples: &[f32], rate: u32, longest: f64) -> Result<(), Fault> {
        if !RATES.contains(&rate) {
            Err(Fault::UnusableRate(rate))
        } else if samples.len() as f64 > longest * f64::from(rate) {
            Err(Fault::TooLong { seconds: longest })
        } else if samples.iter().any(|sample| !sample.is_finite()) {
            Err(Fault::NotNumbers)
        } else {
            Ok(())
        }
    }

    pub(super) fn channel(&self, channel: Channel) -> &[f32] {
        match channel {
            Channel::Inside => &self.inside,
            Channel::Outside => &self.outside,
        }
    }

    /// The largest sample of a channel.
    pub(super) fn peak(&self, channel: Channel) -> f32 {
        let sizes = self.channel(channel).iter().map(|sample| sample.abs());
        sizes.fold(0.0, f32::max)
    }

    /// Whether samples pile up at a channel's peak, at full scale or after a later change of gain.
    ///
    /// Even a steady sine spends only 2.4 times as long in its top thousandth as in the next.
    pub(super) fn clips(&self, channel: Channel) -> bool {
        let peak = self.peak(channel);
        let above = |share: f32| {
            let samples = self.channel(channel).iter();
            samples.filter(|sample| sample.abs() > share * peak).count()
        };
        let top = above(0.999);
        peak > 0.05 && top >= 20 && top > 8 * (above(0.998) - top)
    }
}
