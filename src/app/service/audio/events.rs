//! What the audio threads have seen, for other threads to read.

use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};
use std::thread;
use std::time::{Duration, Instant};

const POLL: Duration = Duration::from_millis(2);

/// The audio threads do no more than count, because libjack cancels them when the client closes,
/// and a thread that is cancelled inside Rust code aborts the process.
#[derive(Default)]
pub struct Events {
    pub(super) cycles: AtomicU32,
    pub(super) xruns: AtomicU32,
    pub(super) ports_removed: AtomicU32,
    pub(super) lost: AtomicBool,
    pub(super) closing: AtomicBool,
}

impl Events {
    pub fn cycles(&self) -> u32 {
        self.cycles.load(Ordering::SeqCst)
    }

    pub fn xruns(&self) -> u32 {
        self.xruns.load(Ordering::Relaxed)
    }

    /// How many ports, of any client, have left the JACK server.
    pub fn ports_removed(&self) -> u32 {
        self.ports_removed.load(Ordering::Relaxed)
    }

    /// Whether the server or the device has said that it stops. Not all do: their cycles just end.
    pub fn is_lost(&self) -> bool {
        self.lost.load(Ordering::Relaxed)
    }

    /// Waits until so many more cycles have ended, and says whether they did.
    pub fn await_cycles(&self, count: u32, patience: Duration) -> bool {
        let (first, start) = (self.cycles(), Instant::now());
        while self.cycles().wrapping_sub(first) < count {
            if self.is_lost() || start.elapsed() > patience {
                return false;
            }
            thread::sleep(POLL);
        }
        true
    }
}
