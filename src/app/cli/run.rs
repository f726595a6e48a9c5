//! `windpulse run`: the live daemon.

use std::path::PathBuf;

use super::shared::{SharedFlags, SourceFlags};
use crate::app::config::value::{ClientName, InputChannel, Listen, PortName, file_stem};
use crate::app::config::{Config, save};
use crate::app::io::setup;
use crate::app::service::{daemon, monitor};
use crate::error::Result;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    source: SourceFlags,
    /// The channel of the device or sound card that carries the microphone, from 1
    #[arg(long, value_name = "N")]
    channel: Option<InputChannel>,
    /// Also send MIDI to this output, as `windpulse devices` lists them; may be repeated
    #[arg(long, value_name = "NAME")]
    midi_to: Vec<PortName>,
    /// The name of the JACK client and the MIDI port; each player needs their own [default: windpulse]
    #[arg(long, value_name = "CLIENT")]
    name: Option<ClientName>,
    /// Serve the monitor page, with its sound check, on loopback unless an address is given
    #[arg(long, value_name = "ADDRESS", num_args = 0..=1, default_missing_value = monitor::DEFAULT_ADDRESS)]
    monitor: Option<Listen>,
    /// Take OSC that changes instrument, gate and smoothing, on loopback unless an address is given
    #[arg(long, value_name = "[ADDRESS:]PORT")]
    control: Option<Listen>,
    /// Keep the input in this folder, for `replay`
    #[arg(long, value_name = "DIR")]
    record: Option<PathBuf>,
    #[command(flatten)]
    shared: SharedFlags,
}

impl Args {
    /// The configuration file with the flags laid over it, and the default destination.
    pub fn config(&self) -> Result<Config> {
        let mut config = match (&self.shared.config, self.file()) {
            (None, Some(saved)) if saved.exists() => self.saved_config(saved)?,
            _ => self.shared.config()?,
        };
        let live = &mut config.live;
        if let Some(ClientName(name)) = &self.name {
            live.name.clone_from(name);
        }
        live.source = self.source.over(&live.source, self.channel.map(|it| it.0));
        if !self.midi_to.is_empty() {
            live.midi_to = self.midi_to.iter().map(|name| name.0.clone()).collect();
        }
        live.monitor = self.monitor.map(|listen| listen.0).or(live.monitor);
        live.control = self.control.map(|listen| listen.0).or(live.control);
        live.record = self.record.clone().or(live.record.take());
        if config.destinations.is_empty() {
            config.destinations.push(Default::default());
        }
        Ok(config)
    }

    /// What the monitor page saved. Nobody asked for it today, so what does not suit is left out
    /// and not refused: the page must open, for that is where it is mended.
    fn saved_config(&self, path: PathBuf) -> Result<Config> {
        log::info!("using the settings saved in {}", path.display());
        let mut config = Config::read(&path)?;
        if let Some(other) = self
            .shared
            .instrument
            .filter(|&it| it != config.settings.instrument)
        {
            config.turn(other, &Config::default());
            config.calibration =
                Some(save::calibration_beside(&path, other)).filter(|it| it.exists());
        }
        if let Err(error) = setup::calibration(&config) {
            log::warn!("{error} (going on without it)");
            config.calibration = None;
        }
        Ok(self.shared.over(config))
    }

    /// Where the monitor page saves: in the file that was named, or else in one of this user's.
    fn file(&self) -> Option<PathBuf> {
        let name = self.name.as_ref().map_or("windpulse", |name| &name.0);
        let saved = || {
            Some(
                user_folder()?
                    .join("windpulse")
                    .join("saved")
                    .join(file_stem(name) + ".toml"),
            )
        };
        self.shared.config.clone().or_else(saved)
    }
}

/// Where this user's programs keep their settings.
fn user_folder() -> Option<PathBuf> {
    let variable = if cfg!(windows) {
        "APPDATA"
    } else {
        "XDG_CONFIG_HOME"
    };
    let folder = std::env::var_os(variable).filter(|folder| !folder.is_empty());
    (folder.map(PathBuf::from)).or_else(|| Some(std::env::home_dir()?.join(".config")))
}

pub fn run(args: Args) -> Result<()> {
    daemon::run(|| args.config(), args.file())
}
