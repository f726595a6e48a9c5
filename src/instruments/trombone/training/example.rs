//! A note as one microphone in one hall gave it, and the loss of what the network says of it.

use std::f64::consts::TAU;

use fastrand::Rng;
use rustfft::num_complex::Complex32;

use super::notes::{Played, guess_at};
use crate::analysis::inverse::Chain;
use crate::dsp::simd::{powers, sum_harmonics};
use crate::instruments::trombone::inputs;
use crate::instruments::trombone::inverse::{
    Harmonics, Parameters, undo_bore, undo_colour, undo_steepening,
};
use crate::instruments::trombone::outputs::{
    ERRORS, INVERTED_SHARE, Outputs, PARAMETERS, QUANTITIES, Quantity, RIG, UPRIGHT, USUAL_WARP,
};
use crate::instruments::trombone::rig::{self, BEAMING, CUP_DEPTH, FLARE, Rig};
use crate::training::Chance;
use crate::training::{Example, augmentation, loss};

/// How much each error counts: the quantities' in their order, the waveform's and the rig's.
const IMPORTANCE: [f32; QUANTITIES] = [0.7, 1.2, 0.4, 0.15, 0.2, 0.5, 0.3, 0.2, 0.2];
const WAVEFORM_IMPORTANCE: f32 = 12.0;
const RIG_IMPORTANCE: f32 = 0.8;
/// How strongly the inverse's lag and warp are drawn to their true values.
const TETHER: f32 = 0.4;
/// The step of the finite differences through the inverse, and the steepest slope that counts.
const NUDGE: f32 = 0.01;
const STEEPEST: f32 = 1.0;

pub struct Heard<'a> {
    note: &'a Played,
    /// The wave in the slide, still with the colour of the chain.
    coloured: Harmonics,
    truth: Rig,
    guess: Rig,
    doubt: f32,
    upright: bool,
    pub distortion: f32,
}

impl<'a> Heard<'a> {
    pub fn new(note: &'a Played, random: &mut Rng) -> Self {
        let (truth, guess, doubt) = random_rigs(note, random);
        // The hall against the direct sound: none, a stage's, or that of a distant microphone.
        let hall = match random.u8(..20) {
            0..4 => random.ratio(0.005, 0.05),
            4..16 => random.ratio(0.05, 0.25),
            16..18 => random.ratio(0.25, 1.0),
            _ => random.ratio(1.0, 4.0),
        } as f32;
        let (mut sound, muted) = (note.sound, random.happens(0.08));
        if muted {
            sound = sound.filtered(note.f0, random_mute(random));
        }
        augmentation::add_hall(&mut sound, hall, random.ratio(2e-5, 3e-2) as f32, random);
        // Other instruments lie mostly below 500 Hz.
        let band = random.ratio(1e-4, 0.015) as f32 * sound.size();
        for harmonic in sound.iter_mut().take((500.0 / note.f0) as usize) {
            *harmonic += band * random.scatter();
        }
        let upright = random.f32() > INVERTED_SHARE;
        let sign = if upright { 1.0 } else { -1.0 };
        let sound = sound.filtered(note.f0, truth.colour());
        let waves = sound.iter().zip(note.bell_inverse.iter());
        Self {
            note,
            coloured: waves.map(|(sound, bell)| sound * bell * sign).collect(),
            truth,
            guess,
            doubt,
            upright,
            distortion: if muted { 1.5 } else { (hall + 0.02).min(1.5) },
        }
    }

    /// The waveform error of the inverse, and its slope against each of the inverse's parameters.
    fn waveform_error(&self, outputs: &Outputs) -> (f32, [f32; Parameters::COUNT]) {
        let (Played { f0, bore, .. }, rig) = (self.note, outputs.rig(&self.guess));
        let (wave, cup) = (undo_colour(*f0, &self.coloured, &rig), rig.cup());
        let start = outputs.parameters();
        let round_trip = bore.round_trip(&cup, &start);
        let linear = undo_steepening(&wave, start.warp, round_trip.harmonics());
        let flow = undo_bore(*f0, &linear, &round_trip, &start);
        let truth = in_step(&self.note.flow, &flow);
        let error = mismatch(&flow, &truth);
        let slopes = std::array::from_fn(|n| {
            let mut nudged = *outputs;
            nudged.0[PARAMETERS + n] += NUDGE;
            let moved = nudged.parameters();
            let flow = if moved.warp != start.warp {
                let linear = undo_steepening(&wave, moved.warp, round_trip.harmonics());
                undo_bore(*f0, &linear, &round_trip, &moved)
            } else if (moved.lag, moved.bandwidth) == (start.lag, start.bandwidth) {
                let round_trip = bore.round_trip(&cup, &moved);
                undo_bore(*f0, &linear, &round_trip, &moved)
            } else {
                undo_bore(*f0, &linear, &round_trip, &moved)
            };
            ((mismatch(&flow, &truth) - error) / NUDGE).clamp(-STEEPEST, STEEPEST)
        });
        (error, slopes)
    }
}

impl Example for Heard<'_> {
    fn inputs(&self, batch: &mut Vec<f32>) {
        let (Played { f0, bore, .. }, guess) = (self.note, &self.guess);
        let wave = undo_colour(*f0, &self.coloured, guess);
        let round_trip = bore.round_trip(&guess.cup(), &Parameters::PLAIN);
        batch.extend(inputs::gather(*f0, &wave, &round_trip, guess, self.doubt));
    }

    /// The value is the waveform error alone, which the rest serves; 0 for a wave upside down.
    fn loss(&self, outputs: &[f32], gradient: &mut [f32]) -> f32 {
        let mut truth = self.note.truth;
        let mut tell = |quantity: Quantity, value| {
            truth[quantity as usize] = Some(quantity.encode(value));
        };
        tell(Quantity::Distortion, self.distortion);
        loss::odds(UPRIGHT, self.upright, 1.0, outputs, gradient);
        let mut error = 0.0;
        if self.upright {
            let slopes;
            (error, slopes) = self.waveform_error(&Outputs::new(outputs));
            tell(Quantity::Error, error);
            let weight = WAVEFORM_IMPORTANCE / (1.0 + 2.0 * self.distortion);
            for (n, slope) in slopes.into_iter().enumerate() {
                // The small pull to zero brings back an output that has no effect any more.
                gradient[PARAMETERS + n] = weight * slope + 0.01 * outputs[PARAMETERS + n];
            }
            let lag = truth[Quantity::Lag as usize].unwrap_or_default();
            for (n, truth) in [(0, lag), (3, (self.note.warp / USUAL_WARP).ln())] {
                let miss = outputs[PARAMETERS + n] - truth;
                gradient[PARAMETERS + n] += TETHER * miss / miss.hypot(0.5);
            }
            for n in 0..rig::VALUES {
                let wrong_by = (self.truth.0[n] - self.guess.0[n]) as f32;
                gradient[RIG + n] = RIG_IMPORTANCE * (outputs[RIG + n] - wrong_by);
            }
        }
        for (n, (truth, weight)) in truth.into_iter().zip(IMPORTANCE).enumerate() {
            if let Some(truth) = truth {
                loss::estimate([n, ERRORS + n], truth, weight, outputs, gradient);
            }
        }
        error / (1.0 - INVERTED_SHARE)
    }
}

/// The true rig, the guess at it, and how far that is known to be off: by 1 with no sound check.
fn random_rigs(note: &Played, random: &mut Rng) -> (Rig, Rig, f32) {
    let (mut truth, mut guess) = (note.rig, note.guess);
    let checked = random.happens(0.7);
    let doubt = random.between(0.15, 0.7);
    let chain = random_chain(random);
    for n in 0..CUP_DEPTH {
        let drawn =
            random.about(if n < BEAMING { 0.3 } else { 1.1 }) + chain.get(n).unwrap_or(&0.0);
        (truth.0[n], guess.0[n]) = if checked {
            (drawn + random.about(doubt), drawn)
        } else {
            (drawn, 0.0)
        };
    }
    for n in CUP_DEPTH..FLARE {
        guess.0[n] = guess_at(truth.0[n], if checked { doubt } else { 0.9 }, random);
    }
    let [truth, guess] = [truth, guess].map(|rig| rig.moved(|_| 0.0));
    (truth, guess, if checked { doubt as f32 } else { 1.0 })
}

/// The deviations of a flat microphone, of one with a Butterworth low cut, or of any.
fn random_chain(random: &mut Rng) -> [f64; Chain::PARAMETERS] {
    let any = std::array::from_fn(|_| random.about(1.0));
    let (hz, none) = (random.ratio(50.0, 130.0), [3.0, 0.75]);
    let low_cut = match random.u8(..10) {
        0..2 => [[12.0, 0.75], none],
        2..4 => [[hz, 0.71], none],
        4 => [[hz, 1.0], [0.35 * hz, 0.3]],
        5..7 => [[hz, 1.31], [hz, 0.54]],
        _ => return any,
    };
    let mut chain = Chain::from_deviations(&any);
    chain.low_cut = low_cut;
    chain.deviations()
}

/// A mute: a felt that takes the treble or a cone that takes the bass, and often three resonances
/// that each let a band through. Without them it turns the phase by some angle of its own.
fn random_mute(random: &mut Rng) -> impl Fn(f32) -> Complex32 + use<> {
    let resonances = [(120.0, 600.0), (600.0, 1500.0), (1500.0, 4000.0)].map(|(low, high)| {
        let values = [
            random.ratio(low, high),
            random.ratio(1.0, 8.0),
            random.about(1.0),
        ];
        values.map(|x| x as f32)
    });
    let order = [-2, -1, 1, 1, 2, 2, 3, 6][random.usize(..8)];
    let (corner, resonates) = (random.ratio(80.0, 1000.0) as f32, random.bool());
    let turn = Complex32::cis(random.between(0.0, TAU) as f32);
    move |hz| {
        let passed = |&[centre, quality, gain]: &[f32; 3]| {
            gain / Complex32::new(1.0, quality * (hz / centre - centre / hz))
        };
        let slope = Complex32::new(1.0, hz / corner).powi(-order);
        slope
            * if resonates {
                resonances.iter().map(passed).sum()
            } else {
                turn
            }
    }
}

/// `truth`, delayed to match `estimate` best.
fn in_step(truth: &Harmonics, estimate: &Harmonics) -> Harmonics {
    const TRIES: usize = 32;
    let cross: Harmonics = (truth.iter().zip(estimate.iter()))
        .map(|(truth, estimate)| truth * estimate.conj())
        .collect();
    let (mut matches, step) = ([0.0; TRIES], TAU / TRIES as f64);
    sum_harmonics(&cross, step, &mut matches);
    let best = (0..TRIES).max_by(|&a, &b| matches[a].total_cmp(&matches[b]));
    let mut angle = best.unwrap_or(0) as f64 * step;
    for _ in 0..2 {
        let (mut slope, mut curvature) = (0.0, 0.0);
        for ((cross, turn), k) in cross.iter().zip(powers(angle).skip(1)).zip(1_u8..) {
            let (turned, k) = (cross * turn, f32::from(k));
            (slope, curvature) = (slope + k * turned.im, curvature + k * k * turned.re);
        }
        angle -= f64::from(slope / curvature.max(f32::MIN_POSITIVE)).clamp(-step, step);
    }
    let turns = powers(angle).skip(1);
    truth.iter().zip(turns).map(|(x, turn)| x * turn).collect()
}

/// The RMS error against a `truth` of unit size, after the best gain.
fn mismatch(estimate: &Harmonics, truth: &Harmonics) -> f32 {
    let pairs = estimate.iter().zip(truth.iter());
    let matched = pairs.map(|(a, b)| (a * b.conj()).re).sum::<f32>() / estimate.size();
    (1.0 - matched * matched).max(1e-4).sqrt()
}
