//! A periodic wave steepening in a cylinder, by Burgers' equation for its harmonics:
//! Thompson & Strong (2001), section II C.

use std::f64::consts::TAU;
use std::sync::Arc;

use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};
use rustfft::num_complex::Complex64;

use crate::acoustics::duct::Air;

/// The diffusivity of sound δ in air (eq. 15), in m²/s.
const DIFFUSIVITY: f64 = 3.8e-5;
/// The paper's longest step, as a share of the shock distance.
const STEP: f64 = 0.05;
/// The most radians by which the crest may gain on the top harmonic in a step; Runge–Kutta is
/// stable up to 2.8.
const GAIN_PER_STEP: f64 = 2.0;

/// β/ρc³ (eq. 16 and 18): the seconds by which each pascal arrives early for each metre.
pub fn haste(air: &Air) -> f64 {
    0.5 * (Air::HEAT_RATIO + 1.0) / (air.density * air.speed.powi(3))
}

/// Steps the harmonics of one tone along a tube. Harmonic h is `Re(P_h·e^(jhωt))`, from h = 1.
pub struct Burgers {
    haste: f64,
    omega: f64,
    /// θ_h of eq. 17, per metre.
    absorption: Vec<f64>,
    synthesis: Arc<dyn ComplexToReal<f64>>,
    analysis: Arc<dyn RealToComplex<f64>>,
    spectrum: Vec<Complex64>,
    period: Vec<f64>,
}

impl Burgers {
    /// For `harmonics` harmonics of `f0`.
    pub fn new(air: &Air, f0: f64, harmonics: usize, planner: &mut RealFftPlanner<f64>) -> Self {
        // Room for the square's harmonics to fold back without reaching the wave's own.
        let size = (3 * harmonics + 1).next_power_of_two();
        let omega = TAU * f0;
        let absorption = |h| DIFFUSIVITY * (h as f64 * omega).powi(2) / (2.0 * air.speed.powi(3));
        Self {
            haste: haste(air),
            omega,
            absorption: (1..=harmonics).map(absorption).collect(),
            synthesis: planner.plan_fft_inverse(size),
            analysis: planner.plan_fft_forward(size),
            spectrum: vec![Complex64::ZERO; size / 2 + 1],
            period: vec![0.0; size],
        }
    }

    /// Eq. 18: the metres after which `wave` would become a shock in a lossless tube.
    pub fn shock_distance(&mut self, wave: &[Complex64]) -> f64 {
        let omega = self.omega;
        let rates = wave
            .iter()
            .zip(1..)
            .map(|(p, h)| p * Complex64::new(0.0, omega * f64::from(h)));
        self.synthesise(rates);
        1.0 / (self.haste * self.period.iter().copied().fold(0.0, f64::max))
    }

    /// Steepens `wave` over `distance` metres, in the frame that travels with it.
    ///
    /// The paper's truncated series piles a shock's energy into its top harmonics. Here the upper
    /// half of the series absorbs it, as the shock itself would, and the lower half stays true.
    pub fn advance(&mut self, wave: &mut [Complex64], distance: f64, shock_distance: f64) {
        self.synthesise(wave.iter().copied());
        let crest = self.period.iter().fold(0.0, |a, p| p.abs().max(a));
        let top = wave.len() as f64;
        let gain = self.haste * crest * self.omega * top;
        let steps = (distance * (gain / GAIN_PER_STEP).max(1.0 / (STEP * shock_distance))).ceil();
        let step = distance / steps;
        let kept: Vec<f64> = (self.absorption.iter().zip(1..))
            .map(|(bulk, h)| bulk + 2.0 * gain * (2.0 * f64::from(h) / top - 1.0).max(0.0).powi(2))
            .map(|absorption| (-absorption * step).exp())
            .collect();
        for _ in 0..steps as usize {
            self.runge_kutta(wave, step);
            wave.iter_mut().zip(&kept).for_each(|(p, kept)| *p *= kept);
        }
    }

    fn runge_kutta(&mut self, wave: &mut [Complex64], step: f64) {
        let start = wave.to_vec();
        let mut slope = vec![Complex64::ZERO; wave.len()];
        for (reach, weight) in [(0.0, 1.0), (0.5, 2.0), (0.5, 2.0), (1.0, 1.0)] {
            self.synthesise(
                start
                    .iter()
                    .zip(&slope)
                    .map(|(p, slope)| p + slope * (reach * step)),
            );
            self.growth(&mut slope);
            for (p, slope) in wave.iter_mut().zip(&slope) {
                *p += slope * (weight * step / 6.0);
            }
        }
    }

    /// The sums of eq. 14 for the wave last synthesised. They are the harmonics of its square,
    /// which an FFT finds sooner than the sums would.
    fn growth(&mut self, slope: &mut [Complex64]) {
        self.period.iter_mut().for_each(|p| *p *= *p);
        self.analysis
            .process(&mut self.period, &mut self.spectrum)
            .expect("the buffers were made for this transform");
        let scale = self.haste * self.omega / self.period.len() as f64;
        for ((slope, square), h) in slope.iter_mut().zip(&self.spectrum[1..]).zip(1..) {
            *slope = square * Complex64::new(0.0, scale * f64::from(h));
        }
    }

    fn synthesise(&mut self, wave: impl Iterator<Item = Complex64>) {
        self.spectrum.fill(Complex64::ZERO);
        for (bin, harmonic) in self.spectrum[1..].iter_mut().zip(wave) {
            *bin = 0.5 * harmonic;
        }
        self.synthesis
            .process(&mut self.spectrum, &mut self.period)
            .expect("the buffers were made for this transform");
    }
}

#[cfg(test)]
pub(super) mod tests {
    use std::f64::consts::PI;

    use super::*;

    /// Harmonic `n` of a unit sine after `sigma` shock distances: 2·J_n(nσ)/(nσ).
    pub fn fubini(n: u32, sigma: f64) -> f64 {
        let (n, points) = (f64::from(n), 400);
        let angles = (0..points).map(|i| PI * (f64::from(i) + 0.5) / f64::from(points));
        let bessel = angles
            .map(|a| (n * a - n * sigma * a.sin()).cos())
            .sum::<f64>();
        2.0 * bessel / f64::from(points) / (n * sigma)
    }

    /// A sine of 5 kPa at 400 Hz after `sigma` shock distances, over its first amplitude, and
    /// that shock distance.
    fn steepened_sine(sigma: f64) -> (Vec<Complex64>, f64) {
        let mut burgers = Burgers::new(&Air::at(20.0), 400.0, 80, &mut RealFftPlanner::new());
        let mut wave = vec![Complex64::ZERO; 80];
        wave[0] = Complex64::new(0.0, -5000.0);
        let shock = burgers.shock_distance(&wave);
        burgers.advance(&mut wave, sigma * shock, shock);
        (
            wave.iter().map(|p| p * Complex64::I / 5000.0).collect(),
            shock,
        )
    }

    #[test]
    fn a_sine_shocks_where_the_closed_form_says() {
        // ρc³/(βωp) with the handbook's air at 20 °C.
        let expected = 1.204 * 343.2_f64.powi(3) / (1.2 * TAU * 400.0 * 5000.0);
        assert!((steepened_sine(0.1).1 / expected - 1.0).abs() < 0.005);
    }

    #[test]
    fn a_sine_steepens_by_fubinis_series() {
        for sigma in [0.3, 0.6, 0.9] {
            let (wave, _) = steepened_sine(sigma);
            for (harmonic, n) in wave.iter().zip(1..=8) {
                let expected = fubini(n, sigma);
                assert!(
                    (harmonic / expected - 1.0).norm() < 0.01,
                    "σ {sigma}, harmonic {n}"
                );
            }
        }
    }

    #[test]
    fn long_after_the_shock_a_sine_is_a_decaying_sawtooth() {
        let (wave, _) = steepened_sine(5.0);
        for (harmonic, n) in wave.iter().zip(1..=12) {
            let expected = 2.0 / (f64::from(n) * (1.0 + 5.0));
            assert!(
                (harmonic / expected - 1.0).norm() < 0.06,
                "harmonic {n}: {harmonic}"
            );
        }
    }
}
