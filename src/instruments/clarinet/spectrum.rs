//! A tone, or a filter, at the harmonics of one note.

use rustfft::num_complex::Complex32;

use crate::dsp::complex::size;

pub const MOST_HARMONICS: usize = 40;
/// A value at harmonics 1, 2, …, and zero past the last.
pub type Spectrum = [Complex32; MOST_HARMONICS];
pub const SILENCE: Spectrum = [Complex32::ZERO; MOST_HARMONICS];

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
