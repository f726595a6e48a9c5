//! Fits one rig to a whole scale: the chain, the microphone's place and polarity, the reed, the
//! losses and the holes. Every freedom serves many notes, so it also corrects those not played.

mod layout;
mod problem;
mod search;

use std::cell::RefCell;

use self::layout::LEVEL;
use self::problem::{Group, Sample};
use super::fit::{AMPLITUDE, Explanation, Fitter, Leftovers};
use super::networks::{Guess, Networks};
use super::rig::{Gain, MISFIT, Rig, TUNING};
use super::spectrum::{shifted, turn_to_peak};
use crate::analysis::Polarity;
use crate::analysis::inverse::{Findings, HeldNote};
use crate::error::Result;
use crate::instruments::Settings;

/// How far the openings are taken to cancel until the microphone's place is found. The real
/// anechoic notes lead to the same place with 1.3 and with 1.6.
const USUAL_CANCELLING: f64 = 1.3;
/// A hall alone scatters the level by this many nepers.
const LEAST_GAIN_SPREAD: f64 = 0.1;

pub fn learn(
    settings: &Settings,
    notes: &[HeldNote],
    progress: &mut dyn FnMut(f32),
) -> Result<Findings> {
    let (nominal, fitter) = (super::rig(settings)?, RefCell::new(Fitter::new()));
    let mut networks = Networks::built_in();
    let groups = group(&nominal, notes, &mut networks);
    let (mut best, doubted) = search::best(settings, &nominal, &fitter, &groups, progress);
    for round in 0..2 {
        best.problem.adopt(&best.x, &mut networks);
        best.problem.layout.gain = Some(gain(&best.samples()));
        best.x[LEVEL] = 0.0;
        best.improve(0..best.x.len(), 3);
        progress(0.85 + 0.15 * round as f32);
    }

    let mut fits = vec![0.0; notes.len()];
    let samples = best.samples();
    (samples.iter()).for_each(|sample| fits[sample.index] = networks.fit(&sample.leftovers));
    let mut learnt = best.problem.layout.learnt(&best.x);
    let misfit = median(samples.iter().map(|sample| sample.leftovers.low_misfit));
    learnt.corrections.insert(MISFIT.into(), vec![misfit]);
    (learnt.corrections).insert(TUNING.into(), tuning(settings, notes));
    Ok(Findings {
        learnt,
        polarity: (!doubted).then_some(if best.problem.polarity > 0.0 {
            Polarity::Normal
        } else {
            Polarity::Inverted
        }),
        fits,
    })
}

/// The notes by their usual fingerings.
fn group(nominal: &Rig, notes: &[HeldNote], networks: &mut Networks) -> Vec<Group> {
    let mut groups = Vec::<Group>::new();
    for (index, note) in notes.iter().enumerate() {
        let fingering = nominal.bore.clarinet.nearest(note.note.into());
        let harmonics = shifted(&note.harmonics, turn_to_peak(note.harmonics[0]), 1.0);
        let sample = Sample {
            index,
            guess: Guess::default(),
            harmonics,
            explanation: Explanation::new([0.0; _]),
            leftovers: Leftovers::default(),
            level: 0.0,
        };
        match groups.last_mut().filter(|last| last.fingering == fingering) {
            Some(last) => last.samples.push(sample),
            None => groups.push(Group {
                fingering,
                cancelling: [USUAL_CANCELLING; _],
                samples: vec![sample],
            }),
        }
    }
    for group in &mut groups {
        group.guess(nominal, networks);
    }
    groups
}

fn gain(samples: &[Sample]) -> Gain {
    let gains = || (samples.iter()).map(|sample| sample.level - sample.explanation.x[AMPLITUDE]);
    let mean = median(gains());
    // For a normal law, the standard deviation is 1.5 median deviations.
    let spread = 1.5 * median(gains().map(|gain| (gain - mean).abs()));
    Gain {
        mean,
        spread: spread.hypot(LEAST_GAIN_SPREAD),
    }
}

/// How sharp each note of the scale is, in cents. One that was not played takes its neighbours'.
fn tuning(settings: &Settings, notes: &[HeldNote]) -> Vec<f64> {
    let cents = |wanted: i32| {
        let apart = |held: &HeldNote| (held.note.round() as i32 - wanted).abs();
        let least = notes.iter().map(apart).min();
        let nearest = notes.iter().filter(|held| Some(apart(held)) == least);
        let (sum, count) = nearest.fold((0.0, 0.0), |(sum, count), held| {
            (sum + f64::from(held.note - held.note.round()), count + 1.0)
        });
        (100.0 * sum / count).round()
    };
    let scale = settings.instrument.profile().scale.clone();
    scale.map(cents).collect()
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    crate::dsp::median(values).unwrap_or(0.0)
}
