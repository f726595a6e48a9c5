//! The running autocorrelation of Smyth & Abel (2012), section V B, held as its transform.

use std::f32::consts::PI;
use std::sync::Arc;

use realfft::{RealFftPlanner, RealToComplex};
use rustfft::num_complex::Complex32;

use super::fit::MOST_HARMONICS;
use crate::analysis::{HISTORY, Tone};

/// A Hann window of this many periods keeps each harmonic's power on its own side of half way.
const PERIODS: f32 = 4.0;
/// The share of the average that each look renews.
const RENEWAL: f32 = 0.5;

/// The power around each harmonic, averaged along a note. By Wiener and Khinchin, these are the
/// Fourier coefficients of one period of the autocorrelation.
pub struct RunningPowers {
    /// Of every power of two, up to twice the history.
    transforms: Vec<Arc<dyn RealToComplex<f32>>>,
    windowed: Vec<f32>,
    spectrum: Vec<Complex32>,
    scratch: Vec<Complex32>,
    powers: Vec<f32>,
}

impl RunningPowers {
    pub fn new() -> Self {
        let (mut planner, longest) = (RealFftPlanner::new(), (2 * HISTORY).next_power_of_two());
        let transforms = (0..=longest.ilog2()).map(|power| planner.plan_fft_forward(1 << power));
        let transforms: Vec<_> = transforms.collect();
        let scratch = transforms.iter().map(|it| it.get_scratch_len()).max();
        Self {
            windowed: vec![0.0; longest],
            spectrum: vec![Complex32::ZERO; longest / 2 + 1],
            scratch: vec![Complex32::ZERO; scratch.unwrap_or(0)],
            powers: Vec::with_capacity(MOST_HARMONICS),
            transforms,
        }
    }

    pub fn reset(&mut self) {
        self.powers.clear();
    }

    /// Slides the window to the newest sample, and gives the powers at harmonics 1, 2, ….
    pub fn advance(&mut self, tone: &Tone<'_>) -> &[f32] {
        let span = ((PERIODS * tone.period()) as usize).min(HISTORY);
        let transform = &self.transforms[(2 * span).next_power_of_two().ilog2() as usize];
        let windowed = &mut self.windowed[..transform.len()];
        let spectrum = &mut self.spectrum[..=transform.len() / 2];
        windowed[span..].fill(0.0);
        for (n, (out, sample)) in windowed
            .iter_mut()
            .zip(&tone.sound[HISTORY - span..])
            .enumerate()
        {
            *out = sample * (PI * (n as f32 + 0.5) / span as f32).sin().powi(2);
        }
        transform
            .process_with_scratch(windowed, spectrum, &mut self.scratch)
            .expect("the buffers have the planned lengths");

        let bins_apart = transform.len() as f32 / tone.period();
        let scale = 1.0 / (span * transform.len()) as f32;
        if tone.age == 0 {
            self.powers.clear();
        }
        self.powers
            .resize(tone.harmonics.len().min(MOST_HARMONICS), 0.0);
        for (k, power) in (1u16..).zip(&mut self.powers) {
            let [low, high] =
                [-0.5, 0.5].map(|side| ((f32::from(k) + side) * bins_apart).ceil() as usize);
            let around = spectrum.iter().take(high).skip(low);
            *power += RENEWAL * (scale * around.map(|bin| bin.norm_sqr()).sum::<f32>() - *power);
        }
        &self.powers
    }
}
