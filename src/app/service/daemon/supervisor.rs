//! The thread that waits for the server or the device, joins it, and joins it again whenever it is lost.
//!
//! Every call to open, list or close something is made here, since any may block.

use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use super::heartbeat::Heartbeat;
use super::midi_ports::MidiPorts;
use super::plan::Plan;
use super::session::Session;
use super::systemd;
use super::worker::Handle;
use crate::app::service::audio::backend::Backend;
use crate::app::service::audio::server_probe::ServerProbe;
use crate::app::service::audio::wiring::Wiring;
use crate::app::service::audio::{Inventory, client};
use crate::error::{Error, Result};

/// How often the input is looked after, and how often a missing one is looked for.
const TICK: Duration = Duration::from_millis(50);
const RETRY: Duration = Duration::from_millis(200);

pub enum Message {
    Plan(Box<Plan>),
    /// Is called with what there is to choose from.
    Survey(Box<dyn FnOnce(Inventory) + Send>),
}

/// What is wrong at present, for the monitor page.
#[derive(Clone, Default, PartialEq, serde::Serialize)]
pub struct Troubles {
    input: Option<String>,
    midi: Vec<String>,
}

#[derive(Clone, Default)]
pub struct SharedTroubles(Arc<Mutex<Troubles>>);

impl SharedTroubles {
    pub fn get(&self) -> Troubles {
        self.0
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .clone()
    }

    /// Logs those that are new.
    fn set(&self, new: Troubles) {
        let old = std::mem::replace(
            &mut *self.0.lock().unwrap_or_else(PoisonError::into_inner),
            new.clone(),
        );
        let news = new.midi.iter().filter(|it| !old.midi.contains(it));
        let news = news.chain(new.input.iter().filter(|_| new.input != old.input));
        news.for_each(|trouble| log::warn!("{trouble}"));
    }
}

/// Starts the thread. It ends when the sender is dropped.
pub fn spawn(
    plan: Plan,
    worker: Handle,
    heart: Heartbeat,
    troubles: SharedTroubles,
) -> Result<(Sender<Message>, JoinHandle<()>)> {
    let (messages, inbox) = mpsc::channel();
    let thread = crate::app::service::spawn("supervisor", move || {
        let supervisor = Supervisor {
            plan,
            midi: MidiPorts::new(worker.clone()),
            worker,
            server_probe: ServerProbe::new(),
            session: None,
            wirings: Default::default(),
            has_met_jack: false,
            failure: None,
            troubles,
        };
        supervisor.run(&inbox, &heart);
    })?;
    Ok((messages, thread))
}

struct Supervisor {
    plan: Plan,
    worker: Handle,
    server_probe: ServerProbe,
    session: Option<Session>,
    wirings: [Wiring; 3],
    midi: MidiPorts,
    /// A JACK server that dies is waited for: a laptop's own microphone must not take over.
    has_met_jack: bool,
    /// Why there is no session.
    failure: Option<Error>,
    troubles: SharedTroubles,
}

impl Supervisor {
    fn run(mut self, inbox: &Receiver<Message>, heart: &Heartbeat) {
        let mut due = Instant::now();
        loop {
            heart.beat();
            match inbox.recv_timeout(due.saturating_duration_since(Instant::now())) {
                Ok(Message::Plan(plan)) => self.adopt(*plan),
                Ok(Message::Survey(answer)) => answer(self.survey()),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return,
            }
            if Instant::now() >= due {
                self.look_after();
                // Not at once after a loss: a server that is stopping still holds its socket.
                due = Instant::now() + if self.session.is_some() { TICK } else { RETRY };
            }
        }
    }

    fn look_after(&mut self) {
        self.midi.tend(&self.plan.live);
        match self.session.as_mut().map(|session| session.check(TICK)) {
            None => self.join(),
            Some(Ok(())) => {}
            Some(Err(fault)) => {
                log::warn!("{fault}");
                // The old client goes first: a new one beside it would miss the next shutdown.
                self.session = None;
                self.server_probe.lost(Instant::now());
            }
        }
        if let Some(session) = &mut self.session {
            session.tend(&self.plan, &self.midi, &mut self.wirings);
        }
        // Under JACK, a name may be that of one of its ports, which its wiring sees to.
        let is_on_device = self
            .session
            .as_ref()
            .is_some_and(|it| it.client().is_none());
        let midi = self.midi.troubles().filter(|_| is_on_device);
        let waiting = self
            .failure
            .as_ref()
            .map(|error| format!("waiting: {error}"));
        self.troubles.set(Troubles {
            input: waiting.or_else(|| self.session.as_ref()?.silence_hint()),
            midi: midi.map(ToString::to_string).collect(),
        });
    }

    fn join(&mut self) {
        let failure = match self.open() {
            Ok(session) => {
                systemd::status(&format!("Connected to {}", session.title()));
                self.has_met_jack |= session.client().is_some();
                self.session = Some(session);
                None
            }
            Err(error) => Some(error),
        };
        if let Some(error) = failure.as_ref().filter(|_| failure != self.failure) {
            systemd::status(&format!("Waiting: {error}"));
        }
        self.failure = failure;
    }

    fn open(&mut self) -> Result<Session> {
        let live = &self.plan.live;
        if live.source.device.is_none() && !self.server_probe.should_ask(Instant::now()) {
            return Err(client::no_server());
        }
        let (backend, notice) = Backend::choose_quietly(&live.source, &live.name)?;
        if notice.is_some() && self.has_met_jack {
            return Err(client::no_server());
        }
        if let Some(notice) = notice.filter(|_| self.failure.is_none()) {
            log::warn!("{notice}");
        }
        Session::open(backend, live, &self.worker)
    }

    /// Other ports take a new session, whose closing ends the note at the old synthesiser.
    fn adopt(&mut self, plan: Plan) {
        let (old, new) = (&self.plan.live, &plan.live);
        let is_on_jack = self
            .session
            .as_ref()
            .is_some_and(|it| it.client().is_some());
        let has_other_ports =
            (&old.name, &old.pulse_to, &old.midi_to) != (&new.name, &new.pulse_to, &new.midi_to);
        if old.source != new.source || (is_on_jack && has_other_ports) {
            self.session = None;
        }
        self.plan = plan;
    }

    fn survey(&self) -> Inventory {
        match self.session.as_ref().and_then(Session::client) {
            Some(client) => Inventory::through(Ok(client)),
            None => Inventory::take(),
        }
    }
}
