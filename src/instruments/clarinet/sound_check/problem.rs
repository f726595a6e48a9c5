//! The whole scale as one least-squares problem in the rig's unknowns.
//!
//! Each note has unknowns of its own, which are fitted anew for every rig that is tried (Golub and
//! Pereyra's variable projection). So the search sees only what no breath or lip could explain.

use std::cell::RefCell;

use super::layout::Layout;
use crate::dsp::least_squares::Residuals;
use crate::dsp::symmetric::Symmetric;
use crate::instruments::clarinet::fingering_response::{
    BoreResponse, FingeringResponse, MOST_FITTED,
};
use crate::instruments::clarinet::fit::{Evidence, Explanation, Fitter, Leftovers, Slopes, Table};
use crate::instruments::clarinet::networks::{Guess, Networks};
use crate::instruments::clarinet::rig::Rig;
use crate::instruments::clarinet::spectrum::{MOST_HARMONICS, Spectrum};

/// The step of a finite difference. The reed's law is worked out in single precision.
const NUDGE: f64 = 0.01;
const STEPS_PER_TRIAL: u64 = 6;
/// A note with this misfit counts half, so that a squeak cannot pull the rig its way.
const HALF_COUNTED_MISFIT: f64 = 1.5;

/// One held note, and its latest explanation.
#[derive(Clone)]
pub struct Sample {
    /// Its place among the sound check's notes.
    pub index: usize,
    pub harmonics: Spectrum,
    pub guess: Guess,
    pub explanation: Explanation,
    pub leftovers: Leftovers,
    /// The logarithm of the outgoing fundamental, in the input's units.
    pub level: f64,
}

/// The notes of one fingering.
#[derive(Clone)]
pub struct Group {
    pub fingering: usize,
    /// How far the openings are taken to cancel, which sets the doubts. It stands still during a
    /// search, which would otherwise move the microphone into nulls to excuse its errors.
    pub cancelling: [f64; MOST_HARMONICS],
    pub samples: Vec<Sample>,
}

impl Group {
    /// Guesses each note's breath from its brightness on this rig.
    pub fn guess(&mut self, rig: &Rig, networks: &mut Networks) -> BoreResponse {
        let fingering = &rig.bore.clarinet.fingerings[self.fingering];
        let bore = BoreResponse::new(&rig.bore, fingering, MOST_HARMONICS);
        let response = FingeringResponse::new(rig, fingering, &bore);
        for sample in &mut self.samples {
            sample.guess = networks.guess(&response, &sample.harmonics);
        }
        bore
    }

    fn respond(
        &self,
        rig: &Rig,
        known: Option<&BoreResponse>,
    ) -> (FingeringResponse, BoreResponse) {
        let fingering = &rig.bore.clarinet.fingerings[self.fingering];
        let mut bore = (known.copied())
            .unwrap_or_else(|| BoreResponse::new(&rig.bore, fingering, MOST_FITTED));
        bore.cancelling = self.cancelling;
        (FingeringResponse::new(rig, fingering, &bore), bore)
    }
}

/// One choice of what the search cannot move by small steps, and where its search stands.
#[derive(Clone)]
pub struct Problem<'a> {
    pub nominal: &'a Rig,
    pub fitter: &'a RefCell<Fitter>,
    pub layout: Layout,
    pub polarity: f32,
    pub groups: RefCell<Vec<Group>>,
    /// The parameters that may move.
    pub free: Vec<usize>,
}

impl Problem<'_> {
    /// Searches each note afresh on the rig `x`, and keeps the better of that and what it had.
    pub fn explain(&self, x: &[f64]) {
        let (rig, fitter) = (self.rig(x), &mut *self.fitter.borrow_mut());
        for group in self.groups.borrow_mut().iter_mut() {
            let response = group.respond(&rig, None).0;
            for sample in &mut group.samples {
                let evidence = self.evidence(&rig, &response, sample);
                if sample.explanation.cost.is_finite() {
                    fitter.improve(&evidence, &mut sample.explanation, 2 * STEPS_PER_TRIAL);
                }
                let fresh = fitter.search(&evidence);
                if fresh.cost <= sample.explanation.cost {
                    sample.explanation = fresh;
                }
                fitter.table.fill(&evidence, &sample.explanation.x, false);
                sample.leftovers = fitter.leftovers(&evidence);
                sample.level = evidence.level;
            }
        }
    }

    /// Takes the doubts and guesses from the rig `x`, as the live fit will.
    pub fn adopt(&self, x: &[f64], networks: &mut Networks) {
        let rig = self.rig(x);
        for group in self.groups.borrow_mut().iter_mut() {
            let bore = group.guess(&rig, networks);
            group.cancelling = bore.cancelling;
        }
    }

    fn rig(&self, x: &[f64]) -> Rig {
        self.nominal.clone().corrected(&self.layout.learnt(x))
    }

    fn evidence<'a>(
        &self,
        rig: &'a Rig,
        response: &'a FingeringResponse,
        sample: &Sample,
    ) -> Evidence<'a> {
        Evidence::new(
            rig,
            response,
            &sample.harmonics,
            self.polarity,
            &sample.guess,
        )
    }
}

impl Residuals for Problem<'_> {
    fn blocks(&self) -> usize {
        self.groups.borrow().len()
    }

    fn parameters(&self, _: usize) -> Vec<usize> {
        self.free.clone()
    }

    fn residuals(&self, block: usize, x: &[f64], out: &mut Vec<f64>) {
        let (group, fitter) = (&self.groups.borrow()[block], &mut *self.fitter.borrow_mut());
        let rig = self.rig(x);
        let response = group.respond(&rig, None).0;
        for sample in &group.samples {
            let (evidence, mut explanation) =
                (self.evidence(&rig, &response, sample), sample.explanation);
            fitter.improve(&evidence, &mut explanation, STEPS_PER_TRIAL);
            let [weight, _] = robust_weights(2.0 * explanation.cost / evidence.freedoms);
            out.extend(fitter.table.residuals().iter().map(|r| weight * r));
        }
    }

    fn linearise(&self, block: usize, x: &[f64], out: &mut Vec<f64>) {
        let group = &mut self.groups.borrow_mut()[block];
        let fitter = &mut *self.fitter.borrow_mut();
        let rig = self.rig(x);
        let (response, bore) = group.respond(&rig, None);
        let mut projections = Vec::new();
        for sample in &mut group.samples {
            let evidence = self.evidence(&rig, &response, sample);
            fitter.improve(&evidence, &mut sample.explanation, STEPS_PER_TRIAL);
            let cost = fitter.table.fill(&evidence, &sample.explanation.x, true);
            let [weight, slope_weight] = robust_weights(2.0 * cost / evidence.freedoms);
            let projection = Projection::new(&fitter.table, evidence.unknowns(), slope_weight);
            out.extend(projection.residuals.iter().map(|r| weight * r));
            projections.push(projection);
        }
        let mut moved = x.to_vec();
        for &parameter in &self.free {
            moved[parameter] += NUDGE;
            let rig = self.rig(&moved);
            moved[parameter] = x[parameter];
            let known = (!Layout::changes_bore(parameter)).then_some(&bore);
            let response = group.respond(&rig, known).0;
            for (sample, projection) in group.samples.iter().zip(&projections) {
                let evidence = self.evidence(&rig, &response, sample);
                fitter.table.fill(&evidence, &sample.explanation.x, false);
                projection.append_slopes(fitter.table.residuals(), out);
            }
        }
    }
}

/// The factors on a note's residuals and on their slopes that turn its cost into Cauchy's.
fn robust_weights(misfit: f64) -> [f64; 2] {
    let ratio = (misfit / HALF_COUNTED_MISFIT).clamp(1e-9, 1e9);
    let weight = (ratio.ln_1p() / ratio).sqrt();
    [weight, 1.0 / ((1.0 + ratio) * weight)]
}

/// Takes out of a change in one note's residuals what its own unknowns would absorb.
struct Projection {
    residuals: Vec<f64>,
    /// The slopes against its own unknowns, how many those are, and the factor of JᵀJ.
    slopes: Box<Slopes>,
    size: usize,
    factor: Symmetric,
    weight: f64,
}

impl Projection {
    fn new(table: &Table, size: usize, weight: f64) -> Self {
        let (mut matrix, mut factor) = (Symmetric::new(size), Symmetric::new(size));
        table.slopes.add_products(&mut matrix);
        factor.factor(&matrix, 0.0);
        Self {
            residuals: table.residuals().to_vec(),
            slopes: table.slopes.clone(),
            size,
            factor,
            weight,
        }
    }

    /// From the residuals after a [`NUDGE`].
    fn append_slopes(&self, nudged: &[f64], out: &mut Vec<f64>) {
        let start = out.len();
        let pairs = nudged.iter().zip(&self.residuals);
        out.extend(pairs.map(|(new, old)| self.weight * (new - old) / NUDGE));
        let (changes, mut own) = (&mut out[start..], vec![0.0; self.size]);
        self.slopes.add_transposed(changes, &mut own);
        self.factor.solve(&mut own);
        let absorbed = self.slopes.times(&own).enumerate();
        absorbed.for_each(|(row, absorbed)| changes[row] -= absorbed);
    }
}
