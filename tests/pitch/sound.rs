//! Sounds made from closed forms. Times are in seconds, and levels in dB.

use std::f64::consts::{PI, TAU};

use rustfft::num_complex::Complex64;

pub const RATE: u32 = 48_000;
/// The amplitudes of the harmonics of a reedy and of a brassy tone.
pub const REEDY: [f64; 7] = [1.0, 0.05, 0.6, 0.08, 0.3, 0.05, 0.15];
pub const BRASSY: [f64; 10] = [0.5, 1.0, 0.9, 0.8, 0.7, 0.5, 0.4, 0.3, 0.2, 0.1];

#[derive(Clone)]
pub struct Sound(pub Vec<f64>);

impl Sound {
    pub fn new(seconds: f64, at: impl FnMut(f64) -> f64) -> Self {
        let times = (0..length(seconds)).map(|n| n as f64 / f64::from(RATE));
        Self(times.map(at).collect())
    }

    pub fn silence(seconds: f64) -> Self {
        Self::new(seconds, |_| 0.0)
    }

    /// White, at this RMS level.
    pub fn noise(seconds: f64, level: f64, seed: u64) -> Self {
        let mut random = fastrand::Rng::with_seed(seed);
        Self::new(seconds, |_| random.f64() + random.f64() - 1.0).at(level)
    }

    /// A steady tone at −20 dBFS.
    pub fn tone(seconds: f64, hz: f64, harmonics: &[f64]) -> Self {
        Self::gliding(seconds, harmonics, |_| hz)
    }

    /// A tone at −20 dBFS whose frequency is a function of time. It has no harmonic over 7 kHz.
    pub fn gliding(seconds: f64, harmonics: &[f64], hz: impl Fn(f64) -> f64) -> Self {
        let count = harmonics.len().min((7000.0 / hz(0.0)) as usize);
        let amplitudes: Vec<_> = (harmonics[..count].iter().zip(0..))
            .map(|(&size, k)| Complex64::from_polar(size, 0.3 * f64::from(k * k)))
            .collect();
        let mut phase = 0.0;
        let wave = |time| {
            phase += TAU * hz(time) / f64::from(RATE);
            let turn = Complex64::cis(phase);
            (amplitudes
                .iter()
                .rfold(Complex64::ZERO, |sum, it| (sum + it) * turn))
            .im
        };
        Self::new(seconds, wave).at(-20.0)
    }

    /// Scaled to this RMS level.
    pub fn at(self, level: f64) -> Self {
        let power = self.0.iter().map(|x| x * x).sum::<f64>() / self.0.len() as f64;
        let scale = gain(level) / power.sqrt();
        self.shaped(|_| scale)
    }

    /// Multiplied by a function of time.
    pub fn shaped(mut self, envelope: impl Fn(f64) -> f64) -> Self {
        for (n, sample) in self.0.iter_mut().enumerate() {
            *sample *= envelope(n as f64 / f64::from(RATE));
        }
        self
    }

    /// Through so many one-pole low-pass filters.
    pub fn dulled(mut self, corner_hz: f64, poles: usize) -> Self {
        for _ in 0..poles {
            let mut state = 0.0;
            for sample in &mut self.0 {
                state += (*sample - state) * TAU * corner_hz / f64::from(RATE);
                *sample = state;
            }
        }
        self
    }

    /// With another sound mixed in from `start`.
    pub fn plus(mut self, start: f64, other: &Self) -> Self {
        let start = length(start);
        self.0.resize(self.0.len().max(start + other.0.len()), 0.0);
        for (sum, sample) in self.0[start..].iter_mut().zip(&other.0) {
            *sum += sample;
        }
        self
    }

    pub fn then(mut self, next: &Self) -> Self {
        self.0.extend(&next.0);
        self
    }

    /// Fading into the next sound over its last `overlap` seconds.
    pub fn slurred(self, overlap: f64, next: Self) -> Self {
        let start = self.seconds() - overlap;
        self.shaped(|time| 1.0 - rise(time - start, overlap))
            .plus(start, &next.shaped(|time| rise(time, overlap)))
    }

    pub fn seconds(&self) -> f64 {
        self.0.len() as f64 / f64::from(RATE)
    }

    pub fn samples(&self) -> Vec<f32> {
        self.0.iter().map(|&sample| sample as f32).collect()
    }
}

/// A smooth step from 0 at time 0 to 1 after so many seconds.
pub fn rise(time: f64, seconds: f64) -> f64 {
    0.5 - 0.5 * (PI * (time / seconds).clamp(0.0, 1.0)).cos()
}

pub fn sine(hz: f64, time: f64) -> f64 {
    (TAU * hz * time).sin()
}

pub fn gain(level: f64) -> f64 {
    10f64.powf(level / 20.0)
}

fn length(seconds: f64) -> usize {
    (seconds * f64::from(RATE)).round() as usize
}
