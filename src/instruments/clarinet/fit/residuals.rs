//! The residuals of one note's fit, in standard deviations, and their slopes.

use rustfft::num_complex::Complex64;

use super::evidence::Evidence;
use super::reed_law::ReedLaw;
use super::{AMPLITUDE, BLOWING, CHAIN_PHASE, CONTROLS, DELAY, EMBOUCHURE, LOSS, Point};
use crate::dsp::least_squares::{Model, dot};
use crate::instruments::clarinet::fingering_response::MOST_FITTED;

/// Two for the reed's law and three for the microphone at each harmonic, and the priors.
const MOST_ROWS: usize = 5 * MOST_FITTED + CONTROLS + 1;

type Harmonics = [Complex64; MOST_FITTED];

/// The memory in which the residuals are worked out.
pub struct Table {
    law: ReedLaw,
    pub rows: usize,
    pub residuals: [f64; MOST_ROWS],
    pub slopes: Box<[Point; MOST_ROWS]>,
    /// Z₀U through the reed's channel, over the outgoing fundamental.
    pub flow: Harmonics,
    /// η with the fitted delay and loss.
    pub reflection: Harmonics,
}

impl Table {
    pub fn new() -> Self {
        Self {
            law: ReedLaw::new(),
            rows: 0,
            residuals: [0.0; MOST_ROWS],
            slopes: Box::new([[0.0; _]; MOST_ROWS]),
            flow: Default::default(),
            reflection: Default::default(),
        }
    }

    /// Works out the residuals at `x`, and gives half the sum of their squares.
    pub fn fill(&mut self, evidence: &Evidence<'_>, x: &[f64], with_slopes: bool) -> f64 {
        let count = evidence.response.fitted;
        self.rows = 5 * count + evidence.priors.len();
        if with_slopes {
            self.slopes[..self.rows].fill([0.0; _]);
        }
        let mut wave = Harmonics::default();
        for (wave, &[re, im]) in wave.iter_mut().zip(x[CONTROLS..].as_chunks().0) {
            *wave = Complex64::new(re, im);
        }
        self.reed_rows(evidence, x, &wave[..count], with_slopes);
        self.microphone_rows(evidence, x[CHAIN_PHASE], &wave[..count], with_slopes);
        for (row, prior) in (5 * count..).zip(&evidence.priors) {
            self.residuals[row] = (x[prior.control] - prior.mean) / prior.spread;
            self.slopes[row][prior.control] = 1.0 / prior.spread;
        }
        0.5 * dot(&self.residuals[..self.rows], &self.residuals[..self.rows])
    }

    /// The flow that the bore takes, (1 − η)·p⁺, less the flow that the reed lets in.
    fn reed_rows(&mut self, evidence: &Evidence<'_>, x: &[f64], wave: &[Complex64], slopes: bool) {
        let harmonics = &evidence.response.harmonics[..wave.len()];
        let amplitude = x[AMPLITUDE].exp();
        let jets = evidence.rig.bore.clarinet.jet_loss * amplitude;
        let step = Complex64::cis(-x[DELAY]);
        let mut factor = Complex64::from((-x[LOSS] - jets).exp());
        let [mut returning, mut pressure, mut entering] = [Harmonics::default(); 3];
        for (k, harmonic) in harmonics.iter().enumerate() {
            factor *= step;
            self.reflection[k] = harmonic.reflection * factor;
            returning[k] = self.reflection[k] * wave[k];
            pressure[k] = amplitude * (wave[k] + returning[k]);
        }
        let blow = [x[BLOWING], x[EMBOUCHURE].exp()];
        (self.law).blow(&evidence.rig.cane, blow, harmonics, &pressure);
        for (k, harmonic) in harmonics.iter().enumerate() {
            let [channel, swept] = self.law.flows(k + 1, harmonic).map(|flow| flow / amplitude);
            (self.flow[k], entering[k]) = (channel, channel - swept);
            let miss = (wave[k] - returning[k] - entering[k]) / evidence.observed[k].law_doubt;
            (self.residuals[2 * k], self.residuals[2 * k + 1]) = (miss.re, miss.im);
        }
        if !slopes {
            return;
        }
        let law = self.law.slopes();
        let rows = self.slopes.as_chunks_mut().0.iter_mut();
        for (k, (harmonic, [re, im])) in harmonics.iter().zip(rows).enumerate() {
            let weight = 1.0 / evidence.observed[k].law_doubt;
            let mut set = |column: usize, slope: Complex64| {
                (re[column], im[column]) = (weight * slope.re, weight * slope.im);
            };
            let delayed = |l: usize| Complex64::new(0.0, -((l + 1) as f64)) * returning[l];
            let (mut by_loss, mut by_delay) = (returning[k], -delayed(k));
            let mut by_amplitude = entering[k];
            for (l, other) in harmonics.iter().enumerate() {
                let [direct, mirrored] =
                    law.by_pressure((k + 1, harmonic), l + 1, other.compliance);
                let change = |pressure: Complex64| direct * pressure + mirrored * pressure.conj();
                let gain = 1.0 + self.reflection[l];
                let own = if l == k { 2.0 - gain } else { Complex64::ZERO };
                let (by_re, by_im) = (change(gain), change(Complex64::I * gain));
                set(CONTROLS + 2 * l, own - by_re);
                set(CONTROLS + 2 * l + 1, Complex64::I * own - by_im);
                by_amplitude -= by_re * wave[l].re + by_im * wave[l].im;
                by_loss += change(returning[l]);
                by_delay -= change(delayed(l));
            }
            set(BLOWING, -law.by_blowing(k + 1, harmonic) / amplitude);
            set(EMBOUCHURE, -self.flow[k]);
            set(AMPLITUDE, by_amplitude + jets * by_loss);
            set(DELAY, by_delay);
            set(LOSS, by_loss);
        }
    }

    /// The wave less the one that was heard: as complex numbers, which is bounded however wrong the
    /// phase, and in level, which still counts where the phase is lost.
    fn microphone_rows(
        &mut self,
        evidence: &Evidence<'_>,
        chain_phase: f64,
        wave: &[Complex64],
        slopes: bool,
    ) {
        for (k, (&own, observed)) in wave.iter().zip(&evidence.observed).enumerate() {
            // A low cut turns each harmonic in inverse proportion; the fundamental is kept in place.
            let lever = (k + 1) as f64 - 1.0 / (k + 1) as f64;
            let heard = observed.wave * Complex64::cis(chain_phase * lever);
            let [own_power, heard_power] =
                [own, heard].map(|z| z.norm_sqr() + observed.noise.powi(2));
            let power = 0.5 * (own_power + heard_power);
            let weight = 1.0 / (observed.doubt * power.sqrt());
            let miss = (own - heard) * weight;
            let level = 0.5 * (own_power / heard_power).ln() / observed.level_doubt;
            let row = 2 * wave.len() + 3 * k;
            self.residuals[row..row + 3].copy_from_slice(&[miss.re, miss.im, level]);
            if !slopes {
                continue;
            }
            let mut set = |column: usize, slope: Complex64, level: f64| {
                let rows = self.slopes[row..].iter_mut();
                (rows.zip([slope.re, slope.im, level]))
                    .for_each(|(row, value)| row[column] = value);
            };
            for (part, (unit, value)) in [(Complex64::ONE, own.re), (Complex64::I, own.im)]
                .into_iter()
                .enumerate()
            {
                let slope = unit * weight - miss * (0.5 * value / power);
                let level = value / (own_power * observed.level_doubt);
                set(CONTROLS + 2 * k + part, slope, level);
            }
            set(CHAIN_PHASE, Complex64::I * heard * (-lever * weight), 0.0);
        }
    }

    /// The sums of the squared residuals of the reed's law, the microphone's waves, its levels, and
    /// the priors.
    pub fn sums(&self) -> [f64; 4] {
        let count = (self.rows - CONTROLS - 1) / 5;
        let (law, rest) = self.residuals[..self.rows].split_at(2 * count);
        let (microphone, priors) = rest.split_at(3 * count);
        let levels: f64 = microphone.chunks(3).map(|rows| rows[2] * rows[2]).sum();
        let waves = dot(microphone, microphone) - levels;
        [dot(law, law), waves, levels, dot(priors, priors)]
    }

    /// Adds the gradient, and the lower triangle of JᵀJ, of the last [`fill`](Self::fill).
    pub fn add_normal_equations(&self, gradient: &mut [f64], matrix: &mut [f64]) {
        let size = gradient.len();
        for (slopes, residual) in self.slopes[..self.rows].iter().zip(&self.residuals) {
            for (i, &slope) in slopes[..size].iter().enumerate() {
                if slope != 0.0 {
                    gradient[i] += slope * residual;
                    let row = matrix[i * size..=i * size + i].iter_mut();
                    (row.zip(slopes)).for_each(|(sum, other)| *sum += slope * other);
                }
            }
        }
    }
}

/// One note's evidence, as the solver sees it.
pub struct Posed<'a, 'b> {
    pub table: &'a mut Table,
    pub evidence: &'a Evidence<'b>,
}

impl Model for Posed<'_, '_> {
    fn cost(&mut self, x: &[f64]) -> f64 {
        self.table.fill(self.evidence, x, false)
    }

    fn normal_equations(&mut self, x: &[f64], gradient: &mut [f64], matrix: &mut [f64]) -> f64 {
        let cost = self.table.fill(self.evidence, x, true);
        self.table.add_normal_equations(gradient, matrix);
        cost
    }
}
