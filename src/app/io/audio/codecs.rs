//! Most formats but plain WAV, through symphonia.

use std::cell::Cell;
use std::io::ErrorKind;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use symphonia::core::codecs::audio::AudioDecoder;
use symphonia::core::errors::Error as Fault;
use symphonia::core::formats::{FormatReader, TrackType};
use symphonia::core::io::{MediaSource, MediaSourceStream};

use super::{Opened, Refusal, Source};

/// Lossy formats pad their ends, so a file must lack more seconds than this to be cut short.
const PADDING_SECONDS: f64 = 0.1;
/// After this many bad packets in a row, the rest of the file is taken for lost.
const MOST_BAD_PACKETS: usize = 64;

/// Leaves out the first `lead_in` seconds.
pub fn open(file: Box<dyn MediaSource>, lead_in: f64) -> Result<Opened, Refusal> {
    guarded(|| open_unguarded(file, lead_in)).unwrap_or_else(|| Err("its header is damaged".into()))
}

fn open_unguarded(file: Box<dyn MediaSource>, lead_in: f64) -> Result<Opened, Refusal> {
    let stream = MediaSourceStream::new(file, Default::default());
    let format = symphonia::default::get_probe()
        .probe(
            &Default::default(),
            stream,
            Default::default(),
            Default::default(),
        )
        .map_err(explain)?;
    let (track, codec) = format
        .default_track(TrackType::Audio)
        .and_then(|track| Some((track, track.codec_params.as_ref()?.audio()?)))
        .ok_or("it has no sound track")?;
    let decoder = symphonia::default::get_codecs()
        .make_audio_decoder(codec, &Default::default())
        .map_err(explain)?;
    let rate = decoder.codec_params().sample_rate.or(codec.sample_rate);
    let (rate, length) = (rate.unwrap_or(0), track.num_frames);
    Ok(Opened {
        rate,
        length,
        source: Box::new(Packets {
            track: track.id,
            format,
            decoder,
            rate,
            lacking: length.unwrap_or(0),
            unwanted: (lead_in * f64::from(rate)).round() as usize,
            flaw: None,
            ended: false,
        }),
    })
}

fn explain(fault: Fault) -> Refusal {
    match fault {
        Fault::Unsupported(_) => Refusal::NoDecoder,
        Fault::IoError(cause) if cause.kind() == ErrorKind::UnexpectedEof => {
            "it is cut short, and cannot be opened without the rest".into()
        }
        Fault::IoError(cause) => format!("cannot be read: {cause}").into(),
        fault => format!("its header is damaged ({fault})").into(),
    }
}

struct Packets {
    format: Box<dyn FormatReader>,
    decoder: Box<dyn AudioDecoder>,
    track: u32,
    rate: u32,
    /// Samples that the header promised and that have not come yet.
    lacking: u64,
    /// Samples of the lead-in that are still to come.
    unwanted: usize,
    flaw: Option<&'static str>,
    ended: bool,
}

impl Packets {
    /// `Ok(false)` at the end, and an error if no more can be read.
    fn decode(&mut self, block: &mut Vec<Vec<f32>>) -> Result<bool, &'static str> {
        let mut bad_packets = 0;
        while bad_packets < MOST_BAD_PACKETS {
            let packet = match self.format.next_packet() {
                Ok(Some(packet)) if packet.track_id != self.track => continue,
                Ok(Some(packet)) => packet,
                Ok(None) => return Ok(false),
                Err(Fault::IoError(cause)) if cause.kind() == ErrorKind::UnexpectedEof => {
                    return Ok(false);
                }
                Err(Fault::ResetRequired) => return Err("a second stream follows the first"),
                Err(_) => break,
            };
            match self.decoder.decode(&packet) {
                Ok(sound) if sound.frames() == 0 => bad_packets += 1,
                Ok(sound) if sound.spec().rate() != self.rate => {
                    return Err("its sample rate changes");
                }
                Ok(sound) => {
                    sound.copy_to_vecs_planar(block);
                    self.lacking = self.lacking.saturating_sub(sound.frames() as u64);
                    let skipped = self.unwanted.min(sound.frames());
                    self.unwanted -= skipped;
                    block.iter_mut().for_each(|it| drop(it.drain(..skipped)));
                    if skipped < sound.frames() {
                        return Ok(true);
                    }
                }
                Err(_) => {
                    self.flaw = Some("damaged parts were left out");
                    bad_packets += 1;
                }
            }
        }
        Err("the rest is damaged")
    }
}

impl Source for Packets {
    fn fill(&mut self, block: &mut Vec<Vec<f32>>) -> bool {
        if !self.ended {
            let outcome = guarded(|| self.decode(block)).unwrap_or(Err("the rest is damaged"));
            self.flaw = outcome.err().or(self.flaw);
            self.ended = outcome != Ok(true);
        }
        !self.ended
    }

    fn flaw(&self) -> Option<String> {
        let is_short = self.lacking as f64 > PADDING_SECONDS * f64::from(self.rate);
        let shortness = is_short.then_some("it is cut short, or parts are damaged");
        self.flaw.or(shortness).map(String::from)
    }
}

/// Runs a decoder, some of which panic on a damaged file. Gives `None` then, and prints nothing.
fn guarded<T>(work: impl FnOnce() -> T) -> Option<T> {
    thread_local!(static GUARDED: Cell<bool> = const { Cell::new(false) });
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let report = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            if !GUARDED.get() {
                report(panic);
            }
        }));
    });
    GUARDED.set(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(work));
    GUARDED.set(false);
    outcome.ok()
}
