//! One fingering's way from the reed to the microphone, at the harmonics of its note.

use std::f64::consts::{FRAC_1_SQRT_2, TAU};

use rustfft::num_complex::{Complex32, Complex64};

use super::narrow;
pub use crate::dsp::complex::size;
use crate::instruments::clarinet::model::{Bore, Cane, Fingering};

/// The inverse stops here: above, a real bell beams and one microphone says little.
const TOP_HZ: f64 = 6000.0;
pub const MOST_HARMONICS: usize = 40;
/// A value at harmonics 1, 2, …, and zero past the last.
pub type Spectrum = [Complex32; MOST_HARMONICS];
pub const SILENCE: Spectrum = [Complex32::ZERO; MOST_HARMONICS];

/// Where the openings cancel, T counts as no less than this share of one monopole's. No two
/// clarinets have such a null in the same place.
const DEEPEST_NULL: f64 = 0.4;
/// A monopole's T grows with frequency; a clarinet's stops growing near here.
const LEVEL_FROM_HZ: f64 = 3000.0;

/// What the tone-hole model says of one fingering.
///
/// It is taken at the harmonics of the model's own resonance, whatever the pitch that is heard.
/// That stretches the model to the player's instrument, so the loop starts out in tune.
#[derive(Clone, Copy)]
pub struct Passage {
    pub hz: f32,
    pub partial: u8,
    /// How many harmonics it covers.
    pub count: usize,
    /// 1/T, less the time of flight: the outgoing wave per unit at the microphone.
    pub outgoing: Spectrum,
    /// Z0·U through the reed's channel per unit of outgoing wave: 1 − z^−2M·η of Smyth & Abel
    /// (2012), eq. 3, and the air that the reed sweeps.
    pub flow: Spectrum,
    /// The mouthpiece pressure per unit of outgoing wave: 1 + z^−2M·η.
    pub pressure: Spectrum,
    /// From the centre of the bell to the microphone, in metres.
    pub distance: f32,
}

impl Passage {
    /// Costs about 150 µs for the lowest note.
    pub fn new(bore: &Bore, fingering: &Fingering) -> Self {
        let f0 = bore.resonance(fingering);
        let mut passage = Self {
            hz: fingering.hz() as f32,
            partial: fingering.partial,
            count: ((TOP_HZ / fingering.hz()) as usize).clamp(2, MOST_HARMONICS),
            outgoing: SILENCE,
            flow: SILENCE,
            pressure: SILENCE,
            distance: bore.microphone.distance() as f32,
        };
        let monopole = bore.response(fingering, f0).transmission.norm() / f0;
        for k in 0..passage.count {
            let hz = (k + 1) as f64 * f0;
            let response = bore.response(fingering, hz);
            let (size, angle) = response.transmission.to_polar();
            let size = size.max(DEEPEST_NULL * monopole * hz.min(LEVEL_FROM_HZ));
            let angle = angle + TAU * hz * bore.flight_seconds();
            let pressure = 1.0 + response.reflection;
            let swept = pressure * Cane::ORDINARY.admittance(hz, f0);
            passage.outgoing[k] = narrow(Complex64::from_polar(1.0 / size, -angle));
            passage.flow[k] = narrow(1.0 - response.reflection + swept);
            passage.pressure[k] = narrow(pressure);
        }
        passage
    }
}

/// Where a fingering's η has fallen 3 dB below its size at the note, in Hz.
pub fn cutoff(bore: &Bore, fingering: &Fingering) -> f32 {
    const STEP_HZ: f64 = 200.0;
    let size = |hz| bore.response(fingering, hz).reflection.norm();
    let (mut hz, mut before) = (fingering.hz(), size(fingering.hz()));
    let wanted = FRAC_1_SQRT_2 * before;
    while hz < TOP_HZ {
        let next = size(hz + STEP_HZ);
        if next < wanted {
            return (hz + STEP_HZ * (before - wanted) / (before - next)) as f32;
        }
        (hz, before) = (hz + STEP_HZ, next);
    }
    TOP_HZ as f32
}

/// Two filters in a row, or a tone and its filter.
pub fn product(a: &Spectrum, b: &Spectrum) -> Spectrum {
    std::array::from_fn(|k| a[k] * b[k])
}

pub fn scaled(harmonics: &[Complex32], gain: f32) -> Spectrum {
    shifted(harmonics, Complex32::ONE, gain)
}

/// Moves a spectrum a share of the way to another.
pub fn approach(spectrum: &mut Spectrum, target: &Spectrum, share: f32) {
    for (value, target) in spectrum.iter_mut().zip(target) {
        *value += share * (target - *value);
    }
}

/// The same wave, scaled by `gain` and moved in time so that its fundamental turns by `turn`.
pub fn shifted(harmonics: &[Complex32], turn: Complex32, gain: f32) -> Spectrum {
    let (mut moved, mut factor) = (SILENCE, Complex32::from(gain));
    for (moved, harmonic) in moved.iter_mut().zip(harmonics) {
        factor *= turn;
        *moved = harmonic * factor;
    }
    moved
}

/// The turn that puts a fundamental's peak at time zero.
pub fn turn_to_peak(fundamental: Complex32) -> Complex32 {
    let size = size(&[fundamental]);
    if size.is_normal() {
        fundamental.conj() / size
    } else {
        Complex32::ONE
    }
}
