//! Text on its way to a file, or to standard output.

use std::fs::File;
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use super::whole_file::{WholeFile, draft_beside, unwritable};
use crate::error::Result;

/// The name of standard output.
pub const STANDARD: &str = "-";

/// A file appears on [`finish`](Self::finish).
pub struct TextOutput {
    path: PathBuf,
    file: Option<WholeFile>,
    /// `None` once the reader of a pipe has gone.
    out: Option<Box<dyn Write + Send>>,
    /// What comes before the first text.
    header: String,
}

impl TextOutput {
    pub fn create(path: &Path, header: String) -> Result<Self> {
        let is_file = path != Path::new(STANDARD);
        let file = is_file.then(|| WholeFile::create(path)).transpose()?;
        let out: Box<dyn Write + Send> = match &file {
            Some(file) => Box::new(file.writer()?),
            None => Box::new(BufWriter::new(io::stdout())),
        };
        Ok(Self {
            path: path.into(),
            file,
            out: Some(out),
            header,
        })
    }

    /// A part of the output at `path`, which waits on disk for [`append`](Self::append).
    pub fn part_of(path: &Path) -> Result<(Self, TempPath)> {
        let is_stream = path == Path::new(STANDARD) || path.exists() && !path.is_file();
        let beside = if is_stream {
            std::env::temp_dir().join("part")
        } else {
            path.into()
        };
        let draft = draft_beside(&beside).map_err(|cause| unwritable(&beside, &cause))?;
        let (file, draft) = draft.into_parts();
        let part = Self {
            path: path.into(),
            file: None,
            out: Some(Box::new(BufWriter::with_capacity(1 << 16, file))),
            header: String::new(),
        };
        Ok((part, draft))
    }

    /// False once nobody reads the text.
    pub fn is_open(&self) -> bool {
        self.out.is_some()
    }

    pub fn write(&mut self, text: &[u8]) -> Result<()> {
        self.attempt(|out| out.write_all(text))
    }

    pub fn append(&mut self, part: &Path) -> Result<()> {
        self.attempt(|out| io::copy(&mut File::open(part)?, out).and_then(|_| out.flush()))
    }

    pub fn flush(&mut self) -> Result<()> {
        self.attempt(|out| out.flush())
    }

    pub fn finish(mut self) -> Result<()> {
        self.flush()?;
        self.file.map_or(Ok(()), WholeFile::finish)
    }

    fn attempt(&mut self, action: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        let header = std::mem::take(&mut self.header);
        let Some(out) = &mut self.out else {
            return Ok(());
        };
        match out.write_all(header.as_bytes()).and_then(|()| action(out)) {
            Err(cause) if cause.kind() == ErrorKind::BrokenPipe => self.out = None,
            outcome => outcome.map_err(|cause| unwritable(&self.path, &cause))?,
        }
        Ok(())
    }
}
