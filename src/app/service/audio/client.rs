//! A JACK client that opens quietly, traps allocation in its callback, and closes safely.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};
use std::thread;
use std::time::Duration;

use jack::{
    AudioIn, Client, ClientOptions, ClientStatus, Control, PortFlags, PortSpec, ProcessScope,
};
use rtrb::{Consumer, RingBuffer};

use crate::error::{Error, Result};

/// How long a closing client waits for a cycle, beyond the periods themselves.
const CYCLE_PATIENCE: Duration = Duration::from_millis(200);
const POLL: Duration = Duration::from_millis(2);

/// Loads libjack and silences it: it prints five errors for each failed connection.
pub fn load_library() -> Result<()> {
    jack::jack_sys::library().map_err(|_| {
        Error::failed(
            "the JACK library is not installed; install JACK (on Debian, jackd2 or pipewire-jack)",
        )
    })?;
    jack::set_logger(jack::LoggerType::None);
    Ok(())
}

/// Joins the running server. If another client has the name, the server gives a similar one.
pub fn open(name: &str) -> Result<Client> {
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
    Error::failed(
        "cannot reach a JACK server; start one as this user, or under PipeWire put `pw-jack` before the command",
    )
}

pub fn refused(cause: jack::Error) -> Error {
    Error::failed(format!("the JACK server refused a request: {cause}"))
}

/// The server's audio ports that have these flags.
pub fn audio_ports(client: &Client, flags: PortFlags) -> Vec<String> {
    client.ports(None, Some(AudioIn::default().jack_port_type()), flags)
}

/// The audio port `named`, or else the sound card's port at `index`. `flag` is how a user names one.
pub fn find_port(
    client: &Client,
    named: Option<&str>,
    direction: PortFlags,
    index: usize,
    flag: &str,
) -> Result<String> {
    let all = audio_ports(client, direction);
    let found = match named {
        Some(name) => (client.port_by_name(name))
            .and_then(|port| port.name().ok())
            .filter(|name| all.contains(name)),
        None => (audio_ports(client, direction | PortFlags::IS_PHYSICAL).into_iter()).nth(index),
    };
    found.ok_or_else(|| {
        let cause = named.map_or_else(
            || "the sound card has too few ports".into(),
            |name| format!("`{name}` is not such a port"),
        );
        Error::failed(format!("{cause}; give {flag} one of: {}", all.join(", ")))
    })
}

/// What JACK's threads have seen. They do no more than count, because libjack cancels them when
/// the client closes, and a thread that is cancelled inside Rust code aborts the process.
#[derive(Default)]
pub struct Events {
    cycles: AtomicU32,
    xruns: AtomicU32,
    ports_removed: AtomicU32,
    shut_down: AtomicBool,
    closing: AtomicBool,
}

impl Events {
    pub fn cycles(&self) -> u32 {
        self.cycles.load(Ordering::SeqCst)
    }

    pub fn xruns(&self) -> u32 {
        self.xruns.load(Ordering::Relaxed)
    }

    /// How many ports, of any client, have left the server.
    pub fn ports_removed(&self) -> u32 {
        self.ports_removed.load(Ordering::Relaxed)
    }
}

struct Notifications(Arc<Events>);

impl jack::NotificationHandler for Notifications {
    unsafe fn shutdown(&mut self, _: ClientStatus, _: &str) {
        self.0.shut_down.store(true, Ordering::Relaxed);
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

/// The jack crate leaks this if the server dies during activation, so the process, with its rings,
/// is handed over only afterwards.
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
    events: Arc<Events>,
}

impl Active {
    /// Calls `process` on each cycle. In a debug build, an allocation in it aborts the program.
    pub fn start(
        client: Client,
        process: impl FnMut(&ProcessScope) + Send + 'static,
    ) -> Result<Self> {
        Self::counting_in(Arc::default(), client, process)
    }

    /// Like [`start`](Self::start), for a callback that reads the events itself.
    pub fn counting_in(
        events: Arc<Events>,
        client: Client,
        process: impl FnMut(&ProcessScope) + Send + 'static,
    ) -> Result<Self> {
        let (mut hand_over, awaited) = RingBuffer::<Process>::new(1);
        let callback = Callback {
            awaited,
            process: None,
            events: events.clone(),
        };
        let notifications = Notifications(events.clone());
        let client = client
            .activate_async(notifications, callback)
            .map_err(refused)?;
        hand_over.push(Box::new(process)).ok();
        Ok(Self { client, events })
    }

    pub fn client(&self) -> &Client {
        self.client.as_client()
    }

    pub fn events(&self) -> &Events {
        &self.events
    }

    pub fn xruns(&self) -> u32 {
        self.events.xruns()
    }

    /// Whether the server has said that it stops. PipeWire never says so; its cycles just end.
    pub fn is_lost(&self) -> bool {
        self.events.shut_down.load(Ordering::Relaxed)
    }

    /// The time from one cycle to the next.
    pub fn period(&self) -> Duration {
        Duration::from_secs(self.client().buffer_size().into()) / self.client().sample_rate().max(1)
    }

    pub fn connect(&self, from: &str, to: &str) -> Result<()> {
        match self.client().connect_ports_by_name(from, to) {
            Ok(()) | Err(jack::Error::PortAlreadyConnected(..)) => Ok(()),
            Err(cause) => Err(refused(cause)),
        }
    }

    /// Waits until so many more cycles have ended, unless the server has stopped.
    pub fn await_cycles(&self, count: u32) {
        let start = self.events.cycles();
        let patience = CYCLE_PATIENCE + self.period() * count;
        for _ in 0..patience.div_duration_f32(POLL) as u32 {
            if self.is_lost() || self.events.cycles().wrapping_sub(start) >= count {
                return;
            }
            thread::sleep(POLL);
        }
    }
}

/// Closing cancels JACK's threads, so they are first given time to leave our code.
impl Drop for Active {
    fn drop(&mut self) {
        self.events.closing.store(true, Ordering::SeqCst);
        self.await_cycles(1);
        if self.is_lost() {
            thread::sleep(10 * POLL);
        }
    }
}
