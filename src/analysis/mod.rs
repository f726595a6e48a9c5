//! From samples to frames: pitch → bore fit → inverse filter → pulse → features.

mod analyser;
mod clarinet;
mod feature;
mod frame;
mod instrument;
mod inverter;
mod level;
mod networks;
pub mod paper;
mod pitch;
mod pulse;
mod settings;
mod simplex;
mod technique;
mod trombone;

pub use analyser::Analyser;
pub use feature::{Feature, Group};
pub use frame::{Frame, NoteEvent, PULSE_POINTS};
pub use instrument::{Instrument, Profile};
pub use inverter::{Inverter, Tone};
pub use settings::{Method, Polarity, Settings};

/// The rate of the whole analysis in Hz, whatever the input's.
pub const RATE: f32 = 16_000.0;
/// Samples at [`RATE`] from one frame to the next.
pub const HOP: usize = 40;
/// The time from one frame to the next.
pub const HOP_SECONDS: f32 = HOP as f32 / RATE;
/// How many of the newest samples every stage can see.
pub const HISTORY: usize = 2048;
