//! One microphone's impulse response, and the windows that cut arrivals from it.

use super::spectrum::{Spectrum, fade_in, mean};

/// A window opens this long before its arrival, in seconds, to hold the deconvolution's ringing.
const MARGIN_SECONDS: f64 = 0.8e-3;
/// An arrival starts where the response first reaches this share of its peak.
const ONSET_SHARE: f64 = 0.25;
/// A peak this many times the noise is a sweep that was heard. Noise alone reaches about 6.
const CLEAR_PEAK: f64 = 12.0;

/// An impulse response on a circle of time: what precedes sample 0 is at the end.
#[derive(Clone, Debug)]
pub struct SweepResponse {
    samples: Vec<f64>,
    rate: f64,
    /// The sample of the largest magnitude; negative if the take began after the sweep.
    peak_sample: isize,
}

impl SweepResponse {
    pub fn new(samples: Vec<f64>, rate: f64) -> Self {
        let sizes = samples.iter().map(|sample| sample.abs()).zip(0..);
        let (_, peak) = sizes.fold((0.0, 0), |best, it| if it.0 > best.0 { it } else { best });
        let length = samples.len() as isize;
        Self {
            samples,
            rate,
            peak_sample: if 4 * peak < 3 * length {
                peak
            } else {
                peak - length
            },
        }
    }

    /// The whole number of samples nearest to a time.
    pub fn count(&self, seconds: f64) -> isize {
        (seconds * self.rate).round() as isize
    }

    pub fn at(&self, sample: isize) -> f64 {
        self.samples[sample.rem_euclid(self.samples.len() as isize) as usize]
    }

    /// The largest magnitude.
    pub fn peak(&self) -> f64 {
        self.at(self.peak_sample).abs()
    }

    /// Where a window for the first arrival should open, or `None` if there is only noise.
    ///
    /// The peak may be the second arrival, which the loudspeaker's reflection nearly doubles.
    pub fn first_arrival(&self) -> Option<isize> {
        let (at, peak) = (self.peak_sample, self.peak());
        let reach = self.count(0.07);
        let noise = mean((at - 2 * reach..at - reach).map(|n| self.at(n).powi(2))).sqrt();
        let threshold = (ONSET_SHARE * peak).max(CLEAR_PEAK * noise);
        let onset = (at - reach..=at).find(|n| self.at(*n).abs() > threshold)?;
        Some(onset - self.count(MARGIN_SECONDS))
    }

    /// The spectrum of `length` samples from `start`, on a grid of `size`, with `start` as time 0.
    ///
    /// The window is flat with raised-cosine ends, as in Smyth & Scott (2011), section 3.1.
    pub fn window(&self, start: isize, length: isize, size: usize) -> Spectrum {
        let (rise, fall) = (0.5 * MARGIN_SECONDS * self.rate, 0.15 * length as f64);
        let windowed = (0..length).map(|n| {
            self.at(start + n) * fade_in(n as f64 / rise) * fade_in((length - n) as f64 / fall)
        });
        Spectrum::of(windowed, size, self.rate)
    }

    /// The magnitude of the noise in such a window, from the silence before `start`.
    pub fn noise(&self, start: isize, length: isize, size: usize) -> Spectrum {
        let windows: Vec<Spectrum> = (2..8)
            .map(|back| self.window(start - back * length, length, size))
            .collect();
        windows[0].map(|hz, _| {
            let power = mean(windows.iter().map(|window| window.at(hz).norm_sqr()));
            power.sqrt().into()
        })
    }
}
