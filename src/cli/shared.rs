//! The flags of every command that analyses.

use std::path::PathBuf;

use crate::acoustics::Microphone;
use crate::analysis::{Instrument, Method, Settings};
use crate::config::Config;
use crate::config::destination::Destination;
use crate::error::Result;

#[derive(clap::Args, Clone)]
pub struct SharedFlags {
    #[arg(long, ignore_case = true)]
    pub instrument: Option<Instrument>,
    #[arg(long, value_name = "DIR")]
    pub bell: Option<PathBuf>,
    #[arg(long, value_name = "AHEAD,ASIDE", allow_hyphen_values = true)]
    pub microphone: Option<Microphone>,
    #[arg(long, ignore_case = true)]
    pub method: Option<Method>,
    #[arg(long, value_name = "HOST:PORT")]
    pub osc: Vec<Destination>,
}

impl SharedFlags {
    /// The configuration file with the flags laid over it. It has no default destination.
    pub fn config(&self) -> Result<Config> {
        let mut settings = Settings::new(self.instrument.unwrap_or_default());
        settings.method = self.method.unwrap_or_default();
        settings.microphone = self.microphone;
        Ok(Config {
            settings,
            bell: self.bell.clone(),
            destinations: self.osc.clone(),
            calibration: None,
            smoothing: Default::default(),
            ranges: Default::default(),
            midi: Default::default(),
        })
    }
}
