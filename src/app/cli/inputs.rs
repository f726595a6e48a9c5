//! The files that a command reads, which none of its outputs may replace.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use crate::app::config::Config;
use crate::app::io::bell;
use crate::error::{Error, Result};

pub struct Inputs(HashSet<PathBuf>);

impl Inputs {
    /// These files, and those that the configuration names.
    pub fn new<'a>(files: impl Iterator<Item = &'a PathBuf>, config: &'a Config) -> Self {
        let bell_files = (config.bell.iter()).flat_map(|folder| {
            [bell::TRANSMISSION, bell::REFLECTION, bell::CONDITIONS].map(|name| folder.join(name))
        });
        let named = files.chain(&config.calibration).chain(&config.dimensions);
        let existing = (named.cloned().chain(bell_files)).filter(|file| file.is_file());
        Self(existing.map(|file| identity(&file)).collect())
    }

    pub fn refuse_as_output(&self, output: &Path) -> Result<()> {
        if !self.0.contains(&identity(output)) {
            return Ok(());
        }
        let cause = "is an input, and would be overwritten; choose another name";
        Err(Error::usage(cause).within(output.display()))
    }
}

/// The same for every way of naming one file, whether it exists or not.
pub fn identity(path: &Path) -> PathBuf {
    let in_its_folder = || {
        let whole = std::path::absolute(path).ok()?;
        let folder = whole.parent()?.canonicalize().ok()?;
        Some(folder.join(whole.file_name()?))
    };
    path.canonicalize()
        .ok()
        .or_else(in_its_folder)
        .unwrap_or_else(|| path.into())
}
