//! What `score` prints: a table of notes, one of phrases, and a list of figures.

use std::collections::BTreeMap;

use crate::analysis::Feature;
use crate::app::evaluate::{Facts, Figures, Gesture, NoteResult, PhraseResult, Statistic};
use crate::dsp::median;

const NOTES: &str =
    "Notes: median errors. Waveform errors are of the microphone itself, and of the pulse.";
const NOTE_COLUMNS: &str =
    "register notes microphone_% pulse_% cents partial_right_% blowing embouchure";
const PHRASES: &str = "Phrases: the share of frames within 50 cents, and median errors.";
const PHRASE_COLUMNS: &str = "technique notes on_pitch_% lock_ms blowing embouchure";
const FIGURES: &str =
    "Figures over all of an instrument's folders, each with its number of observations.";

pub fn text(notes: &[NoteResult], phrases: &[PhraseResult], figures: &Figures) -> String {
    let line = |(name, value, count): (String, f32, usize)| {
        let decimals = if value.abs() < 10.0 { 3 } else { 1 };
        format!(
            "{value:9.decimals$} {count:6}  {}\n",
            name.replace(", :", ":").replace(", ,", ",")
        )
    };
    let figures: String = figures.values().map(line).collect();
    let parts = [
        table(NOTES, NOTE_COLUMNS, notes, |it| &it.facts, note_cells),
        table(
            PHRASES,
            PHRASE_COLUMNS,
            phrases,
            |it| &it.facts,
            phrase_cells,
        ),
        (!figures.is_empty()).then(|| format!("{FIGURES}\n{figures}")),
    ];
    parts.into_iter().flatten().collect::<Vec<_>>().join("\n")
}

fn note_cells(notes: &[&NoteResult]) -> Vec<String> {
    let column = |value: fn(&NoteResult) -> Option<f32>, decimals| {
        middle(notes.iter().filter_map(|it| value(it)), decimals)
    };
    vec![
        notes.len().to_string(),
        column(|it| it.waveform_error(&it.microphone), 1),
        column(|it| it.waveform_error(&it.pulse), 1),
        column(NoteResult::cents, 2),
        share(notes.iter().filter_map(|it| it.is_partial_right())),
        column(|it| it.error(Feature::Blowing), 3),
        column(|it| it.error(Feature::Embouchure), 3),
    ]
}

fn phrase_cells(phrases: &[&PhraseResult]) -> Vec<String> {
    let tracking = || phrases.iter().map(|it| &it.tracking);
    let error = |gesture: fn(&PhraseResult) -> &Gesture| {
        let points = phrases.iter().flat_map(|it| gesture(it));
        middle(points.map(|(_, got, truth)| (got - truth).abs()), 3)
    };
    vec![
        tracking().map(|it| it.notes).sum::<usize>().to_string(),
        share(tracking().flat_map(|it| it.on_pitch.clone())),
        middle(tracking().flat_map(|it| it.lock_milliseconds.clone()), 0),
        error(|it| &it.blowing),
        error(|it| &it.embouchure),
    ]
}

fn middle(values: impl Iterator<Item = f32>, decimals: usize) -> String {
    median(values).map_or("-".into(), |value| format!("{value:.decimals$}"))
}

fn share(outcomes: impl Iterator<Item = bool>) -> String {
    let pairs: Vec<[f32; 2]> = outcomes.map(|it| [it.into(), 1.0]).collect();
    middle(Statistic::PERCENT.of(&pairs).into_iter(), 1)
}

/// A row for each folder, room and kind. Columns are apart by spaces, with none inside a heading,
/// so that a script can split them.
fn table<T>(
    title: &str,
    columns: &str,
    results: &[T],
    facts: fn(&T) -> &Facts,
    cells: fn(&[&T]) -> Vec<String>,
) -> Option<String> {
    results.first()?;
    let mut rows: BTreeMap<_, Vec<&T>> = BTreeMap::new();
    for result in results {
        let Facts {
            folder, room, kind, ..
        } = facts(result);
        let labels = [folder, room, kind].map(|it| if it.is_empty() { "-" } else { it });
        rows.entry(labels.map(String::from))
            .or_default()
            .push(result);
    }
    let header = ["instrument", "room"].into_iter().chain(columns.split(' '));
    let mut lines: Vec<Vec<String>> = vec![header.map(String::from).collect()];
    lines.extend(
        rows.into_iter()
            .map(|(labels, row)| [labels.to_vec(), cells(&row)].concat()),
    );
    let width = |column: usize| {
        lines
            .iter()
            .map(|it| it[column].chars().count())
            .fold(0, usize::max)
    };
    let aligned = |(column, cell): (usize, &String)| match (column, width(column)) {
        (..3, width) => format!("{cell:<width$}"),
        (_, width) => format!("{cell:>width$}"),
    };
    let line = |cells: &Vec<String>| {
        let cells: Vec<String> = cells.iter().enumerate().map(aligned).collect();
        cells.join("  ") + "\n"
    };
    Some(format!(
        "{title}\n{}",
        lines.iter().map(line).collect::<String>()
    ))
}
