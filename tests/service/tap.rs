//! A JACK client that keeps what the daemon's ports give: `tap:source`, `tap:pulse` and `tap:midi`.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex, MutexGuard};

use ::jack::{AsyncClient, AudioIn, Client, Control, MidiIn, Port, ProcessHandler, ProcessScope};

use crate::jack::{Server, wait_until};

#[derive(Default)]
pub struct Heard {
    pub source: Vec<f32>,
    pub pulse: Vec<f32>,
    pub midi: Vec<Vec<u8>>,
    /// The place of each message among the samples.
    pub midi_times: Vec<usize>,
}

pub struct Tap {
    client: AsyncClient<(), Ears>,
    heard: Arc<Mutex<Heard>>,
}

struct Ears {
    source: Port<AudioIn>,
    pulse: Port<AudioIn>,
    midi: Port<MidiIn>,
    heard: Arc<Mutex<Heard>>,
}

impl ProcessHandler for Ears {
    fn process(&mut self, _: &Client, scope: &ProcessScope) -> Control {
        let mut heard = self.heard.lock().unwrap();
        let start = heard.source.len();
        (heard.midi_times).extend(
            self.midi
                .iter(scope)
                .map(|event| start + event.time as usize),
        );
        heard.source.extend(self.source.as_slice(scope));
        heard.pulse.extend(self.pulse.as_slice(scope));
        heard
            .midi
            .extend(self.midi.iter(scope).map(|event| event.bytes.to_vec()));
        Control::Continue
    }
}

impl Tap {
    pub fn new(server: &Server) -> Self {
        let (client, heard) = (server.client("tap"), Arc::<Mutex<Heard>>::default());
        let ears = Ears {
            source: client.register_port("source", AudioIn::default()).unwrap(),
            pulse: client.register_port("pulse", AudioIn::default()).unwrap(),
            midi: client.register_port("midi", MidiIn::default()).unwrap(),
            heard: heard.clone(),
        };
        let client = client.activate_async((), ears).unwrap();
        Self { client, heard }
    }

    pub fn client(&self) -> &Client {
        self.client.as_client()
    }

    pub fn heard(&self) -> MutexGuard<'_, Heard> {
        self.heard.lock().unwrap()
    }

    /// Waits for the bend range, which the daemon sends to each synthesiser that it finds.
    pub fn await_greeting(&self) {
        wait_until("the bend range", || {
            self.heard().midi.contains(&vec![0xB0, 6, 12])
        });
    }

    /// Waits until just these keys are down, on a synthesiser that heeds only note messages.
    pub fn await_keys(&self, keys: &[u8]) {
        wait_until(&format!("the keys {keys:?}"), || {
            let mut down = BTreeSet::new();
            for message in &self.heard().midi {
                match message[..] {
                    [0x90, key, 1..=127] => down.insert(key),
                    [0x80 | 0x90, key, _] => down.remove(&key),
                    _ => false,
                };
            }
            down.iter().eq(keys)
        });
    }
}
