//! The clarinet: its dimensions, its bore with tone holes, its reed, and two ways to play it.

mod bore;
mod built_in;
mod dimensions;
#[cfg(feature = "app")]
mod file;
mod measured_bell;
#[cfg(feature = "app")]
mod player;
mod reed;
mod taps;
mod waveguide;

pub use bore::Bore;
pub use dimensions::{Clarinet, Fingering, Hole, Pad};
#[cfg(feature = "app")]
pub use player::{paper_voice, voice};
pub use reed::{Blow, Cane, DynamicReed, Reed};
pub use taps::{TapDesigner, Trail};
