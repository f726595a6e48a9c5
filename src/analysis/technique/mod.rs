//! Playing techniques, and the air noise. Nothing here allocates.
//!
//! The techniques are those of Smyth & Abel (2012), section I, and vibrato. Each is measured
//! against the note's own level, so none depends on the microphone's gain.

mod bend;
mod contour;
mod flutter;
mod muffle;
mod residue;
mod swings;
mod thresholds;
mod vibrato;

use std::ops::RangeInclusive;

use self::bend::Bend;
use self::contour::Contours;
use self::flutter::Flutter;
use self::muffle::Muffle;
use self::residue::{Parts, Residue};
use self::thresholds::{FLUTTER, TIMBRE};
use self::vibrato::Vibrato;
use super::{Feature, Frame, HOP, HOP_SECONDS, RATE, Tone};
use crate::dsp::Biquad;
use crate::dsp::simd::dot;
use crate::dsp::units::{SILENCE_DB, power_to_db};

const STRENGTHS: [Feature; 4] = [
    Feature::Flutter,
    Feature::Growl,
    Feature::Subtone,
    Feature::Muffle,
];

pub struct Techniques {
    air: Air,
    /// Seconds since a note last sounded.
    silence: f32,
    /// The level's fading peak, in dBFS.
    peak: f32,
    residue: Residue,
    flutter: Flutter,
    muffle: Muffle,
    bend: Bend,
    vibrato: Vibrato,
}

impl Techniques {
    pub fn new() -> Self {
        Self {
            air: Air::new(),
            silence: 0.0,
            peak: SILENCE_DB,
            residue: Residue::new(),
            flutter: Flutter::new(),
            muffle: Muffle::default(),
            bend: Bend::default(),
            vibrato: Vibrato::new(),
        }
    }

    /// Sets `breath` and the Technique group. The frame has every other feature of this hop.
    pub fn update(&mut self, sound: &[f32], tone: Option<&Tone<'_>>, frame: &mut Frame) {
        let Some(tone) = tone else {
            self.silence += HOP_SECONDS;
            let share = self.air.share_of_last_hop(sound);
            let breath = (frame.get(Feature::Level) + power_to_db(share)).max(SILENCE_DB);
            return frame.set(Feature::Breath, breath);
        };
        if std::mem::take(&mut self.silence) > TIMBRE.forgetting_seconds {
            *self = Self::new();
            STRENGTHS
                .into_iter()
                .for_each(|feature| frame.set(feature, 0.0));
        }
        let (level, now) = (
            frame.get(Feature::Level),
            Contours::of(tone, frame.get(Feature::Note)),
        );
        let age = tone.age as f32 * HOP_SECONDS;

        let attacked = frame.get(Feature::Onset) > 0.0;
        let bend = self.bend.measure(now.pitch, attacked);
        let swing = self.vibrato.measure(now.pitch, level, self.bend.age());
        frame.set(Feature::Bend, bend);
        frame.set(Feature::VibratoRate, swing.rate);
        frame.set(Feature::VibratoDepth, swing.depth);

        let is_broken = attacked || frame.get(Feature::Confidence) < FLUTTER.least_confidence;
        let flutters = self.flutter.is_heard(now, is_broken, self.peak);
        approach(frame, Feature::Flutter, f32::from(flutters));
        self.peak = level.max(self.peak - TIMBRE.peak_fade_db_a_second * HOP_SECONDS);
        let plain =
            1.0 - ramp(self.peak - level, TIMBRE.released_db).max(frame.get(Feature::Flutter));
        approach(frame, Feature::Muffle, self.muffle.measure(now, age));
        let Some(parts) = self.residue.split(tone) else {
            return;
        };
        let breath = power_to_db(parts.noise).min(level);
        frame.set(Feature::Breath, breath);
        let growl = growl(&parts, level, age).min(plain);
        approach(frame, Feature::Growl, growl);
        approach(
            frame,
            Feature::Subtone,
            subtone(&parts, breath - level, tone).min(plain),
        );
    }
}

/// Tells air from rumble between notes.
struct Air {
    high_pass: Biquad,
    /// The recent energy of a hop, after and before that filter.
    energies: [f32; 2],
}

impl Air {
    fn new() -> Self {
        Self {
            high_pass: rumble_filter(),
            energies: [0.0; 2],
        }
    }

    /// The share of the sound's power that is air.
    fn share_of_last_hop(&mut self, sound: &[f32]) -> f32 {
        let newest = &sound[sound.len() - HOP..];
        let mut air = [0.0; HOP];
        air.copy_from_slice(newest);
        self.high_pass.filter(&mut air);
        for (mean, energy) in self
            .energies
            .iter_mut()
            .zip([dot(&air, &air), dot(newest, newest)])
        {
            *mean += (energy + 1e-20 - *mean) * (HOP_SECONDS / TIMBRE.rumble_seconds);
        }
        (self.energies[0] / self.energies[1]).min(1.0)
    }
}

fn rumble_filter() -> Biquad {
    Biquad::high_pass(TIMBRE.rumble_hz / RATE)
}

/// Singing while playing: the tone is rough, and what makes it so is one fast, orderly beat.
fn growl(parts: &Parts, level: f32, age: f32) -> f32 {
    let echo = (TIMBRE.echo_db - TIMBRE.echo_fade_db_a_second * age).max(0.0);
    ramp(power_to_db(parts.roughness) - level - echo, TIMBRE.growl_db)
        .min(ramp(parts.beat, TIMBRE.growl_beat_hz))
        .min(ramp(parts.order, TIMBRE.growl_order))
}

/// The least air that sounds a note: the tone is dark, and the air is heard beside it. A clean
/// pianissimo is only dark, and the residue of a flutter or an attack is orderly, as air is not.
fn subtone(parts: &Parts, air: f32, tone: &Tone<'_>) -> f32 {
    let powers = tone.harmonics.iter().map(|amplitude| amplitude.norm_sqr());
    let purity = powers.clone().take(1).sum::<f32>() / (powers.sum::<f32>() + 1e-30);
    ramp(air, TIMBRE.subtone_air_db)
        .min(ramp(purity, TIMBRE.subtone_purity))
        .min(1.0 - ramp(parts.order, TIMBRE.growl_order))
}

/// Moves a technique's strength one hop towards `target`.
fn approach(frame: &mut Frame, feature: Feature, target: f32) {
    let strength = frame.get(feature);
    let seconds = match feature {
        Feature::Flutter => FLUTTER.strength_seconds,
        _ => TIMBRE.strength_seconds,
    };
    let moved = strength + (target - strength) * (HOP_SECONDS / seconds);
    frame.set(feature, if moved < 1e-4 { 0.0 } else { moved });
}

/// 0 up to the start of `span`, 1 from its end, and a straight line between.
fn ramp(value: f32, span: RangeInclusive<f32>) -> f32 {
    ((value - span.start()) / (span.end() - span.start())).clamp(0.0, 1.0)
}
