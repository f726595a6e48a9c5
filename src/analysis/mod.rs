//! From samples to frames: pitch → bore fit → inverse filter → pulse → features.

mod feature;
mod frame;
pub mod hindsight;
pub mod inverse;
mod inverter;
pub mod level;
mod listening;
pub mod notes;
pub mod paper;
pub mod pitch;
mod polarity;
pub mod pulse;
pub mod technique;
mod thresholds;

pub use feature::{Feature, Group};
pub use frame::{Frame, NoteEvent, PULSE_POINTS};
pub use inverter::{Inverter, Tone};
pub use listening::{Listening, Valve};
pub use polarity::Polarity;

/// The rate of the whole analysis in Hz, whatever the input's.
pub const RATE: f32 = 16_000.0;
/// Samples at [`RATE`] from one frame to the next.
pub const HOP: usize = 40;
/// The time from one frame to the next.
pub const HOP_SECONDS: f32 = HOP as f32 / RATE;
/// How many of the newest samples every stage can see.
pub const HISTORY: usize = 2048;
