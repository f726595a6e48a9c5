//! The flags of every command that analyses.

use std::path::PathBuf;

use crate::acoustics::Microphone;
use crate::app::config::destination::Destination;
use crate::app::config::value::{Certainty, DeviceName, Level, Period, PortName, Tuning, Wiring};
use crate::app::config::{Config, Source};
use crate::error::Result;
use crate::instruments::{Instrument, Method};

#[derive(clap::Args, Clone)]
#[command(next_help_heading = "Analysis and OSC (each overrides the configuration file)")]
pub struct SharedFlags {
    /// A TOML configuration file
    #[arg(long, value_name = "FILE")]
    pub config: Option<PathBuf>,
    /// What is being played [default: clarinet]
    #[arg(long, ignore_case = true)]
    pub instrument: Option<Instrument>,
    /// A folder with bell-transmission.wav, as `measure` writes [default: a modelled bell]
    #[arg(long, value_name = "DIR")]
    pub bell: Option<PathBuf>,
    /// Metres from the centre of the bell's mouth [default: as measured with the bell, or 0.07,0]
    #[arg(long, value_name = "AHEAD,ASIDE", allow_hyphen_values = true)]
    pub microphone: Option<Microphone>,
    /// How the instrument's acoustics are undone [default: best]
    #[arg(long, ignore_case = true)]
    pub method: Option<Method>,
    /// The player's ranges and the room's noise, as `calibrate` writes
    #[arg(long, value_name = "FILE")]
    pub calibration: Option<PathBuf>,
    /// The level below which nothing is a note [default: auto, which follows the room]
    #[arg(long, value_name = "DBFS", allow_hyphen_values = true)]
    pub gate: Option<Level>,
    /// How sure a note must be before it is sent, from 0 (quickest) to 1 (surest) [default: 0.5]
    #[arg(long, value_name = "0..1")]
    pub certainty: Option<Certainty>,
    /// The frequency of A4 [default: 440]
    #[arg(long, value_name = "HZ")]
    pub tuning: Option<Tuning>,
    /// Whether the microphone keeps the pressure's sign [default: auto]
    #[arg(long, ignore_case = true)]
    pub polarity: Option<Wiring>,
    /// Send OSC here, instead of to the file's destinations; may be repeated
    #[arg(long, value_name = "HOST:PORT")]
    pub osc: Vec<Destination>,
}

impl SharedFlags {
    /// The configuration file with the flags laid over it. It has no default destination.
    pub fn config(&self) -> Result<Config> {
        let file = self.config.as_deref().map(Config::read).transpose()?;
        Ok(self.over(file.unwrap_or_default()))
    }

    pub fn over(&self, mut config: Config) -> Config {
        let settings = &mut config.settings;
        settings.instrument = self.instrument.unwrap_or(settings.instrument);
        settings.method = self.method.unwrap_or(settings.method);
        settings.microphone = self.microphone.or(settings.microphone);
        settings.gate = self.gate.map_or(settings.gate, |gate| gate.0);
        settings.certainty = self.certainty.map_or(settings.certainty, |sure| sure.0);
        settings.tuning = self.tuning.map_or(settings.tuning, |tuning| tuning.0);
        settings.polarity = self.polarity.map_or(settings.polarity, Wiring::polarity);
        config.bell = self.bell.clone().or(config.bell);
        config.calibration = self.calibration.clone().or(config.calibration);
        if !self.osc.is_empty() {
            config.destinations.clone_from(&self.osc);
        }
        config
    }
}

/// The flags of the commands that listen to one microphone. Each has its own `--channel`.
#[derive(clap::Args)]
#[group(id = "source")]
pub struct SourceFlags {
    /// The JACK port that carries the microphone, as `windpulse devices` lists them
    #[arg(long, value_name = "PORT")]
    input: Option<PortName>,
    /// Listen to this input of the system's instead of JACK: `default`, or part of its name
    #[arg(long, value_name = "NAME", conflicts_with = "input")]
    device: Option<DeviceName>,
    /// The period to ask of PipeWire or the device, in milliseconds [default: 3]
    #[arg(long, value_name = "MS")]
    period: Option<Period>,
}

impl SourceFlags {
    /// The configured source with the flags laid over it. A port, a device or a channel of the
    /// flags displaces a configured port.
    pub fn over(&self, configured: &Source, channel: Option<u16>) -> Source {
        let port = self.input.clone().map(|name| name.0);
        let device = self.device.clone().map(|name| name.0);
        let keeps_port = device.is_none() && channel.is_none();
        Source {
            device: device.or(configured.device.clone().filter(|_| port.is_none())),
            port: port.or(configured.port.clone().filter(|_| keeps_port)),
            channel: channel.or(configured.channel),
            period: self.period.or(configured.period),
        }
    }
}
