//! Nonlinear least squares: Levenberg and Marquardt's method, as an argmin solver.
//!
//! [`Descent`] takes any [`Model`] and allocates nothing, so it can follow a note live.
//! [`minimise`] drives it over the many blocks of a sound check.

use argmin::core::{
    Error, Executor, IterState, KV, Problem, Solver, TerminationReason, TerminationStatus,
};

use super::symmetric::{Symmetric, dot};

/// The step of a finite difference.
const NUDGE: f64 = 1e-3;
/// A step that gains less than this share of the cost ends the search.
const LEAST_GAIN: f64 = 1e-3;
const TRIES: usize = 7;
/// The least damping after a step has failed, and the least at all.
const WARY: f64 = 1e-4;
const BOLDEST: f64 = 1e-8;

/// A cost that is half a sum of squares.
pub trait Model {
    fn cost(&mut self, x: &[f64]) -> f64;

    /// Gives the cost, and adds its gradient and JᵀJ.
    fn normal_equations(&mut self, x: &[f64], gradient: &mut [f64], matrix: &mut Symmetric) -> f64;
}

/// Residuals in blocks, each of which depends on few of the parameters.
///
/// Every parameter is in standard deviations of its prior, so the cost has the term ½‖x‖² and a
/// parameter that no residual sees stays at zero.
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
    let size = start.len();
    let mut estimate = Estimate::new(start);
    Descent::new(size).improve(&mut Sum(residuals), &mut estimate, size, iterations);
    (estimate.x, estimate.cost)
}

struct Sum<'a, R>(&'a R);

impl<R: Residuals> Model for Sum<'_, R> {
    fn cost(&mut self, x: &[f64]) -> f64 {
        let mut residuals = x.to_vec();
        (0..self.0.blocks()).for_each(|block| self.0.residuals(block, x, &mut residuals));
        0.5 * dot(&residuals, &residuals)
    }

    fn normal_equations(&mut self, x: &[f64], gradient: &mut [f64], matrix: &mut Symmetric) -> f64 {
        let (mut squares, mut values) = (dot(x, x), Vec::new());
        gradient.copy_from_slice(x);
        (0..x.len()).for_each(|n| matrix.add(n, n, 1.0));
        for block in 0..self.0.blocks() {
            values.clear();
            self.0.linearise(block, x, &mut values);
            let parameters = self.0.parameters(block);
            let rows = values.len() / (parameters.len() + 1);
            if rows == 0 || !dot(&values, &values).is_finite() {
                continue;
            }
            squares += dot(&values[..rows], &values[..rows]);
            let columns = || parameters.iter().zip(values.chunks(rows).skip(1));
            for (&i, slopes) in columns() {
                gradient[i] += dot(slopes, &values[..rows]);
                for (&j, others) in columns().filter(|&(&j, _)| j <= i) {
                    matrix.add(i, j, dot(slopes, others));
                }
            }
        }
        0.5 * squares
    }
}

/// Where a search stands. The model may change between one improvement and the next.
#[derive(Clone, Copy)]
pub struct Estimate<P> {
    pub x: P,
    pub cost: f64,
    damping: f64,
}

impl<P> Estimate<P> {
    pub fn new(x: P) -> Self {
        Self {
            x,
            cost: f64::INFINITY,
            damping: 1e-3,
        }
    }
}

/// The memory of a search.
pub struct Descent {
    gradient: Vec<f64>,
    matrix: Symmetric,
    factor: Symmetric,
    step: Vec<f64>,
}

impl Descent {
    /// For up to `most` parameters.
    pub fn new(most: usize) -> Self {
        Self {
            gradient: vec![0.0; most],
            matrix: Symmetric::new(most),
            factor: Symmetric::new(most),
            step: vec![0.0; most],
        }
    }

    /// Moves the first `size` parameters downhill, in at most so many steps.
    pub fn improve<P: Clone + AsMut<[f64]>>(
        &mut self,
        model: &mut impl Model,
        estimate: &mut Estimate<P>,
        size: usize,
        iterations: u64,
    ) {
        let solver = LevenbergMarquardt {
            memory: self,
            size,
            damping: estimate.damping,
            stuck: false,
        };
        let search = Executor::new(model, solver)
            .configure(|state| state.param(estimate.x.clone()).max_iters(iterations))
            .timer(false);
        if let Ok(mut found) = search.run()
            && let Some(x) = found.state.take_param()
        {
            *estimate = Estimate {
                x,
                cost: found.state.get_cost(),
                damping: found.solver.damping.min(1.0),
            };
        }
    }
}

struct LevenbergMarquardt<'a> {
    memory: &'a mut Descent,
    size: usize,
    damping: f64,
    stuck: bool,
}

type Search<P> = IterState<P, (), (), (), (), f64>;

impl<M: Model, P: Clone + AsMut<[f64]>> Solver<&mut M, Search<P>> for LevenbergMarquardt<'_> {
    fn name(&self) -> &str {
        "Levenberg-Marquardt"
    }

    fn next_iter(
        &mut self,
        problem: &mut Problem<&mut M>,
        mut state: Search<P>,
    ) -> Result<(Search<P>, Option<KV>), Error> {
        let (size, memory) = (self.size, &mut *self.memory);
        self.stuck = true;
        let (Some(model), Some(mut x)) = (&mut problem.problem, state.take_param()) else {
            return Ok((state, None));
        };
        let (gradient, step) = (&mut memory.gradient[..size], &mut memory.step[..size]);
        let (matrix, factor) = (&mut memory.matrix, &mut memory.factor);
        gradient.fill(0.0);
        matrix.clear(size);
        let cost = model.normal_equations(&x.as_mut()[..size], gradient, matrix);
        for _ in 0..TRIES {
            step.copy_from_slice(gradient);
            factor.factor(matrix, self.damping);
            factor.solve(step);
            // At the floor, no step can gain enough to be worth trying.
            if dot(step, gradient) < 0.01 * LEAST_GAIN * cost {
                self.damping = WARY.min(self.damping);
                break;
            }
            let mut moved = x.clone();
            let pairs = moved.as_mut().iter_mut().zip(&*step);
            pairs.for_each(|(x, step)| *x -= step);
            let new = model.cost(&moved.as_mut()[..size]);
            if new < cost {
                self.damping = (0.2 * self.damping).max(BOLDEST);
                self.stuck = cost - new < LEAST_GAIN * cost;
                return Ok((state.param(moved).cost(new), None));
            }
            self.damping = (8.0 * self.damping).max(WARY);
        }
        Ok((state.param(x).cost(cost), None))
    }

    fn terminate(&mut self, _: &Search<P>) -> TerminationStatus {
        if self.stuck {
            TerminationStatus::Terminated(TerminationReason::SolverConverged)
        } else {
            TerminationStatus::NotTerminated
        }
    }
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
