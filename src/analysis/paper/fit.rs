//! Finds the round-trip loss from the autocorrelation (Smyth & Abel 2012, section V B).

use std::f32::consts::{LN_2, PI};
use std::ops::RangeInclusive;

use argmin::core::CostFunction;
use rustfft::num_complex::Complex32;

use crate::analysis::{RATE, simplex};
use crate::dsp::simd::{dot, powers, sum_harmonics};

const GAINS: RangeInclusive<f32> = 0.5..=0.99;
/// The corner stays above 1.5·f0, so that η's impulse response starts after lag 0, and below
/// 5 kHz, so that it can be sampled.
const LOWEST_CORNER_IN_F0: f32 = 1.5;
const HIGHEST_CORNER_HZ: f32 = 5000.0;
/// The cost looks at this many lags, from the half period to an eighth of a period past it. The
/// other side is their mirror image.
const LAGS: usize = 9;
/// Nelder-Mead steps for each refinement; the next one goes on from where this one ends.
const ITERATIONS: u64 = 10;

/// What a wave loses on one trip to the bell and back: η in eq. 19, as −gain·exp(−(f/corner)²).
///
/// A steady tone shows η only at its harmonics, so the fit has two parameters, not free taps.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RoundTripLoss {
    /// Magnitude at 0 Hz, below 1.
    pub gain: f32,
    pub corner_hz: f32,
}

impl RoundTripLoss {
    /// Where a fit starts when there is no earlier one.
    pub const TYPICAL: Self = Self {
        gain: 0.9,
        corner_hz: 1800.0,
    };

    pub fn magnitude(self, hz: f32) -> f32 {
        self.gain * (-(hz / self.corner_hz).powi(2)).exp()
    }

    /// Where η has fallen by 3 dB.
    pub fn half_power_hz(self) -> f32 {
        self.corner_hz * (LN_2 / 2.0).sqrt()
    }

    /// The impulse response of 1 − z^−2M·η for a round trip of 2M samples. η's is a Gaussian,
    /// which can be centred between samples, so the fractional delay needs no filter of its own.
    pub(super) fn cancelling_taps(self, round_trip: f32) -> Vec<f32> {
        let width = RATE / (PI * self.corner_hz);
        let height = self.gain / (width * PI.sqrt());
        let mut taps = vec![0.0; (round_trip + 3.0 * width) as usize + 2];
        for (n, tap) in taps
            .iter_mut()
            .enumerate()
            .skip((round_trip - 3.0 * width) as usize)
        {
            *tap = height * (-((n as f32 - round_trip) / width).powi(2)).exp();
        }
        taps[0] += 1.0;
        taps
    }
}

/// One period of a tone's running autocorrelation, held as its transform: the power at each
/// harmonic (eq. 24). Filtering it is then a product.
pub struct Autocorrelation {
    f0: f32,
    powers: Vec<f32>,
    /// For each lag of the cost, each harmonic's cosine there.
    cosines: Vec<f32>,
}

impl Autocorrelation {
    pub fn new(f0: f32, harmonic_powers: impl Iterator<Item = f32>) -> Self {
        let mut line_powers: Vec<f32> = harmonic_powers.collect();
        let total = line_powers.iter().sum::<f32>().max(f32::MIN_POSITIVE);
        line_powers.iter_mut().for_each(|power| *power /= total);
        let angle =
            |lag: usize| std::f64::consts::PI * (1.0 + 0.25 * lag as f64 / (LAGS - 1) as f64);
        let cosines = (0..LAGS)
            .flat_map(|lag| powers(angle(lag)).skip(1).take(line_powers.len()))
            .map(|z| z.re)
            .collect();
        Self {
            f0,
            powers: line_powers,
            cosines,
        }
    }

    /// Moves `start` towards the η that leaves least energy near the half period.
    pub fn refine(&self, start: RoundTripLoss) -> RoundTripLoss {
        let start = self.bounded(&[start.gain, start.corner_hz.ln()]);
        let (gain, corner) = (start.gain, start.corner_hz.ln());
        // The first steps point inwards, because the cost is flat beyond the bounds.
        let gain_step = if gain > 0.75 { -0.03 } else { 0.03 };
        let corner_step = if start.corner_hz > 3000.0 {
            -0.15
        } else {
            0.15
        };
        simplex::descend(self, [gain, corner], [gain_step, corner_step], ITERATIONS)
            .map_or(start, |best| self.bounded(&best))
    }

    /// From 0 to 1: how much of the lobe at the half period this η removes.
    pub fn cancelled_share(&self, loss: RoundTripLoss) -> f32 {
        let untouched = self.half_period_energy(RoundTripLoss { gain: 0.0, ..loss });
        (1.0 - (self.half_period_energy(loss) / untouched).sqrt()).max(0.0)
    }

    /// Draws one period, filtered by eq. 26 if there is an η, and scaled to 1 at lag 0.
    pub fn draw(&self, loss: Option<RoundTripLoss>, out: &mut [f32]) {
        let filtered = loss.map_or_else(|| self.powers.clone(), |loss| self.filtered(loss));
        let at_zero = filtered.iter().sum::<f32>().max(f32::MIN_POSITIVE);
        let amplitudes: Vec<Complex32> = filtered
            .iter()
            .map(|power| (power / at_zero).into())
            .collect();
        sum_harmonics(&amplitudes, std::f64::consts::TAU / out.len() as f64, out);
    }

    /// The powers times H_c of eq. 26. With η real and a round trip of half a period, that is
    /// (1 − |η|)² at the odd harmonics and (1 + |η|)² at the even ones.
    fn filtered(&self, loss: RoundTripLoss) -> Vec<f32> {
        let filter = |(k, power): (u16, &f32)| {
            let echo = loss.magnitude(f32::from(k) * self.f0);
            power * (if k % 2 == 1 { 1.0 - echo } else { 1.0 + echo }).powi(2)
        };
        (1..).zip(&self.powers).map(filter).collect()
    }

    /// The filtered autocorrelation's mean square near the half period, over its square at lag 0.
    fn half_period_energy(&self, loss: RoundTripLoss) -> f32 {
        let filtered = self.filtered(loss);
        let at_zero = filtered.iter().sum::<f32>().max(f32::MIN_POSITIVE);
        let near_half = self
            .cosines
            .chunks(filtered.len().max(1))
            .map(|cosines| (dot(cosines, &filtered) / at_zero).powi(2));
        near_half.sum::<f32>() / LAGS as f32
    }

    /// The η of a point in the search: its gain, and the logarithm of its corner.
    fn bounded(&self, point: &[f32]) -> RoundTripLoss {
        RoundTripLoss {
            gain: point[0].clamp(*GAINS.start(), *GAINS.end()),
            corner_hz: point[1]
                .exp()
                .max(LOWEST_CORNER_IN_F0 * self.f0)
                .min(HIGHEST_CORNER_HZ),
        }
    }
}

impl CostFunction for &Autocorrelation {
    type Param = Vec<f32>;
    type Output = f32;

    /// Never an error or NaN, either of which makes argmin's Nelder-Mead panic.
    fn cost(&self, point: &Vec<f32>) -> Result<f32, argmin::core::Error> {
        Ok(self.half_period_energy(self.bounded(point)).min(1.0))
    }
}
