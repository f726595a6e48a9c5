//! The exponential sweep, and the deconvolution that turns its recording into an impulse response.

use std::f64::consts::TAU;

use super::response::SweepResponse;
use super::spectrum::{Band, Spectrum, fade_in, mean};
use super::{Fault, SweepTake};

/// What the loudspeaker plays.
#[derive(Clone, Debug)]
pub struct Sweep {
    samples: Vec<f32>,
    rate: u32,
    band: Band,
}

impl Sweep {
    /// The longest sweep, in seconds.
    pub const LONGEST_SECONDS: f64 = 60.0;

    /// A sweep from 20 Hz to 20 kHz, or as high as `rate` allows: Smyth & Abel (2009), eq. 17
    /// and 18, with η = ln(f1/f0)/T, since the exponent as printed makes the sweep fall.
    pub fn exponential(rate: u32, seconds: f64, amplitude: f64) -> Result<Self, Fault> {
        let (start, end) = (20.0, f64::min(20_000.0, 0.45 * f64::from(rate)));
        let growth = (end / start).ln() / seconds;
        let samples = (0..(seconds * f64::from(rate)) as usize).map(|n| {
            let time = n as f64 / f64::from(rate);
            let envelope = fade_in(time / 0.02) * fade_in((seconds - time) / 0.005);
            (amplitude * envelope * (TAU * start * (growth * time).exp_m1() / growth).sin()) as f32
        });
        Self::new(samples.collect(), rate)
    }

    /// Any sweep that covers the band of interest.
    pub fn new(samples: Vec<f32>, rate: u32) -> Result<Self, Fault> {
        SweepTake::check_size(&samples, rate, Self::LONGEST_SECONDS)?;
        let size = samples.len().next_power_of_two().max(1 << 16);
        let band = covered_band(&spectrum(&samples, size, rate));
        if band.low > 400.0 || band.high < 4000.0 {
            return Err(Fault::NotASweep);
        }
        Ok(Self {
            samples,
            rate,
            band,
        })
    }

    /// The signal.
    pub fn samples(&self) -> &[f32] {
        &self.samples
    }

    /// Samples a second.
    pub fn rate(&self) -> u32 {
        self.rate
    }

    /// The frequencies that [`Self::deconvolve`] recovers.
    pub(super) fn band(&self) -> Band {
        Band::new(1.5 * self.band.low, 0.85 * self.band.high)
    }

    /// How many samples pass before the sweep has fallen silent for good.
    pub(super) fn sounding_length(&self) -> usize {
        let last = self.samples.iter().rposition(|sample| sample.abs() > 1e-3);
        last.unwrap_or(0)
    }

    /// The impulse response that turned the sweep into `recording` (2009, eq. 19).
    ///
    /// Both are padded, so the loudspeaker's harmonics land well before the linear response,
    /// where no window reaches. A gentle low-pass keeps the arrivals short; it cancels in their
    /// ratios.
    pub(super) fn deconvolve(&self, recording: &[f32]) -> SweepResponse {
        let size = (recording.len() + self.samples.len()).next_power_of_two();
        let played = spectrum(&self.samples, size, self.rate);
        let floor = (0.003 * played.median_size(self.band)).powi(2);
        let top = Band::new(0.45 * self.band.high, 0.95 * self.band.high);
        // An offset would end in a step, which has every frequency.
        let heard = recording.iter().copied().map(f64::from);
        let offset = mean(heard.clone());
        let heard = Spectrum::of(heard.map(|x| x - offset), size, f64::from(self.rate));
        let response = heard.map(|hz, heard| {
            let played = played.at(hz);
            top.fade_out(hz) * heard * played.conj() / (played.norm_sqr() + floor)
        });
        SweepResponse::new(response.into_samples(), f64::from(self.rate))
    }
}

fn spectrum(samples: &[f32], size: usize, rate: u32) -> Spectrum {
    Spectrum::of(
        samples.iter().copied().map(f64::from),
        size,
        f64::from(rate),
    )
}

/// The frequencies around 1 kHz whose power per octave is within 20 dB of that at 1 kHz.
fn covered_band(played: &Spectrum) -> Band {
    const STEP: f64 = 1.05;
    let power = |hz: f64| {
        let probes = (0..32).map(|probe| hz * STEP.powf(f64::from(probe) / 32.0));
        hz * mean(probes.map(|hz| played.at(hz).norm_sqr()))
    };
    let limits = Band::new(20.0, played.top_hz().min(22_000.0));
    let least = 0.01 * power(1000.0);
    let edge = |step: f64| {
        std::iter::successors(Some(1000.0), |hz| Some(hz * step))
            .take_while(|hz| limits.contains(*hz) && power(*hz) > least)
            .last()
            .unwrap_or(1000.0)
    };
    Band::new(edge(1.0 / STEP), edge(STEP))
}

#[cfg(test)]
mod tests {
    use super::super::spectrum::delay;
    use super::*;

    #[test]
    fn rises_by_equal_octaves_in_equal_times() {
        let sweep = Sweep::exponential(48_000, 3.0, 0.5).unwrap();
        for (second, hz) in [(1, 200.0), (2, 2000.0)] {
            let around = &sweep.samples()[second * 48_000 - 2400..][..4800];
            let cycles = around
                .windows(2)
                .filter(|x| x[0] < 0.0 && x[1] >= 0.0)
                .count();
            assert!(
                (10.0 * cycles as f64 / hz - 1.0).abs() < 0.06,
                "{cycles} cycles"
            );
        }
    }

    #[test]
    fn distortion_is_set_aside() {
        let sweep = Sweep::exponential(48_000, 2.0, 0.5).unwrap();
        let played = sweep.samples().iter().map(|x| x + 0.8 * x * x * x);
        let recording: Vec<f32> = [0.0; 300].into_iter().chain(played).collect();
        let arrival = sweep.deconvolve(&recording).window(250, 500, 4096);
        // sin³ is ¾ of the sine, less ¼ of its third harmonic, which would ripple the result by 4 %.
        let gain = 1.0 + 0.75 * 0.8 * 0.5 * 0.5;
        for (hz, value) in arrival.over(Band::new(200.0, 7000.0)) {
            let expected = gain * delay(50.0 / 48_000.0, hz);
            assert!((value / expected - 1.0).norm() < 0.005, "{hz} Hz: {value}");
        }
    }

    #[test]
    fn silence_and_a_tone_are_not_sweeps() {
        let tone = (0..48_000).map(|n| (n as f32 * 0.131).sin()).collect();
        for samples in [vec![], vec![0.0; 48_000], tone] {
            assert_eq!(Sweep::new(samples, 48_000).unwrap_err(), Fault::NotASweep);
        }
    }
}
