//! Sends frames to every destination, as OSC and as MIDI.
//!
//! Nothing here waits for a receiver, a name service or the audio callback, except
//! [`Outputs::await_addresses`] and [`resolve`]. It allocates and makes system calls, so it belongs
//! on the analysis thread.

mod bundles;
mod link;
mod midi;
mod osc;
mod pace;
mod status;
#[cfg(test)]
mod tests;

pub use link::resolve;
pub use status::{State, Status};

use crate::analysis::{Feature, Frame, NoteEvent};
use crate::app::config::Config;
use crate::app::config::destination::Address;
use crate::app::mapping::{Controls, Ranges, Smoothing};
use crate::error::{Error, Result};
use link::Resolver;
use midi::MidiPlayer;
use osc::OscSender;

#[derive(Clone, Copy)]
struct Key {
    number: u8,
    velocity: u8,
}

/// What happens to the sounding note on one frame. A slur is both an end and a start.
#[derive(Clone, Copy, Default)]
struct NoteChange {
    ended: Option<Key>,
    started: Option<Key>,
}

pub struct Outputs {
    controls: Controls,
    senders: Vec<OscSender>,
    midi: MidiPlayer,
    sounding: Option<Key>,
    /// The note that a change of configuration ended, to be taken up again if it still sounds.
    interrupted: Option<Key>,
}

impl Outputs {
    /// Reads the calibration, if there is one. Host names are looked up in the background.
    pub fn new(config: &Config) -> Result<Self> {
        Self::with_resolver(config, link::system_resolver)
    }

    fn with_resolver(config: &Config, resolver: Resolver) -> Result<Self> {
        let instrument = config.settings.instrument;
        let calibrated = super::setup::calibration(config)?.map(|it| it.ranges_for(instrument));
        let ranges = config.ranges.over(calibrated.unwrap_or_default());
        let senders = config.destinations.iter().map(|destination| {
            OscSender::new(destination, resolver)
                .map_err(|cause| Error::failed(cause).within(&destination.address))
        });
        Ok(Self {
            controls: Controls::new(instrument, &config.smoothing, &ranges),
            senders: senders.collect::<Result<_>>()?,
            midi: MidiPlayer::new(&config.midi),
            sounding: None,
            interrupted: None,
        })
    }

    /// Ends the note at the old destinations and turns to the new. On an error nothing has changed.
    pub fn reconfigure(&mut self, config: &Config) -> Result<()> {
        let new = Self::new(config)?;
        let interrupted = self.sounding.or(self.interrupted);
        self.release();
        self.midi.reconfigure(&config.midi);
        (self.controls, self.senders, self.interrupted) = (new.controls, new.senders, interrupted);
        Ok(())
    }

    /// Gives host names a moment to resolve, for a run too short to lose its start.
    pub fn await_addresses(&mut self) {
        self.senders.iter_mut().for_each(OscSender::await_address);
    }

    /// Takes every frame, and sends what is due.
    pub fn send(&mut self, frame: &Frame) {
        self.controls.update(frame);
        let change = self.follow_note(frame);
        let is_flagged = frame.get(Feature::Onset) + frame.get(Feature::Gap) > 0.0;
        let is_urgent = is_flagged || change.started.or(change.ended).is_some();
        self.midi.play(frame, &self.controls, change);
        for sender in &mut self.senders {
            sender.offer(&self.controls, change, is_urgent);
        }
    }

    /// Ends the sounding note and sends `voiced 0`, when the input has ended or is lost.
    pub fn release(&mut self) {
        let change = NoteChange {
            ended: self.sounding.take(),
            started: None,
        };
        self.interrupted = None;
        self.controls.fall_silent();
        self.midi.release(&self.controls);
        for sender in &mut self.senders {
            sender.send(&self.controls, change);
        }
    }

    /// Releases, and leaves a synthesiser's bend and controllers neutral. Frames may still follow.
    pub fn close(&mut self) {
        self.release();
        self.midi.neutralise();
    }

    /// Also logs each destination that has begun or ceased to be in trouble.
    pub fn send_status(&mut self, status: &Status) {
        for sender in &mut self.senders {
            sender.send_status(status);
        }
    }

    /// Takes new smoothing and ranges, which interrupts no note.
    pub fn adjust(&mut self, smoothing: &Smoothing, ranges: &Ranges) {
        for &feature in Feature::ALL {
            let time = smoothing.own.get(&feature).unwrap_or(&smoothing.default);
            self.controls.set_smoothing(feature, *time);
        }
        self.controls.set_ranges(ranges);
    }

    /// Sends MIDI into this ring from now on, instead of any earlier one.
    pub fn connect_midi(&mut self, ring: rtrb::Producer<[u8; 3]>) {
        self.midi.connect(ring);
    }

    /// Sends the bend range and the controllers again, for a synthesiser that has just been connected.
    pub fn announce_midi(&mut self) {
        self.midi.announce();
    }

    /// The newest frame as the destinations see it.
    pub fn controls(&self) -> &Controls {
        &self.controls
    }

    /// Each destination, and what keeps OSC from it, if anything is known to.
    pub fn destinations(&self) -> impl Iterator<Item = (&Address, Option<String>)> {
        self.senders
            .iter()
            .map(|sender| (&sender.address, sender.trouble()))
    }

    fn follow_note(&mut self, frame: &Frame) -> NoteChange {
        let resumed = self.interrupted.take().filter(|_| frame.voiced());
        let started = match frame.event() {
            Some(NoteEvent::Start { note, velocity }) => Some(Key {
                number: note.min(127),
                velocity: velocity.clamp(1, 127),
            }),
            _ => resumed,
        };
        if started.is_none() && frame.voiced() {
            return NoteChange::default();
        }
        let ended = std::mem::replace(&mut self.sounding, started);
        NoteChange { ended, started }
    }
}
