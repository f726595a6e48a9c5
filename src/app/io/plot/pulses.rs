//! The figure of `score --plot`: recovered pulses against the true flow, or beside the microphone.

use std::path::Path;

use plotters::style::RGBColor;

use super::page::{self, Page};
use super::style::{self, Area, Canvas, Chart, Drawn, HEARD, LINE_WIDTH, RECOVERED, axis, titled};
use crate::app::evaluate::{Harmonics, NoteResult, PhraseResult};
use crate::dsp::units::{hz_to_note, note_name};
use crate::error::{Error, Result};

const ROW_HEIGHT: u32 = 470;
const TOP_HEIGHT: u32 = 140;
const COLUMNS: usize = 3;
const MOST_NOTES: usize = 6;
const PERIODS: f64 = 2.0;
const CURVE_POINTS: u32 = 500;
/// The truth is drawn wide, so that it shows beside an estimate that follows it.
const TRUTH_WIDTH: u32 = 10;

type Points = Vec<(f64, f64)>;

struct Pulses<'a> {
    title: &'a str,
    notes: Vec<&'a NoteResult>,
    gestures: Vec<&'a PhraseResult>,
}

/// Draws an even selection of the notes, and the first swell and lipping that have their truth.
pub fn pulses(
    path: &Path,
    title: &str,
    notes: &[NoteResult],
    phrases: &[PhraseResult],
) -> Result<()> {
    let has_truth = notes.iter().any(|it| it.flow.is_some());
    let notes: Vec<_> = notes
        .iter()
        .filter(|it| it.flow.is_some() == has_truth)
        .collect();
    let count = notes
        .len()
        .min(if has_truth { MOST_NOTES } else { COLUMNS });
    if count == 0 {
        return Err(Error::file(
            path,
            "there is no note to draw; list some in notes.csv",
        ));
    }
    let first = |kind| {
        phrases
            .iter()
            .find(|it| it.facts.kind == kind && it.blowing.len() > 1)
    };
    let page = Pulses {
        title,
        notes: (0..count)
            .map(|n| notes[(2 * n + 1) * notes.len() / (2 * count)])
            .collect(),
        gestures: ["swell", "lipping"].into_iter().filter_map(first).collect(),
    };
    page::save(path, &page)
}

impl Pulses<'_> {
    fn has_truth(&self) -> bool {
        self.notes[0].flow.is_some()
    }

    fn note_rows(&self) -> usize {
        if self.has_truth() {
            self.notes.len().div_ceil(COLUMNS)
        } else {
            self.notes.len()
        }
    }

    fn rows(&self) -> usize {
        self.note_rows() + self.gestures.len()
    }
}

impl Page for Pulses<'_> {
    fn height(&self) -> u32 {
        TOP_HEIGHT + ROW_HEIGHT * self.rows() as u32
    }

    fn heading(&self) -> [String; 2] {
        let key = if self.has_truth() {
            "grey: true; blue: recovered"
        } else {
            ""
        };
        [self.title.into(), key.into()]
    }

    fn draw<B: Canvas>(&self, body: &Area<B>) -> Drawn<B> {
        let rows = body.split_evenly((self.rows(), 1));
        let (note_rows, gesture_rows) = rows.split_at(self.note_rows());
        if self.has_truth() {
            let panels = note_rows
                .iter()
                .flat_map(|row| row.split_evenly((1, COLUMNS)));
            (panels.zip(&self.notes))
                .try_for_each(|(panel, note)| draw_against_truth(&panel, note))?;
        } else {
            (note_rows.iter().zip(&self.notes))
                .try_for_each(|(row, note)| draw_beside_microphone(row, note))?;
        }
        (gesture_rows.iter().zip(&self.gestures))
            .try_for_each(|(row, phrase)| draw_gestures(row, phrase))
    }
}

fn name(note: &NoteResult) -> String {
    let number = note
        .facts
        .f0
        .map(|hz| hz_to_note(hz, 440.0).clamp(0.0, 127.0).round() as i32);
    number.map_or_else(|| "A note".into(), note_name)
}

/// The points of two periods, from `start` periods in.
fn wave(harmonics: &Harmonics, start: f64) -> Points {
    let times = (0..=CURVE_POINTS).map(|n| PERIODS * f64::from(n) / f64::from(CURVE_POINTS));
    times
        .map(|time| (time, harmonics.at(start + time)))
        .collect()
}

/// Where a waveform is lowest, so that each pulse is drawn whole.
fn trough(harmonics: &Harmonics) -> f64 {
    let points = wave(harmonics, 0.0).into_iter();
    points
        .min_by(|a, b| a.1.total_cmp(&b.1))
        .map_or(0.0, |it| it.0)
}

fn extent<'a>(points: impl IntoIterator<Item = &'a (f64, f64)>) -> (f64, f64) {
    let widen = |(low, high): (f64, f64), it: &(f64, f64)| (low.min(it.1), high.max(it.1));
    points.into_iter().fold((f64::MAX, f64::MIN), widen)
}

/// Curves with their colours and widths, on a scale from the lowest of them to the highest.
fn draw_waves<B: Canvas>(
    panel: &Area<B>,
    [title, quantity]: [&str; 2],
    waves: &[(Points, RGBColor, u32)],
) -> Drawn<B> {
    let (low, high) = extent(waves.iter().flat_map(|it| &it.0));
    let (x, y) = (
        axis(0.0..PERIODS, "periods", 3),
        axis(-0.05..1.05, quantity, 2),
    );
    let chart: Chart<B> = style::chart(&titled(panel, title)?, x, y)?;
    waves.iter().try_for_each(|(points, colour, width)| {
        let scaled = points
            .iter()
            .map(|it| (it.0, (it.1 - low) / (high - low).max(1e-9)));
        style::stroke(&chart, scaled, *colour, *width)
    })
}

fn draw_against_truth<B: Canvas>(panel: &Area<B>, note: &NoteResult) -> Drawn<B> {
    let Some((flow, error)) = note.flow.as_ref().zip(note.waveform_error(&note.pulse)) else {
        return Ok(());
    };
    let (start, (delay, _)) = (trough(flow), note.pulse.best_delay(flow));
    let waves = [
        (wave(flow, start), HEARD, TRUTH_WIDTH),
        (wave(&note.pulse, start - delay), RECOVERED, LINE_WIDTH),
    ];
    draw_waves(
        panel,
        [&format!("{}: error {error:.0} %", name(note)), "flow"],
        &waves,
    )
}

fn draw_beside_microphone<B: Canvas>(row: &Area<B>, note: &NoteResult) -> Drawn<B> {
    let sides = [
        (
            "at the microphone",
            "pressure",
            &note.microphone,
            style::FAINT,
        ),
        (
            "as the recovered pulse of air",
            "flow",
            &note.pulse,
            RECOVERED,
        ),
    ];
    for (panel, (place, quantity, harmonics, colour)) in row.split_evenly((1, 2)).iter().zip(sides)
    {
        let waves = [(wave(harmonics, trough(harmonics)), colour, LINE_WIDTH + 2)];
        draw_waves(
            panel,
            [&format!("{} {place}", name(note)), quantity],
            &waves,
        )?;
    }
    Ok(())
}

fn draw_gestures<B: Canvas>(row: &Area<B>, phrase: &PhraseResult) -> Drawn<B> {
    let sides = [
        ("blowing", &phrase.blowing),
        ("embouchure", &phrase.embouchure),
    ];
    for (panel, (feature, gesture)) in row.split_evenly((1, 2)).iter().zip(sides) {
        let got: Vec<_> = gesture.iter().map(|it| (it.0, f64::from(it.1))).collect();
        let truth: Vec<_> = gesture.iter().map(|it| (it.0, f64::from(it.2))).collect();
        let Some((first, last)) = got.first().zip(got.last()).filter(|it| it.0.0 < it.1.0) else {
            continue;
        };
        let top = 1.2 * extent(got.iter().chain(&truth)).1.max(0.01);
        let area = titled(panel, &format!("{feature} during {}", phrase.facts.kind))?;
        let chart = style::chart(
            &area,
            axis(first.0..last.0, "time (s)", 6),
            axis(0.0..top, "", 5),
        )?;
        style::stroke(&chart, truth.into_iter(), HEARD, TRUTH_WIDTH)?;
        style::curve(&chart, got.into_iter(), RECOVERED)?;
    }
    Ok(())
}
