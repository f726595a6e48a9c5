//! A configuration that is known to run.

use std::ops::RangeInclusive;

use crate::Analyser;
use crate::app::config::Config;
use crate::app::io;
use crate::error::Result;
use crate::instruments::{Instrument, Settings};

/// The analysis is alike at every rate, so one will do for trying the settings.
const TRIAL_RATE: u32 = 48_000;

#[derive(Clone)]
pub struct Setup {
    pub config: Config,
    /// The configuration's settings, with the files that it names read in.
    pub settings: Settings,
    /// See [`Analyser::pulse_delay`].
    pub pulse_delay: RangeInclusive<f64>,
}

impl Setup {
    pub fn load(config: Config) -> Result<Self> {
        Self::tried(io::setup::settings(&config)?, config)
    }

    /// The same for another instrument, which has no use for this one's bell, dimensions, compass
    /// or ranges.
    pub fn with_instrument(&self, instrument: Instrument) -> Result<Self> {
        if instrument == self.settings.instrument {
            return Ok(self.clone());
        }
        let settings = Settings {
            instrument,
            bell: None,
            dimensions: None,
            lowest_note: None,
            highest_note: None,
            ..self.settings.clone()
        };
        let mut config = self.config.clone();
        config.settings.instrument = instrument;
        config.ranges = Default::default();
        Self::tried(settings, config)
    }

    fn tried(settings: Settings, config: Config) -> Result<Self> {
        Ok(Self {
            pulse_delay: Analyser::new(&settings, TRIAL_RATE)?.pulse_delay(),
            settings,
            config,
        })
    }
}
