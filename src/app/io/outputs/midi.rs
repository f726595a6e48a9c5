//! Plays a synthesiser as a wind controller does: one note at a time, bent to the true pitch.
//!
//! Messages go into a ring that the audio callback empties. When it fills, bends and controllers
//! wait and new notes are dropped, but there is always room to end a note that was started.

use rtrb::Producer;

use super::pace::Pace;
use super::{Key, NoteChange};
use crate::analysis::{Feature, Frame, HOP_SECONDS};
use crate::app::config::mapping::Midi;
use crate::app::mapping::Controls;

const NOTE_OFF: u8 = 0x80;
const NOTE_ON: u8 = 0x90;
const CONTROL: u8 = 0xB0;
const BEND: u8 = 0xE0;
const ALL_SOUND_OFF: u8 = 120;
const RESET_CONTROLLERS: u8 = 121;
const ALL_NOTES_OFF: u8 = 123;
const RELEASE_VELOCITY: u8 = 64;
const NO_BEND: u16 = 8192;
/// Slots that only the ends of notes may take: a slur has two notes sounding for a moment.
const RESERVE: usize = 2;
/// Nothing tells when a synthesiser starts to listen, so the bend range goes out again before any
/// note that follows a rest of so many seconds.
const LONG_REST: f32 = 1.0;

pub struct MidiPlayer {
    config: Midi,
    ring: Option<Producer<[u8; 3]>>,
    pace: Pace,
    /// The key that is down, and the last one that was.
    sounding: Option<Key>,
    last_key: Option<u8>,
    /// What the synthesiser was last sent, in the order of the configured controllers.
    controller_values: Vec<Option<u8>>,
    bend: Option<u16>,
    /// The seconds without a tone, or infinity while the next note must send the bend range first.
    rest: f32,
    /// Whether the synthesiser has been played since its controllers were last neutral.
    is_moved: bool,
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
            rest: f32::INFINITY,
            is_moved: false,
        }
    }

    /// Carries on with another configuration. No note may be sounding.
    pub fn reconfigure(&mut self, config: &Midi) {
        self.neutralise();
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
        self.send_bend_range();
        self.forget();
    }

    /// Leaves the synthesiser ready for another player. No note may be sounding.
    pub fn neutralise(&mut self) {
        if std::mem::take(&mut self.is_moved) {
            // Or the last note's release would come back at full volume.
            self.push(CONTROL, ALL_SOUND_OFF, 0, 0);
            self.send_bend(0.0);
            for controller in self.config.controllers.keys() {
                let status = CONTROL | (self.config.channel.0 - 1);
                push(
                    &mut self.ring,
                    [status, controller.0, neutral(controller.0)],
                    0,
                );
            }
            self.push(CONTROL, RESET_CONTROLLERS, 0, 0);
        }
        self.forget();
    }

    /// Takes the synthesiser to know nothing, so that the next note sends it everything.
    fn forget(&mut self) {
        self.controller_values.fill(None);
        (self.bend, self.rest) = (None, f32::INFINITY);
    }

    /// Takes every frame.
    pub fn play(&mut self, frame: &Frame, controls: &Controls, change: NoteChange) {
        if self.ring.is_none() {
            return;
        }
        self.is_moved = true;
        if !frame.voiced() {
            self.rest += HOP_SECONDS;
        } else if self.rest < LONG_REST || self.send_bend_range() {
            self.rest = 0.0;
        }
        let smoothing = controls.value(Feature::Note) - frame.get(Feature::Note);
        let pitch = frame.key_pitch + smoothing;
        let is_due = self.pace.tick();
        if let Some(note) = change.started {
            self.start(note, frame.tongued, pitch, controls);
        } else if change.ended.is_some() {
            self.release(controls);
        } else if is_due {
            self.send_controllers(controls);
            self.follow_pitch(pitch, controls);
        }
    }

    pub fn release(&mut self, controls: &Controls) {
        self.end_note();
        if self.is_moved {
            self.send_controllers(controls);
        }
    }

    /// A slur overlaps the two notes, which a monophonic synthesiser plays legato.
    fn start(&mut self, note: Key, is_tongued: bool, pitch: f32, controls: &Controls) {
        if is_tongued || self.sounding.is_some_and(|old| old.number == note.number) {
            self.end_note();
        }
        self.send_controllers(controls);
        self.send_bend(pitch - f32::from(note.number));
        let is_sent =
            self.rest < LONG_REST && self.push(NOTE_ON, note.number, note.velocity, RESERVE);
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
    fn follow_pitch(&mut self, pitch: f32, controls: &Controls) {
        let Some(note) = self.sounding else { return };
        let semitones = pitch - f32::from(note.number);
        let number = (pitch.round() as u8).min(127);
        if semitones.abs() > f32::from(self.config.bend_range.0.max(1)) && number != note.number {
            self.start(Key { number, ..note }, false, pitch, controls);
        } else {
            self.send_bend(semitones);
        }
    }

    /// Sends it whole or not at all, and says whether the synthesiser has it.
    fn send_bend_range(&mut self) -> bool {
        let semitones = self.config.bend_range.0;
        // Registered parameter 0 is the bend range; 127, 127 then selects no parameter.
        let messages = [
            (101, 0),
            (100, 0),
            (6, semitones),
            (38, 0),
            (101, 127),
            (100, 127),
        ];
        let room = self.ring.as_ref().map_or(0, Producer::slots);
        semitones == 0
            || room >= messages.len() + RESERVE
                && messages
                    .into_iter()
                    .all(|(number, value)| self.push(CONTROL, number, value, RESERVE))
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

/// The value at which a controller leaves the sound alone.
fn neutral(controller: u8) -> u8 {
    match controller {
        // Volume.
        7 => 100,
        // Breath and expression, which a synthesiser may take for its volume.
        2 | 11 => 127,
        // Balance, pan and the sound controllers, which work from their centre.
        8 | 10 | 70..=79 => 64,
        _ => 0,
    }
}

/// Queues a message if that leaves `reserve` slots free, and says whether it did.
fn push(ring: &mut Option<Producer<[u8; 3]>>, message: [u8; 3], reserve: usize) -> bool {
    ring.as_mut()
        .is_some_and(|ring| ring.slots() > reserve && ring.push(message).is_ok())
}
