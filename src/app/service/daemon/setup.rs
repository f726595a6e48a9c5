//! A configuration that is known to run.

use std::ops::RangeInclusive;
use std::path::PathBuf;

use crate::Analyser;
use crate::app::config::Config;
use crate::app::io;
use crate::app::mapping::Ranges;
use crate::error::{Error, Result};
use crate::instruments::{Instrument, Settings};

/// The analysis is alike at every rate, so one will do for trying the settings.
const TRIAL_RATE: u32 = 48_000;
/// In metres. Beyond the first, the room begins to blur the pulse. Nobody plays at the second, so
/// the number is in another unit.
const FAR: f64 = 0.3;
const TOO_FAR: f64 = 1.5;

#[derive(Clone)]
pub struct Setup {
    pub config: Config,
    /// The configuration's settings, with the files that it names read in.
    pub settings: Settings,
    /// The calibration's ranges.
    calibrated: Ranges,
    /// See [`Analyser::pulse_delay`].
    pub pulse_delay: RangeInclusive<f64>,
}

impl Setup {
    /// Any fault is the configuration's, so that a service manager does not try again.
    pub fn load(config: Config) -> Result<Self> {
        let settings = io::setup::settings(&config).map_err(Error::usage)?;
        let calibration = io::setup::calibration(&config)?;
        let own = calibration.filter(|it| it.instrument == settings.instrument);
        Ok(Self {
            pulse_delay: Analyser::new(&settings, TRIAL_RATE)
                .map_err(Error::usage)?
                .pulse_delay(),
            calibrated: own.map(|it| it.ranges).unwrap_or_default(),
            settings,
            config,
        })
    }

    /// This with another configuration. The files are read again only if it names others.
    pub fn changed(&self, config: Config) -> Result<Self> {
        let (old, gate) = (&self.config, config.settings.gate);
        if config.settings.instrument != old.settings.instrument
            || config.calibration != old.calibration
        {
            return Self::load(config);
        }
        let mut setup = Self {
            config,
            ..self.clone()
        };
        setup.settings.gate = gate;
        Ok(setup)
    }

    pub fn ranges(&self) -> Ranges {
        self.config.ranges.over(self.calibrated.clone())
    }

    /// Turns `config` to `instrument`. This set-up's bell, dimensions, compass, ranges and
    /// calibration serve only its own; `stored` is where a calibration for the other may be.
    pub fn turn(&self, config: &mut Config, instrument: Instrument, stored: Option<PathBuf>) {
        let usual = Config::default();
        let own = if instrument == self.settings.instrument {
            &self.config
        } else {
            &usual
        };
        config.turn(instrument, own);
        for path in [self.config.calibration.clone(), stored]
            .into_iter()
            .flatten()
        {
            config.calibration = Some(path);
            if let Ok(Some(calibration)) = io::setup::calibration(config)
                && calibration.instrument == instrument
            {
                return;
            }
        }
        config.calibration = None;
    }

    /// What is amiss with the microphone's place: a doubt, or an error if it cannot be meant.
    pub fn microphone_doubt(&self) -> Result<Option<String>> {
        let place = self.settings.microphone_place();
        let (metres, ahead, aside) = (place.distance(), place.ahead / 100.0, place.aside / 100.0);
        if metres > TOO_FAR {
            return Err(Error::usage(format!(
                "the microphone is {metres:.1} m from the bell, where it hears only the room; give metres, so {ahead:.3},{aside:.3} if you meant centimetres"
            )));
        }
        Ok((metres > FAR).then(|| {
            format!(
                "the microphone is {metres:.2} m from the bell; the pulse is best within 0.15 m"
            )
        }))
    }
}
