//! Finds where the player stops although a hall or a loudspeaker goes on: the sound falls faster
//! than any diminuendo, and stays down.

use super::thresholds::STAGE;
use crate::analysis::HOP_SECONDS;
use crate::analysis::pitch::Pitch;
use crate::dsp::units::power_to_db;

/// Levels are in dB, and times in seconds.
pub struct Release {
    /// The note's level and mismatch before any fall.
    level: f32,
    blur: f32,
    /// Where the quickest diminuendo would have taken that level by now.
    faded: f32,
    /// For how long the sound has been in a fall, and for how much of that far down.
    fallen: f32,
    far_down: f32,
}

impl Release {
    pub fn new(pitch: &Pitch) -> Self {
        Self {
            level: pitch.level,
            faded: pitch.level,
            blur: power_to_db(pitch.mismatch),
            fallen: 0.0,
            far_down: 0.0,
        }
    }

    /// Takes a hop, and says whether the player has stopped. The blur of a slur is no sign of that.
    pub fn has_come(&mut self, pitch: &Pitch, is_slur: bool) -> bool {
        let blur = power_to_db(pitch.mismatch).max(STAGE.least_blur_db);
        if pitch.level > self.faded - STAGE.fall_db || self.fallen > STAGE.fall_seconds {
            self.faded -= STAGE.diminuendo_db_a_second * HOP_SECONDS;
            if pitch.level > self.faded || self.fallen > STAGE.fall_seconds {
                (self.level, self.faded) = (pitch.level, pitch.level);
            }
            // It falls quickly after an attack, and rises slowly into a release.
            let seconds = if blur < self.blur {
                STAGE.clean_seconds
            } else {
                STAGE.fall_seconds
            };
            self.blur += (blur - self.blur) * (HOP_SECONDS / seconds);
            (self.fallen, self.far_down) = (0.0, 0.0);
            return false;
        }
        self.fallen += HOP_SECONDS;
        let blurred = (STAGE.blur_share * (blur - self.blur)).clamp(0.0, STAGE.blur_db);
        if self.level - pitch.level + blurred * f32::from(!is_slur) > STAGE.release_db {
            self.far_down += HOP_SECONDS;
        }
        self.far_down > STAGE.release_seconds
    }

    /// The note's level before it fell.
    pub fn level(&self) -> f32 {
        self.level
    }
}
