//! Pictures, as PNG or SVG.

mod detail;
mod page;
mod pulses;
mod recording;
mod sound_check;
mod style;
mod timeline;

pub use page::load_font;
pub use pulses::pulses;
pub use recording::RecordingPlot;
pub use sound_check::sound_check;
