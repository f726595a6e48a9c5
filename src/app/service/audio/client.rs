//! A JACK client that opens quietly, traps allocation in its callback, and closes safely.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::thread;
use std::time::Duration;

use jack::{Client, ClientOptions, ClientStatus, Control, PortFlags, ProcessScope};
use rtrb::{Consumer, Producer, RingBuffer};

use super::events::Events;
use super::names::{self, Entry};
use super::{pipewire, server_probe};
use crate::app::config::value::Period;
use crate::error::{Error, Result};

/// How long a closing client waits for a cycle, beyond the periods themselves.
const CYCLE_PATIENCE: Duration = Duration::from_millis(200);
const FIRST_CYCLE_PATIENCE: Duration = Duration::from_secs(10);
/// How long the threads of a client whose server has gone are given to leave our code.
const LAST_PAUSE: Duration = Duration::from_millis(20);
/// JACK's name for the type of an audio port.
pub const AUDIO: &str = "32 bit float mono audio";

/// Loads libjack and silences it: it prints five errors for each failed connection.
pub fn load_library() -> Result<()> {
    jack::jack_sys::library().map_err(|_| {
        Error::failed(
            "the JACK library is not installed; on Debian it comes with jackd2 or pipewire-jack",
        )
    })?;
    jack::set_logger(jack::LoggerType::None);
    Ok(())
}

/// Joins the running server. If another client has the name, the server gives a similar one.
/// Only PipeWire takes a wish for a `period`.
pub fn open(name: &str, period: Option<Period>) -> Result<Client> {
    pipewire::request_period(period);
    load_library()?;
    match Client::new(name, ClientOptions::NO_START_SERVER) {
        Ok((client, _)) => Ok(client),
        Err(jack::Error::ClientError(status)) if status.contains(ClientStatus::VERSION_ERROR) => {
            Err(Error::failed(
                "the JACK server and library are of different versions; restart the server",
            ))
        }
        Err(_) => Err(no_server()),
    }
}

pub fn no_server() -> Error {
    let way_out = if pipewire::is_running() && !server_probe::library_is_pipewire() {
        "PipeWire is running, so put `pw-jack` before the command (on Debian, from the package pipewire-jack)"
    } else {
        "start one as this user"
    };
    Error::failed(format!(
        "cannot reach a JACK server; {way_out}, or give --device default for the system's own audio"
    ))
}

pub fn refused(cause: jack::Error) -> Error {
    Error::failed(format!("the JACK server refused a request: {cause}"))
}

/// The other clients' ports of this type that have these flags.
pub fn ports_of_others(client: &Client, kind: &str, flags: PortFlags) -> Vec<String> {
    let mut ports = client.ports(None, Some(kind), flags);
    ports.retain(|port| port.split(':').next() != Some(client.name()));
    ports
}

/// The full name of the port that has this name or alias. Without a colon, it may be part of the
/// name of one of the `fitting` ports; with one, `capture_1` must not find `capture_10`.
pub fn resolve(
    client: &Client,
    name: &str,
    fitting: impl FnOnce() -> Vec<String>,
) -> Option<String> {
    if name.contains(':') {
        return client.port_by_name(name)?.name().ok();
    }
    let mut entries: Vec<_> = fitting().into_iter().map(Entry::named).collect();
    let place = names::pick(name, &entries, "port").ok()?;
    Some(entries.swap_remove(place).name)
}

/// The audio port `named`, or else the sound card's port at `index`. `flag` is how a user names one.
pub fn find_port(
    client: &Client,
    named: Option<&str>,
    direction: PortFlags,
    index: usize,
    flag: &str,
) -> Result<String> {
    let all = ports_of_others(client, AUDIO, direction);
    let found = match named {
        Some(name) => resolve(client, name, || all.clone()).filter(|name| all.contains(name)),
        None => ports_of_others(client, AUDIO, direction | PortFlags::IS_PHYSICAL)
            .into_iter()
            .nth(index),
    };
    found.ok_or_else(|| {
        let cause = named.map_or_else(
            || "the sound card has too few ports".into(),
            |name| format!("`{name}` is not such a port"),
        );
        Error::failed(format!("{cause}; give {flag} one of: {}", all.join(", ")))
    })
}

struct Notifications(Arc<Events>);

impl jack::NotificationHandler for Notifications {
    unsafe fn shutdown(&mut self, _: ClientStatus, _: &str) {
        self.0.lost.store(true, Ordering::Relaxed);
    }

    fn port_registration(&mut self, _: &Client, _: jack::PortId, is_registered: bool) {
        (self.0.ports_removed).fetch_add(u32::from(!is_registered), Ordering::Relaxed);
    }

    fn xrun(&mut self, _: &Client) -> Control {
        self.0.xruns.fetch_add(1, Ordering::Relaxed);
        Control::Continue
    }
}

type Process = Box<dyn FnMut(&ProcessScope) + Send>;

/// The process, with its rings, is handed over after activation: only then is the rate known, and
/// the jack crate leaks this if the server dies meanwhile.
struct Callback {
    awaited: Consumer<Process>,
    process: Option<Process>,
    events: Arc<Events>,
}

impl jack::ProcessHandler for Callback {
    fn process(&mut self, _: &Client, scope: &ProcessScope) -> Control {
        assert_no_alloc::assert_no_alloc(|| {
            self.process = self.process.take().or_else(|| self.awaited.pop().ok());
            if let Some(process) = &mut self.process
                && !self.events.closing.load(Ordering::SeqCst)
            {
                process(scope);
            }
        });
        self.events.cycles.fetch_add(1, Ordering::SeqCst);
        Control::Continue
    }
}

/// A client whose callback runs, until this is dropped.
pub struct Active {
    client: jack::AsyncClient<Notifications, Callback>,
    hand_over: Producer<Process>,
    events: Arc<Events>,
}

impl Active {
    /// Returns after the first cycle. Until then, PipeWire tells a client the rate and the period
    /// that it asked for, and not those that it gets.
    pub fn start(client: Client) -> Result<Self> {
        let (hand_over, awaited) = RingBuffer::new(1);
        let events = Arc::<Events>::default();
        let callback = Callback {
            awaited,
            process: None,
            events: events.clone(),
        };
        let client = client.activate_async(Notifications(events.clone()), callback);
        let active = Self {
            client: client.map_err(refused)?,
            hand_over,
            events,
        };
        if !active.events.await_cycles(1, FIRST_CYCLE_PATIENCE) {
            return Err(Error::failed("the JACK server runs no cycles; restart it"));
        }
        Ok(active)
    }

    /// Calls `process` on each cycle from now on. In a debug build, an allocation in it aborts the program.
    pub fn run(&mut self, process: impl FnMut(&ProcessScope) + Send + 'static) {
        self.hand_over.push(Box::new(process)).ok();
    }

    pub fn client(&self) -> &Client {
        self.client.as_client()
    }

    pub fn events(&self) -> &Arc<Events> {
        &self.events
    }

    /// In Hz.
    pub fn rate(&self) -> u32 {
        self.client().sample_rate()
    }

    pub fn connect(&self, from: &str, to: &str) -> Result<()> {
        match self.client().connect_ports_by_name(from, to) {
            Ok(()) | Err(jack::Error::PortAlreadyConnected(..)) => Ok(()),
            Err(cause) => Err(refused(cause)),
        }
    }

    /// Waits until so many more cycles have ended, unless the server has stopped.
    pub fn await_cycles(&self, count: u32) {
        let period = Duration::from_secs(self.client().buffer_size().into()) / self.rate().max(1);
        self.events
            .await_cycles(count, CYCLE_PATIENCE + period * count);
    }
}

/// Closing cancels JACK's threads, so they are first given time to leave our code.
impl Drop for Active {
    fn drop(&mut self) {
        self.events.closing.store(true, Ordering::SeqCst);
        self.await_cycles(1);
        if self.events.is_lost() {
            thread::sleep(LAST_PAUSE);
        }
    }
}
