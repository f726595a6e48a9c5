//! Writes audio files, whole or not at all.

use std::fs::File;
use std::io::{self, BufWriter, ErrorKind, Seek, Write};
use std::path::{Path, PathBuf};

use flacenc::component::BitRepr;
use flacenc::error::Verify;

use super::Recording;
use crate::app::io::kind::Kind;
use crate::app::io::whole_file::{self, WholeFile, unwritable};
use crate::error::{Error, Result};

/// Streams 32-bit floats into a WAV file, which appears on [`finish`](Self::finish). Past 4 GB it
/// becomes RF64, which the encoding crates do not write.
pub struct WavWriter {
    path: PathBuf,
    file: WholeFile,
    out: BufWriter<File>,
    layout: Layout,
    bytes: u64,
}

struct Layout {
    rate: u32,
    channels: u16,
    kind: Kind,
}

impl WavWriter {
    pub fn create(path: &Path, rate: u32, channels: u16, kind: Kind) -> Result<Self> {
        let file = WholeFile::create(path)?;
        let mut out = file.writer()?;
        let layout = Layout {
            rate,
            channels,
            kind,
        };
        out.write_all(&layout.header(None))
            .map_err(|cause| unwritable(path, &cause))?;
        Ok(Self {
            path: path.into(),
            file,
            out,
            layout,
            bytes: 0,
        })
    }

    /// Adds samples, with the channels interleaved.
    pub fn write(&mut self, samples: &[f32]) -> Result<()> {
        self.bytes += 4 * samples.len() as u64;
        (samples.iter())
            .try_for_each(|sample| self.out.write_all(&sample.to_le_bytes()))
            .map_err(|cause| unwritable(&self.path, &cause))
    }

    pub fn finish(mut self) -> Result<()> {
        self.set_length()
            .map_err(|cause| unwritable(&self.path, &cause))?;
        self.file.finish()
    }

    fn set_length(&mut self) -> io::Result<()> {
        match self.out.rewind() {
            // The reader of a pipe goes on to its end.
            Err(cause) if cause.kind() == ErrorKind::NotSeekable => return Ok(()),
            rewound => rewound?,
        }
        self.out.write_all(&self.layout.header(Some(self.bytes)))?;
        self.out.flush()
    }
}

impl Layout {
    /// All that precedes so many bytes of sound. Its own length is always the same.
    fn header(&self, bytes: Option<u64>) -> Vec<u8> {
        let chunk = |name: &[u8], parts: &[&[u8]]| {
            let content = parts.concat();
            [name, &(content.len() as u32).to_le_bytes(), &content].concat()
        };
        let frame_bytes = 4 * self.channels;
        let format = chunk(
            b"fmt ",
            &[
                &[3, 0],
                &self.channels.to_le_bytes(),
                &self.rate.to_le_bytes(),
                &(self.rate * u32::from(frame_bytes)).to_le_bytes(),
                &frame_bytes.to_le_bytes(),
                &[32, 0, 0, 0],
            ],
        );
        let software = chunk(b"ISFT", &[self.kind.mark().as_bytes(), &[0]]);
        let rest = [format, chunk(b"LIST", &[b"INFO", &software])].concat();
        let whole = bytes.map(|bytes| bytes + 48 + rest.len() as u64);
        let (form, wide) = match whole.zip(bytes) {
            Some((whole, bytes)) if whole >= u32::MAX.into() => {
                let frames = bytes / u64::from(frame_bytes);
                let lengths = [whole, bytes, frames].map(u64::to_le_bytes).concat();
                (b"RF64", chunk(b"ds64", &[&lengths, &[0; 4]]))
            }
            _ => (b"RIFF", chunk(b"JUNK", &[&[0; 28]])),
        };
        let [whole, bytes] = [whole, bytes].map(|length| {
            let length = length.filter(|_| form == b"RIFF");
            length.map_or(u32::MAX, |it| it as u32).to_le_bytes()
        });
        [&form[..], &whole, b"WAVE", &wide, &rest, b"data", &bytes].concat()
    }
}

impl Recording {
    /// Writes 24-bit FLAC if the name ends in `.flac`, and otherwise a WAV file of floats.
    pub fn write(&self, path: &Path) -> Result<()> {
        let length = self.channels.iter().map(Vec::len).min().unwrap_or(0);
        let interleaved: Vec<f32> = (0..length)
            .flat_map(|n| self.channels.iter().map(move |channel| channel[n]))
            .collect();
        if path
            .extension()
            .is_some_and(|extension| extension.eq_ignore_ascii_case("flac"))
        {
            let flac = self
                .encode_flac(&interleaved)
                .map_err(|cause| Error::file(path, cause))?;
            return whole_file::write(path, &flac);
        }
        let mut wav = WavWriter::create(path, self.rate, self.channels.len() as u16, Kind::Sound)?;
        wav.write(&interleaved)?;
        wav.finish()
    }

    fn encode_flac(&self, interleaved: &[f32]) -> std::result::Result<Vec<u8>, String> {
        const FULL_SCALE: f32 = (1 << 23) as f32;
        let whole: Vec<i32> = interleaved
            .iter()
            .map(|x| {
                (x * FULL_SCALE)
                    .round()
                    .clamp(-FULL_SCALE, FULL_SCALE - 1.0) as i32
            })
            .collect();
        let source = flacenc::source::MemSource::from_samples(
            &whole,
            self.channels.len(),
            24,
            self.rate as usize,
        );
        let config = flacenc::config::Encoder::default()
            .into_verified()
            .map_err(|(_, cause)| cause.to_string())?;
        let mut stream = flacenc::encode_with_fixed_block_size(&config, source, config.block_size)
            .map_err(|cause| format!("{cause:?}"))?;
        // The encoder counts the short last block, which readers take for blocks of varying size.
        stream
            .stream_info_mut()
            .set_block_sizes(config.block_size, config.block_size)
            .map_err(|cause| cause.to_string())?;
        let mut bytes = flacenc::bitsink::ByteSink::new();
        stream
            .write(&mut bytes)
            .map_err(|cause| cause.to_string())?;
        Ok(bytes.into_inner())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ten_hours_get_a_header_from_which_ffprobe_reads_ten_hours() {
        let layout = Layout {
            rate: 48_000,
            channels: 1,
            kind: Kind::Pulse,
        };
        let bytes = 36_000 * 48_000 * 4;
        let (header, mut file) = (
            layout.header(Some(bytes)),
            tempfile::NamedTempFile::new().unwrap(),
        );
        assert_eq!(header.len(), layout.header(None).len());
        file.write_all(&header).unwrap();
        file.as_file().set_len(header.len() as u64 + bytes).unwrap();
        let mut probe = std::process::Command::new("ffprobe");
        probe.args("-v error -of csv=p=0 -show_entries format=duration".split(' '));
        assert_eq!(
            probe.arg(file.path()).output().unwrap().stdout,
            b"36000.000000\n"
        );
    }
}
