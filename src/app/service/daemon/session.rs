//! One connection to the server, from the opening of the client to its closing.

use std::sync::{Arc, mpsc};
use std::time::Duration;

use jack::{AudioIn, AudioOut, Client, MidiOut, Port, RawMidi, Unowned};

use super::plan::Plan;
use super::worker::{Handle, Order};
use crate::Analyser;
use crate::app::config::Live;
use crate::app::service::audio::client::{self, Active, Events, refused};
use crate::app::service::audio::latency::Latency;
use crate::app::service::audio::rings::{self, Clock};
use crate::app::service::audio::wiring::{self, Wiring};
use crate::error::{Error, Result};

/// A server that runs no cycle for this long, beyond two periods, is gone.
const WATCHDOG: Duration = Duration::from_millis(700);
const WORKER_PATIENCE: Duration = Duration::from_secs(1);

/// The daemon's ports.
pub struct Ports {
    input: Port<AudioIn>,
    pulse: Port<AudioOut>,
    midi: Port<MidiOut>,
}

impl Ports {
    pub fn register(client: &Client) -> Result<Self> {
        Ok(Self {
            input: client
                .register_port("in", AudioIn::default())
                .map_err(refused)?,
            pulse: client
                .register_port("pulse", AudioOut::default())
                .map_err(refused)?,
            midi: client
                .register_port("midi", MidiOut::default())
                .map_err(refused)?,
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

    /// What the configuration connects to each, in the same order.
    pub fn peers(live: &Live) -> [&[String]; 3] {
        [live.input.as_slice(), &live.pulse_to, &live.midi_to]
    }
}

/// The server's rate in Hz, if it can be analysed.
pub fn usable_rate(client: &Client) -> Result<u32> {
    let rate = client.sample_rate();
    let (low, high) = Analyser::RATES.into_inner();
    Some(rate)
        .filter(|rate| Analyser::RATES.contains(rate))
        .ok_or_else(|| {
            Error::failed(format!(
                "the JACK server runs at {rate} Hz; set it to between {low} and {high} Hz"
            ))
        })
}

pub struct Session {
    active: Active,
    latency: Latency,
    worker: Handle,
    rate: u32,
    ports: [Port<Unowned>; 3],
    connections: [Vec<String>; 3],
    /// The counts when last looked at, and how long that of the cycles has stood still.
    cycles: u32,
    xruns: u32,
    idle: Duration,
}

impl Session {
    pub fn open(live: &Live, worker: &Handle) -> Result<Self> {
        let client = client::open(&live.name)?;
        let rate = usable_rate(&client)?;
        let mut own = Ports::register(&client)?;
        let ports = own.unowned();
        let latency = Latency::register(&client, own.unowned());
        let (mut audio, rings, midi) = rings::new(rate, worker.thread());
        let events = Arc::<Events>::default();
        let active = Active::counting_in(events.clone(), client, move |scope| {
            let clock = Clock {
                sample: scope.last_frame_time(),
                xruns: events.xruns(),
            };
            let mut midi = own.midi.writer(scope);
            let send = |bytes: &[u8; 3]| midi.write(&RawMidi { time: 0, bytes }).is_ok();
            audio.cycle(
                clock,
                own.input.as_slice(scope),
                own.pulse.as_mut_slice(scope),
                send,
            );
        })?;
        worker.order(Order::Attach(rings, midi));
        let session = Self {
            active,
            latency,
            worker: worker.clone(),
            rate,
            ports,
            connections: Default::default(),
            cycles: 0,
            xruns: 0,
            idle: Duration::ZERO,
        };
        session.introduce(live);
        Ok(session)
    }

    /// Why the session is over, if it is. `slept` is the time since the last call, less any for
    /// which this process stood still.
    pub fn fault(&mut self, slept: Duration) -> Option<&'static str> {
        if self.active.is_lost() {
            return Some("the JACK server has stopped");
        }
        let cycles = self.active.events().cycles();
        let is_idle = std::mem::replace(&mut self.cycles, cycles) == cycles;
        self.idle = if is_idle {
            self.idle + slept
        } else {
            Duration::ZERO
        };
        if self.idle > WATCHDOG + 2 * self.active.period() {
            return Some("the JACK server has fallen silent");
        }
        (self.active.client().sample_rate() != self.rate)
            .then_some("the JACK server has changed its rate")
    }

    /// Keeps the connections and the declared latency, and tells the worker what has changed.
    pub fn tend(&mut self, plan: &Plan, wirings: &mut [Wiring; 3]) {
        // A request to a server that hangs would block, and its graph says nothing of the user's wishes.
        if !self.idle.is_zero() {
            return;
        }
        let now: [Vec<String>; 3] =
            std::array::from_fn(|n| wirings[n].tend(&self.active, &self.ports[n]));
        let [sources, _, synthesisers] = &now;
        let [old_sources, _, old_synthesisers] = &self.connections;
        if sources != old_sources {
            match sources.as_slice() {
                [] => log::warn!("the input is no longer connected"),
                _ => log::info!("listening to {}", sources.join(", ")),
            }
            self.worker.order(Order::Sources(sources.clone()));
        }
        if synthesisers
            .iter()
            .any(|name| !old_synthesisers.contains(name))
        {
            self.worker.order(Order::NewSynthesiser);
        }
        self.connections = now;
        let before = std::mem::replace(&mut self.xruns, self.active.xruns());
        if self.xruns != before {
            self.worker
                .order(Order::Xruns(self.xruns.wrapping_sub(before)));
        }
        // Under PipeWire the period is not known before the first cycle.
        if self.cycles != 0 {
            self.latency.tend(self.active.client(), &plan.pulse_delay);
        }
    }

    fn introduce(&self, live: &Live) {
        let client = self.active.client();
        let (name, period) = (client.name(), client.buffer_size());
        log::info!(
            "joined JACK as `{name}`, at {} Hz with a period of {period}",
            self.rate
        );
        if name != live.name {
            log::warn!(
                "another client is called `{}`; give each player a --name",
                live.name
            );
        }
        if live.input.is_none() {
            let ports = wiring::candidates(client, &self.ports[0]).join(", ");
            log::info!("connect the microphone to {name}:in, or name it with --input: {ports}");
        }
    }
}

/// Lets the end of the note out of the `midi` port before the client closes.
impl Drop for Session {
    fn drop(&mut self) {
        let (done, awaited) = mpsc::channel();
        self.worker.order(Order::Detach(done));
        awaited.recv_timeout(WORKER_PATIENCE).ok();
        if self.idle < WATCHDOG {
            // One may be under way, one sends the message, and one leaves the ports silent.
            self.active.await_cycles(3);
        }
    }
}
