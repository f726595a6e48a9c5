//! Frames as CSV: `time`, then a column for each feature.

use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};

use super::whole_file::WholeFile;
use crate::analysis::{Feature, Frame};
use crate::error::{Error, Result};

/// A table on its way to a file, which appears on [`finish`](Self::finish), or to standard output.
pub struct CsvWriter {
    path: PathBuf,
    file: Option<WholeFile>,
    /// `None` once the reader of a pipe has gone.
    out: Option<Box<dyn Write>>,
    /// What precedes `time` in each row.
    prefix: String,
    row: Vec<u8>,
}

impl CsvWriter {
    /// The path `-` is standard output. A table of several files starts with a column `file`.
    pub fn create(path: &Path, of_several: bool) -> Result<Self> {
        let file = (path != Path::new("-"))
            .then(|| WholeFile::create(path))
            .transpose()?;
        let out: Box<dyn Write> = match &file {
            Some(file) => Box::new(file.writer()?),
            None => Box::new(BufWriter::new(io::stdout())),
        };
        let first = if of_several { "file,time" } else { "time" };
        let names: Vec<&str> = Feature::ALL.iter().map(|feature| feature.name()).collect();
        let row = format!("{first},{}\n", names.join(",")).into_bytes();
        Ok(Self {
            path: path.into(),
            file,
            out: Some(out),
            prefix: String::new(),
            row,
        })
    }

    /// Sets the `file` column of the rows to come.
    pub fn begin_file(&mut self, name: &Path) {
        self.prefix = format!("\"{}\",", name.to_string_lossy().replace('"', "\"\""));
    }

    /// False once nobody reads the table.
    pub fn is_open(&self) -> bool {
        self.out.is_some()
    }

    /// Writes the time to the microsecond, and each feature with the fewest digits that give it back.
    pub fn write(&mut self, frame: &Frame) -> Result<()> {
        let (mut digits, mut row) = (ryu::Buffer::new(), std::mem::take(&mut self.row));
        row.extend(self.prefix.as_bytes());
        row.extend(
            digits
                .format_finite((frame.time() * 1e6).round() / 1e6)
                .as_bytes(),
        );
        for &feature in Feature::ALL {
            let value = frame.get(feature);
            row.push(b',');
            if value == 0.0 {
                row.push(b'0');
            } else {
                let number = digits.format_finite(value);
                row.extend(number.strip_suffix(".0").unwrap_or(number).as_bytes());
            }
        }
        row.push(b'\n');
        let outcome = self.attempt(|out| out.write_all(&row));
        row.clear();
        self.row = row;
        outcome
    }

    pub fn flush(&mut self) -> Result<()> {
        self.attempt(|out| out.flush())
    }

    pub fn finish(mut self) -> Result<()> {
        self.flush()?;
        self.file.map_or(Ok(()), WholeFile::finish)
    }

    fn attempt(
        &mut self,
        action: impl FnOnce(&mut Box<dyn Write>) -> io::Result<()>,
    ) -> Result<()> {
        match self.out.as_mut().map(action) {
            Some(Err(cause)) if cause.kind() == ErrorKind::BrokenPipe => self.out = None,
            Some(Err(cause)) => {
                return Err(Error::file(
                    &self.path,
                    format!("cannot be written: {}", cause.kind()),
                ));
            }
            _ => {}
        }
        Ok(())
    }
}
