//! The slopes of one note's residuals against its unknowns. Only the reed's law ties all together.

use super::{CHAIN_PHASE, CONTROLS, PRIORS, UNKNOWNS};
use crate::dsp::symmetric::{LANES, Symmetric, dot};
use crate::instruments::clarinet::fingering_response::MOST_FITTED;

/// The matrix J, in the order of the residuals.
#[derive(Clone)]
pub struct Slopes {
    /// How many harmonics are fitted.
    pub count: usize,
    /// The real and the imaginary row of each harmonic.
    pub law: [[f64; UNKNOWNS.next_multiple_of(LANES)]; 2 * MOST_FITTED],
    /// Three rows for each harmonic, against its [`microphone_columns`].
    pub microphone: [[[f64; 3]; 3]; MOST_FITTED],
    /// Each prior's control, and the slope against it.
    pub priors: [(usize, f64); PRIORS],
}

/// The chain's phase, and the two parts of harmonic `k`.
fn microphone_columns(k: usize) -> [usize; 3] {
    [CHAIN_PHASE, CONTROLS + 2 * k, CONTROLS + 2 * k + 1]
}

impl Slopes {
    pub const ZERO: Self = Self {
        count: 0,
        law: [[0.0; _]; _],
        microphone: [[[0.0; _]; _]; _],
        priors: [(0, 0.0); _],
    };

    /// J times a change of the unknowns.
    pub fn times<'a>(&'a self, x: &'a [f64]) -> impl Iterator<Item = f64> + 'a {
        let law = self.law[..2 * self.count].iter().map(|row| dot(row, x));
        let microphone = (0..self.count).flat_map(|k| {
            let x = microphone_columns(k).map(|column| x[column]);
            self.microphone[k].map(|row| dot(&row, &x))
        });
        let priors = self.priors.map(|(control, slope)| slope * x[control]);
        law.chain(microphone).chain(priors)
    }

    /// Adds Jᵀ times a value for each row.
    pub fn add_transposed(&self, values: &[f64], sums: &mut [f64]) {
        let (law, rest) = values.split_at(2 * self.count);
        let (microphone, priors) = rest.split_at(3 * self.count);
        for (row, value) in self.law.iter().zip(law) {
            (sums.iter_mut().zip(row)).for_each(|(sum, slope)| *sum += slope * value);
        }
        for (k, (rows, values)) in self.microphone.iter().zip(microphone.chunks(3)).enumerate() {
            for (n, column) in microphone_columns(k).into_iter().enumerate() {
                sums[column] += (0..3).map(|row| rows[row][n] * values[row]).sum::<f64>();
            }
        }
        for ((control, slope), value) in self.priors.into_iter().zip(priors) {
            sums[control] += slope * value;
        }
    }

    /// Adds JᵀJ.
    pub fn add_products(&self, matrix: &mut Symmetric) {
        matrix.add_products(&self.law[..2 * self.count]);
        for (k, rows) in self.microphone[..self.count].iter().enumerate() {
            let columns = microphone_columns(k);
            for (i, j) in [(0, 0), (0, 1), (0, 2), (1, 1), (1, 2), (2, 2)] {
                let product = rows.iter().map(|row| row[i] * row[j]).sum();
                matrix.add(columns[i], columns[j], product);
            }
        }
        for (control, slope) in self.priors {
            matrix.add(control, control, slope * slope);
        }
    }
}
