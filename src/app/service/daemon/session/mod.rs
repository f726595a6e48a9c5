//! One connection to a JACK server or a device, from its opening to its closing.

mod ports;

pub use ports::Ports;

use std::sync::mpsc;
use std::time::{Duration, Instant};

use jack::Client;

use super::midi_ports::MidiPorts;
use super::plan::Plan;
use super::worker::{Handle, Order};
use crate::Analyser;
use crate::app::config::Live;
use crate::app::service::audio::backend::{Backend, Running};
use crate::app::service::audio::client::Active;
use crate::app::service::audio::rings::{self, Clock};
use crate::app::service::audio::system::{LONGEST_BLOCK, Stream};
use crate::app::service::audio::wiring::Wiring;
use crate::error::{Error, Result};
use ports::Connections;

/// An input that runs no cycle for this long, beyond two periods, is gone.
const WATCHDOG: Duration = Duration::from_millis(700);
/// A device may take this long over its first block, as while its sound server wakes it.
const FIRST_BLOCK: Duration = Duration::from_secs(3);
const SILENCE_TO_HINT: Duration = Duration::from_secs(2);
const WORKER_PATIENCE: Duration = Duration::from_secs(1);

/// The server's rate in Hz, if it can be analysed.
pub fn usable_rate(active: &Active) -> Result<u32> {
    let rate = active.rate();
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
    running: Running,
    /// `None` for a device.
    connections: Option<Connections>,
    worker: Handle,
    rate: u32,
    opened: Instant,
    /// The counts when last looked at, and how long that of the cycles has stood still.
    cycles: u32,
    xruns: u32,
    idle: Duration,
}

impl Session {
    pub fn open(backend: Backend, live: &Live, worker: &Handle) -> Result<Self> {
        let (running, rate, connections) = match backend {
            Backend::Jack(client) => {
                let ports = Ports::register(&client)?;
                let connections = Connections::new(&client, &ports);
                let mut active = Active::start(client)?;
                let rate = usable_rate(&active)?;
                let (audio, rings, midi) = rings::new(rate, worker.thread());
                ports.run(&mut active, audio);
                worker.order(Order::Attach(rings, Some(midi)));
                connections.introduce(&active, live);
                (Running::Jack(active), rate, Some(connections))
            }
            Backend::System(device) => {
                let stream = listen(&device, live, worker)?;
                let rate = stream.rate;
                (Running::System(stream), rate, None)
            }
        };
        Ok(Self {
            running,
            connections,
            worker: worker.clone(),
            rate,
            opened: Instant::now(),
            cycles: 0,
            xruns: 0,
            idle: Duration::ZERO,
        })
    }

    pub fn title(&self) -> String {
        self.running.title()
    }

    pub fn client(&self) -> Option<&Client> {
        match &self.running {
            Running::Jack(active) => Some(active.client()),
            Running::System(_) => None,
        }
    }

    /// Fails if the session is over. `slept` is the time since the last call, less any for which
    /// this process stood still.
    pub fn check(&mut self, slept: Duration) -> Result<()> {
        let cycles = self.running.events().cycles();
        let is_idle = std::mem::replace(&mut self.cycles, cycles) == cycles;
        self.idle = if is_idle {
            self.idle + slept
        } else {
            Duration::ZERO
        };
        let is_overdue = self.idle > WATCHDOG && self.idle > WATCHDOG + 2 * self.running.period();
        self.running.check(self.rate, is_overdue)
    }

    /// What to tell the user of a device that has given nothing but zeros.
    pub fn silence_hint(&self) -> Option<String> {
        match &self.running {
            Running::System(stream) if self.opened.elapsed() > SILENCE_TO_HINT => {
                stream.silence_hint()
            }
            _ => None,
        }
    }

    /// Keeps JACK's connections, and tells the worker what has changed.
    pub fn tend(&mut self, plan: &Plan, system_midi: &MidiPorts, wirings: &mut [Wiring; 3]) {
        // A request to a server that hangs would block, and its graph says nothing of the user's wishes.
        if !self.idle.is_zero() {
            return;
        }
        if let (Running::Jack(active), Some(connections)) = (&self.running, &mut self.connections) {
            let is_ours = |name: &str| !system_midi.serves(name);
            connections.tend(active, plan, is_ours, wirings, &self.worker);
        }
        let before = std::mem::replace(&mut self.xruns, self.running.events().xruns());
        if self.xruns != before {
            self.worker
                .order(Order::Xruns(self.xruns.wrapping_sub(before)));
        }
    }
}

/// Feeds the rings from a device, which has no ports for the pulse or for MIDI.
fn listen(device: &str, live: &Live, worker: &Handle) -> Result<Stream> {
    let mut stream = Stream::input(device, &live.source, 1)?;
    let events = stream.events().clone();
    if !events.await_cycles(1, FIRST_BLOCK) {
        let title = stream.device.title();
        return Err(Error::failed(format!(
            "{title} gives no sound; plug it in again, or choose another"
        )));
    }
    let (mut audio, rings, _) = rings::new(stream.rate, worker.thread());
    let (mut input, mut pulse) = (vec![0.0; LONGEST_BLOCK], vec![0.0; LONGEST_BLOCK]);
    let mut sample = 0u32;
    stream.run(move |block| {
        let (length, xruns) = (block.len(), events.xruns());
        (input.iter_mut().zip(block)).for_each(|(input, pair)| *input = pair[0]);
        audio.cycle(
            Clock { sample, xruns },
            &input[..length],
            &mut pulse[..length],
            |_, _| true,
        );
        sample = sample.wrapping_add(length as u32);
    });
    let label = live.source.label(&stream.device.entry.name);
    log::info!(
        "listening to {label}, at {} Hz with a period of {}",
        stream.rate,
        stream.block_length()
    );
    if !live.pulse_to.is_empty() {
        log::warn!("`pulse_to` needs JACK, so the pulse is not played");
    }
    worker.order(Order::Attach(rings, None));
    worker.order(Order::Sources(vec![label]));
    Ok(stream)
}

/// Lets the end of the note out of the `midi` port before the client closes.
impl Drop for Session {
    fn drop(&mut self) {
        let (done, awaited) = mpsc::channel();
        self.worker.order(Order::Detach(done));
        awaited.recv_timeout(WORKER_PATIENCE).ok();
        if let Running::Jack(active) = &self.running
            && self.idle < WATCHDOG
        {
            // One may be under way, one sends the message, and one leaves the ports silent.
            active.await_cycles(3);
        }
    }
}
