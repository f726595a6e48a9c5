//! Plays a synthesiser as a wind controller does: one note at a time, bent to the true pitch.
//!
//! Messages go into a ring that the audio callback empties. When it fills, bends and controllers
//! wait and new notes are dropped, but there is always room to end a note that was started.

use rtrb::Producer;

use super::pace::Pace;
use super::{Note, NoteChange};
use crate::analysis::Feature;
use crate::app::config::mapping::Midi;
use crate::app::mapping::Controls;

const NOTE_OFF: u8 = 0x80;
const NOTE_ON: u8 = 0x90;
const CONTROL: u8 = 0xB0;
const BEND: u8 = 0xE0;
const ALL_NOTES_OFF: u8 = 123;
const RELEASE_VELOCITY: u8 = 64;
const NO_BEND: u16 = 8192;
/// Slots that only the ends of notes may take: a slur has two notes sounding for a moment.
const RESERVE: usize = 2;

pub struct MidiPlayer {
    config: Midi,
    ring: Option<Producer<[u8; 3]>>,
    pace: Pace,
    /// The key that is down, and the last one that was.
    sounding: Option<Note>,
    last_key: Option<u8>,
    /// What the synthesiser was last sent, in the order of the configured controllers.
    controller_values: Vec<Option<u8>>,
    bend: Option<u16>,
}

impl MidiPlayer {
    pub fn new(config: &Midi) -> Self {
        Self {
            config: config.clone(),
            ring: None,
            pace: Pace::new(config.rate),
            sounding: None,
            last_key: None,
            controller_values: vec![None; config.controllers.len()],
            bend: None,
        }
    }

    /// Carries on with another configuration. No note may be sounding.
    pub fn reconfigure(&mut self, config: &Midi) {
        let ring = self.ring.take();
        *self = Self {
            ring,
            ..Self::new(config)
        };
        self.announce();
    }

    pub fn connect(&mut self, ring: Producer<[u8; 3]>) {
        self.ring = Some(ring);
        self.sounding = None;
        self.announce();
    }

    /// Brings a newly connected synthesiser up to date, and ends any note that it was left with.
    pub fn announce(&mut self) {
        if self.sounding.is_none() {
            if let Some(key) = self.last_key {
                self.push(NOTE_OFF, key, RELEASE_VELOCITY, RESERVE);
            }
            self.push(CONTROL, ALL_NOTES_OFF, 0, RESERVE);
        }
        let semitones = self.config.bend_range.0;
        if semitones > 0 {
            // Registered parameter 0 is the bend range; 127, 127 then selects no parameter.
            for (controller, value) in [
                (101, 0),
                (100, 0),
                (6, semitones),
                (38, 0),
                (101, 127),
                (100, 127),
            ] {
                self.push(CONTROL, controller, value, RESERVE);
            }
        }
        self.controller_values.fill(None);
        self.bend = None;
    }

    /// Takes every frame.
    pub fn play(&mut self, controls: &Controls, change: NoteChange) {
        if self.ring.is_none() {
            return;
        }
        let is_due = self.pace.tick();
        if let Some(note) = change.started {
            self.start(note, controls);
        } else if change.ended.is_some() {
            self.release(controls);
        } else if is_due {
            self.send_controllers(controls);
            self.follow_pitch(controls);
        }
    }

    pub fn release(&mut self, controls: &Controls) {
        self.end_note();
        self.send_controllers(controls);
    }

    /// A slur overlaps the two notes, which a monophonic synthesiser plays legato.
    fn start(&mut self, note: Note, controls: &Controls) {
        let is_tongued = controls.value(Feature::Onset) > 0.0;
        if is_tongued || self.sounding.is_some_and(|old| old.number == note.number) {
            self.end_note();
        }
        self.send_controllers(controls);
        self.send_bend(controls.value(Feature::Note) - f32::from(note.number));
        let is_sent = self.push(NOTE_ON, note.number, note.velocity, RESERVE);
        self.end_note();
        if is_sent {
            (self.sounding, self.last_key) = (Some(note), Some(note.number));
        }
    }

    fn end_note(&mut self) {
        if let Some(note) = self.sounding.take() {
            self.push(NOTE_OFF, note.number, RELEASE_VELOCITY, 0);
        }
    }

    /// Bends the note, or slurs to another if the pitch has gone beyond the bend's reach.
    fn follow_pitch(&mut self, controls: &Controls) {
        let Some(note) = self.sounding else { return };
        let pitch = controls.value(Feature::Note);
        let semitones = pitch - f32::from(note.number);
        let number = (pitch.round() as u8).min(127);
        if semitones.abs() > f32::from(self.config.bend_range.0.max(1)) && number != note.number {
            self.start(Note { number, ..note }, controls);
        } else {
            self.send_bend(semitones);
        }
    }

    fn send_bend(&mut self, semitones: f32) {
        let range = f32::from(self.config.bend_range.0);
        let bend =
            ((f32::from(NO_BEND) * (1.0 + semitones / range)).round() as u16).min(2 * NO_BEND - 1);
        if range > 0.0
            && self.bend != Some(bend)
            && self.push(BEND, bend as u8 & 0x7F, (bend >> 7) as u8, RESERVE)
        {
            self.bend = Some(bend);
        }
    }

    fn send_controllers(&mut self, controls: &Controls) {
        for ((controller, feature), sent) in self
            .config
            .controllers
            .iter()
            .zip(&mut self.controller_values)
        {
            let value = (127.0 * controls.scaled(feature.0)).round() as u8;
            let message = [CONTROL | (self.config.channel.0 - 1), controller.0, value];
            if *sent != Some(value) && push(&mut self.ring, message, RESERVE) {
                *sent = Some(value);
            }
        }
    }

    fn push(&mut self, kind: u8, first: u8, second: u8, reserve: usize) -> bool {
        push(
            &mut self.ring,
            [kind | (self.config.channel.0 - 1), first, second],
            reserve,
        )
    }
}

/// Queues a message if that leaves `reserve` slots free, and says whether it did.
fn push(ring: &mut Option<Producer<[u8; 3]>>, message: [u8; 3], reserve: usize) -> bool {
    ring.as_mut()
        .is_some_and(|ring| ring.slots() > reserve && ring.push(message).is_ok())
}
