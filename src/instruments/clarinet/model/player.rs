//! A reed, a bore and a player's hands and ears, as a [`Voice`].

use std::f64::consts::TAU;

use rustfft::num_complex::Complex64;

use super::reed::QuasiStaticReed;
use super::{Blow, Bore, Cane, DynamicReed, Fingering, Reed, TapDesigner, Trail, waveguide};
use crate::acoustics::duct::Termination;
use crate::acoustics::{Gesture, Grip, Sample, VOICE_RATE, Voice};

const RATE: f64 = VOICE_RATE as f64;
const TAPS: usize = 1024;
/// Δp_max of an ordinary reed, in pascals.
const CLOSING_PRESSURE: f64 = 5000.0;
const ORDINARY_EMBOUCHURE: f64 = 0.32;
/// The RMS of the jet's turbulence, over the flow.
const TURBULENCE: f64 = 0.006;
/// The time that fingers take to move.
const FINGER_SECONDS: f64 = 0.012;
/// How far a note is bent before the fingers change, in semitones.
const WIDEST_BEND: f64 = 0.7;
/// So many samples of the round trip lie in a delay line of their own, which a bend stretches.
const SLACK: usize = 10;

/// The clarinet with its tone holes and a dynamic reed.
pub fn voice(bore: Bore) -> impl Voice {
    let reed = DynamicReed::new(Cane::ORDINARY, RATE);
    Player::new(bore, Bore::response, Bore::loop_phase, reed)
}

/// The plain waveguide and quasi-static reed of Smyth & Abel (2012), section IV B. Its bell lets
/// so much out above 1 kHz that only the chalumeau and the low clarion speak.
pub fn paper_voice(mut bore: Bore) -> impl Voice {
    bore.clarinet.jet_loss = 0.0;
    Player::new(bore, waveguide::response, |_, _, _| 0.0, QuasiStaticReed)
}

type AirColumn = fn(&Bore, &Fingering, f64) -> Termination;
/// How far the loop falls short of whole cycles at a frequency, in radians.
type Tuning = fn(&Bore, &Fingering, f64) -> f64;

struct Player<R> {
    bore: Bore,
    column: AirColumn,
    tuning: Tuning,
    reed: R,
    designer: TapDesigner,
    /// For each fingering, its reflection and transmission, made when first played.
    taps: Vec<Option<[Vec<f32>; 2]>>,
    /// The fingerings that sound, each with its share; the last is the one wanted.
    fingers: Vec<(usize, f64)>,
    /// The length of the delay line, in samples.
    stretch: f64,
    lip: f64,
    leaving: Trail,
    outgoing: Trail,
    voicing: Voicing,
    noise: fastrand::Rng,
}

impl<R: Reed> Player<R> {
    fn new(bore: Bore, column: AirColumn, tuning: Tuning, reed: R) -> Self {
        Self {
            taps: vec![None; bore.clarinet.fingerings.len()],
            bore,
            column,
            tuning,
            reed,
            designer: TapDesigner::new(RATE, TAPS),
            fingers: vec![],
            stretch: SLACK as f64,
            lip: 1.0,
            leaving: Trail::new(2 * SLACK + 2),
            outgoing: Trail::new(TAPS),
            voicing: Voicing::default(),
            noise: fastrand::Rng::with_seed(1),
        }
    }

    /// Keeps the fingering while it can reach the note; else takes the nearest, on the partial asked
    /// for if there is one.
    fn choose(&self, gesture: &Gesture) -> usize {
        let fingerings = &self.bore.clarinet.fingerings;
        let reaches = |&index: &usize| {
            let Fingering { note, partial, .. } = fingerings[index];
            (f64::from(note) - gesture.note).abs() < WIDEST_BEND
                && gesture.partial.is_none_or(|wanted| wanted == partial)
        };
        let held = self.fingers.last().map(|&(index, _)| index);
        held.filter(reaches).unwrap_or_else(|| {
            let nearest = self.bore.clarinet.nearest(gesture.note);
            let mut candidates = std::iter::once(nearest).chain(0..fingerings.len());
            candidates.find(reaches).unwrap_or(nearest)
        })
    }

    /// Moves the fingers one sample's worth toward a fingering. Shares add up to 1, so the blend of
    /// passive bores stays passive.
    fn finger(&mut self, wanted: usize) {
        if self.fingers.last().is_none_or(|&(held, _)| held != wanted) {
            let fading = self.fingers.iter().position(|&(index, _)| index == wanted);
            let entry = fading.map_or((wanted, 0.0), |at| self.fingers.remove(at));
            self.fingers.push(entry);
            let hz = self.bore.clarinet.fingerings[wanted].hz();
            self.voicing.aim(hz);
            self.lip = Blow::lip_for(hz);
            if self.taps[wanted].is_none() {
                self.taps[wanted] = Some(self.design(wanted));
            }
        }
        let mut rest = 1.0;
        self.fingers.retain_mut(|(index, share)| {
            *share = if *index == wanted {
                rest
            } else {
                (*share - 1.0 / (FINGER_SECONDS * RATE)).max(0.0)
            };
            rest -= *share;
            *index == wanted || *share > 0.0
        });
    }

    fn design(&self, index: usize) -> [Vec<f32>; 2] {
        let fingering = &self.bore.clarinet.fingerings[index];
        // A distant microphone's time of flight would not fit the taps.
        let far = (self.bore.microphone.distance() - 1.0).max(0.0) / self.bore.air.speed;
        // A player brings each note into tune; here a small delay in the loop does.
        let loop_phase = (self.tuning)(&self.bore, fingering, fingering.hz());
        let trim = loop_phase / (TAU * fingering.hz());
        let (reflection, transmission): (Vec<_>, Vec<_>) = (self.designer.frequencies())
            .map(|hz| {
                let response = (self.column)(&self.bore, fingering, hz);
                let advance = |seconds: f64| Complex64::cis(TAU * hz * seconds);
                let slack = SLACK as f64 / RATE;
                (
                    response.reflection * advance(slack - trim),
                    response.transmission * advance(slack + far),
                )
            })
            .unzip();
        [reflection, transmission].map(|values| self.designer.taps(values.into_iter()))
    }

    /// Sends a wave down the bore, through the delay line that bends the pitch by `semitones`.
    fn send(&mut self, wave: f64, fingering: usize, semitones: f64) {
        let fingering = &self.bore.clarinet.fingerings[fingering];
        let round_trip = fingering.round_trip_periods() * RATE / fingering.hz();
        let wanted = SLACK as f64 + round_trip * ((-semitones / 12.0).exp2() - 1.0);
        self.stretch += 0.01 * (wanted.clamp(0.0, 2.0 * SLACK as f64) - self.stretch);
        self.leaving.push(wave);
        let line = self.leaving.samples();
        let newer = line.len() - 1 - self.stretch as usize;
        let (newer, older) = (f64::from(line[newer]), f64::from(line[newer - 1]));
        self.outgoing
            .push(newer + (older - newer) * self.stretch.fract());
    }
}

impl<R: Reed> Voice for Player<R> {
    fn grip(&self, gesture: &Gesture) -> Grip {
        let Fingering { note, partial, .. } = self.bore.clarinet.fingerings[self.choose(gesture)];
        Grip {
            register: match partial {
                1 => "chalumeau",
                2 => "clarion",
                _ => "altissimo",
            },
            partial,
            fingering: note.into(),
            blowing: gesture.blowing,
            embouchure: gesture.embouchure.unwrap_or(ORDINARY_EMBOUCHURE),
        }
    }

    fn play(&mut self, gesture: &Gesture) -> Sample {
        let wanted = self.choose(gesture);
        self.finger(wanted);
        let (mut returning, mut microphone) = (0.0, 0.0);
        for &(index, share) in &self.fingers {
            if let Some([reflection, transmission]) = &self.taps[index] {
                returning += share * self.outgoing.through(reflection);
                microphone += share * self.outgoing.through(transmission);
            }
        }
        let jets = self.bore.clarinet.jet_loss * self.voicing.amplitude();
        let returning = self.voicing.favour(returning) / (1.0 + jets);

        let gust = TURBULENCE * 12f64.sqrt() * (self.noise.f64() - 0.5);
        let embouchure = gesture.embouchure.unwrap_or(ORDINARY_EMBOUCHURE);
        let blow = Blow {
            blowing: held_within(gesture.blowing, 0.0, 3.0),
            embouchure: held_within(embouchure, 0.0, 0.9) * (1.0 + gust),
            tongue: held_within(gesture.tongue, 0.0, 1.0),
            lip: self.lip,
        };
        let mouthpiece = self.reed.step(&blow, returning);

        let bend = gesture.note - f64::from(self.bore.clarinet.fingerings[wanted].note);
        let bend = held_within(bend, -WIDEST_BEND, WIDEST_BEND);
        self.send(mouthpiece.pressure - returning, wanted, bend);
        Sample {
            microphone: CLOSING_PRESSURE * microphone,
            flow: CLOSING_PRESSURE * mouthpiece.flow,
            pressure: CLOSING_PRESSURE * mouthpiece.pressure,
        }
    }
}

/// Like `clamp`, but what is not a number counts as zero.
fn held_within(value: f64, least: f64, most: f64) -> f64 {
    if value.is_nan() {
        0.0
    } else {
        value.clamp(least, most)
    }
}

/// What a player's throat and lip do to find a register: they damp every resonance but the one
/// wanted, until that one has taken over. A settled note passes untouched.
#[derive(Default)]
struct Voicing {
    /// The band-pass filter's step in radians, and its two integrators.
    step: f64,
    band: f64,
    low: f64,
    steady: f64,
    wanted_power: f64,
    other_power: f64,
}

impl Voicing {
    /// 1/Q of the band around the note.
    const WIDTH: f64 = 0.6;
    /// The most that other resonances lose on a round trip.
    const DAMPING: f64 = 0.4;
    /// Damping begins when the rest holds more than this share of the wave's power.
    const TOLERATED: f64 = 0.25;
    const FORGETTING: f64 = 1.0 / (0.01 * RATE);

    fn aim(&mut self, hz: f64) {
        self.step = 2.0 * (0.5 * TAU * hz / RATE).sin();
    }

    /// Of the note's fundamental.
    fn amplitude(&self) -> f64 {
        (2.0 * self.wanted_power).sqrt()
    }

    fn favour(&mut self, wave: f64) -> f64 {
        // The steady flow's share of the wave belongs to no resonance.
        self.steady += Self::FORGETTING * (wave - self.steady);
        let wanted = Self::WIDTH * self.band;
        self.low += self.step * self.band;
        self.band += self.step * (wave - self.low - wanted) + 1e-20;
        let other = wave - wanted - self.steady;
        self.wanted_power += Self::FORGETTING * (wanted * wanted - self.wanted_power) + 1e-20;
        self.other_power += Self::FORGETTING * (other * other - self.other_power) + 1e-24;
        let share = self.other_power / (self.other_power + self.wanted_power);
        wave - Self::DAMPING * (2.0 * (share - Self::TOLERATED)).clamp(0.0, 1.0) * other
    }
}

#[cfg(test)]
mod tests;
