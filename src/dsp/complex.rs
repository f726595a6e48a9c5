//! Complex numbers between the models' double precision and the analysis's single.

use rustfft::num_complex::{Complex32, Complex64};

pub fn narrow(z: Complex64) -> Complex32 {
    Complex32::new(z.re as f32, z.im as f32)
}

pub fn widen(z: Complex32) -> Complex64 {
    Complex64::new(z.re.into(), z.im.into())
}

/// The root of the harmonics' summed powers.
pub fn size(harmonics: &[Complex32]) -> f32 {
    harmonics
        .iter()
        .map(Complex32::norm_sqr)
        .sum::<f32>()
        .sqrt()
}
