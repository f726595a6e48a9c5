//! Sound and MIDI, in and out: through JACK, or through the system's own drivers.

pub(super) mod backend;
mod capture;
pub(super) mod client;
pub(super) mod device;
pub(super) mod events;
mod inventory;
pub(super) mod latency;
pub(super) mod midi;
mod names;
pub(super) mod pipewire;
pub(super) mod realtime;
pub mod rig;
pub(super) mod rings;
pub(super) mod server_probe;
mod speaker;
mod spin;
pub(super) mod system;
pub(super) mod wiring;

pub use capture::Capture;
pub use inventory::Inventory;
pub use names::Entry;
pub use speaker::Speaker;
