//! Fits the two networks to the project's own physical models. No recording enters.

mod notes;
mod player;
mod venue;

use fastrand::Rng;
use notes::{Note, RandomTrombone};
use rustfft::num_complex::Complex32;

use super::bell::BellModel;
use super::breath;
use super::clues::{self, Pose, SINGLE};
use super::reading::{ERRORS, FLOW, FLOW_ERRORS, OUTPUTS, QUANTITIES, Quantity, Reading, UPRIGHT};
use crate::acoustics::duct::Air;
use crate::analysis::networks::Networks;
use crate::dsp::network::{Network, Trainer};
use crate::instruments::trombone::model::Dimensions;

/// Notes are played in rounds, each with its own seed.
const ROUNDS: u64 = 2;
const NOTES_PER_ROUND: usize = 30_000;
const TRIES_PER_TROMBONE: usize = 12;
const WIDTHS: [usize; 4] = [192, 160, 160, OUTPUTS];
const STEPS: usize = 100_000;
const BATCH: usize = 128;
const LEARNING_RATE: f32 = 0.003;
/// How much each quantity's error counts, in the order of [`Quantity`], and then the flow's.
const IMPORTANCE: [f32; QUANTITIES] = [1.5, 1.0, 2.5, 0.4, 0.5, 0.3, 0.4, 0.5, 0.3, 0.4];
const FLOW_IMPORTANCE: f32 = 5.0;

/// Plays the notes, trains on them, and gives the networks as a file. It takes ten minutes.
pub fn train() -> Vec<u8> {
    let mut notes = Vec::new();
    for round in 1..=ROUNDS {
        log::info!("playing notes: round {round} of {ROUNDS}");
        notes.extend(play(NOTES_PER_ROUND, &mut Rng::with_seed(round)));
    }
    log::info!("training on {} notes", notes.len());
    fit(&notes, STEPS, &mut Rng::with_seed(0)).to_bytes()
}

fn play(count: usize, random: &mut Rng) -> Vec<Note> {
    let mut notes = Vec::new();
    while notes.len() < count {
        let mut trombone = RandomTrombone::new(random);
        notes.extend((0..TRIES_PER_TROMBONE).filter_map(|_| trombone.play(random)));
    }
    notes
}

fn fit(notes: &[Note], steps: usize, random: &mut Rng) -> Networks {
    let bell = BellModel::new(&Dimensions::default(), &Air::default(), 0.1, None);
    let mut reader = Trainer::new(Network::random(clues::COUNT, &WIDTHS, random));
    let mut guesser = Trainer::new(Network::random(2, &[16, 1], random));
    let (mut batch, mut brightnesses, mut answers) = (Vec::new(), Vec::new(), Vec::new());
    for step in 0..steps {
        batch.clear();
        brightnesses.clear();
        answers.clear();
        for _ in 0..BATCH {
            let note = &notes[random.usize(..notes.len())];
            let heard = venue::hear(note, &bell, random);
            let pose = clues::gather(note.f0, &heard.wave, &mut batch);
            brightnesses.extend(breath::brightness(note.f0, &heard.sound));
            answers.push(Answer::new(note, &heard, pose));
        }
        let progress = step as f32 / steps as f32;
        let rate = LEARNING_RATE * (50.0 * progress).min(1.0 - progress);
        reader.step(&batch, rate, |example, outputs, slopes| {
            answers[example].judge(outputs, slopes)
        });
        guesser.step(&brightnesses, rate, |example, outputs, slopes| {
            slopes[0] = outputs[0] - answers[example].quantities[Quantity::Blowing as usize];
        });
    }
    Networks {
        reading: reader.finish(),
        brightness: guesser.finish(),
    }
}

/// What the network should say of one example.
struct Answer {
    quantities: [f32; QUANTITIES],
    /// Whether the wave is the right way up when its steepest edge rises.
    upright: bool,
    flow: [Complex32; SINGLE],
}

impl Answer {
    fn new(note: &Note, heard: &venue::Heard, pose: Pose) -> Self {
        let mut answer = Self {
            quantities: note.truth,
            upright: heard.upright == (pose.sign > 0.0),
            flow: note.flow,
        };
        for (quantity, value) in [
            (Quantity::Distortion, heard.distortion),
            (Quantity::LowCut, heard.low_cut),
        ] {
            answer.quantities[quantity as usize] = quantity.encode(value);
        }
        let turns = Pose {
            edge: pose.edge * heard.delay,
            ..pose
        }
        .turns();
        answer
            .flow
            .iter_mut()
            .zip(turns)
            .for_each(|(harmonic, turn)| *harmonic *= turn);
        answer
    }

    /// The slopes of the loss: each quantity's error under a Laplace law whose width the network
    /// also gives, and the cross-entropy of the polarity.
    fn judge(&self, outputs: &[f32], slopes: &mut [f32]) {
        let reading = Reading::new(outputs);
        for (index, (truth, importance)) in self.quantities.iter().zip(IMPORTANCE).enumerate() {
            let (error, width) = (outputs[index] - truth, reading.error(index));
            // The root keeps easy examples from drowning out the hard ones.
            slopes[index] = importance * error / error.hypot(0.5 * width) / width.sqrt();
            slopes[ERRORS + index] = 0.2 * importance * (1.0 - error.abs() / width).max(-5.0);
        }
        slopes[UPRIGHT] = 1.0 / (1.0 + (-outputs[UPRIGHT]).exp()) - f32::from(self.upright);
        self.judge_flow(&reading, slopes);
    }

    /// The loss is the waveform's RMS error. Each harmonic's own error is learnt beside it.
    fn judge_flow(&self, reading: &Reading, slopes: &mut [f32]) {
        let errors = || {
            reading
                .flow()
                .zip(self.flow)
                .map(|((flow, width), truth)| (flow - truth, width))
        };
        let power: f32 = errors().map(|(error, _)| error.norm_sqr()).sum();
        let scale = FLOW_IMPORTANCE / (power + 1e-3).sqrt();
        for (k, (error, width)) in errors().enumerate() {
            // Dividing by the harmonic's number, as the chain rule asks, would starve the upper ones.
            slopes[FLOW + 2 * k..][..2].copy_from_slice(&[scale * error.re, scale * error.im]);
            slopes[FLOW_ERRORS + k] = 0.04 * (1.0 - error.norm_sqr().sqrt() / width).max(-5.0);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::instruments::trombone::reading::Reader;

    /// The median RMS error of the flow that `networks` expect of `notes`, each in a clear venue.
    fn flow_error(networks: Networks, notes: &[Note]) -> f32 {
        let bell = BellModel::new(&Dimensions::default(), &Air::default(), 0.1, None);
        let (mut reader, mut random) = (Reader::new(networks.reading), Rng::with_seed(3));
        let error = |note: &Note| {
            let mut venues = std::iter::repeat_with(|| venue::hear(note, &bell, &mut random));
            let heard = venues.find(|heard| heard.distortion < 0.1).unwrap();
            let (reading, pose) = reader.read(note.f0, &heard.wave);
            let harmonics = reading.flow().zip(Answer::new(note, &heard, pose).flow);
            harmonics
                .map(|((flow, _), truth)| (flow - truth).norm_sqr())
                .sum::<f32>()
                .sqrt()
        };
        let mut errors: Vec<_> = notes.iter().map(error).collect();
        errors.sort_by(f32::total_cmp);
        errors[errors.len() / 2]
    }

    #[test]
    fn the_built_in_network_reads_notes_that_it_never_met() {
        let notes = play(60, &mut Rng::with_seed(ROUNDS + 1));
        let error = flow_error(
            Networks::built_in(crate::instruments::trombone::NETWORKS),
            &notes,
        );
        assert!(
            error < 0.35,
            "{error}: if the clues or the models have changed, train again"
        );
    }

    #[test]
    fn a_short_training_learns_its_notes() {
        let mut random = Rng::with_seed(1);
        let notes = play(12, &mut random);
        // The flow is of unit size, so expecting none would err by 1.
        let error = flow_error(fit(&notes, 120, &mut random), &notes);
        assert!(error < 0.4, "{error}");
    }
}
