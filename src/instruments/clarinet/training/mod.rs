//! `windpulse train clarinet`: fits the network to the physical model alone.
//!
//! It plays notes on random clarinets with random reeds, and hears each many times over through
//! new rooms and microphones. It is seeded, and runs on one thread.

mod example;
mod held_note;
mod lesson;
mod population;

use example::Example;
use fastrand::Rng;
#[cfg(test)]
pub use held_note::Column;
use lesson::Lesson;

use super::brightness;
use super::reading::{INPUTS, Scale, output};
use crate::analysis::networks::Networks;
use crate::dsp::network::{Network, Trainer};
use crate::error::Result;
use crate::instruments::clarinet::model::Clarinet;

const EXAMPLES: usize = 220_000;
const WIDTHS: [usize; 4] = [192, 160, 160, output::COUNT];
const BATCH: usize = 128;
const STEPS: usize = 140_000;
const LEARNING_RATE: f32 = 2e-3;
const WARM_UP_STEPS: f32 = 300.0;
const REPORTS: usize = 10;
const BRIGHTNESS_STEPS: usize = 3000;

pub fn train() -> Result<Networks> {
    let mut chance = Rng::with_seed(1);
    let built_in = Clarinet::load(None)?;
    let mut examples = Vec::with_capacity(EXAMPLES);
    log::info!("playing {EXAMPLES} notes");
    while examples.len() < EXAMPLES {
        Example::draw(&built_in, &mut chance, &mut examples);
    }
    let mut chance = Rng::with_seed(2);
    Ok(Networks {
        reading: fit_reading(&examples, &mut chance),
        brightness: fit_brightness(&examples, &mut chance),
    })
}

/// Rises quickly, and falls evenly to zero.
fn learning_rate(step: usize, steps: usize) -> f32 {
    LEARNING_RATE * (step as f32 / WARM_UP_STEPS).min(1.0 - step as f32 / steps as f32)
}

fn fit_brightness(examples: &[Example], chance: &mut Rng) -> Network {
    let far: Vec<_> = examples.iter().filter(|example| example.far).collect();
    let mut trainer = Trainer::new(Network::random(brightness::INPUTS, &[16, 1], chance));
    for step in 1..=BRIGHTNESS_STEPS {
        let batch: Vec<_> = (0..BATCH).map(|_| far[chance.usize(..far.len())]).collect();
        let inputs: Vec<_> = (batch.iter())
            .map(|example| brightness::inputs(&example.passage, &example.hear(chance)))
            .collect();
        let rate = learning_rate(step, BRIGHTNESS_STEPS);
        trainer.step(inputs.as_flattened(), rate, |n, outputs, slope| {
            slope[0] = lesson::pull(outputs[0] - Scale::BLOWING.output(batch[n].blowing));
        });
    }
    trainer.finish()
}

fn fit_reading(examples: &[Example], chance: &mut Rng) -> Network {
    let mut trainer = Trainer::new(Network::random(INPUTS, &WIDTHS, chance));
    let mut errors = [0.0; 3];
    for step in 1..=STEPS {
        let lessons: Vec<_> = (0..BATCH)
            .map(|_| Lesson::new(&examples[chance.usize(..examples.len())], chance))
            .collect();
        let inputs: Vec<_> = (lessons.iter())
            .map(|lesson| lesson.wave.inputs(&lesson.example.passage))
            .collect();
        trainer.step(
            inputs.as_flattened(),
            learning_rate(step, STEPS),
            |n, outputs, slope| {
                let missed = lessons[n].judge(outputs, slope);
                errors = std::array::from_fn(|at| errors[at] + missed[at]);
            },
        );
        if step % (STEPS / REPORTS) == 0 {
            let [blowing, embouchure, flow] =
                errors.map(|sum| sum / (STEPS / REPORTS * BATCH) as f32);
            log::info!(
                "step {step} of {STEPS}: mean errors are {blowing:.4} in blowing, \
                 {embouchure:.4} in embouchure and {:.1} % in the flow",
                100.0 * flow
            );
            errors = [0.0; 3];
        }
    }
    trainer.finish()
}
