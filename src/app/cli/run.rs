//! `windpulse run`: the live daemon.

use std::path::PathBuf;

use super::shared::SharedFlags;
use crate::app::config::Config;
use crate::app::config::value::{ClientName, Listen, PortName};
use crate::app::service::{daemon, monitor};
use crate::error::Result;

#[derive(clap::Args)]
pub struct Args {
    /// The JACK port that carries the microphone; it is connected whenever it exists
    #[arg(long, value_name = "PORT")]
    input: Option<PortName>,
    /// The JACK client's name; each player needs their own [default: windpulse]
    #[arg(long, value_name = "CLIENT")]
    name: Option<ClientName>,
    /// Serve the monitor page, on loopback unless an address is given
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
        let mut config = self.shared.config()?;
        let live = &mut config.live;
        if let Some(ClientName(name)) = &self.name {
            live.name.clone_from(name);
        }
        live.input = self.input.clone().map(|port| port.0).or(live.input.take());
        live.monitor = self.monitor.map(|listen| listen.0).or(live.monitor);
        live.control = self.control.map(|listen| listen.0).or(live.control);
        live.record = self.record.clone().or(live.record.take());
        if config.destinations.is_empty() {
            config.destinations.push(Default::default());
        }
        Ok(config)
    }
}

pub fn run(args: Args) -> Result<()> {
    daemon::run(|| args.config())
}
