//! Reads a folder of recordings with known truth, as `synth` writes and `score` replays.

use std::path::{Path, PathBuf};

use clap::ValueEnum;
use serde::Deserialize;
use serde::de::DeserializeOwned;

use super::audio::Recording;
use super::bell;
use crate::analysis::Feature;
use crate::app::config::text;
use crate::app::evaluate::Moment;
use crate::error::{Error, Result};
use crate::instruments::{Instrument, Settings};

const LONGEST_SECONDS: f64 = 600.0;

/// A row of `notes.csv` or `phrases.csv`.
#[derive(Deserialize)]
pub struct Entry {
    /// From the corpus's folder.
    pub file: PathBuf,
    /// The folder with its bell, whose name starts with the kind of instrument.
    pub instrument: String,
    #[serde(default)]
    pub room: String,
    /// A note's register, or a phrase's technique.
    #[serde(default, alias = "register", alias = "technique")]
    pub kind: String,
    pub f0: Option<f32>,
    pub mode: Option<f32>,
    pub blowing: Option<f32>,
    pub embouchure: Option<f32>,
}

/// A row of a phrase's `.truth.csv`, in the corpus's units.
#[derive(Deserialize)]
struct TruthRow {
    time: f64,
    f0: f32,
    blowing: Option<f32>,
    embouchure: Option<f32>,
}

pub struct Corpus {
    root: PathBuf,
    pub notes: Vec<Entry>,
    pub phrases: Vec<Entry>,
}

impl Corpus {
    pub fn open(root: &Path) -> Result<Self> {
        let entries = |name: &str| {
            let path = root.join(name);
            if path.exists() {
                table(&path)
            } else {
                Ok(Vec::new())
            }
        };
        let (notes, phrases) = (entries("notes.csv")?, entries("phrases.csv")?);
        if notes.is_empty() && phrases.is_empty() {
            let cause = "no notes.csv or phrases.csv lists a recording here; `windpulse synth` writes such a folder";
            return Err(Error::file(root, cause));
        }
        Ok(Self {
            root: root.into(),
            notes,
            phrases,
        })
    }

    /// The kind of instrument that an entry names, if its name tells.
    pub fn instrument(entry: &Entry) -> Option<Instrument> {
        let kind = entry.instrument.split('-').next()?;
        Instrument::from_str(kind, true).ok()
    }

    /// Fills in the bell and the microphone from the entry's folder, where they are not set.
    pub fn complete(&self, entry: &Entry, settings: &mut Settings, with_bell: bool) -> Result<()> {
        let folder = self.root.join(&entry.instrument);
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

    pub fn sound(&self, entry: &Entry) -> Result<Recording> {
        Recording::read(&self.root.join(&entry.file), LONGEST_SECONDS)
    }

    /// The true flow, in the first channel, if the folder has it.
    pub fn flow(&self, entry: &Entry) -> Result<Option<Recording>> {
        let paths = ["truth.flac", "truth.wav"]
            .map(|ending| self.root.join(&entry.file).with_extension(ending));
        let path = paths.iter().find(|path| path.exists());
        path.map(|path| Recording::read(path, LONGEST_SECONDS))
            .transpose()
    }

    /// What was played through a phrase, in the units of the features.
    pub fn moments(&self, entry: &Entry, instrument: Instrument) -> Result<Vec<Moment>> {
        let convert = instrument.profile().from_truth;
        let moment = |TruthRow {
                          time,
                          f0,
                          blowing,
                          embouchure,
                      }| Moment {
            time,
            f0,
            blowing: blowing.map(|value| convert(Feature::Blowing, value, f0)),
            embouchure: embouchure.map(|value| convert(Feature::Embouchure, value, f0)),
        };
        let rows = table(&self.root.join(&entry.file).with_extension("truth.csv"))?;
        Ok(rows.into_iter().map(moment).collect())
    }
}

fn table<Row: DeserializeOwned>(path: &Path) -> Result<Vec<Row>> {
    let reader = csv::ReaderBuilder::new()
        .trim(csv::Trim::All)
        .from_path(path);
    let rows = reader.and_then(|reader| reader.into_deserialize().collect());
    rows.map_err(|cause| Error::file(path, cause))
}
