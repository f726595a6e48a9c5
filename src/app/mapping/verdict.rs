//! What a sound check came to, in words that a musician can act on.

use serde::Deserialize;

use crate::dsp::median;
use crate::dsp::units::note_name;
use crate::instruments::Instrument;

/// With a median `fit` below this, the pulse is a guess.
pub const POOR_FIT: f32 = 0.5;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Grade {
    /// It must not replace a better one.
    Poor,
    /// It will do, and a second try would do better.
    Usable,
    Good,
}

impl Grade {
    pub fn name(self) -> &'static str {
        match self {
            Self::Poor => "poor",
            Self::Usable => "usable",
            Self::Good => "good",
        }
    }
}

/// What a verdict is drawn from.
pub struct Evidence {
    pub instrument: Instrument,
    /// Of the playing, in dBFS: the highest sample, the softest and loudest level, and the room.
    pub peak: f32,
    pub levels: [f32; 2],
    pub noise_floor: Option<f32>,
    /// Each held note's sounding MIDI number and `fit`.
    pub fits: Vec<(i32, f32)>,
}

#[derive(Clone, Debug)]
pub struct Verdict {
    pub grade: Grade,
    /// The median over the held notes.
    pub fit: f32,
    /// Each held note's sounding MIDI number and `fit`.
    pub fits: Vec<(i32, f32)>,
    /// The notes of the scale that were not held, as sounding MIDI numbers.
    pub lacking: Vec<i32>,
    /// Whole sentences, the gravest first.
    pub advice: Vec<String>,
}

impl Verdict {
    pub fn new(evidence: Evidence) -> Self {
        let Evidence { peak, fits, .. } = evidence;
        let ([softest, loudest], floor) = (evidence.levels, evidence.noise_floor);
        let fit = median(fits.iter().map(|&(_, fit)| fit)).unwrap_or(0.0);
        let scale = evidence.instrument.profile().scale.clone();
        let is_lacking = |note: &i32| fits.iter().all(|(held, _)| held != note);
        let lacking: Vec<i32> = scale.clone().filter(is_lacking).collect();
        let heard = 1.0 - lacking.len() as f32 / scale.count() as f32;

        let faults = [
            (
                peak > -0.1,
                Grade::Poor,
                "The input clipped. Turn the gain down and play again.",
            ),
            (
                heard < 0.25,
                Grade::Poor,
                "Too few notes were held. Play the whole scale, half a second a note.",
            ),
            (
                fit < POOR_FIT,
                Grade::Poor,
                "The sound does not fit the instrument, so the pulse is a guess. Check the instrument's name, take out any mute or effect, and bring the microphone close to the bell.",
            ),
            (
                (0.25..0.6).contains(&heard),
                Grade::Usable,
                "Many notes are missing. A whole chromatic scale measures the instrument better.",
            ),
            (
                peak < -30.0,
                Grade::Usable,
                "The loudest note peaked below -30 dBFS. Turn the gain up and play again.",
            ),
            (
                floor.is_some_and(|floor| softest - floor < 15.0),
                Grade::Usable,
                "The softest notes are less than 15 dB above the room. Bring the microphone closer.",
            ),
            (
                loudest - softest < 10.0,
                Grade::Usable,
                "The playing spanned less than 10 dB. Play the scale softly, and then loudly.",
            ),
            (
                floor.is_none(),
                Grade::Good,
                "There was no silence, so the gate will follow the room by itself.",
            ),
        ];
        let found = || faults.iter().filter(|(is_so, ..)| *is_so);
        Self {
            grade: found().map(|fault| fault.1).min().unwrap_or(Grade::Good),
            advice: found().map(|fault| fault.2.into()).collect(),
            fit,
            fits,
            lacking,
        }
    }

    /// The lacking notes as the player reads them, in runs: "E3, G3 to B3".
    pub fn lacking_text(&self, instrument: Instrument) -> String {
        let written = |note: &i32| note_name(note + instrument.profile().transposition);
        let runs = self.lacking.chunk_by(|a, b| a + 1 == *b);
        let runs = runs.map(|run| match run {
            [first, _, .., last] => format!("{} to {}", written(first), written(last)),
            _ => run.iter().map(written).collect::<Vec<_>>().join(", "),
        });
        runs.collect::<Vec<_>>().join(", ")
    }
}
