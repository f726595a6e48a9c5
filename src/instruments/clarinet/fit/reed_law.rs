//! The reed's law over one period, by harmonic balance: the flow that a periodic pressure drives.
//!
//! It is the [`DynamicReed`](crate::instruments::clarinet::model::DynamicReed) in a settled tone.

use std::sync::Arc;

#[cfg(feature = "avx2")]
use multiversion::multiversion;
use rustfft::num_complex::{Complex32, Complex64};
use rustfft::{Fft, FftPlanner};

use crate::dsp::complex::{Lanes, narrow, widen};
use crate::instruments::clarinet::fingering_response::{Harmonic, MOST_FITTED};
use crate::instruments::clarinet::model::Cane;

/// Samples in a period: four to a cycle of the highest harmonic.
const SAMPLES: usize = 4 * MOST_FITTED;
/// Bernoulli's root is rounded below this pressure drop, as viscosity rounds it.
const VISCOUS_DROP: f32 = 0.02;

type Period = [Complex32; SAMPLES];

/// Each of three pairs of real waves is held as one complex wave, and then as its transform.
pub struct ReedLaw {
    forward: Arc<dyn Fft<f32>>,
    inverse: Arc<dyn Fft<f32>>,
    scratch: Vec<Complex32>,
    /// The flow through the channel, and the displacement that sweeps air.
    values: Period,
    /// The flow's slopes against the pressure drop and against the gap.
    flow_slopes: Period,
    /// The displacement's slope against the gap.
    swept_slope: Period,
}

impl ReedLaw {
    pub fn new() -> Self {
        let mut planner = FftPlanner::new();
        let forward = planner.plan_fft_forward(SAMPLES);
        Self {
            scratch: vec![Complex32::ZERO; forward.get_inplace_scratch_len()],
            inverse: planner.plan_fft_inverse(SAMPLES),
            forward,
            values: [Complex32::ZERO; SAMPLES],
            flow_slopes: [Complex32::ZERO; SAMPLES],
            swept_slope: [Complex32::ZERO; SAMPLES],
        }
    }

    /// Blows with γ and ζ against the mouthpiece `pressure`, which is in closing pressures.
    pub fn blow(
        &mut self,
        cane: &Cane,
        [blowing, embouchure]: [f64; 2],
        harmonics: &[Harmonic],
        pressure: &[Complex64],
        with_slopes: bool,
    ) {
        let mut wave = [Complex32::ZERO; SAMPLES];
        wave[0] = narrow(Complex64::new(blowing, 1.0 - blowing));
        for (k, (harmonic, &pressure)) in (1..).zip(harmonics.iter().zip(pressure)) {
            let (drop, gap) = (-0.5 * pressure, 0.5 * pressure * harmonic.compliance);
            wave[k] = narrow(drop + Complex64::I * gap);
            wave[SAMPLES - k] = narrow(drop.conj() + Complex64::I * gap.conj());
        }
        (self.inverse).process_with_scratch(&mut wave, &mut self.scratch);
        let waves = [
            &mut self.values,
            &mut self.flow_slopes,
            &mut self.swept_slope,
        ];
        apply(cane, embouchure as f32, &wave, waves);
        (self.forward).process_with_scratch(&mut self.values, &mut self.scratch);
        if with_slopes {
            for wave in [&mut self.flow_slopes, &mut self.swept_slope] {
                self.forward.process_with_scratch(wave, &mut self.scratch);
            }
        }
    }

    /// Z₀ times the flow through the channel, and the flow that the reed sweeps away, at harmonic `k`.
    pub fn flows(&self, k: usize, harmonic: &Harmonic) -> [Complex64; 2] {
        let [channel, displacement] = split(&self.values, k).map(widen);
        [
            2.0 * harmonic.lag * channel,
            2.0 * harmonic.swept * displacement,
        ]
    }

    /// The slopes of the last [`blow`](Self::blow), if it was asked for them.
    pub fn slopes(&self, harmonics: &[Harmonic]) -> LawSlopes {
        let orders = || (0..=3 * MOST_FITTED).map(|n| (n + SAMPLES - MOST_FITTED) % SAMPLES);
        LawSlopes {
            by_drop: Lanes::of(orders().map(|m| split(&self.flow_slopes, m)[0])),
            by_gap: Lanes::of(orders().map(|m| split(&self.flow_slopes, m)[1])),
            displacement: Lanes::of(orders().map(|m| self.swept_slope[m] / SAMPLES as f32)),
            lag: Lanes::of(harmonics.iter().map(|harmonic| narrow(harmonic.lag))),
            swept: Lanes::of(harmonics.iter().map(|harmonic| narrow(harmonic.swept))),
        }
    }
}

/// Fourier coefficients, from order −[`MOST_FITTED`] to twice as far above zero.
type Coefficients = Lanes<{ 3 * MOST_FITTED + 1 }>;
/// A value at each harmonic.
type Column = Lanes<MOST_FITTED>;

/// How the flow into the bore changes, at every harmonic.
pub struct LawSlopes {
    by_drop: Coefficients,
    by_gap: Coefficients,
    displacement: Coefficients,
    lag: Column,
    swept: Column,
}

impl LawSlopes {
    /// For a change δ of the pressure at harmonic `l + 1`, where the reed has this `compliance`:
    /// the first result times δ, and the second times δ*.
    #[inline(always)]
    pub fn by_pressure(&self, l: usize, compliance: Complex32) -> [Column; 2] {
        [
            self.change(MOST_FITTED - l, compliance),
            self.change(MOST_FITTED + l + 2, compliance.conj()),
        ]
    }

    /// For a change of γ, which works on the reed as a steady suction does.
    #[inline(always)]
    pub fn by_blowing(&self) -> Column {
        self.change(MOST_FITTED + 1, Complex32::ONE) * Complex32::from(-2.0)
    }

    #[inline(always)]
    fn change(&self, start: usize, compliance: Complex32) -> Column {
        let by_gap = self.lag * self.by_gap.window(start);
        (by_gap - self.swept * self.displacement.window(start)) * compliance
            - self.lag * self.by_drop.window(start)
    }
}

/// From the pressure drop and the gap to the three waves of a [`ReedLaw`].
#[cfg_attr(feature = "avx2", multiversion(targets("x86_64+avx2")))]
fn apply(cane: &Cane, width: f32, wave: &Period, waves: [&mut Period; 3]) {
    let [values, flow_slopes, swept_slope] = waves;
    let (softness, stopped) = (cane.softness as f32, cane.stopped as f32);
    let wave = Lanes::<SAMPLES>::of(wave.iter().copied());
    let [mut own, mut slopes, mut swept] = [Lanes::<SAMPLES>::ZERO; 3];
    for n in 0..SAMPLES {
        let (drop, gap) = (wave.re[n], wave.im[n]);
        let (opening, free) = soft_opening(gap, softness);
        let square = drop * drop + VISCOUS_DROP * VISCOUS_DROP;
        let scale = width / square.sqrt().sqrt();
        let (speed, quickening) = (scale * drop, scale * (1.0 - 0.5 * drop * drop / square));
        (own.re[n], own.im[n]) = (opening * speed, gap + stopped * (opening - gap));
        (slopes.re[n], slopes.im[n]) = (opening * quickening, free * speed);
        swept.re[n] = 1.0 + stopped * (free - 1.0);
    }
    for (wave, lanes) in [
        (values, &own),
        (flow_slopes, &slopes),
        (swept_slope, &swept),
    ] {
        (0..SAMPLES).for_each(|n| wave[n] = Complex32::new(lanes.re[n], lanes.im[n]));
    }
}

/// The opening, rounded where the reed curls onto the lay, and its slope against the gap. That is
/// the softplus, by series good to 10⁻⁶, since a call to `exp` or `ln` cannot be vectorised.
#[inline(always)]
fn soft_opening(gap: f32, softness: f32) -> (f32, f32) {
    let x = (gap.abs() / softness).min(16.0) / 8.0;
    let terms = [40320.0, 5040.0, 720.0, 120.0, 24.0, 6.0, 2.0, 1.0, 1.0f32];
    let root = 1.0 / series(terms, x);
    let tail = (root * root * (root * root)) * (root * root * (root * root));
    let z = tail / (2.0 + tail);
    let log = 2.0 * z * series([11.0, 9.0, 7.0, 5.0, 3.0, 1.0], z * z);
    let free = if gap > 0.0 { 1.0 } else { tail } / (1.0 + tail);
    (gap.max(0.0) + softness * log, free)
}

/// The polynomial whose coefficients are the reciprocals of these, from the highest power down.
#[inline(always)]
fn series<const N: usize>(divisors: [f32; N], x: f32) -> f32 {
    let mut sum = 0.0;
    for divisor in divisors {
        sum = sum * x + 1.0 / divisor;
    }
    sum
}

/// The Fourier coefficients at `m` of the two real waves that were transformed as one.
fn split(transform: &Period, m: usize) -> [Complex32; 2] {
    let (up, down) = (transform[m], transform[(SAMPLES - m) % SAMPLES].conj());
    let (sum, difference) = (up + down, up - down);
    [sum, Complex32::new(difference.im, -difference.re)].map(|it| it * (0.5 / SAMPLES as f32))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_series_give_the_softplus_and_the_logistic_function() {
        for gap in (-200..=200).map(|n| f64::from(n) / 10.0) {
            let (opening, free) = soft_opening(gap as f32, 1.0);
            assert!(
                (f64::from(opening) - gap.exp().ln_1p()).abs() < 2e-6,
                "{gap}"
            );
            assert!(
                (f64::from(free) - 1.0 / (1.0 + (-gap).exp())).abs() < 1e-6,
                "{gap}"
            );
        }
    }
}
