//! The configuration file and its validation.

pub mod destination;
pub mod mapping;
pub mod value;

use std::path::PathBuf;

use crate::analysis::Settings;

/// The file and the flags together, validated. No file that it names has been read yet.
#[derive(Clone, Debug, PartialEq)]
pub struct Config {
    pub settings: Settings,
    pub bell: Option<PathBuf>,
    pub destinations: Vec<destination::Destination>,
    pub calibration: Option<PathBuf>,
    pub smoothing: crate::mapping::Smoothing,
    pub ranges: crate::mapping::Ranges,
    pub midi: mapping::Midi,
}
