//! How loud a note will be, judged when it is named: from its level so far, how fast that grows,
//! and how bright it is.

use rustfft::num_complex::Complex32;

use super::thresholds::{Attack, SIZE};
use super::tongue::Tongue;
use crate::analysis::HOP_SECONDS;
use crate::analysis::pitch::Pitch;
use crate::dsp::units::power_to_db;

/// An attack's speed is taken over so many hops.
const ATTACK_HOPS: usize = 4;

/// From 1 to 127. A slurred note goes on from the level of the one before.
pub fn expected_velocity(
    valve: &Attack,
    pitch: &Pitch,
    harmonics: &[Complex32],
    tongue: &Tongue,
    is_attacked: bool,
) -> u8 {
    let level = if is_attacked {
        let speed = tongue.growth(ATTACK_HOPS) / (ATTACK_HOPS as f32 * HOP_SECONDS);
        tongue.peak() + SIZE.to_come_db + (speed * valve.rising_seconds).clamp(0.0, SIZE.rising_db)
    } else {
        tongue.peak()
    };
    velocity(level + valve.brightness * brightness(pitch.f0, harmonics))
}

/// The velocity of a note that reaches this level, in dBFS.
pub fn velocity(level: f32) -> u8 {
    let share = (level - SIZE.softest_dbfs) / (SIZE.loudest_dbfs - SIZE.softest_dbfs);
    (1.0 + 126.0 * share.clamp(0.0, 1.0)) as u8
}

/// The root-mean-square frequency in dB, which the microphone's gain does not change.
fn brightness(f0: f32, harmonics: &[Complex32]) -> f32 {
    let powers = harmonics.iter().map(Complex32::norm_sqr);
    let weighted = (powers.clone().zip(1u8..))
        .map(|(power, k)| power * (f32::from(k) * f0 / SIZE.dull_hz).powi(2));
    power_to_db((weighted.sum::<f32>() + 1e-20) / (powers.sum::<f32>() + 1e-20))
}
