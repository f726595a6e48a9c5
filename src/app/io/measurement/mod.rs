//! The folder that `measure` writes, and that `--bell` reads.

mod plot;
mod tables;

use std::fs;
use std::path::{Path, PathBuf};

use tempfile::TempDir;

use super::audio::Recording;
use super::{bell, whole_file};
use crate::app::measure::{Measurement, Step};
use crate::error::{Error, Result};

/// The picture of the measurement against theory.
pub const PLOT: &str = "measurement.svg";
const SPECTRA: &str = "spectra.csv";
const SWEEP: &str = "sweep.wav";
const DRAFT_PREFIX: &str = ".windpulse-";

/// A place where a measurement may be written.
pub struct Folder {
    path: PathBuf,
    overwrite: bool,
}

impl Folder {
    /// Checks `path` before any work is done: it must be new or empty, unless `overwrite` allows
    /// a measurement there to be replaced, and it must be possible to write there.
    pub fn claim(path: &Path, overwrite: bool) -> Result<Self> {
        let folder = Self {
            path: path.into(),
            overwrite,
        };
        folder.check_vacant()?;
        let nearest = std::path::absolute(path).ok().and_then(|path| {
            path.ancestors()
                .find(|place| place.exists())
                .map(PathBuf::from)
        });
        folder.draft_in(nearest.as_deref().unwrap_or(path))?;
        Ok(folder)
    }

    /// Writes every file aside and then moves them in, so that a failure spoils nothing.
    pub fn write(&self, measurement: &Measurement) -> Result<()> {
        self.check_vacant()?;
        fs::create_dir_all(&self.path).map_err(|cause| self.unwritable(cause))?;
        let draft = self.draft_in(&self.path)?;
        write_files(draft.path(), measurement)?;
        // Without its transmission the folder is no bell, so that file goes first and comes last.
        let names = file_names();
        let removed = names.iter().rev().map(|name| self.path.join(name));
        for old in removed.filter(|old| old.exists()) {
            fs::remove_file(old).map_err(|cause| self.unwritable(cause))?;
        }
        for name in names.iter().filter(|name| draft.path().join(name).exists()) {
            fs::rename(draft.path().join(name), self.path.join(name))
                .map_err(|cause| self.unwritable(cause))?;
        }
        Ok(())
    }

    fn check_vacant(&self) -> Result<()> {
        let refuse = |why: &str| Err(Error::usage(why).within(self.path.display()));
        if self.path.exists() && !self.path.is_dir() {
            return refuse("is not a folder; give --out a new or empty one");
        }
        // Hidden files are left by file browsers, not by people.
        let mut entries = fs::read_dir(&self.path).into_iter().flatten().flatten();
        if !self.overwrite
            && entries.any(|entry| !entry.file_name().to_string_lossy().starts_with('.'))
        {
            return refuse(
                "is not empty; give --out a new or empty folder, or add --overwrite to replace the measurement in it",
            );
        }
        Ok(())
    }

    fn draft_in(&self, place: &Path) -> Result<TempDir> {
        let draft = tempfile::Builder::new()
            .prefix(DRAFT_PREFIX)
            .tempdir_in(place);
        draft.map_err(|cause| self.unwritable(cause))
    }

    fn unwritable(&self, cause: std::io::Error) -> Error {
        Error::file(&self.path, format!("cannot be written: {}", cause.kind()))
    }
}

fn take_name(step: Step) -> String {
    format!("{}.wav", step.name())
}

/// Every file that a measurement may have.
fn file_names() -> Vec<String> {
    let others = [
        SWEEP,
        SPECTRA,
        PLOT,
        bell::CONDITIONS,
        bell::REFLECTION,
        bell::TRANSMISSION,
    ];
    let takes = Step::ALL.map(take_name);
    takes.into_iter().chain(others.map(String::from)).collect()
}

fn write_files(folder: &Path, measurement: &Measurement) -> Result<()> {
    let sound = |name: &str, channels: &[&[f32]]| {
        let heard = channels.iter().filter(|channel| !channel.is_empty());
        let recording = Recording {
            rate: measurement.sweep.rate(),
            channels: heard.map(|channel| channel.to_vec()).collect(),
        };
        recording.write(&folder.join(name))
    };
    let text = |name: &str, text: String| whole_file::write(&folder.join(name), text.as_bytes());

    let [reflection, transmission] = measurement.bell.impulse_responses();
    sound(bell::REFLECTION, &[&reflection])?;
    sound(bell::TRANSMISSION, &[&transmission])?;
    sound(SWEEP, &[measurement.sweep.samples()])?;
    for (step, take) in &measurement.takes {
        sound(&take_name(*step), &[&take.inside, &take.outside])?;
    }
    text(bell::CONDITIONS, tables::conditions(measurement))?;
    text(SPECTRA, tables::spectra(measurement))?;
    text(PLOT, plot::draw(measurement)?)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::acoustics::Microphone;

    /// The folder stands for those that users keep, so it is never written again.
    #[test]
    fn a_folder_of_format_1_always_opens() {
        let data = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data");
        let stored = bell::read(&data.join("measurement-1")).unwrap();
        let truth = bell::read(&data.join("corpus/clarinet-a")).unwrap();
        assert_eq!(stored.microphone, Microphone::new(0.07, 0.0).ok());
        let reflections = [&stored, &truth].map(|bell| bell.reflection.as_ref().unwrap());
        for hz in [200.0, 1000.0, 3000.0] {
            for [stored, truth] in [[&stored.transmission, &truth.transmission], reflections] {
                assert!((stored.at(hz).norm() / truth.at(hz).norm() - 1.0).abs() < 0.02);
            }
        }
    }
}
