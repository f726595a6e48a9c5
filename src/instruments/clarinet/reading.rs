//! What a network reads from the outgoing wave: the player's controls, and how this clarinet,
//! microphone and room depart from the tone-hole model.
//!
//! The network never gives a waveform. It gives corrections to the inverse filter's gains.

use std::array::from_fn;

use rustfft::num_complex::Complex32;

use super::passage::{Passage, Spectrum, product, shifted, size, turn_to_peak};

/// The network sees, and corrects, this many harmonics one by one, and the rest in bands.
pub const CORRECTED: usize = 18;
const BAND: usize = 6;
const BANDS: usize = 4;
/// It sees the model's η at this many.
const REFLECTIONS: usize = 6;
pub const INPUTS: usize = 4 * CORRECTED + BANDS + 2 * REFLECTIONS + 6;

/// Where each answer stands among the network's outputs.
pub mod output {
    pub const BLOWING: usize = 0;
    pub const EMBOUCHURE: usize = 1;
    pub const AMPLITUDE: usize = 2;
    pub const INVERTED: usize = 3;
    pub const WRONG_REGISTER: usize = 4;
    pub const BLOWING_ERROR: usize = 5;
    pub const EMBOUCHURE_ERROR: usize = 6;
    pub const PULSE_ERROR: usize = 7;
    /// A real and an imaginary part for each corrected harmonic.
    pub const FLOW: usize = 8;
    pub const PRESSURE: usize = FLOW + 2 * super::CORRECTED;
    pub const COUNT: usize = PRESSURE + 2 * super::CORRECTED;
}

/// A quantity's middle and spread, which bring it to about ±1 for the network.
pub struct Scale {
    pub middle: f32,
    pub spread: f32,
}

impl Scale {
    pub const BLOWING: Self = Self {
        middle: 0.55,
        spread: 0.12,
    };
    pub const EMBOUCHURE: Self = Self {
        middle: 0.29,
        spread: 0.06,
    };
    pub const AMPLITUDE: Self = Self {
        middle: 0.55,
        spread: 0.25,
    };

    pub fn output(&self, value: f32) -> f32 {
        (value - self.middle) / self.spread
    }

    pub fn value(&self, output: f32) -> f32 {
        self.middle + self.spread * output.clamp(-3.0, 4.0)
    }
}

/// Harmonics this far below the wave, −85 dB, count as absent.
const FLOOR: f32 = 6e-5;
/// A correction is at most this many of its harmonic's [`step`]s.
pub const LARGEST_CORRECTION: f32 = 3.0;
/// Above the corrected harmonics the model's phase is a guess, so the flow there is softened.
const UNCORRECTED_GAIN: f32 = 0.6;

/// The outgoing wave in a form that no gain, delay or polarity of the microphone changes.
pub struct Wave {
    /// Of size 1, with the fundamental's peak at time zero.
    pub harmonics: Spectrum,
    /// The sign that it was given so that its second harmonic dips there, as it mostly does.
    pub sign: f32,
}

impl Wave {
    pub fn new(passage: &Passage, heard: &Spectrum) -> Self {
        let outgoing = product(heard, &passage.outgoing);
        let turn = turn_to_peak(outgoing[0]);
        let sign = -(outgoing[1] * turn * turn).re.signum();
        Self {
            harmonics: shifted(&outgoing, sign * turn, sign / size(&outgoing).max(1e-15)),
            sign,
        }
    }

    pub fn inputs(&self, passage: &Passage) -> [f32; INPUTS] {
        let level = |size: f32| 0.4 * (size + FLOOR).ln() + 2.0;
        let mut inputs = [0.0; INPUTS];
        let (each, rest) = inputs.split_at_mut(4 * CORRECTED);
        let monopole = size(&passage.outgoing[..1]);
        for (k, inputs) in each.chunks_exact_mut(4).enumerate().take(passage.count) {
            let harmonic = self.harmonics[k];
            let order = (k + 1) as f32;
            let own = size(&[harmonic]);
            // Between the harmonic itself and its bare phase, so that weak ones count for less.
            let compressed = harmonic * (2.0 * order.sqrt() / (own + 10.0 * FLOOR).sqrt());
            let radiated = monopole / (order * size(&passage.outgoing[k..=k]));
            inputs.copy_from_slice(&[
                level(own),
                compressed.re,
                compressed.im,
                0.6 * radiated.ln(),
            ]);
        }
        let bands = self.harmonics[CORRECTED..].chunks(BAND);
        let reflections = (0..REFLECTIONS).flat_map(|k| {
            let reflection = 0.5 * (passage.pressure[k] - passage.flow[k]);
            [reflection.re, 2.0 * reflection.im]
        });
        let facts = [
            (passage.hz / 400.0).log2(),
            // The bell matters only to the lowest few fingerings of a register.
            (150.0 * (2.0 * f32::from(passage.partial) - 1.0) / passage.hz)
                .powi(8)
                .min(2.0),
            f32::from(passage.partial == 1),
            f32::from(passage.partial == 2),
            f32::from(passage.partial > 2),
            (passage.distance.clamp(0.02, 2.0) / 0.12).ln(),
        ];
        let others = bands
            .map(|band| level(size(band)) + 1.0)
            .chain(reflections)
            .chain(facts);
        rest.iter_mut()
            .zip(others)
            .for_each(|(input, value)| *input = value);
        inputs
    }
}

/// The unit of a correction to a gain. At a resonance the gain is a small difference of large
/// waves, so the unit follows the model's gain, down to a floor.
pub fn step(modelled: Complex32) -> f32 {
    size(&[modelled]).clamp(0.1, 1.0)
}

/// The model's gains with the corrections that start at `outputs[0]`.
pub fn corrected(modelled: &Spectrum, outputs: &[f32]) -> Spectrum {
    from_fn(|k| {
        if k >= CORRECTED || modelled[k] == Complex32::ZERO {
            return UNCORRECTED_GAIN * modelled[k];
        }
        let [re, im] =
            [0, 1].map(|part| outputs[2 * k + part].clamp(-LARGEST_CORRECTION, LARGEST_CORRECTION));
        modelled[k] + step(modelled[k]) * Complex32::new(re, im)
    })
}

/// A value, and the error to expect of it.
#[derive(Clone, Copy)]
pub struct Estimate {
    pub value: f32,
    pub error: f32,
}

/// The network's answers for one wave.
pub struct Reading {
    /// γ.
    pub blowing: Estimate,
    /// ζ.
    pub embouchure: Estimate,
    /// Of the mouthpiece pressure's fundamental, over the reed's closing pressure.
    pub amplitude: f32,
    /// The log of the odds that the microphone keeps the pressure's sign.
    pub upright: f32,
    /// The log of the odds that the note is played in another register than the passage's.
    pub wrong_register: f32,
    /// The waveform error to expect, as a share of the flow.
    pub pulse_error: f32,
    /// As in [`Passage`], corrected.
    pub flow: Spectrum,
    pub pressure: Spectrum,
}

impl Reading {
    pub fn new(passage: &Passage, wave: &Wave, outputs: &[f32]) -> Self {
        let error = |at: usize| outputs[at].clamp(-4.0, 2.0).exp();
        let estimate = |scale: Scale, at: usize, error_at: usize| Estimate {
            value: scale.value(outputs[at]),
            error: scale.spread * error(error_at),
        };
        Self {
            blowing: estimate(Scale::BLOWING, output::BLOWING, output::BLOWING_ERROR),
            embouchure: estimate(
                Scale::EMBOUCHURE,
                output::EMBOUCHURE,
                output::EMBOUCHURE_ERROR,
            ),
            amplitude: Scale::AMPLITUDE.value(outputs[output::AMPLITUDE]).max(0.03),
            upright: -wave.sign * outputs[output::INVERTED],
            wrong_register: outputs[output::WRONG_REGISTER],
            pulse_error: error(output::PULSE_ERROR),
            flow: corrected(&passage.flow, &outputs[output::FLOW..]),
            pressure: corrected(&passage.pressure, &outputs[output::PRESSURE..]),
        }
    }
}
