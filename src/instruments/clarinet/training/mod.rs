//! `windpulse train clarinet`: fits both neural networks to the physical model alone.
//!
//! It plays notes on random clarinets with random reeds, and hears each many times over through
//! new halls and microphones.

mod held_note;
pub mod population;

use fastrand::Rng;

use self::population::{Played, play, without_reed};
use super::fit::{Evidence, Fitter};
use super::model::Clarinet;
use super::networks::{
    AMPLITUDE, BLOWING, BLOWING_SCALE, Networks, brightness_inputs, error_inputs,
};
use super::rig::{Gain, Rig};
use super::spectrum::Spectrum;
use crate::dsp::network::Network;
use crate::error::Result;
use crate::instruments::{Instrument, Settings};
use crate::training::Chance;
use crate::training::augmentation::{add_chain, add_hall};
use crate::training::loss::estimate;
use crate::training::waveform_error;
use crate::training::{Example, train};

const NOTES: usize = 8000;
const STEPS: usize = 5000;
/// Pulses are compared below this.
const BAND_HZ: f64 = 4000.0;

/// The inputs, and what the first outputs should be: each a value beside its error.
#[derive(Clone, Copy)]
struct Labelled<const N: usize>([f32; 4], [([usize; 2], f32); N]);

impl<const N: usize> Example for Labelled<N> {
    fn inputs(&self, batch: &mut Vec<f32>) {
        batch.extend(self.0);
    }

    fn loss(&self, outputs: &[f32], gradient: &mut [f32]) -> f32 {
        let each = |(at, truth)| estimate(at, truth, 1.0, outputs, gradient);
        self.1.into_iter().map(each).sum()
    }
}

pub fn run() -> Result<Vec<u8>> {
    Ok(fit(NOTES, STEPS)?.0.to_bytes())
}

/// A note through a hall from 26 dB down to as loud as the direct sound, and some microphone.
pub fn hear(note: &Played, random: &mut Rng) -> Spectrum {
    let mut harmonics = note.harmonics;
    let heard = &mut harmonics[..note.response.count];
    let [hall, noise] = [random.ratio(0.05, 1.0), random.ratio(3e-5, 1e-3)];
    add_hall(heard, hall as f32, noise as f32, random);
    add_chain(heard, note.response.hz, random.f64(), random);
    harmonics
}

/// The networks, and each one's losses.
fn fit(count: usize, steps: usize) -> Result<(Networks, [[f32; 10]; 2])> {
    let (random, settings) = (&mut Rng::with_seed(1), Settings::new(Instrument::Clarinet));
    let nominal = super::bore_of(&settings, Clarinet::in_b_flat());
    log::info!("playing {count} notes");
    let mut notes = play(&nominal, &nominal, count, random);
    let untrained = Network::random(4, &[16, 4], random);
    let (brightness, first) = train(untrained.clone(), steps, random, |random| {
        let note = &notes[random.usize(..notes.len())];
        let [middle, spread] = BLOWING_SCALE;
        let blowing = (note.blowing as f32 - middle) / spread;
        Labelled(
            brightness_inputs(&note.response, &hear(note, random)),
            [(BLOWING, blowing), (AMPLITUDE, note.amplitude.ln())],
        )
    });

    // The error must also be known where the model is wrong: a clarinet quite unlike it, and no reed.
    let unlike = super::bore_of(&settings, Clarinet::regular());
    notes.extend(play(&unlike, &nominal, count / 4, random));
    for n in 0..count / 8 {
        notes.push(without_reed(notes[n].clone(), random));
    }
    let mut networks = Networks {
        brightness,
        error: untrained.clone(),
    };
    let mut fitter = Fitter::new();
    let explained: Vec<_> = (notes.iter())
        .map(|note| explain(note, &mut networks, &mut fitter, random))
        .collect();
    let (error, second) = train(untrained, steps, random, |random| {
        explained[random.usize(..explained.len())]
    });
    Ok((Networks { error, ..networks }, [first, second]))
}

/// What the fit leaves of a note, and the error of the pulse that it gives.
fn explain(
    note: &Played,
    networks: &mut Networks,
    fitter: &mut Fitter,
    random: &mut Rng,
) -> Labelled<1> {
    let heard = hear(note, random);
    let guess = networks.guess(&note.response, &heard);
    let mut rig = Rig::clone(&note.rig);
    if random.happens(0.5) {
        // As after a sound check, which knows the gain to within its own scatter.
        let spread = random.ratio(0.1, 0.6);
        let level = (heard[0] * note.response.outgoing[0]).norm() / note.amplitude;
        let mean = f64::from(level).ln() + random.about(spread);
        (rig.gain, rig.guess_doubt) = (Some(Gain { mean, spread }), 1.0);
    }
    let evidence = Evidence::new(&rig, &note.response, &heard, 1.0, &guess);
    fitter.search(&evidence);
    let leftovers = fitter.leftovers(&evidence);
    let gains = fitter.gains(&evidence);
    let count = (BAND_HZ / note.response.hz) as usize;
    let pulse: Vec<_> = (0..count).map(|k| gains[k] * heard[k]).collect();
    let error = waveform_error(&pulse, &note.flow[..count]);
    Labelled(error_inputs(&leftovers), [([0, 1], error)])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_short_run_lowers_both_losses_and_repeats_exactly() {
        let [(first, losses), (again, _)] = [(); 2].map(|()| fit(100, 300).unwrap());
        assert!(losses.iter().all(|it| it[9] < 0.7 * it[0]), "{losses:?}");
        assert_eq!(first.to_bytes(), again.to_bytes());
    }
}
