//! Transfer functions on an even grid of frequencies.

use std::cell::RefCell;
use std::f64::consts::{FRAC_PI_2, TAU};

use realfft::RealFftPlanner;
use rustfft::num_complex::Complex64;

thread_local! {
    /// Planning a long transform takes longer than doing it.
    static PLANNER: RefCell<RealFftPlanner<f64>> = RefCell::new(RealFftPlanner::new());
}

/// A range of frequencies in Hz.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Band {
    /// The lower edge.
    pub low: f64,
    /// The upper edge.
    pub high: f64,
}

impl Band {
    /// From `low` to `high`.
    pub const fn new(low: f64, high: f64) -> Self {
        Self { low, high }
    }

    /// What both bands hold.
    pub fn within(self, other: Self) -> Self {
        Self::new(self.low.max(other.low), self.high.min(other.high))
    }

    /// Whether `hz` lies in the band.
    pub fn contains(self, hz: f64) -> bool {
        (self.low..=self.high).contains(&hz)
    }

    /// 1 below the band, 0 above it, and half a cosine between.
    pub fn fade_out(self, hz: f64) -> f64 {
        fade_in((self.high - hz) / (self.high - self.low))
    }
}

/// Half a cosine that rises from 0 at 0 to 1 at 1, and is flat outside.
pub fn fade_in(share: f64) -> f64 {
    (FRAC_PI_2 * share.clamp(0.0, 1.0)).sin().powi(2)
}

/// The transfer function of a pure delay.
pub fn delay(seconds: f64, hz: f64) -> Complex64 {
    Complex64::cis(-TAU * hz * seconds)
}

/// The DFT of a real signal, from 0 Hz to half its rate.
#[derive(Clone, Debug)]
pub struct Spectrum {
    bins: Vec<Complex64>,
    step_hz: f64,
}

impl Spectrum {
    /// The spectrum of `samples`, padded or cut to an even `size`.
    pub(super) fn of(samples: impl Iterator<Item = f64>, size: usize, rate: f64) -> Self {
        let mut padded: Vec<f64> = samples.chain(std::iter::repeat(0.0)).take(size).collect();
        let transform = PLANNER.with_borrow_mut(|planner| planner.plan_fft_forward(size));
        let mut bins = transform.make_output_vec();
        transform
            .process(&mut padded, &mut bins)
            .expect("the buffers were sized by the plan");
        Self {
            bins,
            step_hz: rate / size as f64,
        }
    }

    /// The signal that has this spectrum.
    pub(super) fn into_samples(mut self) -> Vec<f64> {
        let last = self.bins.len() - 1;
        self.bins[0].im = 0.0;
        self.bins[last].im = 0.0;
        let transform = PLANNER.with_borrow_mut(|planner| planner.plan_fft_inverse(2 * last));
        let mut samples = transform.make_output_vec();
        transform
            .process(&mut self.bins, &mut samples)
            .expect("the buffers were sized by the plan, and both ends are real");
        samples.iter_mut().for_each(|x| *x /= (2 * last) as f64);
        samples
    }

    /// The value at the frequency of the grid that is nearest to `hz`.
    pub fn at(&self, hz: f64) -> Complex64 {
        self.bins[((hz / self.step_hz).round() as usize).min(self.bins.len() - 1)]
    }

    /// The highest frequency of the grid.
    pub(super) fn top_hz(&self) -> f64 {
        (self.bins.len() - 1) as f64 * self.step_hz
    }

    /// Each frequency of the grid in `band`, with its value.
    pub fn over(&self, band: Band) -> impl Iterator<Item = (f64, Complex64)> + Clone {
        self.points().filter(move |(hz, _)| band.contains(*hz))
    }

    /// A spectrum on the same grid, from each frequency and value. A division by zero gives 0.
    pub(super) fn map(&self, change: impl Fn(f64, Complex64) -> Complex64) -> Self {
        let changed = self.points().map(|(hz, value)| change(hz, value));
        Self {
            bins: changed
                .map(|value| {
                    if value.is_finite() {
                        value
                    } else {
                        Complex64::ZERO
                    }
                })
                .collect(),
            step_hz: self.step_hz,
        }
    }

    /// The median magnitude in `band`, or 0 if it is empty.
    pub(super) fn median_size(&self, band: Band) -> f64 {
        crate::dsp::median(self.over(band).map(|(_, value)| value.norm())).unwrap_or(0.0)
    }

    /// The mean group delay over `band`, in seconds, from the turn of phase between frequencies
    /// about `stride_hz` apart. It needs no unwrapping while it is under 1/(2·`stride_hz`).
    pub(super) fn group_delay(&self, band: Band, stride_hz: f64) -> f64 {
        let stride = (stride_hz / self.step_hz).ceil() * self.step_hz;
        let turn: Complex64 = self
            .over(Band::new(band.low, band.high - stride))
            .map(|(hz, value)| self.at(hz + stride) * value.conj())
            .sum();
        -turn.arg() / (TAU * stride)
    }

    fn points(&self) -> impl Iterator<Item = (f64, Complex64)> + Clone {
        let frequencies = (0..self.bins.len()).map(|bin| bin as f64 * self.step_hz);
        frequencies.zip(self.bins.iter().copied())
    }
}

/// The mean of some values, or 0 of none.
pub fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), x| (sum + x, count + 1.0));
    sum / f64::max(count, 1.0)
}
