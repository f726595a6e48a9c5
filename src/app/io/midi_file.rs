//! A Standard MIDI File of one track, with the messages that `run` would send.
//!
//! It is written as it comes, where the MIDI crates would hold the whole track in memory.

use std::fs::File;
use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use rtrb::{Consumer, RingBuffer};

use super::kind::Kind;
use super::outputs::Outputs;
use super::whole_file::{WholeFile, unwritable};
use crate::analysis::{Frame, HOP_SECONDS, Valve};
use crate::app::config::Config;
use crate::error::Result;

/// Format 0, one track, 960 ticks a beat; then the track, whose length is filled in at the end.
const HEADER: &[u8] = b"MThd\0\0\0\x06\0\0\0\x01\x03\xC0MTrk\0\0\0\0";
/// 120 beats a minute.
const TEMPO: &[u8] = b"\xFF\x51\x03\x07\xA1\x20";
const TICKS_A_SECOND: f64 = 1920.0;
const LONGEST_WAIT: u64 = (1 << 28) - 1;
const EMPTY_TEXT: &[u8] = b"\xFF\x01\0";
const END_OF_TRACK: &[u8] = b"\xFF\x2F\0";
const PROGRAM_CHANGE: u8 = 0xC0;
/// More messages than one frame can make.
const RING_SLOTS: usize = 512;

/// Appears on [`finish`](Self::finish).
pub struct MidiFile {
    path: PathBuf,
    file: WholeFile,
    out: BufWriter<File>,
    player: Outputs,
    messages: Consumer<[u8; 3]>,
    /// Of the last message, and of the end of the last frame.
    tick: u64,
    end: f64,
}

impl MidiFile {
    pub fn create(path: &Path, config: &Config) -> Result<Self> {
        let mut player = Outputs::new(&Config {
            destinations: Vec::new(),
            ..config.clone()
        })?;
        let (ring, messages) = RingBuffer::new(RING_SLOTS);
        player.connect_midi(ring);
        let file = WholeFile::create(path)?;
        let mut midi = Self {
            path: path.into(),
            out: file.writer()?,
            file,
            player,
            messages,
            tick: 0,
            end: 0.0,
        };
        midi.begin(config)
            .map_err(|cause| unwritable(path, &cause))?;
        Ok(midi)
    }

    /// Takes every frame.
    pub fn add(&mut self, frame: &Frame) -> Result<()> {
        self.player.send(frame);
        self.end = frame.time() + f64::from(HOP_SECONDS);
        self.write_messages(frame.time())
            .map_err(|cause| unwritable(&self.path, &cause))
    }

    pub fn finish(mut self) -> Result<()> {
        self.close()
            .map_err(|cause| unwritable(&self.path, &cause))?;
        self.file.finish()
    }

    fn begin(&mut self, config: &Config) -> io::Result<()> {
        let mark = Kind::Midi.mark().as_bytes();
        // General MIDI's clarinet and trombone.
        let program = match config.settings.instrument.profile().valve {
            Valve::Reed => 71,
            Valve::Lips => 57,
        };
        self.out.write_all(HEADER)?;
        self.write(0, &[&[0xFF, 0x01, mark.len() as u8], mark].concat())?;
        self.write(0, TEMPO)?;
        self.write(0, &[PROGRAM_CHANGE | (config.midi.channel.0 - 1), program])?;
        self.write_messages(0.0)
    }

    fn close(&mut self) -> io::Result<()> {
        self.player.release();
        self.write_messages(self.end)?;
        self.write(self.tick, END_OF_TRACK)?;
        let length = self
            .out
            .stream_position()?
            .saturating_sub(HEADER.len() as u64);
        let length = u32::try_from(length).map_err(|_| io::ErrorKind::FileTooLarge)?;
        self.out.seek(SeekFrom::Start(HEADER.len() as u64 - 4))?;
        self.out.write_all(&length.to_be_bytes())?;
        self.out.flush()
    }

    fn write_messages(&mut self, seconds: f64) -> io::Result<()> {
        while let Ok(message) = self.messages.pop() {
            self.write((seconds * TICKS_A_SECOND).round() as u64, &message)?;
        }
        Ok(())
    }

    /// The wait since the last event takes seven bits a byte.
    fn write(&mut self, tick: u64, event: &[u8]) -> io::Result<()> {
        while tick > self.tick + LONGEST_WAIT {
            self.write(self.tick + LONGEST_WAIT, EMPTY_TEXT)?;
        }
        let wait = tick.saturating_sub(self.tick);
        self.tick += wait;
        for shift in [21, 14, 7].into_iter().filter(|shift| wait >> shift > 0) {
            self.out.write_all(&[(wait >> shift) as u8 | 0x80])?;
        }
        self.out.write_all(&[wait as u8 & 0x7F])?;
        self.out.write_all(event)
    }
}
