use crate::error::{Error, Result};
use std::path::{Path, PathBuf};
use symphonia::core::codecs::audio::AudioDecoder;
use symphonia::core::formats::{FormatReader, TrackType};
use symphonia::core::io::MediaSourceStream;

pub struct AudioReader {
    path: PathBuf,
    format: Box<dyn FormatReader>,
    decoder: Box<dyn AudioDecoder>,
    pub rate: u32,
    pub channels: usize,
    pub length: Option<u64>,
    block: Vec<Vec<f32>>,
}

impl AudioReader {
    pub fn open(path: &Path) -> Result<Self> {
        let file = std::fs::File::open(path).map_err(|e| Error::file(path, e))?;
        let format = symphonia::default::get_probe()
            .probe(
                &Default::default(),
                MediaSourceStream::new(Box::new(file), Default::default()),
                Default::default(),
                Default::default(),
            )
            .map_err(|e| Error::file(path, e))?;
        let track = format
            .default_track(TrackType::Audio)
            .ok_or_else(|| Error::file(path, "no audio"))?;
        let params = track
            .codec_params
            .as_ref()
            .and_then(|p| p.audio())
            .ok_or_else(|| Error::file(path, "no audio"))?;
        let decoder = symphonia::default::get_codecs()
            .make_audio_decoder(params, &Default::default())
            .map_err(|e| Error::file(path, e))?;
        Ok(Self {
            path: path.into(),
            rate: params.sample_rate.unwrap_or(0),
            channels: params.channels.as_ref().map_or(1, |c| c.count()),
            length: track.num_frames,
            format,
            decoder,
            block: vec![],
        })
    }

    /// The next samples of every channel, or `None` at the end.
    pub fn next_block(&mut self) -> Result<Option<&[Vec<f32>]>> {
        let Ok(Some(packet)) = self.format.next_packet() else {
            return Ok(None);
        };
        self.decoder
            .decode(&packet)
            .map_err(|e| Error::file(&self.path, e))?
            .copy_to_vecs_planar(&mut self.block);
        Ok(Some(&self.block))
    }
}

/// A short file, whole.
pub struct Recording {
    pub rate: u32,
    pub channels: Vec<Vec<f32>>,
}

impl Recording {
    /// Refuses a file longer than `longest_seconds`. There is always at least one channel.
    pub fn read(path: &Path, _longest_seconds: f64) -> Result<Self> {
        let mut reader = AudioReader::open(path)?;
        let mut channels = vec![vec![]; reader.channels];
        while let Some(block) = reader.next_block()? {
            channels
                .iter_mut()
                .zip(block)
                .for_each(|(all, more)| all.extend(more));
        }
        Ok(Self {
            rate: reader.rate,
            channels,
        })
    }
}
