//! From a measured band to a short impulse response that is right down to 0 Hz.
//!
//! A small loudspeaker is too weak to measure a trombone's lowest notes, yet the analysis divides
//! by T there. Below the measured band, each function follows the form that every open bell has.

use rustfft::num_complex::Complex64;

use super::spectrum::{Band, Spectrum, delay, fade_in, mean};
use crate::acoustics::Microphone;
use crate::acoustics::duct::{Air, BesselHorn};

/// The delay that is added to every impulse response, so that its band-limited start is whole.
pub const LEAD_SECONDS: f64 = 64.0 / 48_000.0;
/// A bell has rung out after this long; what comes later is the room.
const LENGTH_SECONDS: f64 = 1024.0 / 48_000.0;
/// The measurement takes over from the low-frequency form across this ratio of frequencies.
const SEAM: f64 = 1.6;
/// From a seam that starts higher than this, a trombone's bell is continued badly.
const SAFE_SEAM_HZ: f64 = 150.0;
/// A modelled bell has so many conical sections, and has faded out by this frequency.
pub const CONES: usize = 48;
const MODELLED_TOP_HZ: f64 = 11_000.0;

/// R as an impulse response. Towards 0 Hz it becomes −1, delayed.
pub fn reflection(measured: &Spectrum, band: Band, rate: u32) -> Vec<f32> {
    let seam = seam(band);
    let late = phase_delay(&measured.map(|_, value| -value), seam);
    // Wall loss, which goes as the root of the frequency, is all that a bell loses down here.
    let loss = mean(
        measured
            .over(seam)
            .map(|(hz, value)| (1.0 - value.norm()) / hz.sqrt()),
    )
    .max(0.0);
    let low = |hz: f64| -(1.0 - loss * hz.sqrt()) * delay(late, hz);
    impulse_response(&joined(low, measured, seam), band.high, rate)
}

/// T as an impulse response. Towards 0 Hz it becomes jω times a constant, delayed.
pub fn transmission(measured: &Spectrum, band: Band, rate: u32) -> Vec<f32> {
    let seam = seam(band);
    let flow = measured.map(|hz, value| value / Complex64::new(0.0, hz));
    let late = phase_delay(&flow, seam);
    // The flare's gain starts as the square of the frequency. Fit it, up to a factor of 2.
    let points = flow
        .over(seam)
        .map(|(hz, value)| (hz * hz, value.norm().max(1e-30).ln()));
    let (centre, level) = (
        mean(points.clone().map(|p| p.0)),
        mean(points.clone().map(|p| p.1)),
    );
    let slope = mean(points.clone().map(|(x, y)| (x - centre) * (y - level)))
        / mean(points.map(|(x, _)| (x - centre).powi(2)));
    let slope = slope.max(0.0).min(std::f64::consts::LN_2 / centre);
    let low = |hz: f64| {
        Complex64::new(0.0, hz * (level + slope * (hz * hz - centre)).exp()) * delay(late, hz)
    };
    impulse_response(&joined(low, measured, seam), band.high, rate)
}

/// R_B and T_B of a modelled bell, as the rig would store them.
pub fn modelled_responses(
    bell: &BesselHorn,
    air: &Air,
    microphone: Microphone,
    rate: u32,
) -> [Vec<f32>; 2] {
    let horn = bell.cones(CONES);
    let size = (2.0 * LENGTH_SECONDS * f64::from(rate)) as usize;
    let grid = Spectrum::of(std::iter::empty(), size.next_power_of_two(), rate.into());
    let at = |hz| horn.termination(air, microphone.distance(), hz);
    [
        grid.map(|hz, _| at(hz).reflection),
        grid.map(|hz, _| at(hz).transmission),
    ]
    .map(|whole| impulse_response(&whole, MODELLED_TOP_HZ, rate))
}

/// At the foot of the clear `band`, or under it if that is high: there a noisy measurement is
/// nearer the truth than the low-frequency form.
fn seam(band: Band) -> Band {
    let low = SAFE_SEAM_HZ.clamp(band.low / SEAM, band.low);
    Band::new(low, SEAM * low)
}

/// The delay that best explains the phase over `band` of a function that is positive at 0 Hz.
fn phase_delay(spectrum: &Spectrum, band: Band) -> f64 {
    let rough = spectrum.group_delay(band, band.low / 4.0);
    let residues = spectrum
        .over(band)
        .map(|(hz, value)| (value / delay(rough, hz)).arg() / hz);
    rough - mean(residues) / std::f64::consts::TAU
}

/// The form `low` below the seam, and the measurement above it.
fn joined(low: impl Fn(f64) -> Complex64, measured: &Spectrum, seam: Band) -> Spectrum {
    measured.map(|hz, value| {
        if hz < seam.high {
            value + seam.fade_out(hz) * (low(hz) - value)
        } else {
            value
        }
    })
}

fn impulse_response(spectrum: &Spectrum, top_hz: f64, rate: u32) -> Vec<f32> {
    let top = Band::new(f64::min(0.85 * top_hz, 8000.0), top_hz);
    let whole = spectrum.map(|hz, value| value * top.fade_out(hz) * delay(LEAD_SECONDS, hz));
    let (lead, length) = (
        LEAD_SECONDS * f64::from(rate),
        LENGTH_SECONDS * f64::from(rate),
    );
    let window = (0..length.round() as u32)
        .map(f64::from)
        .map(|n| fade_in(n / (0.6 * lead)) * fade_in((length - n) / (0.4 * length)));
    let samples = whole.into_samples();
    window
        .zip(samples)
        .map(|(weight, sample)| (weight * sample) as f32)
        .collect()
}
