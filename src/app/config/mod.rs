//! The configuration file and its validation.

mod choices;
pub mod destination;
mod explain;
mod file;
pub mod mapping;
pub mod save;
pub mod score;
pub mod text;
pub mod value;

pub use choices::Choices;

use std::net::SocketAddr;
use std::path::{Path, PathBuf};

use crate::app::mapping::{Ranges, Smoothing};
use crate::error::Result;
use crate::instruments::{Instrument, Settings};

/// The file and the flags together, validated. No file that it names has been read yet.
#[derive(Clone, Debug, PartialEq)]
pub struct Config {
    pub settings: Settings,
    pub bell: Option<PathBuf>,
    pub dimensions: Option<PathBuf>,
    pub calibration: Option<PathBuf>,
    pub destinations: Vec<destination::Destination>,
    pub smoothing: Smoothing,
    pub ranges: Ranges,
    pub midi: mapping::Midi,
    pub live: Live,
}

/// What matters only when playing live.
#[derive(Clone, Debug, PartialEq)]
pub struct Live {
    /// The name of the JACK client and of the virtual MIDI port.
    pub name: String,
    pub source: Source,
    /// The ports that `pulse` feeds.
    pub pulse_to: Vec<String>,
    /// The system's MIDI outputs, or the JACK ports that `midi` feeds.
    pub midi_to: Vec<String>,
    pub control: Option<SocketAddr>,
    pub monitor: Option<SocketAddr>,
    /// The folder for takes.
    pub record: Option<PathBuf>,
}

/// Where the microphone is.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Source {
    /// A JACK port.
    pub port: Option<String>,
    /// One of the system's inputs, to be used instead of JACK.
    pub device: Option<String>,
    /// Of the device, or of JACK's sound card if no port is named. It counts from 1.
    pub channel: Option<u16>,
    pub period: Option<value::Period>,
}

impl Source {
    /// The channel, counted from 0.
    pub fn channel_index(&self) -> usize {
        self.channel
            .map_or(0, |number| number.saturating_sub(1).into())
    }

    /// What the log and the status call it, when it is on the device of this full name.
    pub fn label(&self, device: &str) -> String {
        format!("{device}, channel {}", self.channel_index() + 1)
    }
}

impl Config {
    /// Reads a configuration file. Paths in it are taken from the file's own folder.
    pub fn read(path: &Path) -> Result<Self> {
        file::parse(&text::read(path)?, path)
    }

    /// Changes the instrument, and takes from `own` the keys that serve only one instrument.
    pub fn turn(&mut self, instrument: Instrument, own: &Self) {
        self.settings.instrument = instrument;
        self.settings.lowest_note = own.settings.lowest_note;
        self.settings.highest_note = own.settings.highest_note;
        self.bell.clone_from(&own.bell);
        self.dimensions.clone_from(&own.dimensions);
        self.ranges.clone_from(&own.ranges);
    }
}

/// What a file without keys gives.
impl Default for Config {
    fn default() -> Self {
        file::Keys::default().into_config(Path::new(""))
    }
}
