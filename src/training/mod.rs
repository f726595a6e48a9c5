//! Fits a neural network to an instrument's physical model: one loop for every instrument.
//!
//! It is seeded and runs on one thread, so the same command gives the same weights.

pub mod augmentation;
mod chance;
pub mod loss;
mod waveform;

use fastrand::Rng;

pub use self::chance::Chance;
pub use self::waveform::waveform_error;
use crate::dsp::network::{Network, Trainer};

const BATCH: usize = 128;
const LEARNING_RATE: f32 = 2.5e-3;
/// The learning rate rises over this share of the steps, and then falls evenly to zero.
const WARM_UP: f32 = 0.02;
const REPORTS: usize = 10;

/// One modelled note, as one microphone in one hall heard it.
pub trait Example {
    /// Appends the network's inputs.
    fn inputs(&self, batch: &mut Vec<f32>);

    /// The loss of these outputs. It writes the gradient against each; the rest stay zero.
    fn loss(&self, outputs: &[f32], gradient: &mut [f32]) -> f32;
}

/// The trained network, and the mean loss in each tenth of the training.
pub fn train<E: Example>(
    untrained: Network,
    steps: usize,
    random: &mut Rng,
    mut draw: impl FnMut(&mut Rng) -> E,
) -> (Network, [f32; REPORTS]) {
    let mut trainer = Trainer::new(untrained);
    let (mut examples, mut batch, mut losses) = (Vec::new(), Vec::new(), [0.0; REPORTS]);
    let each = steps.div_ceil(REPORTS);
    for (report, mean) in losses.iter_mut().enumerate() {
        let mut sum = 0.0;
        for step in report * each..(report + 1) * each {
            examples.clear();
            batch.clear();
            examples.extend((0..BATCH).map(|_| draw(random)));
            examples.iter().for_each(|it| it.inputs(&mut batch));
            let progress = (step as f32 + 0.5) / (each * REPORTS) as f32;
            let rate = LEARNING_RATE * (progress / WARM_UP).min(1.0 - progress);
            trainer.step(&batch, rate, |n, outputs, gradient| {
                sum += f64::from(examples[n].loss(outputs, gradient));
            });
        }
        *mean = (sum / (each * BATCH) as f64) as f32;
        log::info!("trained {} of {REPORTS}: loss {mean:.4}", report + 1);
    }
    (trainer.finish(), losses)
}
