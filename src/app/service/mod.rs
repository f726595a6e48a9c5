//! Everything that is live: audio and MIDI, the daemon, its monitor, and live measurements.

pub mod audio;
pub mod daemon;
pub mod diagnostics;
pub mod monitor;
pub mod signals;

pub use audio::Capture;
pub use daemon::Meter;

use std::thread::{self, JoinHandle};

use crate::error::{Error, Result};

fn spawn(name: &str, work: impl FnOnce() + Send + 'static) -> Result<JoinHandle<()>> {
    (thread::Builder::new().name(name.into()).spawn(work))
        .map_err(|cause| Error::failed(format!("cannot start the {name} thread: {cause}")))
}
