//! What one stretch of sound says of the outgoing wave, how far to believe it, and what is
//! expected of the player.

use rustfft::num_complex::Complex64;

use super::{AMPLITUDE, BLOWING, CHAIN_PHASE, CONTROLS, DELAY, EMBOUCHURE, LOSS, PRIORS, Point};
use crate::dsp::complex::{size, widen};
use crate::instruments::clarinet::fingering_response::{FingeringResponse, MOST_FITTED};
use crate::instruments::clarinet::networks::Guess;
use crate::instruments::clarinet::rig::Rig;
use crate::instruments::clarinet::spectrum::{Spectrum, shifted, turn_to_peak};

/// The error of the reed's law, as a share of the flow's fundamental. It is kept small, or the law
/// would be met by a reed that does nothing.
const LAW_DOUBT: f64 = 0.008;
/// The error of η's phase, in radians: the measured resonances miss the model's by 12 cents.
const MISTUNING_PER_KHZ: f64 = 0.1;
/// A level is never less sure than this many nepers, except in a null, though its phase may be lost.
const MOST_LEVEL_DOUBT: f64 = 0.5;
/// A harmonic 54 dB under the fundamental may be the room's or the breath's.
const NOISE: f64 = 0.002;
/// Of γ about the guess, and of ζ's logarithm about the player's usual.
const BLOWING_SPREAD: f64 = 0.15;
const EMBOUCHURE_SPREAD: f64 = 0.3;
/// Once the level and the brightness are about this many standard deviations apart, the gain may
/// have changed since the sound check, by a spread of so many nepers. That forgives real notes
/// 13 dB louder than their sound check, but takes no loud sine for a pianissimo.
const SUSPECT_LEVEL: f64 = 2.0;
const GAIN_CHANGE: f64 = 0.5;
/// The outgoing fundamental of a firm note, in closing pressures.
const USUAL_AMPLITUDE: f64 = 0.35;

/// A control's expected value and its standard deviation.
#[derive(Clone, Copy)]
pub struct Prior {
    pub control: usize,
    pub mean: f64,
    pub spread: f64,
}

#[derive(Clone, Copy, Default)]
pub struct Observed {
    /// The outgoing wave, over its fundamental.
    pub wave: Complex64,
    /// The errors to expect in it: relative, in the logarithm of its size, and from noise.
    pub doubt: f64,
    pub level_doubt: f64,
    pub noise: f64,
    /// The error to expect in the reed's law, over the outgoing fundamental.
    pub law_doubt: f64,
}

pub struct Evidence<'a> {
    pub rig: &'a Rig,
    pub response: &'a FingeringResponse,
    pub observed: [Observed; MOST_FITTED],
    /// The outgoing wave at the fitted harmonics, over its fundamental.
    pub wave: Spectrum,
    /// The logarithm of that fundamental's size, in the input's units.
    pub level: f64,
    pub priors: [Prior; PRIORS],
    /// How many things the sound says: its harmonics above the noise, and two for the priors.
    pub freedoms: f64,
}

impl<'a> Evidence<'a> {
    /// From the harmonics that were `heard` through a microphone of this polarity.
    pub fn new(
        rig: &'a Rig,
        response: &'a FingeringResponse,
        heard: &Spectrum,
        polarity: f32,
        guess: &Guess,
    ) -> Self {
        let outgoing: [_; MOST_FITTED] = std::array::from_fn(|k| heard[k] * response.outgoing[k]);
        let fundamental = size(&outgoing[..1]).max(1e-12);
        let turn = turn_to_peak(polarity * outgoing[0]);
        let wave = shifted(&outgoing, turn, polarity / fundamental);
        let level = f64::from(fundamental).ln();

        let reflection = response.harmonics[0].reflection.norm_sqr().sqrt();
        let flow = 1.0 - reflection * (-USUAL_AMPLITUDE * rig.bore.clarinet.jet_loss).exp();
        let first = size(&response.outgoing[..1]);
        let observed: [Observed; MOST_FITTED] = std::array::from_fn(|k| {
            let (order, doubt) = ((k + 1) as f64, f64::from(response.doubt[k]));
            let own = f64::from(size(&wave[k..=k])).min(1.0 / order);
            let mistuned = MISTUNING_PER_KHZ * k.min(1) as f64 * order * response.hz / 1000.0;
            let faintness = f64::from(size(&response.outgoing[k..=k]) / first);
            Observed {
                wave: widen(wave[k]),
                doubt,
                level_doubt: (1.5 * doubt)
                    .min(MOST_LEVEL_DOUBT * f64::from(response.cancelling[k])),
                noise: NOISE * order.sqrt() * faintness,
                law_doubt: ((LAW_DOUBT * flow).powi(2) + (mistuned * own).powi(2)).sqrt(),
            }
        });

        let prior = |control, mean, spread| Prior {
            control,
            mean,
            spread,
        };
        let by_level = rig.gain.map_or(prior(AMPLITUDE, 0.0, 1e3), |gain| {
            let mean = level - gain.mean;
            let apart = (mean - guess.amplitude) / gain.spread.hypot(guess.amplitude_error);
            let odds = (apart / SUSPECT_LEVEL).powi(4);
            prior(
                AMPLITUDE,
                mean,
                gain.spread.hypot(GAIN_CHANGE * odds / (1.0 + odds)),
            )
        });
        let audible = observed[..response.fitted].iter().map(|it| {
            let power = it.wave.norm_sqr();
            power / (power + it.noise * it.noise)
        });
        Self {
            freedoms: 2.0 + audible.sum::<f64>(),
            priors: [
                prior(BLOWING, guess.blowing, rig.guess_doubt * BLOWING_SPREAD),
                prior(EMBOUCHURE, rig.embouchure.ln(), EMBOUCHURE_SPREAD),
                prior(
                    AMPLITUDE,
                    guess.amplitude,
                    rig.guess_doubt * guess.amplitude_error,
                ),
                prior(DELAY, 0.0, 0.06 + response.hz / 5000.0),
                prior(LOSS, 0.0, rig.loss_doubt),
                prior(CHAIN_PHASE, 0.0, rig.chain_doubt * 150.0 / response.hz),
                by_level,
            ],
            rig,
            response,
            observed,
            wave,
            level,
        }
    }

    pub fn unknowns(&self) -> usize {
        CONTROLS + 2 * self.response.fitted
    }

    /// A place to search from: the wave as heard, within what a reed can make, blown at this γ.
    pub fn start(&self, blowing: f64) -> Point {
        let mut x: Point = [0.0; _];
        x[BLOWING] = blowing;
        x[EMBOUCHURE] = self.rig.embouchure.ln();
        x[AMPLITUDE] = (0.55 * blowing).ln();
        let waves = x[CONTROLS..].as_chunks_mut().0.iter_mut();
        for (k, (wave, observed)) in waves.zip(&self.observed).enumerate() {
            let largest = if k % 2 == 1 { 0.05 } else { 1.0 } / (k + 1) as f64;
            let value = observed.wave * f64::from(self.response.belief(k));
            let value = value / (value.norm_sqr().sqrt() / largest).max(1.0);
            *wave = [value.re, value.im];
        }
        x
    }
}
