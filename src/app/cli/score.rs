//! `windpulse score`: replays a folder with known truth, and prints the errors.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::PathBuf;

use indicatif::{ProgressBar, ProgressFinish};

use super::shared::SharedFlags;
use crate::analysis::Feature;
use crate::app::evaluate::{Analysis, Tracking, cents_apart, median, waveform_error};
use crate::app::io::audio::Recording;
use crate::app::io::corpus::{Corpus, Entry};
use crate::app::io::setup;
use crate::error::{Error, Result};
use crate::instruments::{Instrument, Settings};

#[derive(clap::Args)]
pub struct Args {
    /// A folder with notes.csv or phrases.csv, as `synth` writes
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// The seconds between which each note has settled
    #[arg(long, value_name = "FROM,TO", default_value = "0.35,0.6", value_parser = span)]
    settled: Range<f64>,
    /// Use the modelled bell even where the folder has a measured one
    #[arg(long, conflicts_with = "bell")]
    modelled_bell: bool,
    #[command(flatten)]
    shared: SharedFlags,
}

fn span(text: &str) -> std::result::Result<Range<f64>, &'static str> {
    let ends = text
        .split_once(',')
        .map(|(from, to)| (from.trim().parse::<f64>(), to.trim().parse::<f64>()));
    match ends {
        Some((Ok(from), Ok(to)))
            if (0.0..600.0).contains(&from) && (0.05..=10.0).contains(&(to - from)) =>
        {
            Ok(from..to)
        }
        _ => Err("expected two times in seconds, from 0.05 to 10 s apart, as in 0.35,0.6"),
    }
}

/// The errors of the notes in one row of the table.
#[derive(Default)]
struct Notes {
    count: usize,
    microphone: Vec<f32>,
    pulse: Vec<f32>,
    cents: Vec<f32>,
    partial_right: Vec<bool>,
    blowing: Vec<f32>,
    embouchure: Vec<f32>,
}

struct Scorer {
    args: Args,
    corpus: Corpus,
    settings: Settings,
    progress: ProgressBar,
}

pub fn run(args: Args) -> Result<()> {
    let settings = setup::settings(&args.shared.config()?)?;
    let mut corpus = Corpus::open(&args.folder)?;
    if let Some(only) = args.shared.instrument {
        for entries in [&mut corpus.notes, &mut corpus.phrases] {
            entries.retain(|entry| Corpus::instrument(entry).is_none_or(|it| it == only));
        }
    }
    let count = corpus.notes.len() + corpus.phrases.len();
    if count == 0 {
        return Err(Error::file(
            &args.folder,
            "has no recording of that instrument",
        ));
    }
    let progress = ProgressBar::new(count as u64).with_finish(ProgressFinish::AndClear);
    let scorer = Scorer {
        args,
        corpus,
        settings,
        progress,
    };
    let tables = [scorer.notes()?, scorer.phrases()?].concat();
    drop(scorer);
    super::print(tables.trim_start_matches('\n'))
}

impl Scorer {
    fn replay(&self, entry: &Entry) -> Result<(Instrument, Recording, Analysis)> {
        let mut settings = self.settings.clone();
        settings.instrument = Corpus::instrument(entry).unwrap_or(settings.instrument);
        self.corpus
            .complete(entry, &mut settings, !self.args.modelled_bell)?;
        let sound = self.corpus.sound(entry)?;
        let analysis = Analysis::of(&sound.channels[0], sound.rate, &settings);
        let analysis = analysis.map_err(|error| error.within(entry.file.display()))?;
        self.progress.inc(1);
        Ok((settings.instrument, sound, analysis))
    }

    fn add_note(&self, entry: &Entry, notes: &mut Notes) -> Result<()> {
        let (instrument, sound, analysis) = self.replay(entry)?;
        let span = &self.args.settled;
        notes.count += 1;
        if let Some(flow) = self.corpus.flow(entry)? {
            let error = |signal| {
                100.0 * waveform_error((signal, sound.rate), (&flow.channels[0], flow.rate), span)
            };
            notes.microphone.push(error(&sound.channels[0]));
            notes.pulse.push(error(&analysis.pulse));
        }
        let got = |feature| analysis.settled(feature, span);
        let error = |feature, truth: Option<f32>| {
            Some(
                (got(feature) - (instrument.profile().from_truth)(feature, truth?, entry.f0?))
                    .abs(),
            )
        };
        notes
            .cents
            .extend(entry.f0.map(|f0| cents_apart(got(Feature::F0), f0)));
        notes
            .partial_right
            .extend(entry.mode.map(|mode| got(Feature::Partial) == mode));
        notes.blowing.extend(error(Feature::Blowing, entry.blowing));
        notes
            .embouchure
            .extend(error(Feature::Embouchure, entry.embouchure));
        Ok(())
    }

    fn notes(&self) -> Result<String> {
        let mut rows: BTreeMap<_, Notes> = BTreeMap::new();
        for entry in &self.corpus.notes {
            self.add_note(entry, rows.entry(labels(entry)).or_default())?;
        }
        let cells = |notes: Notes| {
            vec![
                notes.count.to_string(),
                middle(notes.microphone, 1),
                middle(notes.pulse, 1),
                middle(notes.cents, 2),
                share(&notes.partial_right),
                middle(notes.blowing, 3),
                middle(notes.embouchure, 3),
            ]
        };
        let title =
            "Notes: median errors. Waveform errors are of the microphone itself, and of the pulse.";
        let header = [
            "register",
            "notes",
            "microphone_%",
            "pulse_%",
            "cents",
            "partial_right_%",
            "blowing",
            "embouchure",
        ];
        Ok(table(title, &header, rows, cells))
    }

    fn phrases(&self) -> Result<String> {
        let mut rows: BTreeMap<_, Tracking> = BTreeMap::new();
        for entry in &self.corpus.phrases {
            let (instrument, _, analysis) = self.replay(entry)?;
            let truth = self.corpus.moments(entry, instrument)?;
            rows.entry(labels(entry))
                .or_default()
                .add(&analysis, &truth);
        }
        let cells = |tracking: Tracking| {
            vec![
                tracking.lock_milliseconds.len().to_string(),
                share(&tracking.on_pitch),
                middle(tracking.lock_milliseconds, 0),
                middle(tracking.blowing_errors, 3),
                middle(tracking.embouchure_errors, 3),
            ]
        };
        let title = "Phrases: the share of frames within 50 cents, and median errors.";
        let header = [
            "technique",
            "notes",
            "on_pitch_%",
            "lock_ms",
            "blowing",
            "embouchure",
        ];
        Ok(table(title, &header, rows, cells))
    }
}

fn labels(entry: &Entry) -> [&str; 3] {
    [&entry.instrument, &entry.room, &entry.kind]
        .map(|label| if label.is_empty() { "-" } else { label })
}

fn middle(values: Vec<f32>, decimals: usize) -> String {
    median(values).map_or("-".into(), |value| format!("{value:.decimals$}"))
}

fn share(outcomes: &[bool]) -> String {
    let right = outcomes.iter().filter(|&&right| right).count();
    match outcomes.len() {
        0 => "-".into(),
        all => format!("{:.1}", 100.0 * right as f32 / all as f32),
    }
}

/// Columns apart by spaces, with none inside a heading, so that a script can split them.
fn table<T>(
    title: &str,
    header: &[&str],
    rows: BTreeMap<[&str; 3], T>,
    cells: impl Fn(T) -> Vec<String>,
) -> String {
    if rows.is_empty() {
        return String::new();
    }
    let header = ["instrument", "room"].iter().chain(header);
    let mut lines: Vec<Vec<String>> = vec![header.map(|name| name.to_string()).collect()];
    lines.extend(
        rows.into_iter()
            .map(|(labels, row)| [labels.map(String::from).to_vec(), cells(row)].concat()),
    );
    let width = |column: usize| {
        lines
            .iter()
            .map(|line| line[column].chars().count())
            .max()
            .unwrap_or(0)
    };
    let aligned = |(column, cell): (usize, &String)| match (column, width(column)) {
        (..3, width) => format!("{cell:<width$}"),
        (_, width) => format!("{cell:>width$}"),
    };
    let line = |cells: &Vec<String>| {
        cells
            .iter()
            .enumerate()
            .map(aligned)
            .collect::<Vec<_>>()
            .join("  ")
            + "\n"
    };
    format!("\n{title}\n{}", lines.iter().map(line).collect::<String>())
}
