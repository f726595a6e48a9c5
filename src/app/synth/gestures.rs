//! What breath, lips and tongue aim for at each moment of a note. The techniques are those that
//! Smyth & Abel (2012) describe in section I, and a few more.

use std::f64::consts::{PI, TAU};

use super::{Dynamic, ScoreNote, Technique};
use crate::acoustics::Gesture;
use crate::analysis::Feature;
use crate::dsp::units::note_to_hz;
use crate::instruments::Instrument;

/// The tongue holds the air back for this long before a note, while breath and fingers get ready.
pub const TONGUE_SECONDS: f64 = 0.05;
/// A note is this old before its vibrato is full.
const VIBRATO_DELAY: f64 = 0.3;
const VIBRATO_HZ: f64 = 5.5;
const FLUTTER_HZ: f64 = 25.0;
/// The sung note over the played one: a flat minor sixth below, which shares no low harmonic.
const SUNG_RATIO: f64 = 0.61;
/// The shares of a glissando's note that the glide takes, and of a staccato's that sounds.
const GLIDE: f64 = 0.7;
const STACCATO: f64 = 0.55;
/// The share of a note that is played plainly before it is bent or muffled.
const SETTLING: f64 = 1.0 / 3.0;

/// A note in its place in a phrase.
pub struct Cue<'a> {
    pub instrument: Instrument,
    pub note: &'a ScoreNote,
    pub pitch: f64,
    /// The pitch that it is slurred from, if it is.
    pub slurred_from: Option<f64>,
}

impl Cue<'_> {
    /// The aim at `time` seconds into the note.
    pub fn gesture(&self, time: f64) -> Gesture {
        let share = time / self.note.seconds;
        let is_held_back = self.slurred_from.is_none() && time < TONGUE_SECONDS;
        let mut gesture = Gesture {
            note: self.pitch,
            partial: self.note.partial,
            blowing: (self.note.blowing.at(share)).unwrap_or_else(|| self.blowing(Dynamic::Mf)),
            embouchure: self.note.embouchure.at(share),
            tongue: f64::from(is_held_back),
        };
        for &technique in &self.note.techniques {
            self.apply(technique, time, &mut gesture);
        }
        gesture
    }

    /// The singing voice's sound in the mouth, over the mouth's pressure. It is too fast for the
    /// breath to follow, so it is no part of the gesture.
    pub fn ripple(&self, time: f64) -> f64 {
        if !self.note.has(Technique::Growl) {
            return 0.0;
        }
        let played_hz = f64::from(note_to_hz(self.pitch as f32, 440.0));
        (0.25 * self.note.depth).min(0.9) * self.swing(SUNG_RATIO * played_hz, time)
    }

    fn apply(&self, technique: Technique, time: f64, gesture: &mut Gesture) {
        let (share, depth) = (time / self.note.seconds, self.note.depth);
        let arch = (PI * share).sin().powi(2);
        // One step of dynamics, as a ratio of pressures.
        let step = self.blowing(Dynamic::P) / self.blowing(Dynamic::Pp);
        let mut touch = |tongue: f64| gesture.tongue = gesture.tongue.max(tongue.min(1.0));
        match technique {
            Technique::Legato | Technique::LipSlur | Technique::Growl => {}
            Technique::Staccato => touch(f64::from(share > STACCATO)),
            Technique::Glissando => {
                let left = 0.5 + 0.5 * (PI * (share / GLIDE).min(1.0)).cos();
                gesture.note += left * (self.slurred_from.unwrap_or(self.pitch) - self.pitch);
            }
            Technique::Swell => gesture.blowing *= step.powf(depth * (4.0 * arch - 2.0)),
            Technique::Lipping => {
                let lean = 0.25 * depth * (TAU * share).sin();
                gesture.embouchure = Some(self.embouchure(0.6 - lean));
            }
            Technique::Vibrato => {
                let swing = depth * (time / VIBRATO_DELAY).min(1.0) * self.swing(VIBRATO_HZ, time);
                gesture.blowing *= step.powf(0.5 * swing);
                gesture.note += 0.15 * swing;
            }
            Technique::Bend => {
                let dip = (PI * (share - SETTLING).max(0.0) / (1.0 - SETTLING))
                    .sin()
                    .powi(2);
                gesture.note -= 0.6 * depth * dip;
            }
            Technique::Flutter => {
                let nearness = 0.5 + 0.5 * self.swing(FLUTTER_HZ, time);
                touch(0.85 * depth * nearness * nearness);
            }
            Technique::Subtone => {
                touch(0.25 * depth);
                gesture.blowing = self.blowing(Dynamic::Pp);
            }
            Technique::Muffle => {
                // The tongue lands on a note that is sounding.
                let landed = self.slurred_from.is_some() || share > SETTLING;
                touch(0.55 * depth * f64::from(landed));
            }
            Technique::Air => gesture.blowing = 0.0,
        }
    }

    fn swing(&self, usual_hz: f64, time: f64) -> f64 {
        (TAU * self.note.rate.unwrap_or(usual_hz) * time).sin()
    }

    fn blowing(&self, dynamic: Dynamic) -> f64 {
        dynamic.blowing(self.instrument)
    }

    /// The embouchure at a `share` of the range of ordinary playing.
    fn embouchure(&self, share: f64) -> f64 {
        let (least, most) = self.instrument.range_of(Feature::Embouchure).into_inner();
        f64::from(least) + share * f64::from(most - least)
    }
}
