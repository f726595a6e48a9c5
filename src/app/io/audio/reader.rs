//! Opens an audio file by its content, and streams its samples.

use std::fs::File;
use std::io::{self, BufReader, Cursor, ErrorKind, Read, Seek};
use std::path::{Path, PathBuf};

use symphonia::core::io::ReadOnlySource;

use super::ffmpeg::{self, Input};
use super::format::{Format, START_BYTES};
use super::{Opened, Refusal, Source, codecs, mp4, wav};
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
        Self::open_with(path, ffmpeg::PROGRAM)
    }

    pub(super) fn open_with(path: &Path, ffmpeg: &str) -> Result<Self> {
        let refuse = |cause: String| Error::file(path, cause);
        let (opened, block) = open_source(path, ffmpeg).map_err(refuse)?;
        let Opened {
            source,
            rate,
            length,
        } = opened;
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

    pub(super) fn read_all(mut self, longest_seconds: f64) -> Result<Recording> {
        let (rate, mut channels) = (self.rate, vec![Vec::new(); self.channels]);
        let room = (MOST_HELD_SAMPLES / self.channels) as f64 / f64::from(rate);
        let limit = longest_seconds.min(room);
        while let Some(block) = self.next_block()? {
            for (all, more) in channels.iter_mut().zip(block) {
                all.extend(more);
            }
            if channels[0].len() as f64 > limit * f64::from(rate) {
                let cause =
                    format!("longer than the limit of {limit:.0} s; is this the right file?");
                return Err(Error::file(&self.path, cause));
            }
        }
        Ok(Recording { rate, channels })
    }

    /// What was wrong with the file, once it has been read.
    pub(super) fn flaw(&self) -> Option<String> {
        self.source.flaw()
    }
}

/// A file, and its first samples, since only they tell for sure how many channels it has.
type Begun = (Opened, Vec<Vec<f32>>);

fn open_source(path: &Path, ffmpeg: &str) -> std::result::Result<Begun, String> {
    let mut file = File::open(path).map_err(unreadable)?;
    let mut start = Vec::new();
    let mut first = file.by_ref().take(START_BYTES);
    first.read_to_end(&mut start).map_err(unreadable)?;
    if start.is_empty() {
        return Err("the file is empty".into());
    }
    let (format, is_file) = (Format::of(&start), path.is_file());
    let convert = |format: Format, input| {
        let refuse = |cause| format!("this is a kind of {} that {cause}", format.name);
        let opened = ffmpeg::open(ffmpeg, input).map_err(refuse)?;
        begin(opened).map_err(|_| refuse("holds no sound that can be read"))
    };
    if let Some(format) = format.filter(|format| format.needs_ffmpeg) {
        let stream = Input::Stream(Box::new(Cursor::new(start).chain(file)));
        return convert(format, if is_file { Input::File(path) } else { stream });
    }
    match (decode(file, start, is_file).and_then(begin), format) {
        (Ok(begun), _) => Ok(begun),
        (Err(Refusal::NoDecoder), Some(format)) if is_file => convert(format, Input::File(path)),
        (Err(Refusal::NoDecoder), Some(Format { name, .. })) => Err(format!(
            "this kind of {name} cannot be read from a pipe; name the file"
        )),
        (Err(Refusal::NoDecoder), None) => {
            Err("this is not WAV, AIFF, FLAC, MP3, M4A or any other known kind of sound".into())
        }
        (Err(Refusal::Other(cause)), Some(format)) if is_file => {
            convert(format, Input::File(path)).map_err(|_| cause)
        }
        (Err(Refusal::Other(cause)), _) => Err(cause),
    }
}

/// Opens `file`, of which `start` has been read, with one of the built-in decoders.
fn decode(mut file: File, start: Vec<u8>, is_file: bool) -> std::result::Result<Opened, Refusal> {
    let format = Format::of(&start).map_or("", |format| format.name);
    if matches!(format, "WAV" | "Wave64") {
        return wav::open(BufReader::new(Cursor::new(start).chain(file)));
    }
    // An AIFF file that is cut short opens only as a stream, and an M4A file only with seeking.
    if is_file {
        let lead_in = (format == "MP4").then(|| mp4::lead_in(&mut file));
        let mut whole = file.try_clone().map_err(unreadable)?;
        whole.rewind().map_err(unreadable)?;
        let opened = codecs::open(Box::new(whole), lead_in.flatten().unwrap_or(0.0));
        if opened.is_ok() || format != "AIFF" {
            return opened;
        }
        file.seek(io::SeekFrom::Start(start.len() as u64))
            .map_err(unreadable)?;
    }
    let stream = ReadOnlySource::new(Cursor::new(start).chain(file));
    codecs::open(Box::new(stream), 0.0)
}

fn begin(mut opened: Opened) -> std::result::Result<Begun, Refusal> {
    let (rate, mut block) = (opened.rate, Vec::new());
    if !(1..=HIGHEST_RATE).contains(&rate) {
        return Err(format!("its header gives an impossible sample rate, {rate} Hz").into());
    }
    if !opened.source.fill(&mut block) || block.is_empty() {
        return Err("too short: it holds no sound that can be read".into());
    }
    Ok((opened, block))
}

fn unreadable(cause: io::Error) -> String {
    match cause.kind() {
        ErrorKind::NotFound => "there is no such file; check the path".into(),
        ErrorKind::IsADirectory => "this is a folder; name a sound file in it".into(),
        kind => format!("cannot be read: {kind}"),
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
        AudioReader::open(path)?.read_all(longest_seconds)
    }
}
