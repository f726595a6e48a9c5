//! The pitch, hop by hop.
//!
//! The sound is narrowed to the band of the lowest harmonics; [`follower`] picks a period from
//! its sliding autocorrelation, while [`gate`] keeps the room out. Nothing here allocates after it
//! is made.

mod candidate;
mod correlation;
mod dropout;
mod echo;
mod follower;
mod gate;
mod held;
mod octave;
mod repeat;
mod stillness;
mod thresholds;

use self::dropout::Dropout;
use self::follower::Follower;
use self::gate::Gate;
pub(super) use self::stillness::{Stillness, stopwatch};
use self::thresholds::BAND;
use super::{HOP, HOP_SECONDS, Listening, RATE};
use crate::dsp::simd::dot;
use crate::dsp::units::{hz_to_note, power_to_db};
use crate::dsp::{Biquad, History};

/// The band's level is taken over as many samples as the whole sound's.
const BAND_LEVEL_SAMPLES: usize = 6 * HOP;

/// What the tracker makes of one hop.
#[derive(Clone, Copy)]
pub enum Heard {
    Nothing,
    /// The microphone is muted for a moment, and the last pitch stands.
    Dropout,
    Pitch(Pitch),
}

/// One hop of a tone, whoever plays it.
#[derive(Clone, Copy)]
pub struct Pitch {
    /// Between 25 and 2400 Hz.
    pub f0: f32,
    /// The same as a MIDI number.
    pub note: f32,
    /// One less the correlation with the period before.
    pub mismatch: f32,
    /// The level of the newest whole periods, in dBFS.
    pub level: f32,
    /// It leapt here and did not glide.
    pub leapt: bool,
    /// By how many dB the harmonics of some higher note stand out among its own.
    pub overblown: f32,
}

impl Pitch {
    pub fn confidence(&self) -> f32 {
        (1.0 - self.mismatch / BAND.hopeless).max(0.0).powi(2)
    }
}

pub struct PitchTracker {
    listening: Listening,
    filters: [Biquad; 3],
    band: History,
    gate: Gate,
    follower: Follower,
    dropout: Dropout,
    /// The period last reported, in samples, if it still sounds.
    period: Option<f32>,
}

impl PitchTracker {
    pub fn new(listening: &Listening) -> Self {
        let (lowest, highest) = listening.frequencies.clone().into_inner();
        let longest = BAND.out_of_tune * RATE / lowest;
        Self {
            listening: listening.clone(),
            filters: band_filters(listening),
            band: History::new(2 * longest as usize + 8 * HOP),
            gate: Gate::new(listening),
            follower: Follower::new(
                RATE / (BAND.out_of_tune * highest).min(BAND.highest_hz)..=longest,
                listening.valve,
            ),
            dropout: Dropout::default(),
            period: None,
        }
    }

    pub fn set_gate(&mut self, gate: Option<f32>) {
        self.listening.gate = gate;
        self.gate.set_by_hand(gate);
    }

    pub fn reset(&mut self) {
        self.filters = band_filters(&self.listening);
        self.band.reset();
        self.gate = Gate::new(&self.listening);
        self.follower.reset();
        (self.period, self.dropout) = (None, Dropout::default());
    }

    /// Takes in the last hop of `sound`, whose `level` is in dBFS.
    pub fn track(&mut self, sound: &[f32], level: f32) -> Heard {
        let mut hop = [0.0; HOP];
        hop.copy_from_slice(&sound[sound.len() - HOP..]);
        Biquad::in_series(&mut self.filters, &mut hop);
        self.band.push(&hop);
        if self
            .period
            .is_some_and(|period| self.dropout.hides(sound, period))
        {
            if !self.dropout.is_final() {
                self.follower.skip(self.band.samples());
                return Heard::Dropout;
            }
            self.follower.let_go();
        }

        let band = self.band.samples();
        self.gate
            .hear(level, level_of(&band[band.len() - BAND_LEVEL_SAMPLES..]));
        let held = self
            .follower
            .advance(self.band.samples(), sound, &self.gate);
        self.gate.learn(held.map(|held| RATE / held.repeat.period));
        let Some(held) = held else {
            (self.period, self.dropout) = (None, Dropout::default());
            return Heard::Nothing;
        };
        let period = steady(self.period.unwrap_or(0.0), held.repeat.period);
        self.period = Some(period);
        Heard::Pitch(Pitch {
            f0: RATE / period,
            note: hz_to_note(RATE / period, self.listening.tuning),
            mismatch: held.repeat.mismatch,
            level: envelope(sound, period),
            leapt: held.is_new(),
            overblown: held.contrast,
        })
    }
}

fn band_filters(listening: &Listening) -> [Biquad; 3] {
    let (lowest, highest) = listening.frequencies.clone().into_inner();
    let [low_corner, lift_end] = if lowest < BAND.hum_hz {
        [BAND.over_hum_hz; 2]
    } else {
        [BAND.low_corner, BAND.lift].map(|share| (share * lowest).max(BAND.hum_hz))
    };
    [
        Biquad::high_pass(low_corner / RATE),
        Biquad::low_shelf(low_corner / RATE, lift_end / RATE),
        Biquad::low_pass((BAND.high_corner * highest).max(BAND.lowest_high_corner_hz) / RATE),
    ]
}

/// The period to report next. A jitter of a cent or two is averaged away, and any larger move goes
/// straight through: the result is never more than five cents behind.
fn steady(reported: f32, measured: f32) -> f32 {
    let change = measured - reported;
    let jitters = change / (BAND.jitter * measured);
    let share = (1.0 + jitters.powi(4)) * (HOP_SECONDS / BAND.steadying_seconds);
    reported + change * share.min(1.0)
}

/// The level of the newest whole periods in dBFS: quicker than `level`, and as free of ripple.
fn envelope(sound: &[f32], period: f32) -> f32 {
    level_of(&sound[sound.len() - whole_periods(period).round() as usize..])
}

fn level_of(samples: &[f32]) -> f32 {
    power_to_db(dot(samples, samples) / samples.len() as f32)
}

/// The samples in the fewest whole periods that make a steady envelope.
pub(super) fn whole_periods(period: f32) -> f32 {
    period * (BAND.shortest_envelope_samples / period).ceil()
}
