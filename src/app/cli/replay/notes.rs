//! The list of notes that `replay` prints when no other output is asked for.

use std::io::{self, Write};
use std::path::Path;

use crate::analysis::{Feature, Frame, HOP_SECONDS, NoteEvent};
use crate::dsp::units::note_name;

/// The features listed, each with its decimals.
const SHOWN: [(Feature, usize); 6] = [
    (Feature::F0, 1),
    (Feature::Level, 1),
    (Feature::Partial, 0),
    (Feature::Blowing, 2),
    (Feature::Embouchure, 2),
    (Feature::Fit, 2),
];
/// A note is described by its first minute.
const MOST_FRAMES: usize = 24_000;

struct Note {
    number: u8,
    start: f64,
    end: f64,
    values: Vec<[f32; SHOWN.len()]>,
}

/// Prints a line for each note, with the medians of a few features.
pub struct NoteList {
    sounding: Option<Note>,
    count: usize,
    is_open: bool,
}

impl NoteList {
    pub fn new(title: Option<&Path>) -> Self {
        let mut list = Self {
            sounding: None,
            count: 0,
            is_open: true,
        };
        if let Some(title) = title {
            list.print(&title.display().to_string());
        }
        let names = SHOWN.map(|(feature, _)| format!("{:>11}", feature.name()));
        list.print(&format!("    time  length  note{}", names.concat()));
        list
    }

    /// False once nobody reads the list.
    pub fn is_open(&self) -> bool {
        self.is_open
    }

    pub fn add(&mut self, frame: &Frame) {
        if frame.event().is_some() {
            self.end_note();
        }
        if let Some(NoteEvent::Start { note, .. }) = frame.event() {
            let (start, values) = (frame.time(), Vec::new());
            self.sounding = Some(Note {
                number: note,
                start,
                end: start,
                values,
            });
        }
        if let Some(note) = &mut self.sounding {
            note.end = frame.time() + f64::from(HOP_SECONDS);
            if note.values.len() < MOST_FRAMES {
                note.values
                    .push(SHOWN.map(|(feature, _)| frame.get(feature)));
            }
        }
    }

    pub fn finish(mut self) {
        self.end_note();
        if self.count == 0 {
            self.print("no notes; check --instrument, --channel and --gate");
        }
    }

    fn end_note(&mut self) {
        let Some(mut note) = self.sounding.take() else {
            return;
        };
        let (name, length) = (note_name(note.number.into()), note.end - note.start);
        let mut line = format!("{:8.3}{length:8.3}  {name:<4}", note.start);
        for (column, (_, decimals)) in SHOWN.into_iter().enumerate() {
            note.values.sort_by(|a, b| a[column].total_cmp(&b[column]));
            line += &format!(
                "{:11.decimals$}",
                note.values[note.values.len() / 2][column]
            );
        }
        self.count += 1;
        self.print(&line);
    }

    fn print(&mut self, line: &str) {
        self.is_open &= writeln!(io::stdout(), "{line}").is_ok();
    }
}
