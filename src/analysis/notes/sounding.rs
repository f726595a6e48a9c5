//! The note that sounds, and how the pitch moves away from it: in a vibrato, a slur or a glissando.

use super::evidence::Approach;
use super::thresholds::{CHANGE, SIZE};
use crate::analysis::HOP_SECONDS;
use crate::analysis::pitch::{Pitch, Stillness};

/// Pitches are MIDI numbers, and times seconds.
pub struct Sounding {
    pub key: f32,
    /// The pitch as far as it belongs to this note: it stands while the tone is on its way to the next.
    pub bent: f32,
    /// The pitch's recent average.
    centre: f32,
    /// The highest level so far, in dBFS.
    peak: f32,
    age: f32,
    /// For how long the pitch has been off that centre, and whether the tone broke on the way.
    moving: f32,
    broke: bool,
    at_rest: Stillness,
    /// It is in a glissando, and has left its key by one.
    glides: bool,
    glided: bool,
}

impl Sounding {
    pub fn new(key: f32, pitch: &Pitch) -> Self {
        Self {
            key,
            bent: pitch.note,
            centre: pitch.note,
            peak: pitch.level,
            age: 0.0,
            moving: 0.0,
            broke: false,
            at_rest: Stillness::default(),
            glides: false,
            glided: false,
        }
    }

    /// Takes a hop that lies so many dB in a dip. If the pitch may be another note's, says how it
    /// came there.
    pub fn follow(&mut self, pitch: &Pitch, dip: f32) -> Option<Approach> {
        self.age += HOP_SECONDS;
        self.peak = self.peak.max(pitch.level);
        let swing = (pitch.note - self.centre).abs();
        let breaks = pitch.leapt || pitch.mismatch > CHANGE.broken || dip > CHANGE.broken_db;
        if swing < CHANGE.setting_out_semitones {
            (self.moving, self.broke) = (0.0, breaks);
        } else {
            (self.moving, self.broke) = (self.moving + HOP_SECONDS, self.broke || breaks);
        }
        if !self.broke {
            let most = CHANGE.bend_semitones_a_second * HOP_SECONDS;
            self.bent += (pitch.note - self.bent).clamp(-most, most);
        }
        self.at_rest.watch(pitch.note, CHANGE.at_rest_semitones);
        let is_slow = self.moving > CHANGE.glissando_seconds && self.age > CHANGE.scoop_seconds;
        let goes_on = self.glides && self.at_rest.seconds() < CHANGE.glissando_seconds;
        let glides = !self.broke && (is_slow || goes_on);
        self.glides = glides;
        let is_near = swing < CHANGE.widest_swing_semitones;
        if glides || is_near && !breaks {
            let seconds = if glides {
                CHANGE.rest_in_blend_seconds
            } else {
                CHANGE.centre_seconds.min(self.age)
            };
            self.centre += (pitch.note - self.centre) * (HOP_SECONDS / seconds);
        }
        let is_off = |pitch: f32| (pitch - self.key).abs() > CHANGE.hysteresis_semitones;
        self.glided = is_off(self.centre) && (self.glided || self.age > CHANGE.scoop_seconds);
        // An out-of-tune vibrato swings far from the key, but not from its own centre.
        let swings = is_near && (self.glided || !is_off(self.centre));
        let approach = match self.broke {
            true if pitch.note > self.centre + CHANGE.leap_semitones => Approach::Leap,
            true => Approach::Slur,
            false => Approach::Glide,
        };
        (is_off(pitch.note) && !swings && !glides).then_some(approach)
    }

    /// Whether the pitch is where the note has been of late.
    pub fn is_at(&self, pitch: f32, semitones: f32) -> bool {
        (pitch - self.centre).abs() < semitones
    }

    /// Its highest level in dBFS, once its attack is over.
    pub fn peak(&self) -> Option<f32> {
        (self.age > SIZE.attack_seconds).then_some(self.peak)
    }

    /// How sharp it is, once it has settled on its key.
    pub fn sharpness(&self) -> Option<f32> {
        (self.moving == 0.0 && !self.broke && !self.glided).then_some(self.centre - self.key)
    }
}
