//! The figure of `replay --plot`: features over time, and three moments in detail.

use std::path::{Path, PathBuf};

use super::page::{self, Page};
use super::style::{Area, Canvas, Drawn};
use super::{detail, timeline};
use crate::analysis::paper::InverseBell;
use crate::analysis::{Frame, NoteEvent};
use crate::dsp::Thinned;
use crate::error::Result;
use crate::instruments::{Method, Settings};

const HEIGHT: u32 = 2760;
const TIMELINE_HEIGHT: u32 = 1330;
/// At least one for each pixel across. A file longer than 10 s is shown by an even selection.
const MOST_FRAMES: usize = 4096;
/// The time that a note takes to settle. Shorter ones are shown in detail only if there are no others.
const SETTLED_SECONDS: f64 = 0.15;
pub(super) const LETTERS: [&str; 3] = ["A", "B", "C"];

/// A frame, and which note of the file it belongs to.
pub(super) struct PlottedFrame {
    pub frame: Frame,
    note: u64,
}

pub struct RecordingPlot {
    path: PathBuf,
    title: String,
    settings: Settings,
    bell: InverseBell,
    frames: Thinned<PlottedFrame>,
    notes: u64,
}

impl RecordingPlot {
    pub fn new(path: &Path, title: &str, settings: &Settings) -> Result<Self> {
        Ok(Self {
            path: path.into(),
            title: title.into(),
            settings: settings.clone(),
            bell: InverseBell::new(settings.bell_transmission()?),
            frames: Thinned::new(MOST_FRAMES),
            notes: 0,
        })
    }

    /// Takes every frame, in bounded memory.
    pub fn add(&mut self, frame: &Frame) {
        self.notes += u64::from(matches!(frame.event(), Some(NoteEvent::Start { .. })));
        self.frames.offer(PlottedFrame {
            frame: frame.clone(),
            note: self.notes,
        });
    }

    pub fn finish(self) -> Result<()> {
        page::save(&self.path, &self)
    }
}

impl Page for RecordingPlot {
    fn height(&self) -> u32 {
        HEIGHT
    }

    fn heading(&self) -> [String; 2] {
        let method = match self.settings.method {
            Method::Best => "best method",
            Method::Paper => "the paper's method",
        };
        let bell = if self.settings.bell.is_some() {
            "measured"
        } else {
            "modelled"
        };
        let instrument = self.settings.instrument.profile().name;
        [
            self.title.clone(),
            format!("{instrument}, {method}, {bell} bell"),
        ]
    }

    fn draw<B: Canvas>(&self, body: &Area<B>) -> Drawn<B> {
        let (upper, lower) = body.split_vertically(TIMELINE_HEIGHT);
        let frames = self.frames.items();
        let chosen = choose(frames);
        timeline::draw(&upper, frames, &chosen, self.settings.instrument)?;
        detail::draw(&lower, &chosen, &self.bell)
    }
}

/// The stretches in which one note sounds.
pub(super) fn notes(frames: &[PlottedFrame]) -> impl Iterator<Item = &[PlottedFrame]> {
    let stretches =
        frames.chunk_by(|a, b| a.note == b.note && a.frame.voiced() == b.frame.voiced());
    stretches.filter(|stretch| stretch[0].frame.voiced())
}

/// A frame for each letter, spread over the playing and away from the ends of notes.
fn choose(frames: &[PlottedFrame]) -> Vec<&Frame> {
    let length = |note: &[PlottedFrame]| note[note.len() - 1].frame.time() - note[0].frame.time();
    let shortest = notes(frames)
        .map(length)
        .fold(0.0, f64::max)
        .min(SETTLED_SECONDS);
    let middles = notes(frames)
        .filter(|note| length(note) >= shortest)
        .flat_map(|note| {
            let edge = (note.len() as f64 * (SETTLED_SECONDS / length(note)).min(0.25)) as usize;
            &note[edge..note.len() - edge]
        });
    let middles: Vec<&Frame> = middles.map(|it| &it.frame).collect();
    let places = (0..LETTERS.len()).map(|n| (2 * n + 1) * middles.len() / (2 * LETTERS.len()));
    places
        .filter_map(|place| middles.get(place).copied())
        .collect()
}
