//! A stream to or from one of the system's devices, through cpal.
//!
//! Whatever the device's format and block size, the work on it sees frames of `f32`.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use cpal::traits::{DeviceTrait, StreamTrait};
use cpal::{BufferSize, Data, ErrorKind, Sample, SampleFormat, StreamConfig, SupportedBufferSize};
use rtrb::{Consumer, Producer, RingBuffer};

use super::device::{Device, Direction, PERMISSION};
use super::events::Events;
use super::realtime;
use super::spin::SpinGuard;
use crate::app::config::Source;
use crate::app::config::value::Period;
use crate::error::Result;

/// A longer block is worked on in parts.
pub const LONGEST_BLOCK: usize = 4096;
/// For opening, which on some systems takes a round trip to a sound server.
const PATIENCE: Duration = Duration::from_secs(3);
/// ALSA's thread would otherwise spin on a device that has failed.
const PAUSE_AFTER_FAULT: Duration = Duration::from_millis(10);

/// Takes a block of frames: the first channel that was asked for, and the next, or silence.
type Work = Box<dyn FnMut(&mut [[f32; 2]]) + Send>;

/// Runs until it is dropped.
pub struct Stream {
    inner: cpal::Stream,
    hand_over: Producer<Work>,
    events: Arc<Events>,
    has_sound: Arc<AtomicBool>,
    pub device: Box<Device>,
    /// In Hz.
    pub rate: u32,
}

impl Stream {
    /// Listens to `count` channels, one or two, from the source's own.
    pub fn input(device: &str, source: &Source, count: usize) -> Result<Self> {
        let device = Device::find(device, Direction::Input)?;
        let first = source.channel_index();
        let period = source.period.unwrap_or_default();
        Self::open(device, Direction::Input, (first, count), None, period)
    }

    /// Plays on the first two channels, at `rate` Hz or else at the device's own rate.
    pub fn output(device: &str, rate: Option<u32>, period: Period) -> Result<Self> {
        let device = Device::find(device, Direction::Output)?;
        Self::open(device, Direction::Output, (0, 1), rate, period)
    }

    fn open(
        device: Device,
        direction: Direction,
        (first, count): (usize, usize),
        rate: Option<u32>,
        period: Period,
    ) -> Result<Self> {
        let format = device.format(first + count, rate)?;
        let frames = period.frames(format.sample_rate());
        let frames = match *format.buffer_size() {
            SupportedBufferSize::Range { min, max } => frames.min(max).max(min),
            SupportedBufferSize::Unknown => frames,
        };
        let (events, has_sound) = (Arc::<Events>::default(), Arc::<AtomicBool>::default());
        let attempt = |buffer_size| {
            let (hand_over, awaited) = RingBuffer::new(1);
            let callback = Callback {
                awaited,
                work: None,
                channels: format.channels().into(),
                first,
                block: vec![[0.0; 2]; LONGEST_BLOCK],
                events: events.clone(),
                has_sound: has_sound.clone(),
            };
            let config = StreamConfig {
                buffer_size,
                ..format.config()
            };
            let stream =
                callback.build(&device.inner, direction, config, format.sample_format())?;
            stream.play().map(|()| (stream, hand_over))
        };
        let (inner, hand_over) = attempt(BufferSize::Fixed(frames))
            .or_else(|_| attempt(BufferSize::Default))
            .map_err(|cause| device.failure(&cause))?;
        Ok(Self {
            inner,
            hand_over,
            events,
            has_sound,
            device: Box::new(device),
            rate: format.sample_rate(),
        })
    }

    /// Calls `work` on each block from now on. In a debug build, an allocation in it aborts the program.
    pub fn run(&mut self, work: impl FnMut(&mut [[f32; 2]]) + Send + 'static) {
        self.hand_over.push(Box::new(work)).ok();
    }

    pub fn events(&self) -> &Arc<Events> {
        &self.events
    }

    /// The frames in a block, as far as the system says.
    pub fn block_length(&self) -> u32 {
        self.inner.buffer_size().unwrap_or(0)
    }

    /// What to tell a user whose input has been nothing but zeros, which no microphone gives.
    pub fn silence_hint(&self) -> Option<String> {
        (!self.has_sound.load(Ordering::Relaxed)).then(|| {
            let input = self.device.title();
            format!("{input} gives only zeros; unmute it, check --channel, and {PERMISSION}")
        })
    }
}

/// Runs `$body` with `$kind` as the type of the samples.
macro_rules! with_sample_type {
    ($format:expr, $kind:ident => $body:expr) => {
        with_sample_type!($format, $kind => $body; F32 f32, F64 f64, I8 i8, I16 i16, I24 cpal::I24,
            I32 i32, I64 i64, U8 u8, U16 u16, U24 cpal::U24, U32 u32, U64 u64)
    };
    ($format:expr, $kind:ident => $body:expr; $($name:ident $rust:ty),*) => {
        match $format {
            $(SampleFormat::$name => {
                type $kind = $rust;
                $body
            })*
            _ => {}
        }
    };
}

struct Callback {
    awaited: Consumer<Work>,
    work: Option<Work>,
    channels: usize,
    first: usize,
    block: Vec<[f32; 2]>,
    events: Arc<Events>,
    has_sound: Arc<AtomicBool>,
}

impl Callback {
    fn build(
        mut self,
        device: &cpal::Device,
        direction: Direction,
        config: StreamConfig,
        format: SampleFormat,
    ) -> std::result::Result<cpal::Stream, cpal::Error> {
        let events = self.events.clone();
        let on_error = move |error: cpal::Error| match error.kind() {
            ErrorKind::Xrun => {
                events.xruns.fetch_add(1, Ordering::Relaxed);
            }
            ErrorKind::DeviceChanged | ErrorKind::RealtimeDenied => {}
            // Other faults may pass, as at the start of a stream. If one lasts, the cycles end.
            kind => {
                let is_gone = matches!(
                    kind,
                    ErrorKind::DeviceNotAvailable | ErrorKind::StreamInvalidated
                );
                events.lost.fetch_or(is_gone, Ordering::Relaxed);
                std::thread::sleep(PAUSE_AFTER_FAULT);
            }
        };
        match direction {
            Direction::Input => {
                let (mut guard, samples_a_second) = (
                    SpinGuard::default(),
                    config.sample_rate * u32::from(config.channels),
                );
                let read = move |data: &Data, _: &_| {
                    self.cycle(|it| it.read(data));
                    guard.rest(Duration::from_secs(data.len() as u64) / samples_a_second);
                };
                device.build_input_stream_raw(config, format, read, on_error, Some(PATIENCE))
            }
            Direction::Output => {
                let write = move |data: &mut Data, _: &_| self.cycle(|it| it.write(data));
                device.build_output_stream_raw(config, format, write, on_error, Some(PATIENCE))
            }
        }
    }

    fn cycle(&mut self, transfer: impl FnOnce(&mut Self)) {
        assert_no_alloc::assert_no_alloc(|| {
            if self.events.cycles() == 0 {
                realtime::raise_callback();
            }
            self.work = self.work.take().or_else(|| self.awaited.pop().ok());
            transfer(self);
        });
        self.events.cycles.fetch_add(1, Ordering::SeqCst);
    }

    fn read(&mut self, data: &Data) {
        with_sample_type!(data.sample_format(), Kind => {
            let samples = data.as_slice::<Kind>().unwrap_or_default();
            for part in samples.chunks(LONGEST_BLOCK * self.channels) {
                for (pair, frame) in self.block.iter_mut().zip(part.chunks_exact(self.channels)) {
                    let sample = |n| frame.get(n).map_or(0.0, |it: &Kind| it.to_sample());
                    *pair = [sample(self.first), sample(self.first + 1)];
                }
                self.hear(part.len() / self.channels);
            }
        });
    }

    fn hear(&mut self, length: usize) {
        let block = &mut self.block[..length];
        if block.iter().any(|pair| pair[0] != 0.0) {
            self.has_sound.store(true, Ordering::Relaxed);
        }
        self.work.iter_mut().for_each(|work| work(block));
    }

    fn write(&mut self, data: &mut Data) {
        with_sample_type!(data.sample_format(), Kind => {
            let samples = data.as_slice_mut::<Kind>().unwrap_or_default();
            for part in samples.chunks_mut(LONGEST_BLOCK * self.channels) {
                let block = &mut self.block[..part.len() / self.channels];
                block.fill([0.0; 2]);
                self.work.iter_mut().for_each(|work| work(block));
                for (pair, frame) in block.iter().zip(part.chunks_exact_mut(self.channels)) {
                    for (n, sample) in frame.iter_mut().enumerate() {
                        // Full scale itself is beyond the integer formats.
                        *sample = pair.get(n).map_or(0.0, |it| it.clamp(-1.0, 0.9999)).to_sample();
                    }
                }
            }
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// What the third of three channels reads as, when it holds `sample` and the others `rest`.
    fn heard<Kind: cpal::SizedSample>(sample: Kind, rest: Kind, frames: usize) -> Vec<f32> {
        let (mut hearing, mut heard) = RingBuffer::new(frames);
        let work =
            move |block: &mut [[f32; 2]]| block.iter().for_each(|it| hearing.push(it[0]).unwrap());
        let mut callback = Callback {
            awaited: RingBuffer::new(1).1,
            work: Some(Box::new(work)),
            channels: 3,
            first: 2,
            block: vec![[0.0; 2]; LONGEST_BLOCK],
            events: Arc::default(),
            has_sound: Arc::default(),
        };
        let mut samples = [rest, rest, sample].repeat(frames);
        // SAFETY: the pointer, the length and the format are those of `samples`.
        let data =
            unsafe { Data::from_parts(samples.as_mut_ptr().cast(), 3 * frames, Kind::FORMAT) };
        assert_no_alloc::assert_no_alloc(|| callback.read(&data));
        std::iter::from_fn(|| heard.pop().ok()).collect()
    }

    #[test]
    fn half_of_full_scale_reads_as_a_half_in_any_format_and_block_size() {
        for frames in [1, 441, 3 * LONGEST_BLOCK + 7] {
            let signed = |value| cpal::I24::new(value).unwrap();
            let unsigned = |value| cpal::U24::new(value).unwrap();
            for samples in [
                heard(0.5f32, 0.0, frames),
                heard(0.5f64, 0.0, frames),
                heard(64i8, 0, frames),
                heard(1i16 << 14, 0, frames),
                heard(signed(1 << 22), signed(0), frames),
                heard(1i32 << 30, 0, frames),
                heard(1i64 << 62, 0, frames),
                heard(192u8, 0, frames),
                heard(3u16 << 14, 0, frames),
                heard(unsigned(3 << 22), unsigned(0), frames),
                heard(3u32 << 30, 0, frames),
                heard(3u64 << 62, 0, frames),
            ] {
                assert_eq!(samples, vec![0.5; frames]);
            }
        }
    }
}
