//! Finds the recordings that the arguments stand for.

use std::fs;
use std::path::{Path, PathBuf};

use crate::app::io::kind;
use crate::error::{Error, Result};

pub struct Input {
    pub path: PathBuf,
    /// What its outputs are called: its path from the folder that was named, without the ending.
    pub name: PathBuf,
}

/// A folder stands for the sound files in it and below it, in the order of their names.
pub fn find(arguments: &[PathBuf]) -> Result<Vec<Input>> {
    let mut inputs = Vec::new();
    for argument in arguments {
        if !argument.is_dir() {
            inputs.push(Input {
                path: argument.clone(),
                name: argument.file_stem().unwrap_or_default().into(),
            });
            continue;
        }
        let before = inputs.len();
        search(argument, Path::new(""), &mut inputs)?;
        if inputs.len() == before {
            return Err(Error::file(
                argument,
                "this folder has no sound files; check the path",
            ));
        }
    }
    Ok(inputs)
}

/// Passes over hidden files, links to folders, and the pulses of an earlier replay.
fn search(folder: &Path, name: &Path, inputs: &mut Vec<Input>) -> Result<()> {
    let mut entries = fs::read_dir(folder)
        .and_then(|entries| entries.collect::<std::io::Result<Vec<_>>>())
        .map_err(|cause| Error::file(folder, format!("cannot be read: {}", cause.kind())))?;
    entries.retain(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."));
    entries.sort_by_key(fs::DirEntry::file_name);
    for entry in entries {
        let (path, name) = (entry.path(), name.join(entry.file_name()));
        if entry.file_type().is_ok_and(|it| it.is_dir()) {
            search(&path, &name, inputs)?;
        } else if kind::is_recording(&path) {
            let name = name.with_extension("");
            inputs.push(Input { path, name });
        }
    }
    Ok(())
}
