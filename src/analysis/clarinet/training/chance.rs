//! Random draws in the shapes that the training needs.

use rustfft::num_complex::Complex32;

pub struct Chance(pub fastrand::Rng);

impl Chance {
    pub fn happens(&mut self, probability: f64) -> bool {
        self.0.f64() < probability
    }

    pub fn between(&mut self, least: f64, most: f64) -> f64 {
        least + (most - least) * self.0.f64()
    }

    /// Even on a logarithmic scale.
    pub fn ratio(&mut self, least: f64, most: f64) -> f64 {
        least * (most / least).powf(self.0.f64())
    }

    /// Bell-shaped about zero, with this standard deviation.
    pub fn about(&mut self, deviation: f64) -> f64 {
        let sum: f64 = (self.0.u64(..).to_le_bytes().as_chunks().0.iter())
            .map(|&pair| f64::from(i16::from_le_bytes(pair)))
            .sum();
        deviation * sum * 3f64.sqrt() / 65_536.0
    }

    /// Complex noise of RMS size 1.
    pub fn noise(&mut self) -> Complex32 {
        let deviation = std::f64::consts::FRAC_1_SQRT_2;
        Complex32::new(self.about(deviation) as f32, self.about(deviation) as f32)
    }
}
