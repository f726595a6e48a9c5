//! The sound of air blown through an instrument without a tone.
//!
//! A player holds the reed or lips open for it, which a [`Voice`] cannot do. So a second voice is
//! blown turbulently, far below its threshold. There it is nearly linear, and a gain stands for the
//! wider opening.

use super::{Dynamic, ScoreNote};
use crate::acoustics::{Gesture, VOICE_RATE, Voice};
use crate::instruments::Instrument;

/// The mouth's pressure over a pianissimo's, and the share of it by which it swings.
const PRESSURE: f64 = 0.03;
const TURBULENCE: f64 = 0.9;
/// The samples over which the sound's size is taken, after as many for it to build up.
const TRIAL: u32 = VOICE_RATE / 10;

pub struct AirSound {
    voice: Box<dyn Voice>,
    blowing: f64,
    gain: f64,
    eddies: fastrand::Rng,
}

impl AirSound {
    /// Air through `voice` that reaches the microphone with about `rms` pascals.
    pub fn new(voice: Box<dyn Voice>, instrument: Instrument, rms: f64) -> Self {
        let mut air = Self {
            voice,
            blowing: PRESSURE * Dynamic::Pp.blowing(instrument),
            gain: 1.0,
            eddies: fastrand::Rng::with_seed(2),
        };
        let trial = (0..2 * TRIAL).map(|_| air.blow(ScoreNote::USUAL_PITCH));
        air.gain = rms / settled_rms(trial).max(1e-12);
        air
    }

    /// The next sample at the microphone, with the fingers or slide set for `note`.
    pub fn blow(&mut self, note: f64) -> f64 {
        let gesture = Gesture {
            note,
            partial: None,
            blowing: self.blowing * (1.0 + TURBULENCE * (2.0 * self.eddies.f64() - 1.0)),
            embouchure: None,
            tongue: 0.0,
        };
        self.gain * self.voice.play(&gesture).microphone
    }
}

/// The RMS of a sound's second half.
pub fn settled_rms(sound: impl Iterator<Item = f64>) -> f64 {
    let sound: Vec<f64> = sound.collect();
    let settled = &sound[sound.len() / 2..];
    (settled.iter().map(|x| x * x).sum::<f64>() / settled.len() as f64).sqrt()
}
