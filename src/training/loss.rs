//! The terms of a loss. Each returns its value, and adds its gradient to that of its outputs.

use crate::dsp::network::expected_error;

/// A quantity at `outputs[at]`, and the logarithm of its expected absolute error at
/// `outputs[error_at]`: a Laplace law. The value is the absolute error.
pub fn estimate(
    [at, error_at]: [usize; 2],
    truth: f32,
    weight: f32,
    outputs: &[f32],
    gradient: &mut [f32],
) -> f32 {
    let (error, width) = (outputs[at] - truth, expected_error(outputs[error_at]));
    // The root keeps easy examples from drowning out the hard ones.
    gradient[at] += weight * error / error.hypot(0.5 * width) / width.sqrt();
    gradient[error_at] += 0.2 * weight * (1.0 - error.abs() / width).max(-5.0);
    weight * error.abs()
}

/// The log of the odds of a fact at `outputs[at]`: the cross-entropy.
pub fn odds(at: usize, truth: bool, weight: f32, outputs: &[f32], gradient: &mut [f32]) -> f32 {
    let chance = 1.0 / (1.0 + (-outputs[at]).exp());
    gradient[at] += weight * (chance - f32::from(truth));
    -weight * (if truth { chance } else { 1.0 - chance } + 1e-6).ln()
}
