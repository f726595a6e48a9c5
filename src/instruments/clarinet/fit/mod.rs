//! Explains one note: finds the wave in the bore, the player's controls, and η's delay and loss,
//! so that the wave is both the one that was heard and one that the reed's law sustains.

mod evidence;
mod reed_law;
mod residuals;
mod slopes;

pub use evidence::Evidence;
pub use residuals::Table;
pub use slopes::Slopes;

use self::residuals::Posed;
use super::fingering_response::MOST_FITTED;
use super::spectrum::{SILENCE, Spectrum};
use crate::dsp::complex::{narrow, size};
use crate::dsp::least_squares::{Descent, Estimate};

/// γ.
pub const BLOWING: usize = 0;
/// The logarithm of ζ.
pub const EMBOUCHURE: usize = 1;
/// The logarithm of the outgoing fundamental, in closing pressures.
pub const AMPLITUDE: usize = 2;
/// What η is delayed by, in radians of the fundamental, and what it loses, in nepers.
pub const DELAY: usize = 3;
pub const LOSS: usize = 4;
/// The error in the chain's phase at the fundamental.
const CHAIN_PHASE: usize = 5;
const CONTROLS: usize = 6;
/// One for each control, and a second for the amplitude.
const PRIORS: usize = CONTROLS + 1;
const UNKNOWNS: usize = CONTROLS + 2 * MOST_FITTED;

/// The controls, then the real and imaginary parts of the outgoing wave's harmonics.
pub type Point = [f64; UNKNOWNS];
pub type Explanation = Estimate<Point>;

/// The γ from which a search starts: a reed that barely shuts, and one that beats.
pub const STARTS: [f64; 2] = [0.52, 0.75];
/// A gain of the filter lies at most this many of its usual sizes from the bore model's.
const LARGEST_CORRECTION: f32 = 4.0;

/// The mean squares of each kind of residual, as [`Table::sums`] lists them.
#[derive(Clone, Copy, Default)]
pub struct Leftovers {
    pub squares: [f64; 4],
    pub freedoms: f64,
    /// See [`Table::low_misfit`].
    pub low_misfit: f64,
}

impl Leftovers {
    /// Without the priors: about 0.15 where the model holds, and 2 where a room scrambles the phases.
    pub fn misfit(&self) -> f64 {
        self.squares[..3].iter().sum()
    }
}

pub struct Fitter {
    pub table: Table,
    descent: Descent,
}

impl Fitter {
    pub fn new() -> Self {
        Self {
            table: Table::new(),
            descent: Descent::new(UNKNOWNS),
        }
    }

    /// Leaves the table filled for the new explanation.
    pub fn improve(&mut self, evidence: &Evidence<'_>, explanation: &mut Explanation, steps: u64) {
        let table = &mut self.table;
        let size = evidence.unknowns();
        (self.descent).improve(&mut Posed { table, evidence }, explanation, size, steps);
        if !explanation.cost.is_finite() {
            *explanation = Explanation::new(evidence.start(STARTS[0]));
        }
        if !self.table.is_at(&explanation.x[..size]) {
            self.table.fill(evidence, &explanation.x, false);
        }
    }

    /// The best of a search from each of the [`STARTS`].
    pub fn search(&mut self, evidence: &Evidence<'_>) -> Explanation {
        let [soft, loud] = STARTS.map(|blowing| {
            let mut explanation = Explanation::new(evidence.start(blowing));
            self.improve(evidence, &mut explanation, 20);
            explanation
        });
        let best = if soft.cost < loud.cost { soft } else { loud };
        self.table.fill(evidence, &best.x, false);
        best
    }

    /// What the latest explanation leaves unexplained.
    pub fn leftovers(&self, evidence: &Evidence<'_>) -> Leftovers {
        Leftovers {
            squares: self.table.sums().map(|sum| sum / evidence.freedoms),
            freedoms: evidence.freedoms,
            low_misfit: self.table.low_misfit(),
        }
    }

    /// The filter from the microphone to the flow, as the latest explanation corrects η and T.
    pub fn gains(&self, evidence: &Evidence<'_>) -> Spectrum {
        let response = evidence.response;
        let mut gains = SILENCE;
        for (k, gain) in gains.iter_mut().enumerate().take(response.count) {
            let mut own = response.flow[k] * response.belief(k);
            if k < response.fitted {
                let (heard, flow) = (evidence.wave[k], narrow(self.table.flow[k]));
                let noise = (0.5 * evidence.observed[k].noise).powi(2) as f32;
                let change = (flow - own * heard) * heard.conj() / (heard.norm_sqr() + noise);
                let largest = LARGEST_CORRECTION * size(&response.flow[k..=k]).max(0.25);
                own += change / (size(&[change]) / largest).max(1.0);
            }
            *gain = own * response.outgoing[k];
        }
        gains
    }
}
