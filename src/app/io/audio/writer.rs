//! Writes audio files, whole or not at all.

use std::io::BufWriter;
use std::path::{Path, PathBuf};

use flacenc::component::BitRepr;
use flacenc::error::Verify;

use super::Recording;
use crate::app::io::whole_file::{self, WholeFile};
use crate::error::{Error, Result};

/// A WAV file counts its bytes in 32 bits.
const MOST_WAV_SAMPLES: u64 = (u32::MAX as u64 - 100) / 4;

/// Streams 32-bit floats into a WAV file, which appears on [`finish`](Self::finish).
pub struct WavWriter {
    path: PathBuf,
    file: WholeFile,
    wav: hound::WavWriter<BufWriter<std::fs::File>>,
}

impl WavWriter {
    pub fn create(path: &Path, rate: u32, channels: u16) -> Result<Self> {
        let file = WholeFile::create(path)?;
        let spec = hound::WavSpec {
            channels,
            sample_rate: rate,
            bits_per_sample: 32,
            sample_format: hound::SampleFormat::Float,
        };
        let wav = hound::WavWriter::new(file.writer()?, spec)
            .map_err(|cause| Error::file(path, cause))?;
        Ok(Self {
            path: path.into(),
            file,
            wav,
        })
    }

    /// Adds samples, with the channels interleaved.
    pub fn write(&mut self, samples: &[f32]) -> Result<()> {
        if u64::from(self.wav.len()) + samples.len() as u64 > MOST_WAV_SAMPLES {
            return Err(Error::file(
                &self.path,
                "would pass the 4 GB that a WAV file can hold; split the input",
            ));
        }
        samples
            .iter()
            .try_for_each(|&sample| self.wav.write_sample(sample))
            .map_err(|cause| Error::file(&self.path, cause))
    }

    pub fn finish(self) -> Result<()> {
        self.wav
            .finalize()
            .map_err(|cause| Error::file(&self.path, cause))?;
        self.file.finish()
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
        let mut wav = WavWriter::create(path, self.rate, self.channels.len() as u16)?;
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
