//! Finds the round-trip loss from the autocorrelation (Smyth & Abel 2012, section V B).

use std::f32::consts::{LN_2, PI};
use std::ops::RangeInclusive;

use rustfft::num_complex::Complex32;

use crate::analysis::RATE;
use crate::dsp::least_squares::{Descent, Estimate, Model};
use crate::dsp::simd::{dot, powers, sum_harmonics};
use crate::dsp::symmetric::Symmetric;

const GAINS: RangeInclusive<f32> = 0.5..=0.99;
/// The corner stays above 1.5·f0, so that η's impulse response starts after lag 0, and below
/// 5 kHz, so that it can be sampled.
const LOWEST_CORNER_IN_F0: f32 = 1.5;
const HIGHEST_CORNER_HZ: f32 = 5000.0;
/// The cost looks at this many lags, from the half period to an eighth of a period past it. The
/// other side is their mirror image.
const LAGS: usize = 9;
/// Steps for each refinement; the next one goes on from where this one ends.
const ITERATIONS: u64 = 3;
/// Enough for 6 kHz of the lowest note.
pub const MOST_HARMONICS: usize = 200;

type Powers = [f32; MOST_HARMONICS];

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
    pub(super) fn cancelling_taps(self, round_trip: f32, taps: &mut Vec<f32>) {
        let width = RATE / (PI * self.corner_hz);
        let height = self.gain / (width * PI.sqrt());
        taps.clear();
        taps.resize((round_trip + 3.0 * width) as usize + 2, 0.0);
        for (n, tap) in taps
            .iter_mut()
            .enumerate()
            .skip((round_trip - 3.0 * width) as usize)
        {
            *tap = height * (-((n as f32 - round_trip) / width).powi(2)).exp();
        }
        taps[0] += 1.0;
    }
}

/// One period of a tone's running autocorrelation, held as its transform: the power at each
/// harmonic (eq. 24). Filtering it is then a product.
pub struct Autocorrelation {
    f0: f32,
    count: usize,
    powers: Powers,
    /// For each lag of the cost, each harmonic's cosine there.
    cosines: [Powers; LAGS],
}

impl Autocorrelation {
    pub fn new(f0: f32, harmonic_powers: impl Iterator<Item = f32>) -> Self {
        let mut own = [0.0; MOST_HARMONICS];
        let filled = own.iter_mut().zip(harmonic_powers);
        let count = filled.map(|(slot, power)| *slot = power).count();
        let total = own.iter().sum::<f32>().max(f32::MIN_POSITIVE);
        let mut cosines = [[0.0; MOST_HARMONICS]; LAGS];
        for (lag, cosines) in cosines.iter_mut().enumerate() {
            let angle = std::f64::consts::PI * (1.0 + 0.25 * lag as f64 / (LAGS - 1) as f64);
            let pairs = cosines[..count].iter_mut().zip(powers(angle).skip(1));
            pairs.for_each(|(cosine, turn)| *cosine = turn.re);
        }
        Self {
            powers: own.map(|power| power / total),
            f0,
            count,
            cosines,
        }
    }

    /// Moves `start` towards the η that leaves least energy near the half period.
    pub fn refine(&self, start: RoundTripLoss, descent: &mut Descent) -> RoundTripLoss {
        let mut estimate = Estimate::new(point(self.bounded(&point(start))));
        descent.improve(&mut &*self, &mut estimate, 2, ITERATIONS);
        self.bounded(&estimate.x)
    }

    /// From 0 to 1: how much of the lobe at the half period this η removes.
    pub fn cancelled_share(&self, loss: RoundTripLoss) -> f32 {
        let untouched = self.half_period_energy(RoundTripLoss { gain: 0.0, ..loss });
        (1.0 - (self.half_period_energy(loss) / untouched).sqrt()).max(0.0)
    }

    /// Draws one period, filtered by eq. 26 if there is an η, and scaled to 1 at lag 0.
    pub fn draw(&self, loss: Option<RoundTripLoss>, out: &mut [f32]) {
        let filtered = loss.map_or(self.powers, |loss| self.filtered(loss));
        let at_zero = filtered.iter().sum::<f32>().max(f32::MIN_POSITIVE);
        let amplitudes: Vec<Complex32> = filtered[..self.count]
            .iter()
            .map(|power| (power / at_zero).into())
            .collect();
        sum_harmonics(&amplitudes, std::f64::consts::TAU / out.len() as f64, out);
    }

    /// The powers times H_c of eq. 26. With η real and a round trip of half a period, that is
    /// (1 − |η|)² at the odd harmonics and (1 + |η|)² at the even ones.
    fn filtered(&self, loss: RoundTripLoss) -> Powers {
        let mut filtered = self.powers;
        for (k, power) in (1u16..).zip(&mut filtered[..self.count]) {
            let echo = loss.magnitude(f32::from(k) * self.f0);
            *power *= (if k % 2 == 1 { 1.0 - echo } else { 1.0 + echo }).powi(2);
        }
        filtered
    }

    /// The filtered autocorrelation near the half period, over its value at lag 0.
    fn near_half_period(&self, loss: RoundTripLoss) -> [f32; LAGS] {
        let filtered = &self.filtered(loss)[..self.count];
        let at_zero = filtered.iter().sum::<f32>().max(f32::MIN_POSITIVE);
        (self.cosines.each_ref()).map(|cosines| dot(&cosines[..self.count], filtered) / at_zero)
    }

    fn half_period_energy(&self, loss: RoundTripLoss) -> f32 {
        let values = self.near_half_period(loss);
        dot(&values, &values)
    }

    /// The η of a point in the search.
    fn bounded(&self, point: &[f64]) -> RoundTripLoss {
        RoundTripLoss {
            gain: (1.0 - point[0].exp() as f32).clamp(*GAINS.start(), *GAINS.end()),
            corner_hz: (point[1].exp() as f32)
                .max(LOWEST_CORNER_IN_F0 * self.f0)
                .min(HIGHEST_CORNER_HZ),
        }
    }
}

/// The logarithms of what η loses at 0 Hz, and of its corner.
fn point(loss: RoundTripLoss) -> [f64; 2] {
    [1.0 - loss.gain, loss.corner_hz].map(|value| f64::from(value).ln())
}

impl Model for &Autocorrelation {
    fn cost(&mut self, x: &[f64]) -> f64 {
        0.5 * f64::from(self.half_period_energy(self.bounded(x)))
    }

    fn normal_equations(&mut self, x: &[f64], gradient: &mut [f64], matrix: &mut Symmetric) -> f64 {
        /// Keeps a step to about a neper where the cost is flat.
        const RESTRAINT: f64 = 0.05;
        let x = point(self.bounded(x));
        let values = self.near_half_period(self.bounded(&x));
        let slopes = [0, 1].map(|which| {
            // The nudge points inwards, because the cost is flat beyond the bounds.
            let nudge = 0.02f64.copysign(point(RoundTripLoss::TYPICAL)[which] - x[which]);
            let mut moved = x;
            moved[which] += nudge;
            let moved = self.near_half_period(self.bounded(&moved));
            std::array::from_fn::<_, LAGS, _>(|lag| (moved[lag] - values[lag]) / nudge as f32)
        });
        let cost = 0.5 * f64::from(dot(&values, &values));
        for (i, own) in slopes.iter().enumerate() {
            gradient[i] = dot(own, &values).into();
            (0..=i).for_each(|j| matrix.add(i, j, dot(own, &slopes[j]).into()));
            matrix.add(i, i, RESTRAINT * cost);
        }
        cost
    }
}
