//! Chooses between JACK and the system's own audio, alike for every live command.

use std::time::Duration;

use jack::Client;

use super::client::{self, Active};
use super::device::DEFAULT;
use super::events::Events;
use super::system::Stream;
use crate::app::config::Source;
use crate::error::{Error, Result};

pub enum Backend {
    Jack(Client),
    /// A device's name, or part of it.
    System(String),
}

impl Backend {
    /// JACK, as a client of this name, unless a device is asked for or JACK is not to be had.
    pub fn choose(source: &Source, name: &str) -> Result<Self> {
        let (backend, notice) = Self::choose_quietly(source, name)?;
        notice.inspect(|notice| log::warn!("{notice}"));
        Ok(backend)
    }

    /// The same, with what to tell the user if the choice was not theirs.
    pub fn choose_quietly(source: &Source, name: &str) -> Result<(Self, Option<String>)> {
        if let Some(device) = &source.device {
            return Ok((Self::System(device.clone()), None));
        }
        let cause = match client::load_library().map(|()| client::open(name, source.period)) {
            Ok(Ok(client)) => return Ok((Self::Jack(client), None)),
            // There, whoever has JACK means to use it, and may start it later.
            Ok(Err(error)) if cfg!(target_os = "linux") => return Err(error),
            Ok(Err(_)) => "no JACK server runs",
            Err(_) => "JACK is not installed",
        };
        let notice = format!(
            "{cause}, so the system's default input is used; `windpulse devices` lists others for --device"
        );
        Ok((Self::System(DEFAULT.into()), Some(notice)))
    }
}

/// A back end whose callback runs, until this is dropped.
pub enum Running {
    Jack(Active),
    System(Stream),
}

impl Running {
    pub fn events(&self) -> &Events {
        match self {
            Self::Jack(active) => active.events(),
            Self::System(stream) => stream.events(),
        }
    }

    /// In Hz. A JACK server's may change.
    pub fn rate(&self) -> u32 {
        match self {
            Self::Jack(active) => active.rate(),
            Self::System(stream) => stream.rate,
        }
    }

    /// The frames in a cycle.
    pub fn block_length(&self) -> u32 {
        match self {
            Self::Jack(active) => active.client().buffer_size(),
            Self::System(stream) => stream.block_length(),
        }
    }

    /// The time from one cycle to the next.
    pub fn period(&self) -> Duration {
        Duration::from_secs(self.block_length().into()) / self.rate().max(1)
    }

    pub fn title(&self) -> String {
        match self {
            Self::Jack(_) => "the JACK server".into(),
            Self::System(stream) => stream.device.title(),
        }
    }

    /// Fails if it has stopped, has left the `rate` that it had, or `is_overdue` with its cycles.
    pub fn check(&self, rate: u32, is_overdue: bool) -> Result<()> {
        let fault = if self.events().is_lost() {
            "stopped"
        } else if is_overdue {
            "has fallen silent"
        } else if self.rate() != rate {
            "has changed its rate"
        } else {
            return Ok(());
        };
        Err(Error::failed(format!("{} {fault}", self.title())))
    }
}
