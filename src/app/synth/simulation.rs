//! A whole performance, kept with what really happened in it.

use std::f64::consts::{PI, TAU};
use std::ops::Range;

use rustfft::num_complex::Complex64;

use super::{Model, Performance, Score};
use crate::acoustics::{Grip, VOICE_RATE};
use crate::dsp::units::note_to_hz;
use crate::error::{Error, Result};
use crate::instruments::Settings;

const RATE: f64 = VOICE_RATE as f64;
/// Samples from one [`TruthPoint`] to the next: 5 ms.
const STRIDE: usize = VOICE_RATE as usize / 200;
/// The moments, from 0.35 to 0.6 s, by which a steady note has settled.
const SETTLED: Range<usize> = 70..120;
/// The largest sample that is written.
const CEILING: f64 = 0.9;
/// RMS pressures in the mouthpiece, in pascals: below the first there is no tone, and below the
/// second it is too faint to judge. A pianissimo has several hundred.
const SILENT: f64 = 25.0;
const FAINT: f64 = 120.0;
/// The pitch is measured over this many periods.
const PERIODS: f64 = 4.0;

/// What sounds in the mouthpiece.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum TruePitch {
    Silent,
    /// Faint, changing to another note, or not the note that was wanted.
    Unsettled,
    Hz(f64),
}

/// The truth at one time.
#[derive(Clone, Copy, Debug)]
pub struct TruthPoint {
    /// In seconds.
    pub time: f64,
    pub pitch: TruePitch,
    pub grip: Grip,
}

/// Sound at [`VOICE_RATE`], within ±1.
pub struct Simulation {
    pub score: Score,
    pub microphone: Vec<f32>,
    /// The pressure that `microphone` has as 1, in pascals.
    pub full_scale: f64,
    /// Z₀U and the mouthpiece's pressure, on a scale that they share.
    pub mouthpiece: [Vec<f32>; 2],
    pub moments: Vec<TruthPoint>,
}

impl Simulation {
    /// Plays `score`, with `full_scale` pascals as 1, or else with a gain that suits it.
    pub fn record(
        score: Score,
        model: Model,
        settings: &Settings,
        full_scale: Option<f64>,
    ) -> Result<Self> {
        let mut performance = Performance::new(&score, model, settings)?;
        let [mut microphone, mut flow, mut pressure] = [const { Vec::new() }; 3];
        let (mut wanted, mut grips) = (Vec::new(), Vec::new());
        while let Some(sample) = performance.next() {
            if microphone.len() % STRIDE == 0 {
                wanted.push(performance.gesture().note);
                grips.push(performance.grip());
            }
            microphone.push(sample.microphone as f32);
            flow.push(sample.flow as f32);
            pressure.push(sample.pressure as f32);
        }
        let moment = |(index, grip)| TruthPoint {
            time: (index * STRIDE) as f64 / RATE,
            pitch: pitch(&pressure, &wanted, index),
            grip,
        };
        let moments = grips.into_iter().enumerate().map(moment).collect();

        let least = fitting_scale(&microphone);
        let full_scale = match full_scale {
            None => Performance::sound_check(&score, model, settings)?.max(least),
            Some(pascals) if pascals >= least => pascals,
            Some(pascals) => {
                return Err(Error::usage(format!(
                    "the sound would clip at a full scale of {pascals} Pa; give {} or more",
                    least.ceil()
                )));
            }
        };
        let inner_scale = fitting_scale(&flow).max(fitting_scale(&pressure));
        Ok(Self {
            score,
            microphone: scaled(microphone, full_scale),
            full_scale,
            mouthpiece: [flow, pressure].map(|signal| scaled(signal, inner_scale)),
            moments,
        })
    }

    /// The frequency and the grip, if this is one steady note that settled in time.
    pub fn steady_note(&self) -> Option<(f64, Grip)> {
        let settled = self.moments.get(SETTLED)?;
        let mut sum = 0.0;
        for moment in settled {
            let TruePitch::Hz(hz) = moment.pitch else {
                return None;
            };
            sum += hz;
        }
        let lasts = self.score.seconds() >= settled[settled.len() - 1].time;
        (self.score.is_steady() && lasts)
            .then(|| (sum / settled.len() as f64, settled[settled.len() / 2].grip))
    }
}

/// The least scale on which `signal` stays under the ceiling.
fn fitting_scale(signal: &[f32]) -> f64 {
    f64::from(signal.iter().fold(1e-9, |peak, x| x.abs().max(peak))) / CEILING
}

fn scaled(mut signal: Vec<f32>, scale: f64) -> Vec<f32> {
    signal.iter_mut().for_each(|x| *x /= scale as f32);
    signal
}

/// The pitch at moment `index`, from how far the fundamental's phase turns in one period of the
/// note `wanted`. The valve sets the pitch, so it is measured, not taken from the score.
fn pitch(pressure: &[f32], wanted: &[f64], index: usize) -> TruePitch {
    let hz = f64::from(note_to_hz(wanted[index] as f32, 440.0));
    let (period, centre) = (RATE / hz, (index * STRIDE) as f64);
    let [(early, early_rms), (late, late_rms)] =
        [-0.5, 0.5].map(|side| fundamental(pressure, centre + side * period, period));
    let turn = (late * early.conj()).arg() / TAU;

    let reach = (0.5 * (PERIODS + 1.0) * period / STRIDE as f64).ceil() as usize;
    let near = &wanted[index.saturating_sub(reach)..wanted.len().min(index + reach + 1)];
    let leaps = near.windows(2).any(|pair| (pair[1] - pair[0]).abs() > 0.5);
    if early_rms.max(late_rms) < SILENT {
        TruePitch::Silent
    } else if leaps
        || early_rms.min(late_rms) < FAINT
        || late.norm() < 0.15 * late_rms
        || turn.abs() > 0.06
    {
        TruePitch::Unsettled
    } else {
        TruePitch::Hz(hz * (1.0 + turn))
    }
}

/// The complex amplitude at one `period`, and the RMS of all that varies, around sample `centre`.
fn fundamental(signal: &[f32], centre: f64, period: f64) -> (Complex64, f64) {
    let half = 0.5 * PERIODS * period;
    let window = ((centre - half).ceil() as usize..(centre + half).ceil() as usize).map(|n| {
        let weight = (0.5 + 0.5 * (PI * (n as f64 - centre) / half).cos()) / half;
        let sample = signal.get(n).copied().map_or(0.0, f64::from);
        (n as f64, weight, sample)
    });
    let (mut amplitude, mut mean, mut power) = (Complex64::ZERO, 0.0, 0.0);
    for (n, weight, sample) in window {
        amplitude += Complex64::from_polar(2.0 * weight * sample, -TAU * n / period);
        mean += weight * sample;
        power += weight * sample * sample;
    }
    (amplitude, (power - mean * mean).max(0.0).sqrt())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The pitch found in a tone with an offset and a third harmonic, when A3 was wanted.
    fn found(hz: f64, pascals: f64) -> TruePitch {
        let angles = (0..9600).map(|n| TAU * hz * f64::from(n) / RATE);
        let tone = angles.map(|x| (300.0 + pascals * (x.sin() + 0.4 * (3.0 * x).sin())) as f32);
        pitch(&tone.collect::<Vec<_>>(), &[57.0; 40], 20)
    }

    #[test]
    fn the_true_pitch_is_the_one_that_sounds() {
        for hz in [214.0, 220.0, 223.3] {
            let TruePitch::Hz(found) = found(hz, 2000.0) else {
                panic!("{hz} Hz was not found");
            };
            assert!(1200.0 * (found / hz).log2().abs() < 0.3, "{found} Hz");
        }
    }

    #[test]
    fn a_squeak_or_a_faint_tone_is_unsettled() {
        assert_eq!(found(660.0, 2000.0), TruePitch::Unsettled);
        assert_eq!(found(220.0, 100.0), TruePitch::Unsettled);
        assert_eq!(found(220.0, 5.0), TruePitch::Silent);
    }
}
