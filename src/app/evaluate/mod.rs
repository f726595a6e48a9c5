//! How far the analysis lies from what was played: every measure that the docs quote.

mod figures;
mod harmonics;
mod heard;
mod held;
mod pairs;
mod phrase;
mod probes;
mod tracking;

use std::ops::Range;

pub use figures::{Figures, Statistic};
pub use harmonics::Harmonics;
pub use heard::{DescribedNote, NoteDescriber};
pub use held::NoteResult;
pub use pairs::compare_notes;
pub use phrase::{Gesture, Label, PhraseResult, PhraseTruth, judge_case};
pub use probes::{Impostors, passed_tone};
pub use tracking::TruthRow;

use crate::Analyser;
use crate::analysis::hindsight::Hindsight;
use crate::analysis::{Feature, Frame};
use crate::dsp::median;
use crate::error::Result;
use crate::instruments::Settings;
use heard::HeardNote;

/// What a table says of a recording. Text that it lacks is empty.
#[derive(Clone)]
pub struct Facts {
    /// The folder of its instrument and player.
    pub folder: String,
    pub room: String,
    /// A note's register, or a phrase's technique.
    pub kind: String,
    pub f0: Option<f32>,
    /// The partial.
    pub mode: Option<f32>,
    pub fingering: Option<f32>,
    /// In the tables' units, which are not always the features'.
    pub blowing: Option<f32>,
    pub embouchure: Option<f32>,
    pub closed_quotient: Option<f32>,
    /// Of a real note: from 1, softest, to 5.
    pub dynamic: Option<f32>,
}

/// Samples, and their rate.
pub type Signal<'a> = (&'a [f32], u32);

/// All that the analysis made of one recording.
struct Analysis {
    frames: Vec<Frame>,
    pulse: Vec<f32>,
}

impl Analysis {
    fn of((sound, rate): Signal, settings: &Settings) -> Result<Self> {
        let (mut frames, mut pulse) = (Vec::new(), vec![0.0; sound.len()]);
        let mut analyser = Analyser::new(settings, rate)?;
        analyser.process_into_buffer(sound, &mut pulse, |frame| frames.push(frame.clone()));
        Ok(Self { frames, pulse })
    }

    /// Within a span in seconds.
    fn during(&self, span: &Range<f64>) -> &[Frame] {
        let [from, to] =
            [span.start, span.end].map(|end| self.frames.partition_point(|it| it.time() < end));
        &self.frames[from..to.max(from)]
    }

    /// A feature's median over the voiced frames of a span. With none it is infinite, so that a
    /// missed note counts as wrong.
    fn settled(&self, feature: Feature, span: &Range<f64>) -> f32 {
        let voiced = self.during(span).iter().filter(|frame| frame.voiced());
        median(voiced.map(|frame| frame.get(feature))).unwrap_or(f32::INFINITY)
    }

    /// What a listener knows at this moment: the newest frame.
    fn known_at(&self, seconds: f64) -> Option<&Frame> {
        let known = self.frames.partition_point(|frame| frame.time() <= seconds);
        self.frames[..known].last()
    }

    /// The notes as they were sent live, and as `replay --notes` writes them.
    fn notes(&self, settings: &Settings) -> [Vec<HeardNote>; 2] {
        let (mut hindsight, mut revised) = (Hindsight::new(settings.bend_range), Vec::new());
        for frame in &self.frames {
            revised.extend_from_slice(hindsight.add(frame));
        }
        revised.extend_from_slice(hindsight.finish());
        [&self.frames, &revised].map(|frames| {
            let mut describer = NoteDescriber::default();
            let mut notes: Vec<_> = frames.iter().filter_map(|it| describer.add(it)).collect();
            notes.extend(describer.finish());
            notes.iter().map(|it| it.note).collect()
        })
    }
}

/// How the figures of [`Analysis::notes`] are named.
const NOTE_SOURCES: [&str; 2] = ["live", "with hindsight"];
/// A note this near to its label, in semitones, is that note.
const SAME_NOTE: f32 = 0.7;

fn cents_apart(a_hz: f32, b_hz: f32) -> f32 {
    1200.0 * (a_hz / b_hz).log2().abs()
}

/// Whether a frame is voiced, and within so many cents of a frequency.
fn is_on_pitch(frame: &Frame, hz: f32, cents: f32) -> bool {
    frame.voiced() && cents_apart(frame.get(Feature::F0), hz) < cents
}
