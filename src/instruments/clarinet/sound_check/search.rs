//! Finds the rig among its local minima: many starts, of which ever fewer go on.

use std::cell::RefCell;

use super::layout::{HOLES, LAGGING, LEVEL, Layout, PLACE, ROUGH};
use super::problem::{Group, Problem, Sample};
use crate::acoustics::Microphone;
use crate::dsp::least_squares::minimise;
use crate::instruments::Settings;
use crate::instruments::clarinet::fit::Fitter;
use crate::instruments::clarinet::rig::Rig;

/// Low cuts to start from, as the deviations of the two corners: next to none, one of second
/// order, and one of fourth.
const LOW_CUTS: [[f64; 2]; 3] = [[-1.2, -0.5], [0.6, 0.0], [0.8, 1.4]];
/// Where a microphone may stand if nobody has said: on a stand in front, or in the room, where the
/// holes' pattern changes within about 12°. In metres ahead and aside; every third is a start.
const OTHER_PLACES: [[f64; 2]; 8] = [
    [0.1, 0.25],
    [1.4, 0.4],
    [1.15, 0.95],
    [0.85, 1.25],
    [0.55, 1.4],
    [0.25, 1.5],
    [-0.05, 1.5],
    [-0.35, 1.45],
];
/// In standard deviations. Real notes have a best fit near each, and no search crosses between them.
const LAGS: [f64; 2] = [-1.0, 2.0];
/// Every start is tried on about this many fingerings, and the best few on all.
const SKETCHED_FINGERINGS: usize = 9;
const FINALISTS: usize = 4;
/// How many places stay in each later round, and how many passes each gets.
const ROUNDS: [(usize, usize); 3] = [(usize::MAX, 1), (6, 2), (3, 2)];
/// A difference in cost that settles the polarity.
const SURE_POLARITY: f64 = 1.0;

#[derive(Clone)]
pub struct Search<'a> {
    pub problem: Problem<'a>,
    pub x: Vec<f64>,
    cost: f64,
}

impl Search<'_> {
    pub fn improve(&mut self, free: impl IntoIterator<Item = usize>, iterations: u64) {
        self.problem.free = free.into_iter().collect();
        self.problem.explain(&self.x);
        (self.x, self.cost) = minimise(&self.problem, self.x.clone(), iterations);
    }

    fn moved_to(&self, microphone: Microphone) -> Self {
        let mut moved = self.clone();
        moved.problem.layout.microphone = microphone;
        moved.x[PLACE..LEVEL].fill(0.0);
        moved
    }

    pub fn samples(&self) -> Vec<Sample> {
        self.problem.explain(&self.x);
        let groups = self.problem.groups.borrow();
        groups.iter().flat_map(|it| it.samples.clone()).collect()
    }
}

/// The best rig but for its gain and holes, and whether its polarity is in doubt. The progress ends
/// at 0.85.
pub fn best<'a>(
    settings: &Settings,
    nominal: &'a Rig,
    fitter: &'a RefCell<Fitter>,
    groups: &[Group],
    progress: &mut dyn FnMut(f32),
) -> (Search<'a>, bool) {
    let mut searches = starts(settings, nominal, fitter, groups);
    let count = searches.len() as f32;
    for (done, search) in searches.iter_mut().enumerate() {
        search.improve([0, 2].into_iter().chain(PLACE..ROUGH), 4);
        progress(0.2 * done as f32 / count);
    }

    searches.sort_by(|a, b| a.cost.total_cmp(&b.cost));
    keep_best(&mut searches, FINALISTS);
    for search in &mut searches {
        search.problem.groups = RefCell::new(groups.to_vec());
    }
    race(&mut searches, 2, &mut |share| progress(0.2 + 0.15 * share));

    // The right place shows only beside the right reed and losses, so each is tried again with them.
    keep_best(&mut searches, 1);
    let places = other_places(settings);
    let moved: Vec<_> = pairs(&searches, &places)
        .map(|(search, &place)| search.moved_to(place))
        .collect();
    searches.extend(moved);
    for (round, (kept, passes)) in ROUNDS.into_iter().enumerate() {
        keep_best(&mut searches, kept);
        let mut progress =
            |share| progress(0.35 + 0.5 * (round as f32 + share) / ROUNDS.len() as f32);
        race(&mut searches, passes, &mut progress);
    }
    let best = searches.swap_remove(0);
    let (polarity, sure_above) = (best.problem.polarity, best.cost + SURE_POLARITY);
    let doubted =
        (searches.iter()).any(|it| it.problem.polarity != polarity && it.cost < sure_above);
    (best, doubted)
}

/// Improves each search's smooth corrections, and puts the best first.
fn race(searches: &mut [Search<'_>], passes: usize, progress: &mut dyn FnMut(f32)) {
    let count = searches.len() as f32;
    for (done, search) in searches.iter_mut().enumerate() {
        (0..passes).for_each(|_| search.improve(0..HOLES, 4));
        progress((done + 1) as f32 / count);
    }
    searches.sort_by(|a, b| a.cost.total_cmp(&b.cost));
}

/// Keeps the first so many, and the first of each polarity.
fn keep_best(searches: &mut Vec<Search<'_>>, count: usize) {
    let mut kept = Vec::new();
    searches.retain(|search| {
        let stays = kept.len() < count || !kept.contains(&search.problem.polarity);
        kept.extend(stays.then_some(search.problem.polarity));
        stays
    });
}

fn other_places(settings: &Settings) -> Vec<Microphone> {
    let is_known = settings.microphone.is_some() || settings.bell.is_some();
    let places = OTHER_PLACES.iter().filter(|_| !is_known);
    places
        .map(|&[ahead, aside]| Microphone { ahead, aside })
        .collect()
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
    places.extend(other_places(settings).into_iter().step_by(3));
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
