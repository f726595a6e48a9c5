//! The configuration file and its validation.

pub mod destination;
mod explain;
mod file;
pub mod mapping;
pub mod score;
pub mod text;
pub mod value;

use std::net::SocketAddr;
use std::path::{Path, PathBuf};

use crate::app::mapping::{Ranges, Smoothing};
use crate::error::Result;
use crate::instruments::Settings;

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

/// What matters only with a JACK server.
#[derive(Clone, Debug, PartialEq)]
pub struct Live {
    /// The JACK client's name.
    pub name: String,
    /// The port that carries the microphone.
    pub input: Option<String>,
    /// The ports that `pulse` feeds.
    pub pulse_to: Vec<String>,
    /// The ports that `midi` feeds.
    pub midi_to: Vec<String>,
    pub control: Option<SocketAddr>,
    pub monitor: Option<SocketAddr>,
    /// The folder for takes.
    pub record: Option<PathBuf>,
}

impl Config {
    /// Reads a configuration file. Paths in it are taken from the file's own folder.
    pub fn read(path: &Path) -> Result<Self> {
        file::parse(&text::read(path)?, path)
    }
}

/// What a file without keys gives.
impl Default for Config {
    fn default() -> Self {
        file::Keys::default().into_config(Path::new(""))
    }
}
