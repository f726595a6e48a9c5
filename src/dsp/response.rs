//! A transfer function, tabulated so that it can be read at any harmonic.

use realfft::RealFftPlanner;
use rustfft::num_complex::Complex32;

/// How much of an impulse response is kept on each side of its peak, in seconds.
const BEFORE_PEAK: f64 = 0.02;
const AFTER_PEAK: f64 = 0.06;
const WIDEST_STEP_HZ: f64 = 12.0;

/// Complex values on an even grid from 0 Hz, read by linear interpolation, and zero past its end.
#[derive(Clone, Debug, PartialEq)]
pub struct Response {
    values: Vec<Complex32>,
    step_hz: f32,
}

impl Response {
    /// Tabulates a function of frequency up to `top_hz`. It is never asked for exactly 0 Hz.
    pub fn from_fn(step_hz: f32, top_hz: f32, mut at: impl FnMut(f32) -> Complex32) -> Self {
        let steps = (top_hz / step_hz).ceil() as usize;
        Self {
            values: (0..=steps)
                .map(|n| at((n as f32).max(1e-3) * step_hz))
                .collect(),
            step_hz,
        }
    }

    /// The DFT of an impulse response, with time zero moved to its largest sample.
    pub fn from_impulse(samples: &[f32], rate: u32) -> Self {
        let rate = f64::from(rate);
        let peak = (0..samples.len())
            .max_by(|&a, &b| samples[a].abs().total_cmp(&samples[b].abs()))
            .unwrap_or(0);
        let start = peak.saturating_sub((BEFORE_PEAK * rate) as usize);
        let end = samples.len().min(peak + (AFTER_PEAK * rate) as usize);
        let len = ((rate / WIDEST_STEP_HZ) as usize)
            .next_power_of_two()
            .max(2);
        let mut wrapped = vec![0.0; len];
        for n in start..end {
            wrapped[(n + len - peak) % len] += samples[n];
        }
        let fft = RealFftPlanner::new().plan_fft_forward(len);
        let mut values = fft.make_output_vec();
        fft.process(&mut wrapped, &mut values)
            .expect("the buffers have the planned lengths");
        Self {
            values,
            step_hz: (rate / len as f64) as f32,
        }
    }

    pub fn at(&self, hz: f32) -> Complex32 {
        let position = hz / self.step_hz;
        let below = position as usize;
        match self.values.get(below..below.saturating_add(2)) {
            Some([low, high]) => low + (high - low) * (position - below as f32),
            _ => Complex32::ZERO,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn leading_delay_and_rate_do_not_matter() {
        for (rate, delay) in [(16_000, 0), (48_000, 700), (96_000, 50_000)] {
            let mut impulse = vec![0.0; delay + 200];
            impulse[delay] = 1.0;
            impulse[delay + rate as usize / 1000] = 0.5;
            let response = Response::from_impulse(&impulse, rate);
            // An echo after 1 ms adds at 1 kHz, and lags a quarter turn at 250 Hz.
            assert!((response.at(1000.0) - 1.5).norm() < 1e-3);
            assert!((response.at(250.0) - Complex32::new(1.0, -0.5)).norm() < 1e-3);
        }
    }
}
