//! The thread that waits for the server, joins it, and joins it again whenever it is lost.
//!
//! Every libjack call of the daemon is made here, since any may block on a server that hangs.

use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use super::heartbeat::Heartbeat;
use super::plan::Plan;
use super::session::{Ports, Session};
use super::systemd;
use super::worker::Handle;
use crate::app::service::audio::client;
use crate::app::service::audio::server_probe::ServerProbe;
use crate::app::service::audio::wiring::Wiring;
use crate::error::{Error, Result};

/// How often the client is looked after, and how often a missing server is looked for.
const TICK: Duration = Duration::from_millis(50);
const RETRY: Duration = Duration::from_millis(200);

/// Starts the thread. It takes new plans from the sender, and ends when that is dropped.
pub fn spawn(
    plan: Plan,
    worker: Handle,
    heart: Heartbeat,
) -> Result<(Sender<Plan>, JoinHandle<()>)> {
    let (plans, inbox) = mpsc::channel();
    let thread = crate::app::service::spawn("supervisor", move || {
        let supervisor = Supervisor {
            plan,
            worker,
            server_probe: ServerProbe::new(),
            session: None,
            wirings: Default::default(),
            told: None,
        };
        supervisor.run(&inbox, &heart);
    })?;
    Ok((plans, thread))
}

struct Supervisor {
    plan: Plan,
    worker: Handle,
    server_probe: ServerProbe,
    session: Option<Session>,
    wirings: [Wiring; 3],
    /// The last failure that was logged, so that each is logged once.
    told: Option<Error>,
}

impl Supervisor {
    fn run(mut self, inbox: &Receiver<Plan>, heart: &Heartbeat) {
        heart.beat();
        self.join();
        loop {
            heart.beat();
            match inbox.recv_timeout(if self.session.is_some() { TICK } else { RETRY }) {
                Ok(plan) => self.adopt(plan),
                // Not at once after a loss: a server that is stopping still holds its socket.
                Err(RecvTimeoutError::Timeout) if self.session.is_none() => self.join(),
                Err(RecvTimeoutError::Timeout) => self.look_after(),
                Err(RecvTimeoutError::Disconnected) => return,
            }
        }
    }

    fn join(&mut self) {
        let opened = if self.server_probe.should_ask(Instant::now()) {
            Session::open(&self.plan.live, &self.worker)
        } else {
            Err(client::no_server())
        };
        match opened {
            Ok(mut session) => {
                for (wiring, peers) in self.wirings.iter_mut().zip(Ports::peers(&self.plan.live)) {
                    wiring.renew(peers);
                }
                session.tend(&self.plan, &mut self.wirings);
                systemd::status("Connected to JACK");
                (self.session, self.told) = (Some(session), None);
            }
            Err(error) if self.told.as_ref() == Some(&error) => {}
            Err(error) => {
                log::warn!("waiting: {error}");
                systemd::status(&format!("Waiting: {error}"));
                self.told = Some(error);
            }
        }
    }

    fn look_after(&mut self) {
        let Some(session) = &mut self.session else {
            return;
        };
        match session.fault(TICK) {
            None => session.tend(&self.plan, &mut self.wirings),
            Some(fault) => {
                log::warn!("{fault}");
                // The old client goes first: a new one beside it would miss the next shutdown.
                self.session = None;
                self.server_probe.lost(Instant::now());
            }
        }
    }

    /// Other ports take a new client, whose closing ends the note at the old synthesiser.
    fn adopt(&mut self, plan: Plan) {
        let (old, new) = (&self.plan.live, &plan.live);
        if old.name != new.name || Ports::peers(old) != Ports::peers(new) {
            self.session = None;
        }
        self.plan = plan;
        if self.session.is_none() {
            self.join();
        }
    }
}
