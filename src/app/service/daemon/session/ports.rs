//! The daemon's JACK ports, their connections and their latency.

use jack::{AudioIn, AudioOut, Client, MidiOut, Port, PortFlags, RawMidi, Unowned};

use crate::app::config::Live;
use crate::app::service::audio::client::{self, Active, refused};
use crate::app::service::audio::latency::Latency;
use crate::app::service::audio::rings::{AudioEnd, Clock};
use crate::app::service::audio::wiring::{self, Wiring};
use crate::app::service::daemon::plan::Plan;
use crate::app::service::daemon::worker::{Handle, Order};
use crate::error::Result;

pub struct Ports {
    input: Port<AudioIn>,
    pulse: Port<AudioOut>,
    midi: Port<MidiOut>,
}

impl Ports {
    pub fn register(client: &Client) -> Result<Self> {
        Ok(Self {
            input: (client.register_port("in", AudioIn::default())).map_err(refused)?,
            pulse: (client.register_port("pulse", AudioOut::default())).map_err(refused)?,
            midi: (client.register_port("midi", MidiOut::default())).map_err(refused)?,
        })
    }

    /// `in`, `pulse` and `midi`.
    pub fn unowned(&self) -> [Port<Unowned>; 3] {
        [
            self.input.clone_unowned(),
            self.pulse.clone_unowned(),
            self.midi.clone_unowned(),
        ]
    }

    /// What the configuration connects to each, in the same order. A channel stands for that port
    /// of the sound card.
    pub fn peers(client: &Client, live: &Live) -> [Vec<String>; 3] {
        let of_card = || {
            let channel = live.source.channel?;
            let flags = PortFlags::IS_OUTPUT | PortFlags::IS_PHYSICAL;
            let ports = client::ports_of_others(client, client::AUDIO, flags);
            let port = ports.into_iter().nth(live.source.channel_index());
            Some(port.unwrap_or_else(|| format!("system:capture_{channel}")))
        };
        let input = live.source.port.clone().or_else(of_card);
        [
            Vec::from_iter(input),
            live.pulse_to.clone(),
            live.midi_to.clone(),
        ]
    }

    /// Moves samples and MIDI between the ports and the rings, on each cycle from now on.
    pub(super) fn run(mut self, active: &mut Active, mut audio: AudioEnd) {
        let events = active.events().clone();
        active.run(move |scope| {
            let clock = Clock {
                sample: scope.last_frame_time(),
                xruns: events.xruns(),
            };
            let mut midi = self.midi.writer(scope);
            let send = |time, bytes: &[u8; 3]| midi.write(&RawMidi { time, bytes }).is_ok();
            let (input, pulse) = (self.input.as_slice(scope), self.pulse.as_mut_slice(scope));
            audio.cycle(clock, input, pulse, send);
        });
    }
}

/// What is kept up for the ports of one client.
pub(super) struct Connections {
    latency: Latency,
    ports: [Port<Unowned>; 3],
    /// What each should be connected to, once that is known, and what it is connected to.
    configured: Option<[Vec<String>; 3]>,
    present: [Vec<String>; 3],
}

impl Connections {
    /// For a client that is not yet active.
    pub fn new(client: &Client, ports: &Ports) -> Self {
        Self {
            latency: Latency::register(client, ports.unowned()),
            ports: ports.unowned(),
            configured: None,
            present: Default::default(),
        }
    }

    /// Keeps the connections and the declared latency, and tells the worker what has changed.
    /// MIDI goes to those of the plan's names that `is_ours`.
    pub fn tend(
        &mut self,
        active: &Active,
        plan: &Plan,
        is_ours: impl Fn(&str) -> bool,
        wirings: &mut [Wiring; 3],
        worker: &Handle,
    ) {
        let mut peers = Ports::peers(active.client(), &plan.live);
        peers[2].retain(|name| is_ours(name));
        if self.configured.as_ref() != Some(&peers) {
            (wirings.iter_mut().zip(&peers)).for_each(|(wiring, peers)| wiring.renew(peers));
            // The synthesisers come before the input, so that they miss no note and no bend range.
            if !peers[2].is_empty() {
                wirings[2].tend(active, &self.ports[2]);
                active.await_cycles(2);
                worker.order(Order::NewSynthesiser);
            }
            self.configured = Some(peers);
        }
        let now: [Vec<String>; 3] =
            std::array::from_fn(|n| wirings[n].tend(active, &self.ports[n]));
        let ([sources, _, synthesisers], [old_sources, _, old_synthesisers]) =
            (&now, &self.present);
        if sources != old_sources {
            match sources.as_slice() {
                [] => log::warn!("the input is no longer connected"),
                _ => log::info!("listening to {}", sources.join(", ")),
            }
            worker.order(Order::Sources(sources.clone()));
        }
        if synthesisers
            .iter()
            .any(|name| !old_synthesisers.contains(name))
        {
            worker.order(Order::NewSynthesiser);
        }
        self.present = now;
        self.latency.tend(active.client(), &plan.pulse_delay);
    }

    pub fn introduce(&self, active: &Active, live: &Live) {
        let client = active.client();
        let (name, rate, period) = (client.name(), active.rate(), client.buffer_size());
        log::info!("joined JACK as `{name}`, at {rate} Hz with a period of {period}");
        if name != live.name {
            log::warn!(
                "another client is called `{}`; give each player a --name",
                live.name
            );
        }
        if Ports::peers(client, live)[0].is_empty() {
            let ports = wiring::candidates(client, &self.ports[0]).join(", ");
            log::info!("connect the microphone to {name}:in, or name it with --input: {ports}");
        }
    }
}
