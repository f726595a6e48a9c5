//! Reads a folder of recordings with known truth, as `synth` writes and `score` replays.

use std::path::{Path, PathBuf};

use clap::ValueEnum;

use super::audio::Recording;
use super::bell;
use super::table::{Row, Table};
use crate::analysis::Feature;
use crate::app::config::text;
use crate::app::evaluate::{Facts, Label, PhraseTruth, TruthRow};
use crate::error::{Error, Result};
use crate::instruments::{Instrument, Settings};

const LONGEST_SECONDS: f64 = 600.0;
/// The names of sounds that serve only to be mistaken for an instrument of ours.
const IMPOSTORS: [&str; 8] = [
    "saxophone",
    "flute",
    "oboe",
    "bassoon",
    "trumpet",
    "horn",
    "voice",
    "other",
];

/// A row of one of the folder's tables.
pub struct Entry {
    pub path: PathBuf,
    /// `None` for an impostor.
    pub instrument: Option<Instrument>,
    pub facts: Facts,
}

pub struct Corpus {
    root: PathBuf,
    /// From `notes.csv` and `forced.csv`.
    pub notes: Vec<Entry>,
    pub phrases: Vec<Entry>,
    /// From `reported.csv`.
    pub cases: Vec<Entry>,
}

impl Corpus {
    /// A row that names no known instrument is of `usual`, or else an error.
    pub fn open(root: &Path, usual: Option<Instrument>) -> Result<Self> {
        let entries = |name: &str| -> Result<Vec<Entry>> {
            let table = table_if_any(&root.join(name), &["file", "instrument"])?;
            let rows = table.iter().flat_map(Table::rows);
            rows.map(|row| Entry::new(root, row, usual)).collect()
        };
        let mut corpus = Self {
            root: root.into(),
            notes: entries("notes.csv")?,
            phrases: entries("phrases.csv")?,
            cases: entries("reported.csv")?,
        };
        corpus.notes.extend(entries("forced.csv")?);
        if corpus.entries().next().is_none() {
            let cause = "no notes.csv or phrases.csv lists a recording here; `windpulse synth` writes such a folder";
            return Err(Error::file(root, cause));
        }
        Ok(corpus)
    }

    pub fn entries(&self) -> impl Iterator<Item = &Entry> {
        self.notes.iter().chain(&self.phrases).chain(&self.cases)
    }

    /// Fills in the bell and the microphone from an instrument's folder, where they are not set.
    pub fn complete(&self, folder: &str, settings: &mut Settings, with_bell: bool) -> Result<()> {
        let folder = self.root.join(folder);
        if with_bell && settings.bell.is_none() && folder.join(bell::TRANSMISSION).exists() {
            settings.bell = Some(bell::read(&folder)?);
        }
        let place = folder.join("microphone.txt");
        if settings.microphone.is_none() && place.exists() {
            let microphone = text::read(&place)?.parse();
            settings.microphone =
                Some(microphone.map_err(|error: Error| error.within(place.display()))?);
        }
        Ok(())
    }

    /// The recording of an instrument's sound check, if its folder has one.
    pub fn sound_check(&self, folder: &str) -> Option<PathBuf> {
        either_sound(&self.root.join(folder).join("sound-check"), "")
    }
}

impl Entry {
    fn new(root: &Path, row: Row, usual: Option<Instrument>) -> Result<Self> {
        let folder = row.needed_text("instrument")?;
        let lower = folder.to_lowercase();
        let is_impostor = lower
            .split('-')
            .next()
            .is_some_and(|it| IMPOSTORS.contains(&it));
        let instrument = instrument_of(&lower).or(usual).filter(|_| !is_impostor);
        if instrument.is_none() && !is_impostor {
            let cause = format!(
                "unknown instrument {folder:?}; begin its name with clarinet or trombone, or give --instrument"
            );
            return Err(row.error(&cause));
        }
        let number = |heading| Ok(row.number(heading)?.map(|it| it as f32));
        let word = |heading| row.text(heading).to_lowercase();
        Ok(Self {
            path: root.join(row.needed_text("file")?.replace('\\', "/")),
            instrument,
            facts: Facts {
                folder: folder.into(),
                room: word("room"),
                kind: word("register") + &word("technique"),
                f0: number("f0")?,
                mode: number("mode")?,
                fingering: number("fingering")?,
                blowing: number("blowing")?,
                embouchure: number("embouchure")?,
                closed_quotient: number("closed_quotient")?,
                dynamic: number("dynamic")?,
            },
        })
    }

    pub fn sound(&self) -> Result<Recording> {
        Recording::read(&self.path, LONGEST_SECONDS)
    }

    /// The true flow, in the first channel, if the folder has it.
    pub fn flow(&self) -> Result<Option<Recording>> {
        let path = either_sound(&self.path, "truth.");
        path.map(|path| Recording::read(&path, LONGEST_SECONDS))
            .transpose()
    }

    /// What was played through a phrase, in the units of the features.
    pub fn phrase_truth(&self, instrument: Instrument) -> Result<PhraseTruth> {
        let convert = instrument.profile().from_truth;
        let truth_row = |row: Row| {
            let f0 = row.needed_number("f0")? as f32;
            let gesture = |feature: Feature| {
                let value = row
                    .number(feature.name())?
                    .map(|it| convert(feature, it as f32, f0));
                Ok(value.filter(|it| (0.0..f32::INFINITY).contains(it)))
            };
            Ok(TruthRow {
                time: row.needed_number("time")?,
                f0,
                blowing: gesture(Feature::Blowing)?,
                embouchure: gesture(Feature::Embouchure)?,
            })
        };
        let label = |row: Row| {
            Ok(Label {
                start: row.needed_number("start")?,
                end: row.needed_number("end")?,
                pitch: row.needed_number("note")? as f32,
            })
        };
        let rows = table_if_any(&self.path.with_extension("truth.csv"), &["time", "f0"])?;
        let labels = table_if_any(
            &self.path.with_extension("notes.csv"),
            &["start", "end", "note"],
        )?;
        Ok(PhraseTruth {
            rows: rows
                .iter()
                .flat_map(Table::rows)
                .map(truth_row)
                .collect::<Result<_>>()?,
            labels: labels
                .iter()
                .flat_map(Table::rows)
                .map(label)
                .collect::<Result<_>>()?,
        })
    }
}

/// The instrument whose name a folder's begins with. `clarinet-a` is the first B♭ clarinet, and
/// `clarinet-a-a` the first in A.
fn instrument_of(folder: &str) -> Option<Instrument> {
    let cuts = folder.rmatch_indices('-').map(|(at, _)| at);
    cuts.chain([folder.len()])
        .find_map(|at| Instrument::from_str(&folder[..at], true).ok())
}

fn either_sound(path: &Path, infix: &str) -> Option<PathBuf> {
    let paths = ["flac", "wav"].map(|ending| path.with_extension(format!("{infix}{ending}")));
    paths.into_iter().find(|path| path.exists())
}

fn table_if_any(path: &Path, needed: &[&str]) -> Result<Option<Table>> {
    path.exists()
        .then(|| Table::read(path, needed)?.filled())
        .transpose()
}
