//! WAV, BWF, RF64 and Wave64, read as players read them: whatever the lengths in the header say.
//!
//! The decoding crates refuse the last two, a take that was cut off, and more than about two dozen channels.

use std::io::{self, BufRead, Cursor, Read};

use symphonia::core::io::ReadOnlySource;

use super::{Opened, Refusal, Source, codecs};

const INTEGER: u16 = 1;
const FLOAT: u16 = 3;
const EXTENSIBLE: u16 = 0xFFFE;
/// The length that means "see the ds64 chunk", or "unknown".
const UNSET: u32 = u32::MAX;
const LARGEST_FORMAT_CHUNK: u64 = 1024;
const BLOCK_BYTES: usize = 1 << 15;

pub fn open(mut file: impl BufRead + Send + Sync + 'static) -> Result<Opened, Refusal> {
    let (format, declared) = read_header(&mut file).map_err(|cause| match cause.kind() {
        io::ErrorKind::UnexpectedEof => "this WAV file ends before its sound begins".to_string(),
        _ => cause.to_string(),
    })?;
    if format.len() < 16 {
        return Err("this WAV file does not say how its samples are stored".into());
    }
    let word = |at: usize| format.get(at..at + 2).map(little_endian).unwrap_or(0) as u16;
    let (channels, frame_bytes, bits) = (usize::from(word(2)), usize::from(word(12)), word(14));
    let is_extensible = word(0) == EXTENSIBLE;
    let tag = word(if is_extensible { 24 } else { 0 });
    if tag != INTEGER && tag != FLOAT {
        return open_compressed(&format, file.take(declared.unwrap_or(u64::MAX)));
    }
    let width = usize::from(bits.div_ceil(8));
    // Some writers leave the frame's size wrong; ALSA pads 24 bits to four bytes.
    let is_padded = !is_extensible && bits == 24 && frame_bytes == 4 * channels;
    let stride = if is_padded { 4 } else { width };
    let convert = converter(tag, width)
        .filter(|_| channels > 0)
        .ok_or_else(|| {
            format!("a WAV file of {channels} channels of {bits} bits makes no sense")
        })?;
    Ok(Opened {
        rate: little_endian(&format[4..8]) as u32,
        length: declared.map(|bytes| bytes / (stride * channels) as u64),
        source: Box::new(Samples {
            file,
            channels,
            stride,
            convert,
            declared,
            read: 0,
            bytes: Vec::new(),
            failure: None,
        }),
    })
}

/// Reads up to the first sample. Gives the format chunk, and the sound's length in bytes if it is set.
fn read_header(file: &mut impl BufRead) -> io::Result<(Vec<u8>, Option<u64>)> {
    let mut start = [0; 12];
    file.read_exact(&mut start)?;
    if start.starts_with(b"riff") {
        return read_wave64_header(file);
    }
    let (mut format, mut wide_length) = (Vec::new(), None);
    loop {
        let mut header = [0; 8];
        file.read_exact(&mut header)?;
        let (name, length) = (&header[..4], little_endian(&header[4..]));
        if name == b"data" {
            let length = Some(length).filter(|&length| length != u64::from(UNSET));
            let is_empty = file.fill_buf()?.starts_with(b"LIST");
            let length = length
                .or(wide_length)
                .filter(|&length| length > 0 || is_empty);
            return Ok((format, length));
        }
        let (mut chunk, mut start) = (file.by_ref().take(length), Vec::new());
        let mut kept = chunk.by_ref().take(LARGEST_FORMAT_CHUNK);
        kept.read_to_end(&mut start)?;
        io::copy(&mut chunk, &mut io::sink())?;
        match name {
            b"fmt " => format = start,
            b"ds64" => wide_length = start.get(8..16).map(little_endian),
            _ => {}
        }
        // An odd chunk is padded with a zero, unless its writer forgot.
        if length % 2 == 1 && file.fill_buf()?.first() == Some(&0) {
            file.consume(1);
        }
    }
}

/// The same for Wave64, whose chunks have names of 16 bytes and lengths of 8, and are padded to 8.
fn read_wave64_header(file: &mut impl BufRead) -> io::Result<(Vec<u8>, Option<u64>)> {
    file.read_exact(&mut [0; 28])?;
    let mut format = Vec::new();
    loop {
        let mut header = [0; 24];
        file.read_exact(&mut header)?;
        let length = little_endian(&header[16..]).saturating_sub(24);
        if header.starts_with(b"data") {
            return Ok((format, Some(length).filter(|it| (1..1 << 62).contains(it))));
        }
        let mut chunk = file.by_ref().take(length.next_multiple_of(8));
        if header.starts_with(b"fmt ") {
            let mut kept = chunk.by_ref().take(length.min(LARGEST_FORMAT_CHUNK));
            format.clear();
            kept.read_to_end(&mut format)?;
        }
        io::copy(&mut chunk, &mut io::sink())?;
    }
}

/// Hands A-law, µ-law and ADPCM to the codecs, under a plain header.
fn open_compressed(
    format: &[u8],
    sound: impl Read + Send + Sync + 'static,
) -> Result<Opened, Refusal> {
    let (unset, length) = (UNSET.to_le_bytes(), (format.len() as u32).to_le_bytes());
    let header = [
        &b"RIFF"[..],
        &unset,
        b"WAVEfmt ",
        &length,
        format,
        b"data",
        &unset,
    ]
    .concat();
    let file = ReadOnlySource::new(Cursor::new(header).chain(sound));
    codecs::open(Box::new(file), 0.0)
}

fn little_endian(bytes: &[u8]) -> u64 {
    let high_first = bytes.iter().rev();
    high_first.fold(0, |number, &byte| number << 8 | u64::from(byte))
}

/// Appends the sample at the start of every `step` bytes.
type Converter = fn(bytes: &[u8], step: usize, out: &mut Vec<f32>);

fn converter(tag: u16, width: usize) -> Option<Converter> {
    fn each<const N: usize>(
        bytes: &[u8],
        step: usize,
        out: &mut Vec<f32>,
        value: impl Fn([u8; N]) -> f32,
    ) {
        // One channel is the usual case, and this loop is vectorised.
        if step == N {
            return out.extend(bytes.as_chunks().0.iter().map(|sample| value(*sample)));
        }
        let samples = bytes.chunks(step).filter_map(<[u8]>::first_chunk);
        out.extend(samples.map(|sample| value(*sample)));
    }
    fn whole(bytes: [u8; 4]) -> f32 {
        i32::from_le_bytes(bytes) as f32 / (1u32 << 31) as f32
    }
    Some(match (tag, width) {
        (INTEGER, 1) => |b, step, out| each(b, step, out, |[x]| whole([0, 0, 0, x ^ 0x80])),
        (INTEGER, 2) => |b, step, out| each(b, step, out, |[x, y]| whole([0, 0, x, y])),
        (INTEGER, 3) => |b, step, out| each(b, step, out, |[x, y, z]| whole([0, x, y, z])),
        (INTEGER, 4) => |b, step, out| each(b, step, out, whole),
        (FLOAT, 4) => |b, step, out| each(b, step, out, f32::from_le_bytes),
        (FLOAT, 8) => |b, step, out| each(b, step, out, |x| f64::from_le_bytes(x) as f32),
        _ => return None,
    })
}

/// The uncompressed sound of a WAV file.
struct Samples<R> {
    file: R,
    channels: usize,
    /// Bytes from one channel's sample to the next's.
    stride: usize,
    convert: Converter,
    /// The sound's length in bytes by the header, and how much of it has been read.
    declared: Option<u64>,
    read: u64,
    bytes: Vec<u8>,
    failure: Option<io::Error>,
}

impl<R: BufRead> Source for Samples<R> {
    fn fill(&mut self, block: &mut Vec<Vec<f32>>) -> bool {
        let frame = self.channels * self.stride;
        let left = self.declared.unwrap_or(u64::MAX) - self.read;
        let wanted = left.min(BLOCK_BYTES.next_multiple_of(frame) as u64);
        self.bytes.clear();
        if self.failure.is_none() {
            let mut next = self.file.by_ref().take(wanted);
            self.failure = next.read_to_end(&mut self.bytes).err();
        }
        self.read += self.bytes.len() as u64;
        let whole = &self.bytes[..self.bytes.len() / frame * frame];
        if whole.is_empty() {
            return false;
        }
        block.resize(self.channels, Vec::new());
        for (channel, out) in block.iter_mut().enumerate() {
            out.clear();
            (self.convert)(&whole[channel * self.stride..], frame, out);
        }
        true
    }

    fn flaw(&self) -> Option<String> {
        match (&self.failure, self.declared) {
            (Some(cause), _) => Some(format!("reading failed part of the way: {cause}")),
            (_, None) => Some("its header gives no length".into()),
            (_, Some(declared)) if self.read < declared => Some("it is cut short".into()),
            _ => None,
        }
    }
}
