//! The monitor: a web page that shows the playing and the state of the daemon.
//!
//! The analysis thread only puts copies into a ring, and drops them when it is full. One other
//! thread turns them into text and serves every browser, so no browser can hold up the analysis.

mod connection;
mod events;
mod routes;
mod server;
#[cfg(test)]
mod tests;

use std::net::{Ipv4Addr, SocketAddr, TcpListener};
use std::thread::{self, JoinHandle};

use rtrb::{Producer, RingBuffer};

use crate::analysis::{Feature, Frame};
use crate::app::io::outputs::{Outputs, Status};
use crate::dsp::units::SILENCE_DB;
use crate::error::{Error, Result};
use events::{Event, Report, Snapshot};

pub const DEFAULT_ADDRESS: &str = "127.0.0.1:8712";
/// The page gets 40 pictures a second.
const FRAMES_PER_SNAPSHOT: u32 = 10;
const RING_SLOTS: usize = 64;

/// Serves the page until it is dropped.
pub struct Monitor {
    address: SocketAddr,
    /// Dropping the ring's end tells the thread to stop.
    server: Option<(Producer<Event>, JoinHandle<()>)>,
    frames_unshown: u32,
    /// The highest `peak` of those frames, so that no clipped sample goes unseen.
    peak: f32,
}

impl Monitor {
    pub fn start(address: SocketAddr) -> Result<Self> {
        let monitor = Self::serve(address).map_err(|cause| {
            Error::failed(format!(
                "the monitor cannot listen on {address}: {}; choose another port or address with --monitor",
                cause.kind()
            ))
        })?;
        let mut local = monitor.address;
        if local.ip().is_unspecified() {
            local.set_ip(Ipv4Addr::LOCALHOST.into());
            log::info!("the monitor is at http://{local}/, and open to the network on that port");
        } else {
            log::info!("the monitor is at http://{local}/");
        }
        Ok(monitor)
    }

    fn serve(address: SocketAddr) -> std::io::Result<Self> {
        let listener = TcpListener::bind(address)?;
        listener.set_nonblocking(true)?;
        let address = listener.local_addr()?;
        let (ring, events) = RingBuffer::new(RING_SLOTS);
        let thread = thread::Builder::new()
            .name("monitor".into())
            .spawn(move || server::run(&listener, address.ip().is_loopback(), events))?;
        Ok(Self {
            address,
            server: Some((ring, thread)),
            frames_unshown: 0,
            peak: SILENCE_DB,
        })
    }

    /// Takes every frame, after `outputs` has.
    pub fn show(&mut self, frame: &Frame, outputs: &Outputs) {
        self.peak = self.peak.max(frame.get(Feature::Peak));
        self.frames_unshown += 1;
        if self.frames_unshown == FRAMES_PER_SNAPSHOT {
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
        if let Some((ring, _)) = &mut self.server {
            ring.push(event).ok();
        }
    }
}

impl Drop for Monitor {
    /// Waits for the thread, so that the port is free afterwards.
    fn drop(&mut self) {
        if let Some((ring, thread)) = self.server.take() {
            drop(ring);
            thread.join().ok();
        }
    }
}
