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
mod signals;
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

use serde_json::json;

use self::control::ControlPort;
use self::heartbeat::Heartbeat;
use self::page::Page;
use self::plan::Plan;
use self::recorder::Recorder;
use self::setup::Setup;
use self::signals::Signals;
use self::supervisor::{Message, SharedTroubles};
use self::worker::{Handle, Order};
use crate::app::config::value::{Choice, Parsed};
use crate::app::config::{Choices, Config};
use crate::app::service::audio::pipewire;
use crate::app::service::monitor::{self, Monitor, Request};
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
    let signals = Signals::catch()?;
    restart::arm();
    let setup = Setup::load(configure()?)?;
    pipewire::request_period(setup.config.live.source.period);
    let mut daemon = Daemon::start(setup, file)?;
    daemon
        .inherit()
        .unwrap_or_else(|error| log::error!("{error}"));
    systemd::ready();
    while !signals.wants_stop() && daemon.is_whole() {
        if signals.take_reload() {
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

    /// On an error nothing has changed.
    fn change(&mut self, choices: Choices) -> Result<()> {
        let setup = self.current.changed(self.config_with(choices)?)?;
        let is_other = setup.settings.instrument != self.current.settings.instrument;
        self.switch_to(setup, false);
        if let Some(warning) = self.skipped_calibration().filter(|_| is_other) {
            log::warn!("{warning}");
        }
        Ok(())
    }

    fn config_with(&self, choices: Choices) -> Result<Config> {
        let mut config = self.current.config.clone();
        if let Some(Parsed(Choice(instrument))) = choices.instrument
            && instrument != config.settings.instrument
        {
            self.loaded
                .turn(&mut config, instrument, self.own_calibration(instrument));
        }
        choices.apply(&mut config).map(|()| config)
    }

    fn skipped_calibration(&self) -> Option<String> {
        let had_one = self.loaded.config.calibration.is_some() || self.saved.calibration.is_some();
        (had_one && self.current.config.calibration.is_none()).then(|| {
            let name = self.current.settings.instrument.profile().name;
            format!("the calibration was made for another instrument, so it is skipped; do a sound check with the {name}")
        })
    }

    /// `has_new_files` says that what the configuration names has been read again.
    fn switch_to(&mut self, setup: Setup, has_new_files: bool) {
        let (old, new) = (&self.current.config, &setup.config);
        let is_other = old.settings.instrument != new.settings.instrument;
        if is_other || old.live.source != new.live.source {
            self.page.forget_check();
        }
        if has_new_files
            || is_other
            || old.calibration != new.calibration
            || (&old.destinations, &old.midi) != (&new.destinations, &new.midi)
        {
            announce(&setup);
            self.worker.order(Order::Configure(Box::new(setup.clone())));
        } else {
            self.worker.order(Order::Adjust(Box::new(setup.clone())));
        }
        let plan = Plan::from(&setup);
        if plan != Plan::from(&self.current) {
            self.supervisor.send(Message::Plan(plan)).ok();
        }
        let calibration = new.calibration.as_ref().and_then(|path| path.to_str());
        restart::bequeath(
            restart::LEGACY,
            &json!([Choices::of(new), calibration]).to_string(),
        );
        self.current = setup;
    }

    /// Takes up the changes of a daemon that crashed.
    fn inherit(&mut self) -> Result<()> {
        let legacy = std::env::var(restart::LEGACY).unwrap_or_default();
        if let Ok((choices, calibration)) = serde_json::from_str(&legacy) {
            let config = Config {
                calibration,
                ..self.config_with(choices)?
            };
            self.switch_to(self.current.changed(config)?, false);
        }
        Ok(())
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

fn announce(setup: &Setup) {
    let addresses = setup.config.destinations.iter();
    let addresses: Vec<_> = addresses.map(|it| it.address.to_string()).collect();
    let instrument = setup.settings.instrument.profile().name;
    log::info!(
        "analysing a {instrument}, with OSC to {}",
        addresses.join(", ")
    );
    if let Some(doubt) = setup
        .microphone_doubt()
        .unwrap_or_else(|error| Some(error.to_string()))
    {
        log::warn!("{doubt}");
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
