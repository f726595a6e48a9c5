//! A few Nelder-Mead steps in two parameters, for fits that go on from where the last one ended.

use argmin::core::{CostFunction, Executor, State};
use argmin::solver::neldermead::NelderMead;

/// The best point found from `start`, first trying one of `steps` along each parameter.
pub fn descend(
    cost: impl CostFunction<Param = Vec<f32>, Output = f32>,
    start: [f32; 2],
    steps: [f32; 2],
    iterations: u64,
) -> Option<[f32; 2]> {
    let [x, y] = start;
    let simplex = vec![vec![x, y], vec![x + steps[0], y], vec![x, y + steps[1]]];
    let search = Executor::new(cost, NelderMead::new(simplex))
        .configure(|state| state.max_iters(iterations))
        .timer(false);
    let found = search.run().ok()?;
    found.state.get_best_param()?.as_slice().try_into().ok()
}
