//! Sparse nonlinear least squares: Levenberg and Marquardt's method, as an argmin solver.
//!
//! Every parameter is in standard deviations of its prior, so the cost has the term ½‖x‖² and a
//! parameter that no residual sees stays at zero.

use argmin::core::{
    CostFunction, Error, Executor, IterState, KV, Problem, Solver, State, TerminationReason,
    TerminationStatus,
};

/// The step of a finite difference.
const NUDGE: f64 = 1e-3;
/// A step that gains less than this share of the cost ends the search.
const LEAST_GAIN: f64 = 1e-3;
const TRIES: usize = 7;

/// Residuals in blocks, each of which depends on few of the parameters.
pub trait Residuals {
    fn blocks(&self) -> usize;

    /// The parameters on which a block depends, each once.
    fn parameters(&self, block: usize) -> Vec<usize>;

    /// Appends a block's residuals, in standard deviations. Their number may not depend on `x`.
    fn residuals(&self, block: usize, x: &[f64], out: &mut Vec<f64>);

    /// Appends the block's residuals, and then their slopes against each of its parameters in turn.
    fn linearise(&self, block: usize, x: &[f64], out: &mut Vec<f64>) {
        self.residuals(block, x, out);
        let (rows, mut moved) = (out.len(), x.to_vec());
        for parameter in self.parameters(block) {
            moved[parameter] += NUDGE;
            self.residuals(block, &moved, out);
            moved[parameter] = x[parameter];
            let start = out.len() - rows;
            (0..rows).for_each(|row| out[start + row] = (out[start + row] - out[row]) / NUDGE);
        }
    }
}

/// The best parameters found from `start`, and their cost: half the sum of all squares.
pub fn minimise(residuals: &impl Residuals, start: Vec<f64>, iterations: u64) -> (Vec<f64>, f64) {
    let cost = Sum(residuals).of(&start);
    let solver = LevenbergMarquardt {
        damping: 1e-3,
        stuck: false,
    };
    let search = Executor::new(Sum(residuals), solver)
        .configure(|state| state.param(start.clone()).cost(cost).max_iters(iterations))
        .timer(false);
    let found = search.run().ok().map(|found| found.state);
    found
        .and_then(|state| Some((state.get_param()?.clone(), state.get_cost())))
        .unwrap_or((start, cost))
}

struct Sum<'a, R>(&'a R);

impl<R: Residuals> Sum<'_, R> {
    fn of(&self, x: &[f64]) -> f64 {
        let mut residuals = x.to_vec();
        (0..self.0.blocks()).for_each(|block| self.0.residuals(block, x, &mut residuals));
        0.5 * dot(&residuals, &residuals)
    }

    /// The gradient, and the lower triangle of JᵀJ by rows.
    fn normal_equations(&self, x: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let (size, mut gradient, mut values) = (x.len(), x.to_vec(), Vec::new());
        let mut matrix = vec![0.0; size * size];
        (0..size).for_each(|n| matrix[n * size + n] = 1.0);
        for block in 0..self.0.blocks() {
            values.clear();
            self.0.linearise(block, x, &mut values);
            let parameters = self.0.parameters(block);
            let rows = values.len() / (parameters.len() + 1);
            if rows == 0 || !dot(&values, &values).is_finite() {
                continue;
            }
            let columns = || parameters.iter().zip(values.chunks(rows).skip(1));
            for (&i, slopes) in columns() {
                gradient[i] += dot(slopes, &values[..rows]);
                for (&j, others) in columns().filter(|&(&j, _)| j <= i) {
                    matrix[i * size + j] += dot(slopes, others);
                }
            }
        }
        (gradient, matrix)
    }
}

impl<R: Residuals> CostFunction for Sum<'_, R> {
    type Param = Vec<f64>;
    type Output = f64;

    fn cost(&self, x: &Vec<f64>) -> Result<f64, Error> {
        Ok(self.of(x))
    }
}

struct LevenbergMarquardt {
    damping: f64,
    stuck: bool,
}

type Search = IterState<Vec<f64>, (), (), (), (), f64>;

impl<R: Residuals> Solver<Sum<'_, R>, Search> for LevenbergMarquardt {
    fn name(&self) -> &str {
        "Levenberg-Marquardt"
    }

    fn next_iter(
        &mut self,
        problem: &mut Problem<Sum<'_, R>>,
        state: Search,
    ) -> Result<(Search, Option<KV>), Error> {
        let (x, cost) = (state.get_param().cloned().unwrap_or_default(), state.cost);
        let (gradient, matrix) = problem.problem("slopes", |sum| Ok(sum.normal_equations(&x)))?;
        for _ in 0..TRIES {
            let (mut damped, mut step) = (matrix.clone(), gradient.clone());
            let diagonal = damped.iter_mut().step_by(x.len() + 1);
            diagonal.for_each(|value| *value *= 1.0 + self.damping);
            solve(&mut damped, &mut step);
            let moved = x.iter().zip(step).map(|(x, step)| x - step).collect();
            let new = problem.cost(&moved)?;
            if new < cost {
                self.damping *= 0.2;
                self.stuck = cost - new < LEAST_GAIN * cost;
                return Ok((state.param(moved).cost(new), None));
            }
            self.damping = (8.0 * self.damping).max(1e-3);
        }
        self.stuck = true;
        Ok((state, None))
    }

    fn terminate(&mut self, _: &Search) -> TerminationStatus {
        if self.stuck {
            TerminationStatus::Terminated(TerminationReason::SolverConverged)
        } else {
            TerminationStatus::NotTerminated
        }
    }
}

/// Solves a positive definite system, given by its lower triangle, in place, by Cholesky's method.
pub fn solve(matrix: &mut [f64], vector: &mut [f64]) {
    let size = vector.len();
    for i in 0..size {
        let (above, row) = matrix.split_at_mut(i * size);
        for (j, other) in above.chunks_exact(size).enumerate() {
            row[j] = (row[j] - dot(&row[..j], &other[..j])) / other[j];
        }
        row[i] = (row[i] - dot(&row[..i], &row[..i])).max(1e-12).sqrt();
        vector[i] = (vector[i] - dot(&row[..i], &vector[..i])) / row[i];
    }
    for i in (0..size).rev() {
        vector[i] /= matrix[i * size + i];
        for j in 0..i {
            vector[j] -= matrix[i * size + j] * vector[i];
        }
    }
}

/// In four sums, which the compiler can keep in one register.
fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<4>(), b.as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (a, b) in a.iter().zip(b) {
        (0..4).for_each(|lane| sums[lane] += a[lane] * b[lane]);
    }
    let rest = a_rest.iter().zip(b_rest).map(|(a, b)| a * b);
    sums.into_iter().chain(rest).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Rosenbrock's valley, steep enough to outweigh the prior. The third parameter is unseen.
    struct Valley;

    impl Residuals for Valley {
        fn blocks(&self) -> usize {
            2
        }

        fn parameters(&self, block: usize) -> Vec<usize> {
            (0..=block).collect()
        }

        fn residuals(&self, block: usize, x: &[f64], out: &mut Vec<f64>) {
            out.push([100.0 * (1.0 - x[0]), 1000.0 * (x[1] - x[0] * x[0])][block]);
        }
    }

    #[test]
    fn finds_the_floor_of_rosenbrocks_valley() {
        let (x, _) = minimise(&Valley, vec![-1.2, 1.0, 2.0], 100);
        for (found, known) in x.iter().zip([1.0, 1.0, 0.0]) {
            assert!((found - known).abs() < 0.02, "{x:?}");
        }
    }
}
