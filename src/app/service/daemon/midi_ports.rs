//! Keeps the system's MIDI ports open: our own virtual one, and those that the configuration names.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use super::worker::{Handle, Order};
use crate::app::config::Live;
use crate::app::service::audio::midi::{self, SystemMidi};
use crate::error::{Error, Result};

const INTERVAL: Duration = Duration::from_millis(200);
/// No configured name is empty.
const VIRTUAL: &str = "";

pub struct MidiPorts {
    worker: Handle,
    system: Result<SystemMidi>,
    /// The virtual port's name, and why it does not exist if it does not.
    own: (String, Option<Error>),
    /// The full name of the port that is open for each configured name, or why none is.
    ports: BTreeMap<String, Result<String>>,
    looked: Option<Instant>,
}

impl MidiPorts {
    pub fn new(worker: Handle) -> Self {
        Self {
            worker,
            system: SystemMidi::open(),
            own: Default::default(),
            ports: BTreeMap::new(),
            looked: None,
        }
    }

    /// Opens what has appeared, and closes what has gone or is no longer wanted.
    pub fn tend(&mut self, live: &Live) {
        if self.own.0 != live.name {
            let failure = match midi::virtual_port(&live.name) {
                Ok(sink) => {
                    self.worker.order(Order::OpenMidi(VIRTUAL.into(), sink));
                    None
                }
                Err(error) => Some(error),
            };
            self.own = (live.name.clone(), failure);
        }
        for name in Vec::from_iter(self.ports.keys().cloned()) {
            if !live.midi_to.contains(&name) {
                self.close(&name);
            }
        }
        let is_due = self.looked.is_none_or(|then| then.elapsed() > INTERVAL);
        for name in &live.midi_to {
            if is_due || !self.ports.contains_key(name) {
                self.looked = Some(Instant::now());
                self.look_for(name, &live.name);
            }
        }
    }

    /// Whether the system has the port for this name, so that JACK need not.
    pub fn serves(&self, name: &str) -> bool {
        self.ports.get(name).is_some_and(Result::is_ok)
    }

    /// Why MIDI is not going where it should.
    pub fn troubles(&self) -> impl Iterator<Item = &Error> {
        let named = self.ports.values().filter_map(|port| port.as_ref().err());
        named.chain(self.own.1.iter().filter(|_| self.ports.is_empty()))
    }

    fn look_for(&mut self, name: &str, player: &str) {
        let system = self.system.as_ref().map_err(Clone::clone);
        if let (Ok(system), Some(Ok(open))) = (&system, self.ports.get(name))
            && system.targets().iter().any(|target| target.name == *open)
        {
            return;
        }
        let found = system.and_then(|system| system.find(name));
        self.close(name);
        let opened = found.and_then(|target| {
            self.worker
                .order(Order::OpenMidi(name.into(), target.connect(player)?));
            log::info!("sending MIDI to {}", target.name);
            Ok(target.name)
        });
        self.ports.insert(name.into(), opened);
    }

    fn close(&mut self, name: &str) {
        if let Some(Ok(_)) = self.ports.remove(name) {
            self.worker.order(Order::CloseMidi(name.into()));
        }
    }
}
