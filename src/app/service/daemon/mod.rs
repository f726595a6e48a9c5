//! The main thread of `run`: starts the others, and answers signals, the control port and systemd.
//!
//! The daemon is five threads, and only the first two are in the way of the sound:
//!
//! | Thread | Module | Job |
//! |---|---|---|
//! | JACK's | `audio::rings` | Moves samples and MIDI between the ports and the rings |
//! | `analysis` | [`worker`] | Is woken by each cycle, analyses it and sends the frames |
//! | `supervisor` | [`supervisor`] | Finds the server, and keeps the client and its connections |
//! | `recorder` | [`recorder`] | Writes the input to disk |
//! | main | this one | Answers signals, the control port and systemd |

mod control;
mod heartbeat;
mod meter;
mod plan;
mod recorder;
pub(super) mod session;
pub(super) mod setup;
mod stream;
mod supervisor;
mod systemd;
mod worker;

pub use meter::Meter;

use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::Sender;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};

use self::control::{Command, ControlPort};
use self::heartbeat::Heartbeat;
use self::plan::Plan;
use self::recorder::Recorder;
use self::setup::Setup;
use self::worker::{Handle, Order};
use crate::app::config::Config;
use crate::app::service::audio::client;
use crate::app::service::monitor::Monitor;
use crate::error::{Error, Result};

/// How often signals and the control port are looked at. Commands within one tick act as one.
const TICK: Duration = Duration::from_millis(20);
const WATCHDOG_INTERVAL: Duration = Duration::from_millis(500);
/// A call into libjack that takes longer than this will not return.
const LONGEST_JACK_CALL: Duration = Duration::from_secs(30);
/// How long the end waits for a thread, which may be caught in a server or a disk that hangs.
const PATIENCE: Duration = Duration::from_secs(3);

/// Runs until SIGINT or SIGTERM. `configure` is called at the start and on each SIGHUP.
pub fn run(configure: impl Fn() -> Result<Config>) -> Result<()> {
    let (stop, reload) = (flag(&[SIGINT, SIGTERM])?, flag(&[SIGHUP])?);
    // A limit on a file's size must stop the recording only.
    flag(&[SIGXFSZ])?;
    let setup = Setup::load(configure()?)?;
    client::load_library()?;
    let mut daemon = Daemon::start(setup)?;
    systemd::ready();
    while !stop.load(Ordering::Relaxed) && daemon.is_whole() {
        if reload.swap(false, Ordering::Relaxed) {
            systemd::reloading();
            match configure().and_then(|config| daemon.reload(config)) {
                Ok(()) => log::info!("reloaded the configuration"),
                Err(error) => log::error!("{error} (the old configuration goes on)"),
            }
            systemd::ready();
        }
        daemon
            .obey_control()
            .unwrap_or_else(|error| log::error!("{error}"));
        daemon.feed_watchdog();
        thread::sleep(TICK);
    }
    systemd::stopping();
    daemon.stop()
}

/// A flag that these signals set.
fn flag(signals: &[i32]) -> Result<Arc<AtomicBool>> {
    let flag = Arc::<AtomicBool>::default();
    for &signal in signals {
        signal_hook::flag::register(signal, flag.clone()).map_err(Error::failed)?;
    }
    Ok(flag)
}

struct Daemon {
    /// As the file and the flags have it, and as the control port has changed it since.
    loaded: Setup,
    current: Setup,
    control: Option<ControlPort>,
    worker: Handle,
    plans: Sender<Plan>,
    /// The supervisor, the worker and the recorder: the order in which they end.
    threads: [JoinHandle<()>; 3],
    worker_heart: Heartbeat,
    supervisor_heart: Heartbeat,
    /// When the watchdog was last fed.
    fed: Instant,
}

impl Daemon {
    fn start(setup: Setup) -> Result<Self> {
        let live = &setup.config.live;
        let control = live.control.map(ControlPort::open).transpose()?;
        let monitor = live.monitor.map(Monitor::start).transpose()?;
        live.record.as_deref().map_or(Ok(()), recorder::prepare)?;
        announce(&setup);
        let (worker_heart, supervisor_heart) = (Heartbeat::new(), Heartbeat::new());
        let (recorder, recording) = Recorder::spawn()?;
        let (worker, working) = worker::spawn(setup.clone(), recorder, worker_heart.clone())?;
        worker.order(Order::Show(monitor));
        let (plans, keeping) =
            supervisor::spawn(Plan::from(&setup), worker.clone(), supervisor_heart.clone())?;
        Ok(Self {
            loaded: setup.clone(),
            current: setup,
            control,
            worker,
            plans,
            threads: [keeping, working, recording],
            worker_heart,
            supervisor_heart,
            fed: Instant::now(),
        })
    }

    fn is_whole(&self) -> bool {
        !self.threads.iter().any(JoinHandle::is_finished)
    }

    /// All that can fail comes first, so that on an error nothing has changed.
    fn reload(&mut self, config: Config) -> Result<()> {
        let setup = Setup::load(config)?;
        let (old, new) = (&self.loaded.config.live, &setup.config.live);
        let control = reopen(old.control, new.control, ControlPort::open)?;
        let monitor = reopen(old.monitor, new.monitor, Monitor::start)?;
        new.record.as_deref().map_or(Ok(()), recorder::prepare)?;
        if let Some(control) = control {
            self.control = control;
        }
        if let Some(monitor) = monitor {
            self.worker.order(Order::Show(monitor));
        }
        self.loaded = setup.clone();
        self.switch_to(setup);
        Ok(())
    }

    fn obey_control(&mut self) -> Result<()> {
        let commands = self
            .control
            .as_mut()
            .map_or_else(Vec::new, ControlPort::commands);
        if commands.is_empty() {
            return Ok(());
        }
        let mut instrument = self.current.settings.instrument;
        let gate = &mut self.current.settings.gate;
        let smoothing = &mut self.current.config.smoothing;
        for command in commands {
            match command {
                Command::Instrument(chosen) => instrument = chosen,
                Command::Gate(level) => *gate = level,
                Command::Smoothing(Some(feature), time) => smoothing.own.extend([(feature, time)]),
                Command::Smoothing(None, time) => {
                    smoothing.default = time;
                    smoothing.own.clear();
                }
            }
        }
        let (gate, smoothing) = (*gate, smoothing.clone());
        self.worker.order(Order::Adjust(gate, smoothing.clone()));
        if instrument != self.current.settings.instrument {
            let mut setup = self.loaded.with_instrument(instrument)?;
            (setup.settings.gate, setup.config.smoothing) = (gate, smoothing);
            self.switch_to(setup);
        }
        Ok(())
    }

    fn switch_to(&mut self, setup: Setup) {
        announce(&setup);
        self.worker.order(Order::Configure(Box::new(setup.clone())));
        self.plans.send(Plan::from(&setup)).ok();
        self.current = setup;
    }

    /// Feeds it with or without a server, unless a thread is stuck.
    fn feed_watchdog(&mut self) {
        let is_well = self.worker_heart.age() < WATCHDOG_INTERVAL
            && self.supervisor_heart.age() < LONGEST_JACK_CALL;
        if is_well && self.fed.elapsed() > WATCHDOG_INTERVAL {
            systemd::alive();
            self.fed = Instant::now();
        }
    }

    fn stop(self) -> Result<()> {
        let was_whole = self.is_whole();
        let [keeping, working, recording] = &self.threads;
        drop(self.plans);
        await_end(keeping);
        self.worker.order(Order::Stop);
        await_end(working);
        await_end(recording);
        if !was_whole {
            return Err(Error::failed(
                "one of the daemon's threads failed; please report this",
            ));
        }
        log::info!("stopped");
        Ok(())
    }
}

fn announce(setup: &Setup) {
    let addresses = setup.config.destinations.iter();
    let addresses: Vec<_> = addresses.map(|it| it.address.to_string()).collect();
    let instrument = setup.settings.instrument.profile().name;
    log::info!(
        "analysing a {instrument}, with OSC to {}",
        addresses.join(", ")
    );
}

/// What listens on the `new` address, or `None` if the address has not changed.
fn reopen<T>(
    old: Option<SocketAddr>,
    new: Option<SocketAddr>,
    open: fn(SocketAddr) -> Result<T>,
) -> Result<Option<Option<T>>> {
    (old != new).then(|| new.map(open).transpose()).transpose()
}

fn await_end(thread: &JoinHandle<()>) {
    let start = Instant::now();
    while !thread.is_finished() && start.elapsed() < PATIENCE {
        thread::sleep(TICK / 4);
    }
}
