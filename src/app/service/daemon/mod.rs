//! The main thread of `run`: starts the others, and answers signals, the control port, the monitor
//! page and systemd.
//!
//! Only the first two threads are in the way of the sound:
//!
//! | Thread | Module | Job |
//! |---|---|---|
//! | The audio callback | `audio::rings` | Moves samples and MIDI between JACK or the device and the rings |
//! | `analysis` | [`worker`] | Is woken by each cycle, analyses it and sends the frames |
//! | `supervisor` | [`supervisor`] | Finds the input and the MIDI ports, and keeps them |
//! | `recorder` | [`recorder`] | Writes the input to disk |
//! | `sound check` | [`sound_check`] | Listens and measures, while the page asks it to |
//! | main | this one | Holds the configuration, and makes every change to it |

mod changes;
mod control;
mod heartbeat;
mod meter;
mod midi;
mod midi_ports;
mod page;
mod plan;
mod recorder;
mod restart;
pub(super) mod session;
pub(super) mod setup;
mod sound_check;
mod stream;
mod supervisor;
mod systemd;
mod worker;

pub use meter::Meter;

use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use self::changes::announce;
use self::control::ControlPort;
use self::heartbeat::Heartbeat;
use self::page::Page;
use self::plan::Plan;
use self::recorder::Recorder;
use self::setup::Setup;
use self::supervisor::{Message, SharedTroubles};
use self::worker::{Handle, Order};
use crate::app::config::Config;
use crate::app::service::audio::pipewire;
use crate::app::service::monitor::{self, Monitor, Request};
use crate::app::service::signals::Flag;
use crate::error::{Error, Result};

/// How often signals and the control port are looked at. Commands within one tick act as one.
const TICK: Duration = Duration::from_millis(20);
const WATCHDOG_INTERVAL: Duration = Duration::from_millis(500);
/// A call into libjack that takes longer than this will not return.
const LONGEST_JACK_CALL: Duration = Duration::from_secs(30);
/// How long the end waits for a thread, which may be caught in a server or a disk that hangs.
const PATIENCE: Duration = Duration::from_secs(3);

/// Runs until SIGINT or SIGTERM. `configure` is called at the start and on each SIGHUP. The monitor
/// page saves into `file`.
pub fn run(configure: impl Fn() -> Result<Config>, file: Option<PathBuf>) -> Result<()> {
    let (stop, reload) = (Flag::stop(false)?, Flag::reload()?);
    restart::arm();
    let setup = Setup::load(configure()?)?;
    pipewire::request_period(setup.config.live.source.period);
    let mut daemon = Daemon::start(setup, file)?;
    daemon
        .inherit()
        .unwrap_or_else(|error| log::error!("{error}"));
    systemd::ready();
    while !stop.has_come() && daemon.is_whole() {
        if reload.take() {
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
        daemon.serve_page();
        daemon.feed_watchdog();
        thread::sleep(TICK);
    }
    systemd::stopping();
    daemon.stop()
}

struct Daemon {
    /// As the file and the flags have it, and as the control port and the page have changed it since.
    loaded: Setup,
    current: Setup,
    /// As it was when last loaded or saved, and the file that the page saves into.
    saved: Config,
    file: Option<PathBuf>,
    page: Page,
    /// What browsers ask, and the end of that channel which a monitor is given.
    requests: Receiver<Request>,
    asking: Sender<Request>,
    troubles: SharedTroubles,
    control: Option<ControlPort>,
    worker: Handle,
    supervisor: Sender<Message>,
    /// The supervisor, the worker and the recorder: the order in which they end.
    threads: [JoinHandle<()>; 3],
    worker_heart: Heartbeat,
    supervisor_heart: Heartbeat,
    /// When the watchdog was last fed.
    fed: Instant,
}

impl Daemon {
    fn start(setup: Setup, file: Option<PathBuf>) -> Result<Self> {
        let live = &setup.config.live;
        let control = live.control.map(ControlPort::open).transpose()?;
        live.record.as_deref().map_or(Ok(()), recorder::prepare)?;
        let (asking, requests) = mpsc::channel();
        let monitor = (live.monitor.map(|address| open_monitor(address, &asking))).transpose()?;
        announce(&setup);
        let (worker_heart, supervisor_heart) = (Heartbeat::new(), Heartbeat::new());
        let (recorder, recording) = Recorder::spawn()?;
        let (worker, working) = worker::spawn(setup.clone(), recorder, worker_heart.clone())?;
        worker.order(Order::Show(monitor));
        let (plan, troubles) = (Plan::from(&setup), SharedTroubles::default());
        let (supervisor, supervising) = supervisor::spawn(
            plan,
            worker.clone(),
            supervisor_heart.clone(),
            troubles.clone(),
        )?;
        Ok(Self {
            saved: setup.config.clone(),
            file,
            page: Page::default(),
            requests,
            asking,
            troubles,
            loaded: setup.clone(),
            current: setup,
            control,
            worker,
            supervisor,
            threads: [supervising, working, recording],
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
        let monitor = reopen(old.monitor, new.monitor, |address| {
            open_monitor(address, &self.asking)
        })?;
        new.record.as_deref().map_or(Ok(()), recorder::prepare)?;
        if let Some(control) = control {
            self.control = control;
        }
        if let Some(monitor) = monitor {
            self.worker.order(Order::Show(monitor));
        }
        (self.loaded, self.saved) = (setup.clone(), setup.config.clone());
        self.switch_to(setup, true);
        restart::bequeath(restart::LEGACY, "");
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
        self.change(control::choices(commands, &self.current.config.smoothing))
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
        let [supervising, working, recording] = &self.threads;
        drop(self.supervisor);
        await_end(supervising);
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

fn open_monitor(address: SocketAddr, asking: &Sender<Request>) -> Result<Monitor> {
    if !address.ip().is_loopback() {
        restart::bequeath(monitor::TOKEN_VARIABLE, monitor::token()?);
    }
    Monitor::with_controls(address, asking.clone())
}

/// What listens on the `new` address, or `None` if the address has not changed.
fn reopen<T>(
    old: Option<SocketAddr>,
    new: Option<SocketAddr>,
    open: impl FnOnce(SocketAddr) -> Result<T>,
) -> Result<Option<Option<T>>> {
    (old != new).then(|| new.map(open).transpose()).transpose()
}

fn await_end(thread: &JoinHandle<()>) {
    let start = Instant::now();
    while !thread.is_finished() && start.elapsed() < PATIENCE {
        thread::sleep(TICK / 4);
    }
}
