//! Fits the network to the project's own physical models. No recording enters.

mod example;
mod notes;
mod player;

use example::Heard;
use fastrand::Rng;
use notes::{Played, RandomTrombone};

use super::{inputs, outputs};
use crate::dsp::network::Network;

/// Notes are played in rounds, each with its own seed.
const ROUNDS: u64 = 2;
const NOTES_PER_ROUND: usize = 40_000;
const TRIES_PER_TROMBONE: usize = 10;
const WIDTHS: [usize; 4] = [192, 160, 128, outputs::COUNT];
const STEPS: usize = 110_000;

/// Plays the notes, trains on them, and gives the network as a file.
pub fn train() -> Vec<u8> {
    let mut notes = Vec::new();
    for round in 1..=ROUNDS {
        log::info!("playing notes: round {round} of {ROUNDS}");
        notes.extend(play(NOTES_PER_ROUND, &mut Rng::with_seed(round)));
    }
    fit(&notes, STEPS, &mut Rng::with_seed(0)).0.to_bytes()
}

fn play(count: usize, random: &mut Rng) -> Vec<Played> {
    let mut notes = Vec::new();
    while notes.len() < count {
        let mut trombone = RandomTrombone::new(random);
        notes.extend((0..TRIES_PER_TROMBONE).filter_map(|_| trombone.play(random)));
    }
    notes
}

/// The network, and its mean waveform error as the training went on.
fn fit(notes: &[Played], steps: usize, random: &mut Rng) -> (Network, [f32; 10]) {
    let untrained = Network::random(inputs::COUNT, &WIDTHS, random);
    crate::training::train(untrained, steps, random, |random| {
        Heard::new(&notes[random.usize(..notes.len())], random)
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::training::Example;

    #[test]
    fn the_built_in_network_inverts_notes_that_it_never_met() {
        let (mut network, mut random) = (super::super::network(), Rng::with_seed(ROUNDS + 1));
        let mut errors = Vec::new();
        for note in &play(80, &mut random) {
            let (heard, mut inputs) = (Heard::new(note, &mut random), Vec::new());
            heard.inputs(&mut inputs);
            let error = heard.loss(network.evaluate(&inputs), &mut [0.0; outputs::COUNT]);
            errors.extend((error > 0.0 && heard.distortion < 0.25).then_some(error));
        }
        errors.sort_by(f32::total_cmp);
        let median = errors[errors.len() / 2];
        assert!(median < 0.3, "{median}: if the models changed, train again");
    }

    #[test]
    fn a_short_training_lowers_the_waveform_error() {
        let mut random = Rng::with_seed(1);
        let (_, errors) = fit(&play(12, &mut random), 100, &mut random);
        assert!(errors[9] < 0.7 * errors[0], "{errors:?}");
    }
}
