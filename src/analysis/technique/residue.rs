//! Splits what does not repeat in a tone into air noise and a second oscillation.
//!
//! Let y₀…y₃ be the sound now and one, two and three periods ago. A voice of frequency f puts
//! sidebands at ±f round every harmonic, and each of them turns by the same angle θ = 2πfT in a
//! period. So u = y₀ − y₃ and v = y₁ − y₂, from which the harmonics have cancelled, obey
//! u = (1 + 2cos θ)·v. White noise adds the same power to both and no correlation. The smaller
//! eigenvalue of their covariance is therefore the noise, and the gap to the larger is the
//! sidebands. A swell, a glide and a vibrato are sidebands with a small θ, and count as no noise.

use std::f32::consts::TAU;

use super::rumble_filter;
use super::thresholds::TIMBRE;
use crate::analysis::{HOP, HOP_SECONDS, RATE, Tone};
use crate::dsp::Biquad;
use crate::dsp::fractional::{delay, long_sinc};
use crate::dsp::simd::dot;

/// Half the kernel of the fractional delay, which must hold up to 6 kHz.
const SHORTEST_LAG: f32 = 8.0;

/// What does not repeat. Powers are mean squares, in units of full scale.
pub struct Parts {
    pub noise: f32,
    /// Noise and sidebands together.
    pub roughness: f32,
    /// The sidebands' distance from the nearest harmonic, in Hz.
    pub beat: f32,
    /// The share of the low band's residue that they explain: 0 for noise, 1 for a voice.
    pub order: f32,
}

/// The running means of u², v² and uv.
#[derive(Default)]
struct Covariance {
    moments: [f32; 3],
    seconds: f32,
}

impl Covariance {
    fn add(&mut self, u: &[f32; HOP], v: &[f32; HOP]) {
        let moments = [dot(u, u), dot(v, v), dot(u, v)].map(|sum| sum / HOP as f32);
        let size = |moments: [f32; 3]| moments[0] + moments[1] + 1e-20;
        self.seconds = (self.seconds + HOP_SECONDS).min(TIMBRE.averaging_seconds);
        let scale = if self.seconds < TIMBRE.averaging_seconds {
            1.0
        } else {
            (TIMBRE.outlier * size(self.moments) / size(moments)).min(1.0)
        };
        for (mean, moment) in self.moments.iter_mut().zip(moments) {
            *mean += (scale * moment + 1e-25 - *mean) * (HOP_SECONDS / self.seconds);
        }
    }

    /// The smaller and the larger.
    fn eigenvalues(&self) -> (f32, f32) {
        let [uu, vv, uv] = self.moments.map(f64::from);
        let gap = ((uu - vv).powi(2) + 4.0 * uv * uv).sqrt();
        let (least, most) = (0.5 * (uu + vv - gap), 0.5 * (uu + vv + gap));
        (least.max(0.0) as f32, most as f32)
    }

    /// θ, from the larger eigenvector.
    fn turn(&self) -> f32 {
        let [_, vv, uv] = self.moments;
        let u_over_v = uv / (vv - self.eigenvalues().0).max(1e-30);
        (0.5 * (u_over_v - 1.0)).clamp(-1.0, 1.0).acos()
    }
}

pub struct Residue {
    /// Keep hum and rumble out of the whole band, for u and for v.
    high_passes: [Biquad; 2],
    whole: Covariance,
    low: Covariance,
    /// Two one-pole low-pass filters in a row, for u and for v.
    low_passes: [[f32; 2]; 2],
}

impl Residue {
    pub fn new() -> Self {
        let high_pass = rumble_filter();
        Self {
            high_passes: [high_pass.clone(), high_pass],
            whole: Covariance::default(),
            low: Covariance::default(),
            low_passes: Default::default(),
        }
    }

    /// Takes the tone's last hop. Gives nothing early in a note.
    pub fn split(&mut self, tone: &Tone<'_>) -> Option<Parts> {
        let period = tone.period();
        if (tone.age as f32 - TIMBRE.clearing_hops) * (HOP as f32) < 3.0 * period {
            *self = Self::new();
            return None;
        }
        // A very short period is doubled, as the delay cannot read samples that are yet to come.
        let lag = period * (SHORTEST_LAG / period).ceil();
        let [one, two, three] = [1.0, 2.0, 3.0].map(|times| {
            let mut earlier = [0.0; HOP];
            delay(tone.sound, times * lag, 0, long_sinc, &mut earlier);
            earlier
        });
        let newest = &tone.sound[tone.sound.len() - HOP..];
        let mut u: [f32; HOP] = std::array::from_fn(|n| newest[n] - three[n]);
        let mut v: [f32; HOP] = std::array::from_fn(|n| one[n] - two[n]);
        let mut above_rumble = [u, v];
        Biquad::side_by_side(&mut self.high_passes, &mut above_rumble);
        self.whole.add(&above_rumble[0], &above_rumble[1]);

        let share = 1.0 - (-TAU * TIMBRE.low_band / period).exp();
        for (u, v) in u.iter_mut().zip(&mut v) {
            for (sample, [first, second]) in [u, v].into_iter().zip(&mut self.low_passes) {
                *first = (1.0 - share) * *first + share * (*sample + 1e-12);
                *second = (1.0 - share) * *second + share * *first;
                *sample = *second;
            }
        }
        self.low.add(&u, &v);

        let (least, most) = self.low.eigenvalues();
        Some(Parts {
            noise: 0.5 * self.whole.eigenvalues().0,
            roughness: 0.5 * self.whole.moments[1],
            beat: self.low.turn() / TAU * RATE / lag,
            order: (most - least) / (most + least),
        })
    }
}
