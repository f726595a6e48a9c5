//! Keeps the best explanation of the sounding note, a step of the fit at a time.
//!
//! One explanation leads. A rival, searched afresh from another breath or fingering, takes its
//! place if it does better. Until the microphone's polarity and the kind of instrument are
//! settled, each choice of them has an explanation of its own, and their costs are the votes.

use super::fingering_cache::{Cached, FingeringCache};
use super::fit::{Evidence, Explanation, Fitter, Leftovers, STARTS};
use super::networks::{Guess, Networks};
use super::spectrum::Spectrum;
use crate::analysis::Polarity;
use crate::analysis::inverse::PolarityVote;

/// A fingering is bent no further than this, in semitones. Bending it by [`USUAL_BEND`] costs as
/// much as any other standard deviation.
const WIDEST_BEND: f64 = 0.8;
const USUAL_BEND: f64 = 0.3;
/// What a fingering costs that is not the note's usual one.
const ALTERNATIVE_COST: f64 = 2.0;
/// The steps after which an explanation has something to say, and after which a rival is judged.
const FIRST_STEPS: u32 = 4;
const RIVAL_STEPS: u32 = 8;
/// A rival must gain this much, so that two equals do not take turns.
const RIVAL_MARGIN: f64 = 0.5;
/// A vote counts half when the best explanation costs this much.
const HALF_VOTING_COST: f64 = 10.0;
/// An idealised clarinet that costs more than this a harmonic is not one, and a real one, which
/// nobody expects to fit closely, gains these log odds.
const WORST_IDEAL_COST: f64 = 1.2;
const REAL_ODDS: f64 = 0.3;
/// After a second of weighing on every hop, the rest of the evidence can wait.
const EAGER_TURNS: usize = 400;
const PATIENT_HOPS: u32 = 4;
const SIGNS: [f32; 2] = [1.0, -1.0];

/// The sound as the tracker takes it.
pub struct Sound<'a> {
    pub harmonics: &'a Spectrum,
    /// A fractional MIDI number.
    pub note: f64,
    pub guess: Guess,
    /// From 0 to 1: how nearly it is a settled tone.
    pub trust: f32,
}

/// What the leading explanation says.
pub struct Finding {
    pub explanation: Explanation,
    pub leftovers: Leftovers,
    /// Which instrument and which polarity it supposes.
    pub choice: [usize; 2],
}

#[derive(Clone, Copy)]
struct Candidate {
    rig: usize,
    sign: usize,
    fingering: usize,
    explanation: Explanation,
    steps: u32,
    /// With that of its fingering.
    cost: f64,
}

impl Candidate {
    fn new(rig: usize, sign: usize, fingering: usize) -> Self {
        Self {
            rig,
            sign,
            fingering,
            explanation: Explanation::new([0.0; _]),
            steps: 0,
            cost: f64::INFINITY,
        }
    }

    /// Improves it, or begins it at the breath `start`.
    fn step<'a>(
        &mut self,
        fitter: &mut Fitter,
        cache: &'a FingeringCache,
        sound: &Sound<'_>,
        start: f64,
    ) -> Evidence<'a> {
        let evidence = evidence(cache, self, sound);
        if self.steps == 0 {
            self.explanation = Explanation::new(evidence.start(start));
        }
        fitter.improve(&evidence, &mut self.explanation, 1);
        self.steps = self.steps.saturating_add(1);
        self.cost = self.explanation.cost + fingering_cost(cache, self.fingering, sound.note);
        evidence
    }
}

pub struct Tracker {
    /// One, or two: a real clarinet and an idealised one.
    rigs: Vec<FingeringCache>,
    fitter: Fitter,
    /// By rig, then by polarity.
    candidates: [[Candidate; 2]; 2],
    rival: Candidate,
    polarity: PolarityVote,
    /// "Normal" stands for the first rig.
    rig: PolarityVote,
    /// Count the rivals and the other candidates, which take turns.
    rivals: usize,
    turns: usize,
}

impl Tracker {
    pub fn new(rigs: Vec<FingeringCache>, polarity: Option<Polarity>) -> Self {
        Self {
            fitter: Fitter::new(),
            candidates: [0, 1].map(|rig| [0, 1].map(|sign| Candidate::new(rig, sign, 0))),
            rival: Candidate::new(0, 0, 0),
            polarity: PolarityVote::new(polarity),
            rig: PolarityVote::new((rigs.len() < 2).then_some(Polarity::Normal)),
            rivals: 0,
            turns: 0,
            rigs,
        }
    }

    pub fn reset(&mut self) {
        self.rigs.iter_mut().for_each(FingeringCache::reset);
        self.polarity.reset();
        self.rig.reset();
        self.turns = 0;
        self.start_note(0.0);
    }

    /// 1, or −1 for a microphone that inverts.
    pub fn polarity(&self) -> f32 {
        self.polarity.sign()
    }

    /// The hops from one [`weigh_choices`](Self::weigh_choices) to the next, if any is open.
    pub fn weighing_hops(&self) -> Option<u32> {
        let is_settled = self.polarity.is_settled() && self.rig.is_settled();
        (!is_settled).then_some(if self.turns < EAGER_TURNS {
            1
        } else {
            PATIENT_HOPS
        })
    }

    pub fn rig(&self) -> &FingeringCache {
        &self.rigs[self.leader().rig]
    }

    /// The fingering that is held.
    pub fn held(&self) -> &Cached {
        &self.rig().fingerings[self.leader().fingering]
    }

    /// Whether the held fingering cannot sound this note, and another can.
    pub fn has_left(&self, note: f64) -> bool {
        let (rig, held) = (self.rig(), self.leader().fingering);
        rig.distance(held, note) > WIDEST_BEND && rig.nearest(note) != held
    }

    pub fn start_note(&mut self, note: f64) {
        for (rig, cache) in self.rigs.iter().enumerate() {
            self.candidates[rig] =
                [0, 1].map(|sign| Candidate::new(rig, sign, cache.nearest(note)));
        }
        (self.rival.steps, self.rivals) = (0, 0);
    }

    /// Improves the leading explanation, and the fingering's filter with it.
    pub fn follow(&mut self, sound: &Sound<'_>, networks: &mut Networks) -> Option<Finding> {
        let mut leader = *self.leader();
        let cache = &mut self.rigs[leader.rig];
        let evidence = leader.step(&mut self.fitter, cache, sound, sound.guess.blowing);
        self.candidates[leader.rig][leader.sign] = leader;
        if leader.steps < FIRST_STEPS {
            return None;
        }
        let leftovers = self.fitter.leftovers(&evidence);
        let (gains, fit) = (self.fitter.gains(&evidence), networks.fit(&leftovers));
        let loss = self.fitter.table.reflection[0].norm().min(1.0) as f32;
        cache.fingerings[leader.fingering].learn(&gains, fit, loss, sound.trust);
        Some(Finding {
            explanation: leader.explanation,
            leftovers,
            choice: [leader.rig, leader.sign],
        })
    }

    /// Gives a step to the rival.
    pub fn challenge(&mut self, sound: &Sound<'_>) {
        let mut rival = self.rival;
        // While the instrument is open, the other one's explanation has every second rival.
        let rigs = 1 + usize::from(!self.rig.is_settled());
        self.rivals += usize::from(rival.steps == 0);
        let (turn, other_rig) = (self.rivals.div_ceil(rigs), (self.rivals + 1) % rigs);
        if rival.steps == 0 {
            rival = self.next_rival(self.leader().rig ^ other_rig, turn, sound.note);
        }
        // The first goes the other way from the guess, at which the leader began.
        let start = turn + usize::from(sound.guess.blowing > 0.63);
        let cache = &self.rigs[rival.rig];
        rival.step(&mut self.fitter, cache, sound, STARTS[start % 2]);
        self.rival = rival;
        if rival.steps >= RIVAL_STEPS {
            let held = &mut self.candidates[rival.rig][rival.sign];
            let evidence = evidence(cache, held, sound);
            let cost = self
                .fitter
                .table
                .fill(&evidence, &held.explanation.x, false);
            if rival.cost + RIVAL_MARGIN < cost + fingering_cost(cache, held.fingering, sound.note)
            {
                *held = rival;
            }
            self.rival.steps = 0;
        }
    }

    /// Gives a step to one of the choices that are still open, and counts the votes.
    pub fn weigh_choices(&mut self, sound: &Sound<'_>) {
        let (rig, sign) = (self.leader().rig, self.leader().sign);
        let open = [!self.rig.is_settled(), !self.polarity.is_settled()];
        let others = [[1, 0], [0, 1], [1, 1]].into_iter();
        let others = others.filter(|flips| (0..2).all(|n| flips[n] == 0 || open[n]));
        self.turns += 1;
        let Some([other_rig, other_sign]) = others.clone().cycle().nth(self.turns % 3) else {
            return;
        };
        let mut other = self.candidates[rig ^ other_rig][sign ^ other_sign];
        let cache = &self.rigs[other.rig];
        other.step(&mut self.fitter, cache, sound, sound.guess.blowing);
        self.candidates[other.rig][other.sign] = other;

        let mut costs = [[f64::INFINITY; 2]; 2];
        for [other_rig, other_sign] in others.chain([[0, 0]]) {
            let candidate = &self.candidates[rig ^ other_rig][sign ^ other_sign];
            if candidate.steps < FIRST_STEPS {
                return;
            }
            costs[candidate.rig][candidate.sign] = candidate.cost;
        }
        let [[a, b], [c, d]] = costs;
        // The worse the best explanation, the less a difference says.
        let scale = 1.0 / (1.0 + a.min(b).min(c).min(d) / HALF_VOTING_COST);
        let weight = 0.5 * sound.trust * self.weighing_hops().unwrap_or(1) as f32;
        (self.polarity).add((scale * (b.min(d) - a.min(c))) as f32, weight);
        let harmonics = self.held().response.fitted as f64;
        let odds = if c.min(d) < WORST_IDEAL_COST * (harmonics + 2.0) {
            scale * (c.min(d) - a.min(b))
        } else {
            REAL_ODDS
        };
        self.rig.add(odds as f32, weight);
    }

    fn leader(&self) -> &Candidate {
        let index = |vote: &PolarityVote| usize::from(vote.sign() < 0.0);
        &self.candidates[index(&self.rig)][index(&self.polarity)]
    }

    /// Each fingering within reach of the note takes its turn, once from each start.
    fn next_rival(&self, rig: usize, turn: usize, note: f64) -> Candidate {
        let (cache, sign) = (&self.rigs[rig], self.leader().sign);
        let held = self.candidates[rig][sign].fingering;
        let others = (0..cache.fingerings.len())
            .filter(|&other| other != held && cache.distance(other, note) < WIDEST_BEND);
        let fingering = others.chain([held]).cycle().nth((turn - 1) / 2 % 64);
        Candidate::new(rig, sign, fingering.unwrap_or(held))
    }
}

fn evidence<'a>(cache: &'a FingeringCache, of: &Candidate, sound: &Sound<'_>) -> Evidence<'a> {
    let response = &cache.fingerings[of.fingering].response;
    let polarity = SIGNS[of.sign];
    Evidence::new(
        &cache.rig,
        response,
        sound.harmonics,
        polarity,
        &sound.guess,
    )
}

fn fingering_cost(cache: &FingeringCache, fingering: usize, note: f64) -> f64 {
    // A note's usual fingering comes first.
    let note_of = |fingering: usize| cache.fingerings[fingering].note;
    let is_usual = fingering == 0 || note_of(fingering - 1) != note_of(fingering);
    let bend = cache.distance(fingering, note).min(WIDEST_BEND) / USUAL_BEND;
    0.5 * bend * bend + if is_usual { 0.0 } else { ALTERNATIVE_COST }
}
