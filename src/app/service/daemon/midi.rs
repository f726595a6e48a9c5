//! Hands the MIDI of each frame to every open port.

use std::collections::BTreeMap;

use rtrb::{Consumer, Producer, RingBuffer};

use crate::app::service::audio::midi::Sink;
use crate::app::service::audio::rings::Stamped;

/// More than one frame can cause.
const SLOTS: usize = 512;
const NOTE_OFF: u8 = 0x80;
const NOTE_ON: u8 = 0x90;
const CONTROL: u8 = 0xB0;

pub struct MidiRouter {
    messages: Consumer<[u8; 3]>,
    /// The ring to JACK's port.
    pub jack: Option<Producer<Stamped>>,
    /// The system's ports, by the names that they were asked for by.
    pub system: BTreeMap<String, Sink>,
    /// The one controller that passes, for a DAW's MIDI learn.
    pub solo: Option<u8>,
    /// A bit for each key whose note-on has passed, and whose note-off has not.
    keys_down: u128,
}

impl MidiRouter {
    /// The router, and the way into it.
    pub fn new() -> (Self, Producer<[u8; 3]>) {
        let (ring, messages) = RingBuffer::new(SLOTS);
        let router = Self {
            messages,
            jack: None,
            system: BTreeMap::new(),
            solo: None,
            keys_down: 0,
        };
        (router, ring)
    }

    /// Sends what waits, as caused by this sample of the input.
    pub fn flush(&mut self, sample: u64) {
        while let Ok(message) = self.messages.pop() {
            if !self.admits(message) {
                continue;
            }
            // The ring can fill only while no cycles run, and then no frames come either.
            if let Some(ring) = &mut self.jack {
                ring.push(Stamped { sample, message }).ok();
            }
            self.system.values_mut().for_each(|send| send(&message));
        }
    }

    fn admits(&mut self, [status, number, _]: [u8; 3]) -> bool {
        let key = 1 << (number & 0x7F);
        match (status & 0xF0, self.solo) {
            (NOTE_ON, None) => {
                self.keys_down |= key;
                true
            }
            (NOTE_OFF, solo) => {
                let was_down = self.keys_down & key != 0;
                self.keys_down &= !key;
                was_down || solo.is_none()
            }
            (kind, Some(solo)) => kind == CONTROL && number == solo,
            (_, None) => true,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_solo_passes_its_controller_and_the_end_of_the_note_that_sounded() {
        let ((mut router, mut ring), (sender, heard)) =
            (MidiRouter::new(), std::sync::mpsc::channel());
        let sink = move |message: &[u8; 3]| sender.send(*message).unwrap();
        router.system.insert("synth".into(), Box::new(sink));
        ring.push([0x91, 60, 99]).unwrap();
        router.flush(0);
        router.solo = Some(74);
        for message in [
            [0xB1, 2, 1],
            [0xE1, 74, 0],
            [0xB1, 74, 5],
            [0x81, 60, 64],
            [0x91, 74, 9],
            [0x81, 74, 64],
        ] {
            ring.push(message).unwrap();
        }
        router.flush(0);
        let heard: Vec<_> = heard.try_iter().collect();
        assert_eq!(heard, [[0x91, 60, 99], [0xB1, 74, 5], [0x81, 60, 64]]);
    }
}
