//! From the wave that enters the bell back to the flow through the lips, harmonic by harmonic.
//!
//! The inverse is physical: the steepening, then the bore and the mouthpiece. It goes astray at a
//! harmonic that the room has changed or that a shock has swallowed, so each result is weighed
//! against what lips would be expected to give, by the variances of the two.

use rustfft::num_complex::Complex32;

use super::clues::{Pose, SINGLE};
use super::reading::{Quantity, Reading, low_cut};
use super::round_trip::{RoundTrip, Target};
use super::steepening;

/// The share of a harmonic's steepening that is not undone rightly.
const STEEPENING_ERROR: f32 = 0.5;
/// How far a bore's echo differs from the model's, as a share of the outgoing wave.
const BORE_ERROR: f32 = 0.15;
/// Past its lowest harmonics, the flow's power at harmonic k is expected to be this share of the
/// whole over k², and to fall faster above the corner.
const UPPER_POWER: f32 = 0.3;
const UPPER_CORNER_HZ: f32 = 1200.0;

/// One moment's wave, and what has been read from it.
pub struct Moment<'a> {
    pub f0: f32,
    /// The harmonics that seem to enter the bell, before the microphone is allowed for.
    pub wave: &'a [Complex32],
    pub pose: Pose,
    /// 1, or −1 when the microphone inverts.
    pub polarity: f32,
    /// Of this moment alone, and the running mean.
    pub reading: &'a Reading,
    pub mean: &'a Reading,
}

/// Recovers the flow, and keeps its buffers.
#[derive(Default)]
pub struct FlowEstimator {
    steep: Vec<Complex32>,
    smooth: Vec<Complex32>,
    targets: Vec<Target>,
    /// The share of each harmonic that comes from the inverse.
    shares: Vec<f32>,
    flow: Vec<Complex32>,
}

/// What [`FlowEstimator::estimate`] finds.
pub struct Estimate<'a> {
    /// The harmonics of Z0·U, delayed as far as the wave is.
    pub flow: &'a [Complex32],
    /// The fitted [`Quantity::Lag`].
    pub lag: f32,
    /// How far the inverse is from the expected flow, as a share of that.
    pub surprise: f32,
}

impl FlowEstimator {
    /// The flow at each harmonic for which `round_trip` is tuned.
    pub fn estimate(&mut self, moment: &Moment<'_>, round_trip: &RoundTrip) -> Estimate<'_> {
        let Moment { f0, mean, .. } = *moment;
        let corner = mean.of(Quantity::LowCut);
        let restored = |(harmonic, k): (&Complex32, u16)| {
            harmonic * moment.polarity * low_cut(corner, f0 * f32::from(k))
        };
        self.steep.clear();
        self.steep.extend(moment.wave.iter().zip(1..).map(restored));
        self.smooth.resize(round_trip.harmonics(), Complex32::ZERO);
        steepening::undo(&self.steep, mean.of(Quantity::Warp), &mut self.smooth);

        let size = moment.pose.size * moment.reading.of(Quantity::FlowSize);
        self.weigh(moment, round_trip, size);
        let lowest = &self.targets[..SINGLE.min(self.targets.len())];
        let lag = round_trip.fit(
            lowest,
            mean.of(Quantity::Lag),
            mean.error(Quantity::Lag as usize),
        );

        let mut surprise = 0.0;
        self.flow.clear();
        for ((target, share), (gain, _)) in self
            .targets
            .iter()
            .zip(&self.shares)
            .zip(round_trip.gains(lag))
        {
            let news = target.wave * gain - target.flow;
            surprise += share * news.norm_sqr();
            self.flow.push(target.flow + news * share);
        }
        Estimate {
            flow: &self.flow,
            lag,
            surprise: surprise.sqrt() / size,
        }
    }

    /// Sets the targets and shares, for a flow of about this `size`.
    fn weigh(&mut self, moment: &Moment<'_>, round_trip: &RoundTrip, size: f32) {
        let Moment {
            f0,
            pose,
            reading,
            mean,
            ..
        } = moment;
        // If the network takes the wave to be the other way up, then so is the flow that it expects.
        let scale = size * moment.polarity * reading.upright(pose).signum();
        let lowest = (reading.flow().zip(pose.turns()))
            .map(|((flow, error), turn)| (flow * turn.conj() * scale, (error * size).powi(2)));
        let upper = (SINGLE + 1..).map(|k| {
            let fall = (k * k) as f32 * (1.0 + (k as f32 * f0 / UPPER_CORNER_HZ).powi(4));
            (Complex32::ZERO, UPPER_POWER * size * size / fall)
        });
        let distortion = mean.of(Quantity::Distortion);
        let waves = self.steep.iter().zip(&self.smooth);
        let gains = round_trip.gains(mean.of(Quantity::Lag));
        self.targets.clear();
        self.shares.clear();
        for (((steep, &wave), (gain, forward)), (flow, vagueness)) in
            waves.zip(gains).zip(lowest.chain(upper))
        {
            let astray =
                ((steep - wave) * STEEPENING_ERROR).norm_sqr() + (steep * distortion).norm_sqr();
            let variance =
                vagueness + gain.norm_sqr() * astray + (forward * wave * BORE_ERROR).norm_sqr();
            self.targets.push(Target {
                wave,
                flow,
                variance,
            });
            self.shares.push(vagueness / variance);
        }
    }
}
