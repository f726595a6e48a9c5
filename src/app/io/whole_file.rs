//! Files that appear whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::{NamedTempFile, TempPath};

use crate::error::{Error, Result};

/// A file that is written beside its place, and moved there by [`finish`](Self::finish). Dropped
/// before that, it leaves nothing, not even the folders that it would need. A device or a pipe,
/// which cannot be replaced, is written directly.
pub struct WholeFile {
    path: PathBuf,
    file: File,
    /// The draft and its place, with any link followed.
    pending: Option<(TempPath, PathBuf)>,
}

impl WholeFile {
    pub fn create(path: &Path) -> Result<Self> {
        Self::open(path).map_err(|cause| unwritable(path, &cause))
    }

    fn open(path: &Path) -> io::Result<Self> {
        let existing = fs::metadata(path).ok();
        if existing
            .as_ref()
            .is_some_and(|existing| !existing.is_file())
        {
            return Ok(Self {
                path: path.into(),
                file: File::options().write(true).open(path)?,
                pending: None,
            });
        }
        let place = identity(path);
        let (file, draft) = draft_beside(&place)?.into_parts();
        if let Some(existing) = existing {
            // Some file systems have no permissions to copy.
            file.set_permissions(existing.permissions()).ok();
        }
        Ok(Self {
            path: path.into(),
            file,
            pending: Some((draft, place)),
        })
    }

    /// A buffered handle on the file, to be flushed before [`finish`](Self::finish).
    pub fn writer(&self) -> Result<BufWriter<File>> {
        let file = self
            .file
            .try_clone()
            .map_err(|cause| Error::file(&self.path, cause))?;
        Ok(BufWriter::with_capacity(1 << 16, file))
    }

    pub fn finish(self) -> Result<()> {
        let Some((draft, place)) = self.pending else {
            return Ok(());
        };
        self.file
            .sync_data()
            .and_then(|()| place.parent().map_or(Ok(()), fs::create_dir_all))
            .and_then(|()| Ok(draft.persist(place)?))
            .map_err(|cause| unwritable(&self.path, &cause))
    }
}

/// Writes a small file in one go.
pub fn write(path: &Path, contents: &[u8]) -> Result<()> {
    let mut file = WholeFile::create(path)?;
    file.file
        .write_all(contents)
        .map_err(|cause| Error::file(path, cause))?;
    file.finish()
}

/// The same for every way of naming one file, whether it and its folders exist or not.
pub fn identity(path: &Path) -> PathBuf {
    let whole = std::path::absolute(path).unwrap_or_else(|_| path.into());
    let mut place = PathBuf::new();
    for part in whole.components() {
        if part == std::path::Component::ParentDir {
            place.pop();
        } else {
            place.push(part);
            place = place.canonicalize().unwrap_or(place);
        }
    }
    place
}

/// A hidden file in the folder of `path`, or in the nearest above it that exists.
pub fn draft_beside(path: &Path) -> io::Result<NamedTempFile> {
    let folder = path.ancestors().skip(1).find(|it| it.exists());
    tempfile::Builder::new()
        .prefix(".windpulse-")
        .suffix(".part")
        .make_in(folder.unwrap_or(Path::new(".")), |draft| {
            File::create_new(draft)
        })
}

pub fn unwritable(path: &Path, cause: &io::Error) -> Error {
    Error::file(path, format!("cannot be written: {}", cause.kind()))
}
