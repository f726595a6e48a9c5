//! The kinds of file that windpulse writes, as told by a name and by what a file holds.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::audio::Format;
use super::bell;
use crate::app::config::text;

/// The endings of sound and video files that recorders, phones and DAWs write.
const SOUND_ENDINGS: &[&str] = &[
    "wav", "wave", "bwf", "rf64", "w64", "aif", "aiff", "aifc", "flac", "caf", "mp3", "mp2", "ogg",
    "oga", "opus", "m4a", "aac", "mp4", "mov", "3gp", "3gpp", "amr", "webm", "weba", "mka", "mkv",
    "wma", "ac3", "wv", "ape", "au",
];
const NAMED: [(&str, &[&str]); 6] = [
    ("a sound file", SOUND_ENDINGS),
    ("a MIDI file", &["mid", "midi"]),
    ("a table", &["csv"]),
    ("a spreadsheet", &["xls", "xlsx", "ods"]),
    ("a picture", &["png", "svg", "jpg", "jpeg", "pdf"]),
    ("a settings file", &["toml"]),
];
const CALIBRATION_KEYS: [&str; 7] = [
    "format",
    "instrument",
    "noise_floor",
    "polarity",
    "grade",
    "ranges",
    "learnt",
];
/// How much of a file is looked at.
const START_BYTES: u64 = 256;

/// What an output is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// The table of `--csv`.
    Frames,
    /// The table of `--notes`.
    Notes,
    Midi,
    /// The estimated flow, as WAV.
    Pulse,
    /// A synthesised sound or a sweep, as WAV or FLAC.
    Sound,
    Picture,
    Calibration,
    Configuration,
}

impl Kind {
    /// As messages say it.
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Frames => "a table of frames",
            Self::Notes => "a table of notes",
            Self::Midi => "a MIDI file",
            Self::Pulse => "a pulse",
            Self::Sound => "a synthesised sound",
            Self::Picture => "a picture",
            Self::Calibration => "a calibration",
            Self::Configuration => "a configuration",
        }
    }

    pub(super) fn endings(self) -> &'static [&'static str] {
        match self {
            Self::Frames | Self::Notes => &["csv"],
            Self::Midi => &["mid", "midi"],
            Self::Pulse => &["wav"],
            Self::Sound => &["wav", "flac"],
            Self::Picture => &["png", "svg"],
            Self::Calibration | Self::Configuration => &["toml"],
        }
    }

    /// The text by which a WAV or MIDI file of this kind is known again. Its length is odd.
    pub(super) fn mark(self) -> &'static str {
        match self {
            Self::Pulse => "windpulse pulse",
            Self::Midi => "windpulse notes",
            _ => "windpulse synth",
        }
    }

    pub(super) fn suits_name(self, path: &Path) -> bool {
        ends_in(path, self.endings())
    }

    /// The other kind of file that this name promises, if it does.
    pub(super) fn misnamed_as(self, path: &Path) -> Option<&'static str> {
        let (name, _) = NAMED.iter().find(|(_, endings)| ends_in(path, endings))?;
        (!self.suits_name(path)).then_some(name)
    }
}

/// Whether the name has one of these endings, in any letter case.
pub fn ends_in(path: &Path, endings: &[&str]) -> bool {
    let ending = path.extension().unwrap_or_default();
    endings.iter().any(|it| ending.eq_ignore_ascii_case(it))
}

/// Whether a file in a folder is one to replay: it is named as a sound, and is no pulse.
pub fn is_recording(path: &Path) -> bool {
    ends_in(path, SOUND_ENDINGS)
        && path.is_file()
        && !matches!(content(path), Content::Own([Kind::Pulse]))
}

/// What a file holds.
pub(super) enum Content {
    /// It is empty, or there is no such file.
    Nothing,
    /// One of these kinds.
    Own(&'static [Kind]),
    /// What windpulse did not make, or cannot make again.
    Foreign(&'static str),
    Unknown,
}

pub(super) fn content(path: &Path) -> Content {
    let mut start = Vec::new();
    let read = File::open(path).and_then(|file| file.take(START_BYTES).read_to_end(&mut start));
    if read.is_err() && path.exists() {
        return Content::Foreign("what cannot be read");
    }
    let at = |place: usize, bytes: &[u8]| start.get(place..place + bytes.len()) == Some(bytes);
    let has = |text: &str| start.windows(text.len()).any(|it| it == text.as_bytes());
    let is_wav = (at(0, b"RIFF") || at(0, b"RF64")) && at(8, b"WAVE");
    // Release 0.1 marked nothing, but no other program writes floats under just this header.
    let is_unmarked_wav = is_wav && at(12, b"fmt \x28") && at(44, &[3, 0]) && at(60, b"data");
    // Other encoders add a block with their name.
    let is_own_flac = at(0, b"fLaC\x80");
    let header = start.strip_prefix(b"file,").unwrap_or(&start);
    let is_measured = is_wav && path.with_file_name(bell::CONDITIONS).exists();

    if start.is_empty() {
        Content::Nothing
    } else if is_wav && has(Kind::Pulse.mark()) {
        Content::Own(&[Kind::Pulse])
    } else if is_measured {
        Content::Foreign("part of a bell's measurement")
    } else if is_wav && has(Kind::Sound.mark()) || is_own_flac {
        Content::Own(&[Kind::Sound])
    } else if is_unmarked_wav && !is_named_as_take(path) {
        Content::Own(&[Kind::Sound, Kind::Pulse])
    } else if at(0, b"MThd") && has(Kind::Midi.mark()) {
        Content::Own(&[Kind::Midi])
    } else if at(0, b"MThd") {
        Content::Foreign("another program's MIDI file")
    } else if at(0, b"\x89PNG") || has("<svg") {
        Content::Own(&[Kind::Picture])
    } else if header.starts_with(b"time,voiced,onset,") {
        Content::Own(&[Kind::Frames])
    } else if header.starts_with(b"start,end,note,velocity,") {
        Content::Own(&[Kind::Notes])
    } else if is_wav || Format::of(&start).is_some() {
        Content::Foreign("a recording")
    } else {
        text_content(path, &start)
    }
}

fn text_content(path: &Path, start: &[u8]) -> Content {
    if start.starts_with(b"# From `windpulse calibrate`") {
        return Content::Own(&[Kind::Calibration]);
    }
    let text = text::read(path).unwrap_or_default();
    let keys = text.parse::<toml::Table>().unwrap_or_default();
    let has = |key| keys.contains_key(key);
    // A configuration may have most of a calibration's keys, but seldom those alone.
    let is_calibration = has("format")
        && (has("noise_floor") || has("grade"))
        && keys
            .keys()
            .all(|key| CALIBRATION_KEYS.contains(&key.as_str()));
    if is_calibration {
        Content::Own(&[Kind::Calibration])
    } else if text.contains('=') || text.starts_with('#') {
        Content::Own(&[Kind::Configuration])
    } else if start.iter().any(|byte| b",;\t".contains(byte)) {
        Content::Foreign("other data")
    } else {
        Content::Unknown
    }
}

/// `run --record` ends each name with the time, as in `-2025-03-14-203000`, and may add `_02`.
fn is_named_as_take(path: &Path) -> bool {
    let name = path.file_stem().unwrap_or_default().to_string_lossy();
    let shape = name.replace(|letter: char| letter.is_ascii_digit(), "0");
    shape.contains("-0000-00-00-000000")
}
