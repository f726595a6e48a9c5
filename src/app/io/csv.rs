//! Frames and notes as rows of CSV.

use std::path::Path;

use crate::analysis::{Feature, Frame};
use crate::app::evaluate::DescribedNote;

/// Flags say nothing of a whole note.
const NOT_OF_NOTES: [Feature; 3] = [Feature::Voiced, Feature::Onset, Feature::Gap];

/// A recording's path as a cell. One that a spreadsheet would run as a formula gets `./` before it.
pub fn file_cell(path: &Path) -> String {
    let name = path.to_string_lossy();
    let is_formula = |first: char| "=+-@＝＋－＠".contains(first) || first.is_whitespace();
    let here = if name.len() > 1 && name.starts_with(is_formula) {
        "./"
    } else {
        ""
    };
    format!("\"{here}{}\"", name.replace('"', "\"\""))
}

/// A table of several recordings starts with a column `file`.
pub fn frames_header(of_several: bool) -> String {
    let first = if of_several { "file,time" } else { "time" };
    let names: Vec<&str> = Feature::ALL.iter().map(|feature| feature.name()).collect();
    format!("{first},{}\n", names.join(","))
}

/// Replaces `row`. The time is to the microsecond.
pub fn frame_row(row: &mut Vec<u8>, file: Option<&str>, frame: &Frame) {
    row.clear();
    if let Some(file) = file {
        row.extend(file.bytes().chain([b',']));
    }
    let time = (frame.time() * 1e6).round() / 1e6;
    row.extend(zmij::Buffer::new().format_finite(time).as_bytes());
    Feature::ALL
        .iter()
        .for_each(|&it| add_cell(row, frame.get(it)));
    row.push(b'\n');
}

fn note_features() -> impl Iterator<Item = Feature> {
    Feature::ALL
        .iter()
        .copied()
        .filter(|it| !NOT_OF_NOTES.contains(it))
}

/// A table of several recordings ends with a column `file`.
pub fn notes_header(of_several: bool) -> String {
    let name = |feature: Feature| match feature {
        Feature::Note => "pitch",
        _ => feature.name(),
    };
    let names: Vec<&str> = note_features().map(name).collect();
    let last = if of_several { ",file" } else { "" };
    format!(
        "start,end,note,velocity,{},written,tongued{last}\n",
        names.join(",")
    )
}

/// The written note lies `transposition` semitones above the sounding one.
pub fn note_row(file: Option<&str>, described: &DescribedNote, transposition: i32) -> Vec<u8> {
    let note = &described.note;
    let (number, written) = (note.number, i32::from(note.number) + transposition);
    let mut row = format!(
        "{:.4},{:.4},{number},{}",
        note.start, note.end, note.velocity
    )
    .into_bytes();
    note_features().for_each(|it| add_cell(&mut row, described.median(it)));
    let file = file.map_or_else(String::new, |file| format!(",{file}"));
    row.extend(format!(",{written},{}{file}\n", u8::from(note.is_tongued)).bytes());
    row
}

/// With the fewest digits that give the value back.
fn add_cell(row: &mut Vec<u8>, value: f32) {
    row.push(b',');
    if value == f32::from(value as u8) && value < 10.0 {
        row.push(b'0' + value as u8);
    } else {
        let mut digits = zmij::Buffer::new();
        let number = digits.format_finite(value);
        row.extend(number.strip_suffix(".0").unwrap_or(number).as_bytes());
    }
}
