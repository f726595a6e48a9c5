//! Audio files: reading whatever people have, and writing WAV and FLAC.

mod reader;
mod writer;

pub use reader::{AudioReader, Recording};
pub use writer::WavWriter;
