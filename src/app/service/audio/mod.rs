//! The audio server: its client, its ports and connections, and the rings that reach its callback.

mod capture;
pub(super) mod client;
pub(super) mod latency;
pub(super) mod realtime;
pub mod rig;
pub(super) mod rings;
pub(super) mod server_probe;
pub(super) mod wiring;

pub use capture::Capture;
