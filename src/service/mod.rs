//! Everything that lives beside a JACK server: the daemon, its monitor, and live measurements.
//!
//! The daemon is five threads, and only the first two are in the way of the sound:
//!
//! | Thread | Module | Job |
//! |---|---|---|
//! | JACK's | [`exchange`] | Moves samples and MIDI between the ports and the rings |
//! | `analysis` | [`worker`] | Is woken by each cycle, analyses it and sends the frames |
//! | `keeper` | [`keeper`] | Finds the server, and keeps the client and its connections |
//! | `recorder` | [`recorder`] | Writes the input to disk |
//! | main | [`daemon`] | Answers signals, the control port and systemd |

mod capture;
pub mod checkup;
mod client;
mod control;
pub mod daemon;
mod exchange;
mod heartbeat;
mod keeper;
mod latency;
mod lookout;
mod meter;
pub mod monitor;
mod realtime;
mod recorder;
pub mod rig;
mod session;
mod setup;
mod stream;
mod systemd;
mod wiring;
mod worker;

pub use capture::Capture;
pub use meter::Meter;

use std::thread::{self, JoinHandle};

use crate::error::{Error, Result};

fn spawn(name: &str, work: impl FnOnce() + Send + 'static) -> Result<JoinHandle<()>> {
    (thread::Builder::new().name(name.into()).spawn(work))
        .map_err(|cause| Error::failed(format!("cannot start the {name} thread: {cause}")))
}
