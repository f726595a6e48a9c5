//! The residuals of one note's fit, in standard deviations, and their slopes.

#[cfg(feature = "avx2")]
use multiversion::multiversion;
use rustfft::num_complex::{Complex32, Complex64};

use super::evidence::Evidence;
use super::reed_law::{LawSlopes, ReedLaw};
use super::slopes::Slopes;
use super::{AMPLITUDE, BLOWING, CHAIN_PHASE, CONTROLS, DELAY, EMBOUCHURE, LOSS, PRIORS, Point};
use crate::dsp::complex::{Lanes, narrow};
use crate::dsp::least_squares::Model;
use crate::dsp::symmetric::{Symmetric, dot};
use crate::instruments::clarinet::fingering_response::MOST_FITTED;

/// Two for the reed's law and three for the microphone at each harmonic, and the priors.
const MOST_ROWS: usize = 5 * MOST_FITTED + PRIORS;
/// With fewer, some real notes in a room pass for explained.
const LOW_HARMONICS: usize = 4;

type Harmonics = [Complex64; MOST_FITTED];

/// The memory in which the residuals are worked out.
pub struct Table {
    law: ReedLaw,
    /// Where it was last filled.
    x: Point,
    residuals: [f64; MOST_ROWS],
    pub slopes: Box<Slopes>,
    /// Z₀U through the reed's channel, over the outgoing fundamental.
    pub flow: Harmonics,
    /// η with the fitted delay and loss.
    pub reflection: Harmonics,
}

impl Table {
    pub fn new() -> Self {
        Self {
            law: ReedLaw::new(),
            x: [f64::NAN; _],
            residuals: [0.0; MOST_ROWS],
            slopes: Box::new(Slopes::ZERO),
            flow: Default::default(),
            reflection: Default::default(),
        }
    }

    pub fn residuals(&self) -> &[f64] {
        &self.residuals[..5 * self.slopes.count + PRIORS]
    }

    pub fn is_at(&self, x: &[f64]) -> bool {
        self.x.starts_with(x)
    }

    /// Works out the residuals at `x`, and gives half the sum of their squares.
    pub fn fill(&mut self, evidence: &Evidence<'_>, x: &[f64], with_slopes: bool) -> f64 {
        let count = evidence.response.fitted;
        self.x[..x.len()].copy_from_slice(x);
        self.slopes.count = count;
        let mut wave = Harmonics::default();
        for (wave, &[re, im]) in wave.iter_mut().zip(x[CONTROLS..].as_chunks().0) {
            *wave = Complex64::new(re, im);
        }
        self.reed_rows(evidence, x, &wave[..count], with_slopes);
        self.microphone_rows(evidence, x[CHAIN_PHASE], &wave[..count], with_slopes);
        for (n, prior) in evidence.priors.iter().enumerate() {
            self.residuals[5 * count + n] = (x[prior.control] - prior.mean) / prior.spread;
            self.slopes.priors[n] = (prior.control, 1.0 / prior.spread);
        }
        0.5 * dot(self.residuals(), self.residuals())
    }

    /// The flow that the bore takes, (1 − η)·p⁺, less the flow that the reed lets in.
    fn reed_rows(&mut self, evidence: &Evidence<'_>, x: &[f64], wave: &[Complex64], slopes: bool) {
        let harmonics = &evidence.response.harmonics[..wave.len()];
        let amplitude = x[AMPLITUDE].exp();
        let per_amplitude = amplitude.recip();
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
        (self.law).blow(&evidence.rig.cane, blow, harmonics, &pressure, slopes);
        for (k, harmonic) in harmonics.iter().enumerate() {
            let [channel, swept] = self
                .law
                .flows(k + 1, harmonic)
                .map(|flow| flow * per_amplitude);
            (self.flow[k], entering[k]) = (channel, channel - swept);
            let miss = (wave[k] - returning[k] - entering[k]) / evidence.observed[k].law_doubt;
            (self.residuals[2 * k], self.residuals[2 * k + 1]) = (miss.re, miss.im);
        }
        if slopes {
            let law = self.law.slopes(harmonics);
            let waves = [wave, &self.reflection, &self.flow, &entering];
            let scales = [per_amplitude, jets].map(|it| it as f32);
            reed_slopes(&mut self.slopes, evidence, &law, waves, scales);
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
            let by_part = |unit: Complex64, value: f64| {
                let level = value / (own_power * observed.level_doubt);
                (unit * weight - miss * (0.5 * value / power), level)
            };
            let columns = [
                (Complex64::I * heard * (-lever * weight), 0.0),
                by_part(Complex64::ONE, own.re),
                by_part(Complex64::I, own.im),
            ];
            self.slopes.microphone[k] = [
                columns.map(|(slope, _)| slope.re),
                columns.map(|(slope, _)| slope.im),
                columns.map(|(_, level)| level),
            ];
        }
    }

    /// The squared residuals of each of the lowest harmonics, on average. A room scrambles these as
    /// much as any, while a misplaced hole spoils mainly those above.
    pub fn low_misfit(&self) -> f64 {
        let count = self.slopes.count.min(LOW_HARMONICS);
        let (law, microphone) = self.residuals().split_at(2 * self.slopes.count);
        let (law, microphone) = (&law[..2 * count], &microphone[..3 * count]);
        (dot(law, law) + dot(microphone, microphone)) / count as f64
    }

    /// The sums of the squared residuals of the reed's law, the microphone's waves, its levels, and
    /// the priors.
    pub fn sums(&self) -> [f64; 4] {
        let (law, rest) = self.residuals().split_at(2 * self.slopes.count);
        let (microphone, priors) = rest.split_at(3 * self.slopes.count);
        let levels: f64 = microphone.chunks(3).map(|rows| rows[2] * rows[2]).sum();
        let waves = dot(microphone, microphone) - levels;
        [dot(law, law), waves, levels, dot(priors, priors)]
    }
}

/// The slopes of [`Table::reed_rows`], a column at a time.
#[cfg_attr(feature = "avx2", multiversion(targets("x86_64+avx2")))]
fn reed_slopes(
    slopes: &mut Slopes,
    evidence: &Evidence<'_>,
    law: &LawSlopes,
    waves: [&[Complex64]; 4],
    scales: [f32; 2],
) {
    let ([wave, reflection, flow, entering], [per_amplitude, jets]) = (waves, scales);
    let weights: [f64; MOST_FITTED] = std::array::from_fn(|k| 1.0 / evidence.observed[k].law_doubt);
    let mut set = |column: usize, values: &Lanes<MOST_FITTED>| {
        let rows = slopes.law[..2 * wave.len()].as_chunks_mut().0.iter_mut();
        for ((k, [re, im]), weight) in (0..MOST_FITTED).zip(rows).zip(weights) {
            re[column] = -weight * f64::from(values.re[k]);
            im[column] = -weight * f64::from(values.im[k]);
        }
    };
    // Each of these is what the reed lets in, less what the bore takes.
    let [mut by_amplitude, mut by_loss, mut by_delay] = [Lanes::ZERO; 3];
    for (l, harmonic) in evidence.response.harmonics[..wave.len()].iter().enumerate() {
        let (own, reflection) = (narrow(wave[l]), narrow(reflection[l]));
        let [direct, mirrored] = law.by_pressure(l, narrow(harmonic.compliance));
        let change = |pressure: Complex32, taken: Complex32| {
            let mut change = direct * pressure + mirrored * pressure.conj();
            change.add_at(l, -taken);
            change
        };
        let (gain, taken, returning) = (1.0 + reflection, 1.0 - reflection, reflection * own);
        let delayed = Complex32::new(0.0, -((l + 1) as f32)) * returning;
        let by_re = change(gain, taken);
        let by_im = change(Complex32::I * gain, Complex32::I * taken);
        set(CONTROLS + 2 * l, &by_re);
        set(CONTROLS + 2 * l + 1, &by_im);
        by_amplitude = by_amplitude + change(gain * own, narrow(entering[l]));
        by_loss = by_loss + change(-returning, returning);
        by_delay = by_delay + change(delayed, -delayed);
    }
    set(
        BLOWING,
        &(law.by_blowing() * Complex32::from(per_amplitude)),
    );
    set(
        EMBOUCHURE,
        &Lanes::of(flow.iter().map(|&flow| narrow(flow))),
    );
    set(AMPLITUDE, &(by_amplitude + by_loss * Complex32::from(jets)));
    set(DELAY, &by_delay);
    set(LOSS, &by_loss);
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

    fn normal_equations(&mut self, x: &[f64], gradient: &mut [f64], matrix: &mut Symmetric) -> f64 {
        let cost = self.table.fill(self.evidence, x, true);
        (self.table.slopes).add_transposed(self.table.residuals(), gradient);
        self.table.slopes.add_products(matrix);
        cost
    }
}
