//! What the network should have answered, as the slope of its loss.

use rustfft::num_complex::Complex32;

use super::example::Example;
use crate::instruments::clarinet::passage::{Spectrum, product, shifted, size, turn_to_peak};
use crate::instruments::clarinet::reading::{
    CORRECTED, LARGEST_CORRECTION, Scale, Wave, corrected, output, step,
};
use fastrand::Rng;

/// How much each answer counts in the loss.
const BLOWING_WEIGHT: f32 = 0.3;
const EMBOUCHURE_WEIGHT: f32 = 0.6;
const FLOW_WEIGHT: f32 = 2.5;
const PRESSURE_WEIGHT: f32 = 1.5;
const SIDE_WEIGHT: f32 = 0.15;
/// A control's loss is divided by its expected error to this power, so that the network spends
/// itself where precision is to be had. At 1 the loss is the Laplace likelihood.
const FAVOUR: f32 = 1.0;

/// One hearing of an example.
pub struct Lesson<'a> {
    pub example: &'a Example,
    pub wave: Wave,
}

impl<'a> Lesson<'a> {
    pub fn new(example: &'a Example, chance: &mut Rng) -> Self {
        let wave = Wave::new(&example.passage, &example.hear(chance));
        Self { example, wave }
    }

    /// Writes the loss's slope against each output, and gives the errors of γ, ζ and the flow.
    /// Every loss grows only linearly, so that hopeless cases do not outweigh the rest.
    pub fn judge(&self, outputs: &[f32], slope: &mut [f32]) -> [f32; 3] {
        let example = self.example;
        let mut regress = |at: usize, scale: Scale, truth: f32, weight: f32| {
            let error = outputs[at] - scale.output(truth);
            slope[at] = weight * pull(error);
            error.abs()
        };
        let worth = |error_at: usize| (-FAVOUR * outputs[error_at].clamp(-3.0, 0.5)).exp();
        let blowing = regress(
            output::BLOWING,
            Scale::BLOWING,
            example.blowing,
            worth(output::BLOWING_ERROR) * BLOWING_WEIGHT,
        );
        let embouchure = regress(
            output::EMBOUCHURE,
            Scale::EMBOUCHURE,
            example.embouchure,
            worth(output::EMBOUCHURE_ERROR) * EMBOUCHURE_WEIGHT,
        );
        regress(
            output::AMPLITUDE,
            Scale::AMPLITUDE,
            size(&example.pressure[..1]),
            2.0 * SIDE_WEIGHT,
        );
        let pulse = self.judge_gains(outputs, slope);
        for (at, truth) in [
            (output::INVERTED, self.wave.sign < 0.0),
            (output::WRONG_REGISTER, example.wrong_register),
        ] {
            slope[at] = 4.0 * SIDE_WEIGHT * (1.0 / (1.0 + (-outputs[at]).exp()) - f32::from(truth));
        }
        // The likelihood of a Laplace distribution, whose best scale is the mean error.
        for (at, error) in [
            (output::BLOWING_ERROR, blowing),
            (output::EMBOUCHURE_ERROR, embouchure),
            (output::PULSE_ERROR, pulse),
        ] {
            slope[at] = SIDE_WEIGHT * (1.0 - error * (-outputs[at]).exp()).max(-4.0);
        }
        [
            blowing * Scale::BLOWING.spread,
            embouchure * Scale::EMBOUCHURE.spread,
            pulse,
        ]
    }

    fn judge_gains(&self, outputs: &[f32], slope: &mut [f32]) -> f32 {
        let Example {
            passage,
            flow,
            pressure,
            far,
            wrong_register,
            ..
        } = self.example;
        // The truth on the wave's own scale, time and sign.
        let outgoing = 0.5 * (flow[0] + pressure[0]);
        let gain = self.wave.sign * size(&self.wave.harmonics[..1]).max(0.3) / size(&[outgoing]);
        let turn = self.wave.sign * turn_to_peak(outgoing);
        let filtered = |modelled, at: usize| {
            product(&self.wave.harmonics, &corrected(modelled, &outputs[at..]))
        };
        let estimates = [
            filtered(&passage.flow, output::FLOW),
            filtered(&passage.pressure, output::PRESSURE),
        ];
        let turn = turn * best_turn(&shifted(flow, turn, gain), &estimates[0]);
        let care = if *far || *wrong_register { 0.3 } else { 1.0 };
        let [flow_error, _] = [
            (
                flow,
                &passage.flow,
                &estimates[0],
                output::FLOW,
                FLOW_WEIGHT,
            ),
            (
                pressure,
                &passage.pressure,
                &estimates[1],
                output::PRESSURE,
                PRESSURE_WEIGHT,
            ),
        ]
        .map(|(truth, modelled, estimate, at, weight)| {
            let count = passage.count.min(CORRECTED);
            let truth = shifted(&truth[..count], turn, gain);
            let errors: [Complex32; CORRECTED] = std::array::from_fn(|k| estimate[k] - truth[k]);
            let (error, whole) = (size(&errors), size(&truth));
            let urge = care * weight / (whole * (error + 0.03 * whole));
            for k in 0..count {
                let blame = urge * step(modelled[k]) * errors[k] * self.wave.harmonics[k].conj();
                for (at, blame) in (at + 2 * k..).zip([blame.re, blame.im]) {
                    // Past its limit a correction does nothing, so it is only drawn back.
                    let excess =
                        outputs[at] - outputs[at].clamp(-LARGEST_CORRECTION, LARGEST_CORRECTION);
                    slope[at] = if excess == 0.0 {
                        blame
                    } else {
                        0.1 * excess.signum()
                    };
                }
            }
            error / whole
        });
        flow_error.min(1.0)
    }
}

/// The slope of a loss that grows as the error's size, rounded at zero.
pub fn pull(error: f32) -> f32 {
    error / (error.abs() + 0.1)
}

/// The small delay that lays the truth best on an estimate, since a delay is no error.
fn best_turn(truth: &Spectrum, estimate: &Spectrum) -> Complex32 {
    let (mut torque, mut stiffness) = (0.0, 1e-12);
    for (k, (truth, estimate)) in truth.iter().zip(estimate).enumerate().take(CORRECTED) {
        let (order, agreement) = ((k + 1) as f32, estimate * truth.conj());
        torque += order * agreement.im;
        stiffness += order * order * size(&[agreement]);
    }
    Complex32::cis(torque / stiffness)
}
