//! Weighs, hop by hop, whether the pitch is the name of a note.
//!
//! A scoop, an undertone and the blend of two notes all have a pitch. But each is blurred, off the
//! semitone, on the move, faint or overblown, and each of those signs makes a hop count for less.
//! A clear note is therefore named within a few hops, and a doubtful one when it has lasted.

use super::thresholds::{Attack, CHANGE, DOUBT, STAGE};
use crate::analysis::pitch::Pitch;
use crate::analysis::{HOP_SECONDS, Listening};

/// The pitch's drift is taken over so many hops.
const DRIFT_HOPS: usize = 4;

/// How the tone came to its pitch.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Approach {
    /// An attack after a rest.
    Entry,
    Attack,
    /// With no attack, but with a break in the tone.
    Slur,
    /// The same, far upward. A slur down can first sound the bore's next resonance.
    Leap,
    Glide,
}

/// What the level says about a hop, in dB.
pub struct Loudness {
    /// How far the tone lies under the last notes.
    pub under_playing: f32,
    /// How deep it lies in a dip from which it is not rising.
    pub in_dip: f32,
    /// An attack of full size is already past its peak, as a staccato is.
    pub has_peaked: bool,
}

pub struct Evidence {
    valve: Attack,
    /// The hops of evidence that a name needs, and the longest that it waits, in seconds.
    needed: f32,
    patience: f32,
    /// Where the player puts the semitones, against the tuning.
    offset: f32,
    /// The last few pitches, newest first.
    recent: [f32; DRIFT_HOPS + 1],
    /// The mean pitch of the hops that the evidence comes from.
    place: f32,
    sum: f32,
    waited: f32,
}

impl Evidence {
    pub fn new(listening: &Listening) -> Self {
        let valve = Attack::of(listening.valve);
        let factor = DOUBT.certainty_span.powf(listening.certainty - 0.5);
        Self {
            needed: valve.hops * factor,
            patience: valve.patience_seconds * factor.powf(0.25),
            valve,
            offset: 0.0,
            recent: [0.0; DRIFT_HOPS + 1],
            place: 0.0,
            sum: 0.0,
            waited: 0.0,
        }
    }

    /// Takes every hop's pitch.
    pub fn follow(&mut self, pitch: &Pitch) {
        if pitch.leapt {
            self.recent.fill(pitch.note);
        }
        self.recent.rotate_right(1);
        self.recent[0] = pitch.note;
        // A pitch on the border between two names is evidence for whichever it ends on.
        if (pitch.note - self.place).abs() > DOUBT.same_semitones {
            self.place = pitch.note;
            self.clear();
        }
        self.place += (pitch.note - self.place) * HOP_SECONDS / (self.waited + HOP_SECONDS);
    }

    pub fn name_of(&self, pitch: f32) -> f32 {
        (pitch - self.offset).round()
    }

    /// Learns the player's tuning from a hop of a held note, so many semitones sharp.
    pub fn tune(&mut self, sharp: f32) {
        let sharp = sharp.clamp(-CHANGE.tuning_semitones, CHANGE.tuning_semitones);
        self.offset += (sharp - self.offset) * (HOP_SECONDS / CHANGE.tuning_seconds);
    }

    pub fn clear(&mut self) {
        (self.sum, self.waited) = (0.0, 0.0);
    }

    /// Adds the hop's evidence, and gives the name once it is sure.
    pub fn weigh(&mut self, pitch: &Pitch, approach: Approach, loudness: &Loudness) -> Option<f32> {
        let over = |value: f32, start: f32, unit: f32| ((value - start) / unit).max(0.0);
        let drift = (self.recent[0] - self.recent[DRIFT_HOPS]).abs();
        if approach == Approach::Glide && drift > CHANGE.landed_semitones {
            return None;
        }
        let name = self.name_of(pitch.note);
        let off_centre = (pitch.note - self.offset - name).abs();
        // How far the pitch may yet move, against how far it may go and keep this name.
        let blur = if approach == Approach::Leap {
            self.valve.leap_blur_semitones
        } else {
            self.valve.blur_semitones
        };
        let spread = self.valve.scoop_semitones * (-self.waited / self.valve.scoop_seconds).exp()
            + blur * pitch.mismatch.sqrt()
            + self.valve.drift * drift;
        let room = CHANGE.hysteresis_semitones - off_centre;
        let faintest = if pitch.note < STAGE.clarion_note {
            self.valve.faintest
        } else {
            self.valve.faintest_high
        };
        let doubt = spread / room
            + over(
                loudness.under_playing,
                self.valve.faint_db,
                DOUBT.fainter_db,
            )
            .min(faintest)
            + over(pitch.overblown, self.valve.contrast_db, DOUBT.overblown_db)
                .min(DOUBT.most_overblown)
            + loudness.in_dip / DOUBT.dip_db
            + match approach {
                Approach::Entry => 0.0,
                Approach::Attack => self.valve.echo,
                _ => self.valve.slur,
            };
        let weight = if approach == Approach::Entry && pitch.note < DOUBT.pedal_note {
            DOUBT.pedal_weight
        } else {
            1.0
        };
        self.sum += weight * (-doubt).exp();
        if pitch.mismatch < DOUBT.hopeless && loudness.in_dip < CHANGE.broken_db {
            self.waited += HOP_SECONDS;
        }
        let patience = self.patience
            * if loudness.has_peaked {
                DOUBT.last_chance
            } else {
                1.0
            };
        (self.sum >= self.needed || self.waited > patience).then_some(name)
    }
}
