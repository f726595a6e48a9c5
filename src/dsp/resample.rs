//! Rate conversion that gives each output as soon as its newest input is there.
//!
//! Resampling crates work in chunks, which would add delay and tie the output to the block size.
//! Positions here are whole numbers, so they never drift.

use std::f64::consts::PI;

#[cfg(feature = "avx2")]
use multiversion::multiversion;

use super::simd::inline_dot;

/// Half the kernel's length. It passes up to 6 kHz and is 60 dB down from 9.2 kHz.
const DELAY_SECONDS: f64 = 0.000_625;
const CUTOFF_HZ: f64 = 7600.0;
const KAISER_BETA: f64 = 6.0;
/// Enough to be exact between 16 kHz and every usual rate; others take the nearest phase.
const MOST_PHASES: u64 = 441;

/// A polyphase resampler for streams to or from 16 kHz.
pub struct Resampler {
    /// The two rates in lowest terms.
    from: u64,
    to: u64,
    taps: usize,
    phases: u64,
    kernels: Vec<f32>,
    /// The newest inputs, as far back as the next output needs.
    pending: Vec<f32>,
    pushed: u64,
    pulled: u64,
}

impl Resampler {
    /// How much later a sound leaves than it entered, in seconds, from 16 kHz up.
    pub const DELAY: f64 = DELAY_SECONDS;

    pub fn new(from_hz: u32, to_hz: u32) -> Self {
        let divisor = greatest_common_divisor(from_hz.into(), to_hz.into());
        let (from, to) = (u64::from(from_hz) / divisor, u64::from(to_hz) / divisor);
        let rate = f64::from(from_hz);
        // Below 16 kHz the band is narrower, and the kernel as much longer.
        let stretch = (16_000.0 / f64::from(from_hz.min(to_hz))).max(1.0);
        let taps = ((2.0 * stretch * DELAY_SECONDS * rate) as usize + 2).next_multiple_of(8);
        let phases = to.min(MOST_PHASES);
        let kernels = (0..phases)
            .flat_map(|phase| {
                let lead = phase as f64 / phases as f64;
                (0..taps).rev().map(move |age| {
                    let seconds = (age as f64 - lead) / (rate * stretch);
                    low_pass(seconds - DELAY_SECONDS) / (rate * stretch)
                })
            })
            .map(|tap| tap as f32)
            .collect();
        // Room for 10 ms at a time; more would allocate.
        let mut pending = Vec::with_capacity(taps + from_hz as usize / 100);
        pending.resize(taps, 0.0);
        Self {
            from,
            to,
            taps,
            phases,
            kernels,
            pending,
            pushed: 0,
            pulled: 0,
        }
    }

    /// Forgets the stream so far.
    pub fn reset(&mut self) {
        self.pending.clear();
        self.pending.resize(self.taps, 0.0);
        (self.pushed, self.pulled) = (0, 0);
    }

    /// How many more inputs must be pushed before `outputs` more can be pulled.
    pub fn lacking(&self, outputs: usize) -> usize {
        self.inputs_for(self.pulled + outputs as u64)
            .saturating_sub(self.pushed) as usize
    }

    pub fn push(&mut self, input: &[f32]) {
        self.pending.extend_from_slice(input);
        self.pushed += input.len() as u64;
    }

    /// Fills `out`, for which nothing may be [`lacking`](Self::lacking).
    pub fn pull(&mut self, out: &mut [f32]) {
        convolve(self, out);
        self.skip(out.len());
    }

    /// Moves past outputs that nobody wants.
    pub fn skip(&mut self, outputs: usize) {
        self.pulled += outputs as u64;
        let unread = (self.pushed - self.inputs_for(self.pulled)) as usize;
        self.pending
            .drain(..self.pending.len() - unread - self.taps);
    }

    fn inputs_for(&self, outputs: u64) -> u64 {
        (outputs * self.from).div_ceil(self.to)
    }
}

#[cfg_attr(feature = "avx2", multiversion(targets("x86_64+avx2")))]
fn convolve(resampler: &Resampler, out: &mut [f32]) {
    let inputs = resampler.inputs_for(resampler.pulled);
    let mut end = resampler.pending.len() - (resampler.pushed - inputs) as usize;
    // How far the newest input lies past the output's moment, in `to`ths of an input sample.
    let mut lead = (inputs * resampler.to - resampler.pulled * resampler.from) as i64;
    for out in out.iter_mut() {
        lead -= resampler.from as i64;
        while lead < 0 {
            lead += resampler.to as i64;
            end += 1;
        }
        let phase = if resampler.phases == resampler.to {
            lead as u64
        } else {
            lead as u64 * resampler.phases / resampler.to
        };
        let kernel = &resampler.kernels[phase as usize * resampler.taps..][..resampler.taps];
        *out = inline_dot(kernel, &resampler.pending[end - resampler.taps..end]);
    }
}

/// The Kaiser-windowed sinc, `seconds` from its centre.
fn low_pass(seconds: f64) -> f64 {
    let inside = 1.0 - (seconds / DELAY_SECONDS).powi(2);
    if inside <= 0.0 {
        return 0.0;
    }
    let angle = 2.0 * PI * CUTOFF_HZ * seconds;
    let sinc = if angle.abs() < 1e-9 {
        1.0
    } else {
        angle.sin() / angle
    };
    let window = (bessel_i0(KAISER_BETA * inside.sqrt()) - 1.0) / (bessel_i0(KAISER_BETA) - 1.0);
    2.0 * CUTOFF_HZ * sinc * window
}

fn bessel_i0(x: f64) -> f64 {
    (1..=14)
        .rev()
        .fold(1.0, |sum, k| 1.0 + sum * x * x * (0.25 / f64::from(k * k)))
}

fn greatest_common_divisor(a: u64, b: u64) -> u64 {
    if b == 0 {
        a
    } else {
        greatest_common_divisor(b, a % b)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The largest distance of a resampled sine from the same sine, delayed and scaled by `gain`.
    fn distance(from: u32, to: u32, hz: f64, gain: f64) -> f64 {
        let sine = |n: usize, rate: u32, delay: f64| {
            (2.0 * PI * hz * ((n + 1) as f64 / f64::from(rate) - delay)).sin()
        };
        let mut resampler = Resampler::new(from, to);
        let input: Vec<f32> = (0..resampler.lacking(2000))
            .map(|n| sine(n, from, 0.0) as f32)
            .collect();
        resampler.push(&input);
        let mut out = vec![0.0; 2000];
        out.chunks_mut(37).for_each(|out| resampler.pull(out));
        (500..2000)
            .map(|n| (f64::from(out[n]) - gain * sine(n, to, Resampler::DELAY)).abs())
            .fold(0.0, f64::max)
    }

    #[test]
    fn a_sine_in_the_band_comes_out_delayed_and_whole() {
        for rate in [16_000, 22_050, 44_100, 48_000, 47_999, 192_000] {
            for hz in [100.0, 3000.0, 5500.0] {
                assert!(
                    distance(rate, 16_000, hz, 1.0) < 0.006,
                    "{hz} Hz down from {rate}"
                );
                assert!(
                    distance(16_000, rate, hz, 1.0) < 0.006,
                    "{hz} Hz up to {rate}"
                );
            }
        }
    }

    #[test]
    fn a_sine_above_the_band_does_not_fold_into_it() {
        assert!(distance(48_000, 16_000, 10_000.0, 0.0) < 0.002);
    }
}
