//! Fits one rig to a whole scale: the chain, the microphone's place and polarity, the reed, the
//! losses and the holes. Every freedom serves many notes, so it also corrects those not played.

mod layout;
mod problem;

use std::cell::RefCell;

use self::layout::{HOLES, LAGGING, LEVEL, Layout, PLACE, ROUGH};
use self::problem::{Group, Problem, Sample};
use super::fit::{AMPLITUDE, Explanation, Fitter, Leftovers};
use super::networks::{Guess, Networks};
use super::rig::{Gain, MISFIT, Rig, TUNING};
use super::spectrum::{shifted, turn_to_peak};
use crate::acoustics::Microphone;
use crate::analysis::Polarity;
use crate::analysis::inverse::{Findings, HeldNote};
use crate::dsp::least_squares::minimise;
use crate::error::Result;
use crate::instruments::Settings;

/// Low cuts to start from, as the deviations of the two corners: next to none, one of second
/// order, and one of fourth.
const LOW_CUTS: [[f64; 2]; 3] = [[-1.2, -0.5], [0.6, 0.0], [0.8, 1.4]];
/// Where a microphone may stand if nobody has said: on a stand in front, or in the room. In metres.
const OTHER_PLACES: [[f64; 2]; 5] = [
    [0.1, 0.25],
    [1.4, 0.4],
    [0.8, 1.25],
    [0.25, 1.5],
    [-0.25, 1.5],
];
/// In standard deviations. Real notes have a best fit near each, and no search crosses between them.
const LAGS: [f64; 2] = [-1.0, 2.0];
/// Every start is tried on about this many fingerings. The best few, and the best of each place and
/// polarity, go on to all of them, and the worse half drops out after each round.
const SKETCHED_FINGERINGS: usize = 9;
const FINALISTS: usize = 4;
const ROUNDS: usize = 3;
/// How far the openings are taken to cancel until the microphone's place is found. The real
/// anechoic notes lead to the same place with 1.3 and with 1.6.
const USUAL_CANCELLING: f64 = 1.3;
/// A hall alone scatters the level by this many nepers.
const LEAST_GAIN_SPREAD: f64 = 0.1;
/// A difference in cost that settles the polarity.
const SURE_POLARITY: f64 = 1.0;

struct Search<'a> {
    problem: Problem<'a>,
    x: Vec<f64>,
    cost: f64,
}

impl Search<'_> {
    fn improve(&mut self, free: impl IntoIterator<Item = usize>, iterations: u64) {
        self.problem.free = free.into_iter().collect();
        self.problem.explain(&self.x);
        (self.x, self.cost) = minimise(&self.problem, self.x.clone(), iterations);
    }

    fn samples(&self) -> Vec<Sample> {
        self.problem.explain(&self.x);
        let groups = self.problem.groups.borrow();
        groups.iter().flat_map(|it| it.samples.clone()).collect()
    }
}

pub fn learn(
    settings: &Settings,
    notes: &[HeldNote],
    progress: &mut dyn FnMut(f32),
) -> Result<Findings> {
    let (nominal, fitter) = (super::rig(settings)?, RefCell::new(Fitter::new()));
    let mut networks = Networks::built_in();
    let groups = group(&nominal, notes, &mut networks);
    let mut searches = starts(settings, &nominal, &fitter, &groups);
    let count = searches.len() as f32;
    for (done, search) in searches.iter_mut().enumerate() {
        search.improve([0, 2].into_iter().chain(PLACE..ROUGH), 4);
        progress(0.25 * done as f32 / count);
    }

    // The right place shows only once the reed and the losses are free, so each goes on.
    searches.sort_by(|a, b| a.cost.total_cmp(&b.cost));
    keep_best(&mut searches, FINALISTS, |it| {
        (it.polarity, it.layout.microphone)
    });
    for search in &mut searches {
        search.problem.groups = RefCell::new(groups.clone());
    }
    for round in 0..ROUNDS {
        let count = searches.len();
        for (done, search) in searches.iter_mut().enumerate() {
            (0..2).for_each(|_| search.improve(0..HOLES, 4));
            let share = (round as f32 + (done + 1) as f32 / count as f32) / ROUNDS as f32;
            progress(0.25 + 0.6 * share);
        }
        searches.sort_by(|a, b| a.cost.total_cmp(&b.cost));
        keep_best(&mut searches, count / 2, |it| it.polarity);
    }
    let mut best = searches.swap_remove(0);
    let (polarity, sure_above) = (best.problem.polarity, best.cost + SURE_POLARITY);
    let doubted =
        (searches.iter()).any(|it| it.problem.polarity != polarity && it.cost < sure_above);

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
    let misfit = median(samples.iter().map(|sample| sample.leftovers.misfit()));
    learnt.corrections.insert(MISFIT.into(), vec![misfit]);
    (learnt.corrections).insert(TUNING.into(), tuning(settings, notes));
    Ok(Findings {
        learnt,
        polarity: (!doubted).then_some(if polarity > 0.0 {
            Polarity::Normal
        } else {
            Polarity::Inverted
        }),
        fits,
    })
}

/// Of searches in order of cost, keeps the first so many, and the first of every other kind.
fn keep_best<K: PartialEq>(
    searches: &mut Vec<Search<'_>>,
    count: usize,
    kind: fn(&Problem<'_>) -> K,
) {
    let mut kept = Vec::new();
    searches.retain(|search| {
        let kind = kind(&search.problem);
        let stays = kept.len() < count || !kept.contains(&kind);
        kept.extend(stays.then_some(kind));
        stays
    });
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

fn starts<'a>(
    settings: &Settings,
    nominal: &'a Rig,
    fitter: &'a RefCell<Fitter>,
    groups: &[Group],
) -> Vec<Search<'a>> {
    // The lower notes have the most harmonics, and say the most of a low cut.
    let lower = &groups[..(2 * groups.len() / 3).max(groups.len().min(SKETCHED_FINGERINGS))];
    let few = lower
        .iter()
        .step_by((lower.len() / SKETCHED_FINGERINGS).max(1));
    let few: Vec<_> = few.cloned().collect();
    let mut places = vec![nominal.bore.microphone];
    if settings.microphone.is_none() && settings.bell.is_none() {
        places.extend(OTHER_PLACES.map(|[ahead, aside]| Microphone { ahead, aside }));
    }
    let polarities = (settings.polarity).map_or(vec![1.0, -1.0], |given| vec![given.sign()]);
    let mut searches = Vec::new();
    for (&microphone, &polarity) in pairs(&places, &polarities) {
        for (&[first, second], &lag) in pairs(&LOW_CUTS, &LAGS) {
            let layout = Layout {
                microphone,
                gain: None,
                holes: nominal.bore.clarinet.holes.len(),
            };
            let mut x = vec![0.0; layout.len()];
            (x[0], x[2], x[LAGGING]) = (first, second, lag);
            let problem = Problem {
                groups: RefCell::new(few.clone()),
                free: Vec::new(),
                nominal,
                fitter,
                layout,
                polarity,
            };
            let cost = f64::INFINITY;
            searches.push(Search { problem, x, cost });
        }
    }
    searches
}

fn pairs<'a, A, B>(a: &'a [A], b: &'a [B]) -> impl Iterator<Item = (&'a A, &'a B)> {
    a.iter().flat_map(move |a| b.iter().map(move |b| (a, b)))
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
