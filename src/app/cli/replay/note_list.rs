//! The list of notes that `replay` prints when no other output is asked for.

use std::path::PathBuf;

use crate::analysis::{Feature, Valve};
use crate::app::evaluate::DescribedNote;
use crate::dsp::units::note_name;
use crate::instruments::Instrument;

/// The features whose medians are listed, each with its decimals. Only brass has the last.
const SHOWN: [(Feature, usize); 7] = [
    (Feature::F0, 1),
    (Feature::Level, 1),
    (Feature::Partial, 0),
    (Feature::Blowing, 2),
    (Feature::Embouchure, 2),
    (Feature::Fit, 2),
    (Feature::Slide, 1),
];

/// Each feature with its decimals and its column's width.
fn columns(instrument: Instrument) -> impl Iterator<Item = (Feature, usize, usize)> {
    let has_slide = matches!(instrument.profile().valve, Valve::Lips);
    let shown = SHOWN
        .into_iter()
        .filter(move |it| has_slide || it.0 != Feature::Slide);
    shown.map(|(feature, decimals)| (feature, decimals, feature.name().len().max(6) + 2))
}

pub fn heading(title: Option<&PathBuf>, instrument: Instrument) -> String {
    let mut text = title.map_or_else(String::new, |it| format!("{}\n", it.display()));
    text += "     time  length  note";
    text.extend(columns(instrument).map(|(it, _, width)| format!("{:>width$}", it.name())));
    let transposes = instrument.profile().transposition != 0;
    text + if transposes { "  written\n" } else { "\n" }
}

pub fn line(described: &DescribedNote, instrument: Instrument) -> String {
    let note = &described.note;
    let (number, length) = (i32::from(note.number), note.end - note.start);
    let mut text = format!("{:9.3} {length:7.3}  {:<4}", note.start, note_name(number));
    text.extend(columns(instrument).map(|(feature, decimals, width)| {
        format!("{:width$.decimals$}", described.median(feature))
    }));
    match instrument.profile().transposition {
        0 => text + "\n",
        up => format!("{text}  {}\n", note_name(number + up)),
    }
}
