//! The reed's law over one period, by harmonic balance: the flow that a periodic pressure drives.
//!
//! It is the [`DynamicReed`](crate::instruments::clarinet::model::DynamicReed) in a settled tone.

use std::sync::Arc;

use rustfft::num_complex::{Complex32, Complex64};
use rustfft::{Fft, FftPlanner};

use crate::dsp::complex::{narrow, widen};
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
    ) {
        let mut wave = [Complex32::ZERO; SAMPLES];
        wave[0] = narrow(Complex64::new(blowing, 1.0 - blowing));
        for (k, (harmonic, &pressure)) in (1..).zip(harmonics.iter().zip(pressure)) {
            let (drop, gap) = (-0.5 * pressure, 0.5 * pressure * harmonic.compliance);
            wave[k] = narrow(drop + Complex64::I * gap);
            wave[SAMPLES - k] = narrow(drop.conj() + Complex64::I * gap.conj());
        }
        (self.inverse).process_with_scratch(&mut wave, &mut self.scratch);
        let (softness, stopped) = (cane.softness as f32, cane.stopped as f32);
        let width = embouchure as f32;
        for (n, &Complex32 { re: drop, im: gap }) in wave.iter().enumerate() {
            let (opening, free) = soft_opening(gap, softness);
            let square = drop * drop + VISCOUS_DROP * VISCOUS_DROP;
            let scale = width / square.sqrt().sqrt();
            let (speed, quickening) = (scale * drop, scale * (1.0 - 0.5 * drop * drop / square));
            self.values[n] = Complex32::new(opening * speed, gap + stopped * (opening - gap));
            self.flow_slopes[n] = Complex32::new(opening * quickening, free * speed);
            self.swept_slope[n] = (1.0 + stopped * (free - 1.0)).into();
        }
        (self.forward).process_with_scratch(&mut self.values, &mut self.scratch);
    }

    /// Z₀ times the flow through the channel, and the flow that the reed sweeps away, at harmonic `k`.
    pub fn flows(&self, k: usize, harmonic: &Harmonic) -> [Complex64; 2] {
        let [channel, displacement] = split(&self.values, k);
        [
            2.0 * harmonic.lag * channel,
            2.0 * harmonic.swept * displacement,
        ]
    }

    /// The slopes of the last [`blow`](Self::blow).
    pub fn slopes(&mut self) -> Slopes {
        for wave in [&mut self.flow_slopes, &mut self.swept_slope] {
            self.forward.process_with_scratch(wave, &mut self.scratch);
        }
        Slopes(std::array::from_fn(|m| {
            let [by_drop, by_gap] = split(&self.flow_slopes, m);
            let swept = widen(self.swept_slope[m]) / SAMPLES as f64;
            [by_drop, by_gap, swept]
        }))
    }
}

/// The Fourier coefficients of the three slopes.
pub struct Slopes([[Complex64; 3]; SAMPLES]);

impl Slopes {
    /// What a change δ of the pressure at harmonic `l`, where the reed has this `compliance`, does
    /// to the flow into the bore at harmonic `k`: the first result times δ, and the second times δ*.
    pub fn by_pressure(
        &self,
        (k, harmonic): (usize, &Harmonic),
        l: usize,
        compliance: Complex64,
    ) -> [Complex64; 2] {
        let part = |m: usize, compliance: Complex64| {
            let [by_drop, by_gap, swept] = self.0[m % SAMPLES];
            (harmonic.lag * by_gap - harmonic.swept * swept) * compliance - harmonic.lag * by_drop
        };
        [
            part(SAMPLES + k - l, compliance),
            part(k + l, compliance.conj()),
        ]
    }

    /// The same for a change of γ.
    pub fn by_blowing(&self, k: usize, harmonic: &Harmonic) -> Complex64 {
        let [by_drop, by_gap, swept] = self.0[k];
        2.0 * (harmonic.lag * (by_drop - by_gap) + harmonic.swept * swept)
    }
}

/// The opening, rounded where the reed curls onto the lay, and its slope against the gap.
fn soft_opening(gap: f32, softness: f32) -> (f32, f32) {
    let distance = gap.abs() / softness;
    let tail = if distance < 12.0 {
        (-distance).exp()
    } else {
        0.0
    };
    let free = if gap > 0.0 { 1.0 } else { tail } / (1.0 + tail);
    (gap.max(0.0) + softness * (1.0 + tail).ln(), free)
}

/// The Fourier coefficients at `m` of the two real waves that were transformed as one.
fn split(transform: &Period, m: usize) -> [Complex64; 2] {
    let (up, down) = (transform[m], transform[(SAMPLES - m) % SAMPLES].conj());
    [up + down, (down - up) * Complex32::I].map(|sum| widen(sum) * (0.5 / SAMPLES as f64))
}
