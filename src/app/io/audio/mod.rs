//! Audio files: reading whatever people have, and writing WAV and FLAC.

mod codecs;
mod ffmpeg;
mod format;
mod mp4;
mod reader;
#[cfg(test)]
mod tests;
mod wav;
mod writer;

pub use format::Format;
pub use reader::{AudioReader, Recording};
pub use writer::WavWriter;

/// One kind of file, opened.
trait Source {
    /// Replaces `block` with the next samples of each channel. False at the end.
    fn fill(&mut self, block: &mut Vec<Vec<f32>>) -> bool;

    /// What was wrong with the file, once it has been read.
    fn flaw(&self) -> Option<String>;
}

/// Why a file does not open.
enum Refusal {
    /// It may be sound, of a kind that has no decoder here.
    NoDecoder,
    Other(String),
}

impl<T: Into<String>> From<T> for Refusal {
    fn from(cause: T) -> Self {
        Self::Other(cause.into())
    }
}

/// A file whose header has been read.
struct Opened {
    source: Box<dyn Source>,
    rate: u32,
    /// The samples in each channel, if the header knows.
    length: Option<u64>,
}
