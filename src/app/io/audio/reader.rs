//! Opens an audio file by its content, and streams its samples.

use std::fs::File;
use std::io::{self, BufReader, Cursor, ErrorKind, Read, Seek};
use std::path::{Path, PathBuf};

use symphonia::core::io::ReadOnlySource;

use super::{Opened, Source, codecs, wav};
use crate::error::{Error, Result};

const MOST_CHANNELS: usize = 1024;
const HIGHEST_RATE: u32 = 768_000;
/// What a [`Recording`] may hold in all its channels: 256 MB.
const MOST_HELD_SAMPLES: usize = 1 << 26;

/// A file or pipe, read block by block. A damaged one is read as far as it goes, with a warning.
pub struct AudioReader {
    pub rate: u32,
    /// At least one.
    pub channels: usize,
    /// The samples in each channel, if the header says. It may be wrong.
    pub length: Option<u64>,
    path: PathBuf,
    source: Box<dyn Source>,
    block: Vec<Vec<f32>>,
    /// Samples of each channel handed out so far.
    position: u64,
}

impl AudioReader {
    /// Fails unless the file holds at least one sample.
    pub fn open(path: &Path) -> Result<Self> {
        let refuse = |cause: String| Error::file(path, cause);
        let Opened {
            mut source,
            rate,
            length,
        } = open_source(path).map_err(refuse)?;
        if !(1..=HIGHEST_RATE).contains(&rate) {
            return Err(refuse(format!(
                "its header gives an impossible sample rate, {rate} Hz"
            )));
        }
        // Only the samples tell for sure how many channels there are.
        let mut block = Vec::new();
        if !source.fill(&mut block) || block.is_empty() {
            return Err(refuse(
                "too short: it holds no sound that can be read".into(),
            ));
        }
        if block.len() > MOST_CHANNELS {
            let count = block.len();
            return Err(refuse(format!(
                "it has {count} channels, and the limit is {MOST_CHANNELS}"
            )));
        }
        Ok(Self {
            rate,
            channels: block.len(),
            length,
            path: path.into(),
            source,
            block,
            position: 0,
        })
    }

    /// Refuses a channel, counted from 1, that the file does not have.
    pub fn require_channel(&self, channel: usize) -> Result<()> {
        if channel <= self.channels {
            return Ok(());
        }
        let cause = format!("there is no channel {channel}; it has {}", self.channels);
        Err(Error::usage(cause).within(self.path.display()))
    }

    /// The next samples of every channel, or `None` at the end.
    pub fn next_block(&mut self) -> Result<Option<&[Vec<f32>]>> {
        let seconds = self.position as f64 / f64::from(self.rate);
        if self.position > 0 && !self.source.fill(&mut self.block) {
            if let Some(flaw) = self.flaw() {
                log::warn!("{}: {flaw}; {seconds:.3} s were read", self.path.display());
            }
            return Ok(None);
        }
        if self.block.len() != self.channels {
            let cause =
                format!("the number of channels changes at {seconds:.3} s; split the file there");
            return Err(Error::file(&self.path, cause));
        }
        self.position += self.block[0].len() as u64;
        Ok(Some(&self.block))
    }

    /// What was wrong with the file, once it has been read.
    pub(super) fn flaw(&self) -> Option<String> {
        self.source.flaw()
    }
}

fn open_source(path: &Path) -> std::result::Result<Opened, String> {
    let unreadable = |cause: io::Error| match cause.kind() {
        ErrorKind::NotFound => "there is no such file; check the path".to_string(),
        ErrorKind::IsADirectory => "this is a folder; name the sound files in it".to_string(),
        kind => format!("cannot be read: {kind}"),
    };
    let mut file = File::open(path).map_err(unreadable)?;
    let mut start = Vec::new();
    file.by_ref()
        .take(12)
        .read_to_end(&mut start)
        .map_err(unreadable)?;
    if start.is_empty() {
        return Err("the file is empty".into());
    }
    // An AIFF file that is cut short opens only as a stream, and an M4A file only with seeking.
    if !wav::recognises(&start) && file.metadata().is_ok_and(|it| it.is_file()) {
        let mut whole = file.try_clone().map_err(unreadable)?;
        whole.rewind().map_err(unreadable)?;
        let opened = codecs::open(Box::new(whole));
        if opened.is_ok() || !start.starts_with(b"FORM") {
            return opened;
        }
        file.seek(io::SeekFrom::Start(start.len() as u64))
            .map_err(unreadable)?;
    }
    let is_wav = wav::recognises(&start);
    let stream = Cursor::new(start).chain(file);
    if is_wav {
        wav::open(BufReader::new(stream))
    } else {
        codecs::open(Box::new(ReadOnlySource::new(stream)))
    }
}

/// A short file, whole.
pub struct Recording {
    pub rate: u32,
    pub channels: Vec<Vec<f32>>,
}

impl Recording {
    /// Refuses a file longer than `longest_seconds`. There is always at least one channel.
    pub fn read(path: &Path, longest_seconds: f64) -> Result<Self> {
        let mut reader = AudioReader::open(path)?;
        let (rate, mut channels) = (reader.rate, vec![Vec::new(); reader.channels]);
        let room = (MOST_HELD_SAMPLES / reader.channels) as f64 / f64::from(rate);
        let limit = longest_seconds.min(room);
        while let Some(block) = reader.next_block()? {
            for (all, more) in channels.iter_mut().zip(block) {
                all.extend(more);
            }
            if channels[0].len() as f64 > limit * f64::from(rate) {
                let cause =
                    format!("longer than the limit of {limit:.0} s; is this the right file?");
                return Err(Error::file(path, cause));
            }
        }
        Ok(Self { rate, channels })
    }
}
