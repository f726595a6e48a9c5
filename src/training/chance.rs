//! The distributions from which training draws.

use fastrand::Rng;
use rustfft::num_complex::Complex32;

pub trait Chance {
    fn happens(&mut self, probability: f64) -> bool;
    /// Evenly between two values.
    fn between(&mut self, low: f64, high: f64) -> f64;
    /// Evenly on a logarithmic scale.
    fn ratio(&mut self, low: f64, high: f64) -> f64;
    /// Nearly normal about zero, with this standard deviation.
    fn about(&mut self, deviation: f64) -> f64;
    /// Nearly normal, with a mean power of 1.
    fn scatter(&mut self) -> Complex32;
}

impl Chance for Rng {
    fn happens(&mut self, probability: f64) -> bool {
        self.f64() < probability
    }

    fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.f64()
    }

    fn ratio(&mut self, low: f64, high: f64) -> f64 {
        low * (high / low).powf(self.f64())
    }

    fn about(&mut self, deviation: f64) -> f64 {
        let sum: f64 = (self.u64(..).to_le_bytes().as_chunks().0.iter())
            .map(|&pair| f64::from(i16::from_le_bytes(pair)))
            .sum();
        deviation * sum * 3f64.sqrt() / 65_536.0
    }

    fn scatter(&mut self) -> Complex32 {
        // The sum of four bytes has a mean of 510 and a variance of 21 845.
        let normal =
            |bytes: &[u8]| (bytes.iter().map(|&byte| f32::from(byte)).sum::<f32>() - 510.0) / 209.0;
        let bytes = self.u64(..).to_le_bytes();
        Complex32::new(normal(&bytes[..4]), normal(&bytes[4..]))
    }
}
