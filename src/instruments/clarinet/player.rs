//! Follows the player's blowing and embouchure through findings of changing worth.
//!
//! Where the physics explains the sound they are the fit's γ and ζ. Where it does not, as when a
//! room has scrambled the phases, γ follows the level and ζ the pitch.

use super::fit::{BLOWING, EMBOUCHURE};
use super::tracker::{Finding, Sound};
use crate::analysis::{Feature, Frame, HOP_SECONDS};

/// In trusted findings, of which there are 100 a second: how many the running means weigh, and how
/// many make a first impression of the rig.
const LONGEST_MEMORY: f64 = 800.0;
const FIRST_FINDINGS: f64 = 190.0;
/// Between these usual misfits at the lowest harmonics, the controls pass from the fit to the level
/// and the pitch. Simulated swells on a stage stay under 1.5, and real melodies in rooms lie over 3.
const SCRAMBLED_MISFITS: [f64; 2] = [1.9, 2.3];
/// With only so many harmonics, an unchecked rig's misfit counts as 1 more.
const SUSPICION: f64 = 5.8;
const FOOTING_SECONDS: f64 = 0.4;
/// The level is smoothed over a few periods of the lowest note.
const LEVEL_SECONDS: f64 = 0.02;
/// Of the step in level over a note's attack, this share, up to so many dB, is put down to the
/// fingering and the room. Real even melodies step by 3 or 4 dB.
const ATTACK_SECONDS: f64 = 0.1;
const COLOUR_SHARE: f64 = 0.6;
const MOST_COLOUR_DB: f64 = 4.0;
/// No misfit counts as more than this, so that one squeak does not pass for a bad room.
const WORST_MISFIT: f64 = 9.0;
/// The share of its way to the estimate that the output goes in a hop, which hides the findings' steps.
const GLIDE: f64 = 0.4;
/// Real swells span about 28 dB, and γ from 0.45 to 0.8.
const BLOWING_PER_DB: f64 = 0.0125;
/// From the loosest lip to the tightest the pitch rises about a semitone, and ζ halves.
const CENTS_PER_NEPER: f64 = 140.0;

#[derive(Clone, Copy)]
pub struct Player {
    blowing: Control,
    embouchure: Control,
    loudness: Loudness,
    usual_embouchure: f64,
    /// What the room and the microphone allow, and the summed trust behind that mean.
    usual_misfit: f64,
    experience: f64,
    /// The sound check's misfit, or 0. A high note has too few harmonics to acquit its room.
    least_misfit: f64,
    /// From 0 to 1: how far the controls come from the level and the pitch.
    scrambled: f64,
    /// What the findings so far supposed, unless a sound check has vouched for the rig.
    choice: Option<[usize; 2]>,
    outputs: [f64; 2],
}

impl Player {
    /// With the player's usual ζ, and the misfit of a sound check if there was one.
    pub fn new(embouchure: f64, misfit: Option<f64>) -> Self {
        Self {
            blowing: Control::new(0.55, 0.12, 0.015),
            embouchure: Control::new(embouchure, 0.06, 0.005),
            loudness: Loudness::default(),
            usual_embouchure: embouchure,
            usual_misfit: misfit.unwrap_or(0.0).min(WORST_MISFIT),
            experience: misfit.map_or(0.01, |_| LONGEST_MEMORY),
            least_misfit: misfit.unwrap_or(0.0),
            scrambled: 0.0,
            choice: misfit.is_none().then_some([0; 2]),
            outputs: [0.55, embouchure],
        }
    }

    pub fn observe(&mut self, finding: &Finding, sound: &Sound<'_>) {
        let (misfit, trust) = (finding.leftovers.misfit(), f64::from(sound.trust));
        if self.choice.is_some_and(|choice| choice != finding.choice) {
            (self.choice, self.experience) = (Some(finding.choice), 0.01);
        }
        // Any three or four harmonics can be explained, so they cannot vouch for an unchecked rig.
        let suspicion = self.choice.map_or(0.0, |_| SUSPICION);
        let unproven = (suspicion / (finding.leftovers.freedoms - 2.0).max(1.0)).powi(2);
        let counted = (finding.leftovers.low_misfit + unproven).min(WORST_MISFIT);
        self.experience = (self.experience + trust).min(LONGEST_MEMORY);
        // The first findings count less, since the fit may not have found its way yet.
        let share = 4.0 * trust / (self.experience + 3.0 * trust);
        self.usual_misfit += share * (counted - self.usual_misfit);
        self.loudness.anchor(sound.guess.blowing, trust);

        let (x, doubt) = (&finding.explanation.x, 1.0 + misfit);
        let [blowing, embouchure] = [x[BLOWING].clamp(0.3, 1.0), x[EMBOUCHURE].exp().min(0.6)];
        self.blowing.observe(blowing, 0.012 * doubt, trust);
        self.embouchure.observe(embouchure, 0.01 * doubt, trust);
    }

    /// Sets this hop's `blowing` and `embouchure`, `age` hops into a note.
    pub fn advance(&mut self, age: u32, frame: &mut Frame) {
        self.loudness.hear(frame.get(Feature::Level).into(), age);
        // A held note keeps the footing on which it began, so that a swell is followed faithfully.
        if f64::from(age as f32 * HOP_SECONDS) < FOOTING_SECONDS || self.experience < FIRST_FINDINGS
        {
            let [holds, lost] = SCRAMBLED_MISFITS;
            let misfit = self.usual_misfit.max(self.least_misfit);
            self.scrambled = ((misfit - holds) / (lost - holds)).clamp(0.0, 1.0);
            self.loudness.offset += 0.05 * (self.loudness.mean_offset - self.loudness.offset);
        }
        let bend = f64::from(frame.get(Feature::Bend)).clamp(-100.0, 100.0);
        let by_pitch = self.usual_embouchure * (-bend / CENTS_PER_NEPER).exp();
        let targets = [
            (Feature::Blowing, self.blowing, self.loudness.blowing()),
            (Feature::Embouchure, self.embouchure, by_pitch),
        ];
        for (output, (feature, fitted, fallback)) in self.outputs.iter_mut().zip(targets) {
            let target = fitted.estimate + self.scrambled * (fallback - fitted.estimate);
            *output += GLIDE * (target - *output);
            frame.set(feature, *output as f32);
        }
    }
}

/// A Kalman filter on a value that wanders. It carries on from note to note, and moves little
/// while the findings are poor, so a change of note gives no jump.
#[derive(Clone, Copy)]
struct Control {
    estimate: f64,
    variance: f64,
    /// The variance that the value gains between findings, and the most that it can have.
    wander: f64,
    ignorance: f64,
}

impl Control {
    /// `step` is how far the player might move it from one finding to the next.
    fn new(usual: f64, spread: f64, step: f64) -> Self {
        Self {
            estimate: usual,
            variance: spread * spread,
            wander: step * step,
            ignorance: spread * spread,
        }
    }

    fn observe(&mut self, value: f64, error: f64, trust: f64) {
        self.variance = (self.variance + self.wander).min(self.ignorance);
        // An unsettled tone adds an error of its own, as large as a blind guess's.
        let unsettled = self.ignorance * (1.0 - trust).powi(2) / trust.max(1e-6);
        let share = self.variance / (self.variance + error * error + unsettled);
        self.estimate += share * (value - self.estimate);
        self.variance *= 1.0 - share;
    }
}

/// γ from the level, whose meaning the brightness gives, so that no gain changes it.
#[derive(Clone, Copy, Default)]
struct Loudness {
    /// In dB: the level, the level that the note before ended on, and the share of the
    /// difference that is put down to this fingering and the room.
    level: f64,
    before: f64,
    colour: f64,
    /// γ at 0 dB: in use, and its mean so far, with the summed trust behind that.
    offset: f64,
    mean_offset: f64,
    experience: f64,
}

impl Loudness {
    fn hear(&mut self, level: f64, age: u32) {
        if age == 0 {
            self.before = self.level - self.colour;
        }
        let seconds = f64::from(HOP_SECONDS);
        self.level += seconds / LEVEL_SECONDS * (level - self.level);
        if f64::from(age) * seconds < ATTACK_SECONDS && self.experience > 0.0 {
            self.colour =
                COLOUR_SHARE * (self.level - self.before).clamp(-MOST_COLOUR_DB, MOST_COLOUR_DB);
        }
    }

    fn anchor(&mut self, blowing: f64, trust: f64) {
        self.experience = (self.experience + trust).clamp(1e-6, LONGEST_MEMORY);
        let offset = blowing - BLOWING_PER_DB * self.level;
        self.mean_offset += trust / self.experience * (offset - self.mean_offset);
        if self.experience < 5.0 {
            self.offset = self.mean_offset;
        }
    }

    fn blowing(&self) -> f64 {
        (self.offset + BLOWING_PER_DB * (self.level - self.colour)).clamp(0.1, 1.2)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::instruments::clarinet::fit::{Explanation, Leftovers};
    use crate::instruments::clarinet::networks::Guess;
    use crate::instruments::clarinet::spectrum::SILENCE;

    /// How far `blowing` rises in a swell of 20 dB, after ten seconds in which the fit has found a
    /// steady γ with no misfit.
    fn rise(checked_misfit: f64) -> f32 {
        let finding = Finding {
            explanation: Explanation::new([0.6; _]),
            leftovers: Leftovers::default(),
            choice: [0; 2],
        };
        let guess = Guess {
            blowing: 0.6,
            ..Guess::default()
        };
        let sound = Sound {
            harmonics: &SILENCE,
            note: 81.0,
            guess,
            trust: 1.0,
        };
        let (mut player, mut frame) = (Player::new(0.22, Some(checked_misfit)), Frame::new());
        let [_, soft, loud] =
            [(0..4000, -30.0), (0..400, -30.0), (400..800, -10.0)].map(|(ages, level)| {
                frame.set(Feature::Level, level);
                for age in ages {
                    player.observe(&finding, &sound);
                    player.advance(age, &mut frame);
                }
                frame.get(Feature::Blowing)
            });
        loud - soft
    }

    #[test]
    fn in_a_room_that_the_sound_check_found_scrambled_blowing_keeps_to_the_level() {
        assert!(rise(3.0) > 0.2 && rise(0.5).abs() < 0.01);
    }
}
