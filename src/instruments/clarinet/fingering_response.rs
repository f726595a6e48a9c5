//! One fingering's way from the reed to the input, at the harmonics of its note.

use std::f64::consts::{FRAC_1_SQRT_2, TAU};

use rustfft::num_complex::Complex64;

use super::model::{Bore, Fingering};
use super::rig::Rig;
use super::spectrum::{MOST_HARMONICS, SILENCE, Spectrum};
use crate::dsp::complex::narrow;

/// The inverse stops here: above, a real bell beams and one microphone says little.
const TOP_HZ: f64 = 6000.0;
/// The reed's law is fitted to the harmonics below this, and to no more than [`MOST_FITTED`].
const TOP_FITTED_HZ: f64 = 4400.0;
pub const MOST_FITTED: usize = 16;
/// Where the openings cancel, T counts as no less than this share of their sum in power.
const DEEPEST_NULL: f64 = 0.5;

/// What the tone-hole model says of one fingering, at the harmonics of the model's own resonance.
/// That stretches the model to the player's instrument, so the loop starts out in tune.
#[derive(Clone, Copy)]
pub struct BoreResponse {
    count: usize,
    reflection: [Complex64; MOST_HARMONICS],
    /// Less the time of flight.
    transmission: [Complex64; MOST_HARMONICS],
    /// How many times larger T would be if the openings did not cancel; at least 1.
    pub cancelling: [f64; MOST_HARMONICS],
}

impl BoreResponse {
    /// For at most `count` harmonics, each of which costs about 4 µs.
    pub fn new(bore: &Bore, fingering: &Fingering, count: usize) -> Self {
        let f0 = bore.resonance(fingering);
        let mut response = Self {
            count: ((TOP_HZ / fingering.hz()) as usize).max(3).min(count),
            reflection: [Complex64::ZERO; MOST_HARMONICS],
            transmission: [Complex64::ZERO; MOST_HARMONICS],
            cancelling: [1.0; MOST_HARMONICS],
        };
        for k in 0..response.count {
            let hz = (k + 1) as f64 * f0;
            let (at, spread) = bore.response_and_spread(fingering, hz);
            let (size, angle) = at.transmission.to_polar();
            response.reflection[k] = at.reflection;
            response.transmission[k] = Complex64::from_polar(
                size.max(DEEPEST_NULL * spread),
                angle + TAU * hz * bore.flight_seconds(),
            );
            response.cancelling[k] = (spread / size).clamp(1.0, 10.0);
        }
        response
    }
}

/// The bore and the reed at one harmonic.
#[derive(Clone, Copy, Default)]
pub struct Harmonic {
    /// z^−2M·η of Smyth & Abel (2012), eq. 3, for a faint wave.
    pub reflection: Complex64,
    /// The reed's displacement per unit of pressure.
    pub compliance: Complex64,
    /// Z₀ times the flow that it sweeps, per unit of displacement.
    pub swept: Complex64,
    pub lag: Complex64,
}

/// A [`BoreResponse`] with the rest of the rig.
#[derive(Clone, Copy)]
pub struct FingeringResponse {
    pub hz: f64,
    pub partial: u8,
    /// How many harmonics it covers, and how many of them are fitted.
    pub count: usize,
    pub fitted: usize,
    pub harmonics: [Harmonic; MOST_FITTED],
    /// The outgoing wave per unit at the input: 1/T, with the chain undone.
    pub outgoing: Spectrum,
    /// Z₀U per unit of outgoing wave, by eq. 3 alone.
    pub flow: Spectrum,
    /// The expected error of T, as a share of it.
    pub doubt: [f32; MOST_HARMONICS],
    pub cancelling: [f32; MOST_HARMONICS],
}

impl FingeringResponse {
    pub fn new(rig: &Rig, fingering: &Fingering, bore: &BoreResponse) -> Self {
        let f0 = fingering.hz();
        let fitted = ((TOP_FITTED_HZ / f0) as usize).clamp(3, MOST_FITTED);
        let mut response = Self {
            hz: f0,
            partial: fingering.partial,
            count: bore.count,
            fitted,
            harmonics: Default::default(),
            outgoing: SILENCE,
            flow: SILENCE,
            doubt: [0.0; MOST_HARMONICS],
            cancelling: bore.cancelling.map(|ratio| ratio as f32),
        };
        for k in 0..bore.count {
            let (order, hz) = ((k + 1) as f64, (k + 1) as f64 * f0);
            let (gain, turn) = rig.loop_correction(hz, f0);
            let reflection = bore.reflection[k] * Complex64::new(gain, turn).exp();
            response.outgoing[k] = narrow((bore.transmission[k] * rig.colour(hz)).inv());
            response.flow[k] = narrow(1.0 - reflection);
            response.doubt[k] = transmission_doubt(hz, bore.cancelling[k]) as f32;
            if let Some(harmonic) = response.harmonics.get_mut(k) {
                *harmonic = Harmonic {
                    reflection,
                    compliance: rig.cane.compliance(hz, f0),
                    swept: Complex64::new(0.0, TAU * hz * rig.cane.swept_seconds),
                    lag: Complex64::cis(-order * rig.lag(f0)),
                };
            }
        }
        response
    }

    /// The share of harmonic `k` to pass where nothing but T vouches for it.
    pub fn belief(&self, k: usize) -> f32 {
        1.0 / (1.0 + 4.0 * self.doubt[k].powi(2))
    }
}

/// A hall 18 dB down changes every harmonic by an eighth. The places of the holes and the
/// microphone matter more as the wavelength shrinks, until the phase is anyone's guess.
fn transmission_doubt(hz: f64, cancelling: f64) -> f64 {
    let khz = hz / 1000.0;
    let doubt = 0.12f64.hypot(0.22 * khz * khz.sqrt() * cancelling);
    doubt / 1f64.hypot(doubt / 1.5)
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
