//! The monitor: a web page that shows the playing and the state of the daemon, and leads a player
//! through the sound check.
//!
//! The analysis thread only puts copies into a queue, and drops them when it is full. One other
//! thread turns them into text and serves every browser, so no browser can hold up the analysis.

mod events;
mod guard;
mod requests;
mod routes;
mod server;
mod streams;
#[cfg(test)]
mod tests;

pub use guard::{TOKEN_VARIABLE, token};
pub use requests::{CheckStep, Command, Question, Request};

use std::net::{Ipv4Addr, SocketAddr, TcpListener};
use std::sync::Arc;
use std::sync::mpsc::Sender;
use std::thread::JoinHandle;

use tokio::sync::mpsc;

use crate::analysis::{Feature, Frame};
use crate::app::io::outputs::{Outputs, Status};
use crate::dsp::units::SILENCE_DB;
use crate::error::{Error, Result};
use events::{Event, Report, Snapshot};
use guard::Guard;
use routes::Site;
use streams::Streams;

pub const DEFAULT_ADDRESS: &str = "127.0.0.1:8712";
/// The page gets 40 pictures a second, and one at once for its synthesiser when a note starts or ends.
const FRAMES_PER_SNAPSHOT: u32 = 10;
const QUEUE_SLOTS: usize = 64;

/// Serves the page until it is dropped.
pub struct Monitor {
    /// Dropping the queue's end tells the thread to stop.
    server: Option<(mpsc::Sender<Event>, JoinHandle<()>)>,
    streams: Arc<Streams>,
    frames_unshown: u32,
    /// The highest `peak` of those frames, so that no clipped sample goes unseen.
    peak: f32,
}

impl Monitor {
    /// A page that only shows.
    pub fn start(address: SocketAddr) -> Result<Self> {
        Self::listen(address, None).map(|(monitor, _)| monitor)
    }

    /// A page with the sound check and the settings, whose requests go to `daemon`.
    pub fn with_controls(address: SocketAddr, daemon: Sender<Request>) -> Result<Self> {
        Self::listen(address, Some(daemon)).map(|(monitor, _)| monitor)
    }

    /// Also gives the address, in which the system has chosen any port of 0.
    fn listen(address: SocketAddr, daemon: Option<Sender<Request>>) -> Result<(Self, SocketAddr)> {
        let token = (!address.ip().is_loopback()).then(token).transpose()?;
        let refuse = |cause: std::io::Error| {
            Error::failed(format!(
                "the monitor cannot listen on {address}: {}; choose another port or address with --monitor",
                cause.kind()
            ))
        };
        let listener = TcpListener::bind(address).map_err(refuse)?;
        let mut local = listener.local_addr().map_err(refuse)?;
        let ((queue, events), streams) = (mpsc::channel(QUEUE_SLOTS), Arc::<Streams>::default());
        let site = Site {
            guard: Guard { token },
            streams: streams.clone(),
            daemon,
        };
        let thread = server::spawn(listener, site, events).map_err(refuse)?;

        let mut rest = token
            .map(|token| format!("?token={token}"))
            .unwrap_or_default();
        if local.ip().is_unspecified() {
            local.set_ip(Ipv4Addr::LOCALHOST.into());
            rest += " (from a tablet, with this computer's address in place of 127.0.0.1)";
        }
        log::info!("the monitor is at http://{local}/{rest}");
        let monitor = Self {
            server: Some((queue, thread)),
            streams,
            frames_unshown: 0,
            peak: SILENCE_DB,
        };
        Ok((monitor, local))
    }

    /// Whether a page is reading the events.
    pub fn has_viewer(&self) -> bool {
        self.streams.is_watched()
    }

    /// Takes every frame, after `outputs` has.
    pub fn show(&mut self, frame: &Frame, outputs: &Outputs) {
        self.peak = self.peak.max(frame.get(Feature::Peak));
        self.frames_unshown += 1;
        if self.frames_unshown == FRAMES_PER_SNAPSHOT || frame.event().is_some() {
            let snapshot = Snapshot::new(frame, outputs.controls(), self.peak);
            self.publish(Event::Frame(Box::new(snapshot)));
            (self.frames_unshown, self.peak) = (0, SILENCE_DB);
        }
    }

    /// Takes the status, once a second.
    pub fn report(&mut self, status: &Status, outputs: &Outputs) {
        self.publish(Event::Report(Report::new(status, outputs)));
    }

    fn publish(&mut self, event: Event) {
        if let Some((queue, _)) = &mut self.server {
            queue.try_send(event).ok();
        }
    }
}

impl Drop for Monitor {
    /// Waits for the thread, so that the port is free afterwards.
    fn drop(&mut self) {
        if let Some((queue, thread)) = self.server.take() {
            drop(queue);
            thread.join().ok();
        }
    }
}
