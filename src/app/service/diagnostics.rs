//! Looks at everything that `run` will need, and says what is wrong with it.

use std::io::ErrorKind;
use std::net::{SocketAddr, TcpListener, UdpSocket};
use std::path::Path;
use std::thread;
use std::time::Duration;

use jack::{Client, Port, Unowned};

use crate::app::config::destination::Address;
use crate::app::config::{Config, Live};
use crate::app::io::outputs::resolve;
use crate::app::service::audio::client;
use crate::app::service::audio::realtime;
use crate::app::service::audio::wiring;
use crate::app::service::daemon::session::{Ports, usable_rate};
use crate::app::service::daemon::setup::Setup;
use crate::error::{Error, Result};

/// How long a receiver's host is given to say that the port is closed.
const PROBE_PATIENCE: Duration = Duration::from_millis(100);
/// An OSC bundle with nothing in it, to be acted on at once.
const EMPTY_BUNDLE: &[u8] = b"#bundle\0\0\0\0\0\0\0\0\x01";
/// A longer period is felt under the fingers.
const LONG_PERIOD_MS: f64 = 12.0;

pub enum Verdict {
    Good(String),
    /// `run` works, though perhaps not as hoped.
    Doubtful(String),
    Bad(Error),
}

impl From<Result<Verdict>> for Verdict {
    fn from(outcome: Result<Self>) -> Self {
        outcome.unwrap_or_else(Self::Bad)
    }
}

/// Takes the subject of each finding, and the verdict on it.
pub type Report<'a> = &'a mut dyn FnMut(&str, Verdict);

/// The files that the configuration names: bell, dimensions and calibration.
pub fn files(config: &Config, report: Report) {
    let verdict = Setup::load(config.clone()).map(|setup| {
        let named = [
            ("bell", &config.bell),
            ("dimensions", &config.dimensions),
            ("calibration", &config.calibration),
        ];
        let mut parts = vec![setup.settings.instrument.profile().name.to_string()];
        parts.extend(config.bell.is_none().then(|| "modelled bell".into()));
        for (kind, path) in named {
            parts.extend(path.iter().map(|path| format!("{kind} {}", path.display())));
        }
        Verdict::Good(parts.join(", "))
    });
    report("analysis", verdict.into());
}

/// The machine: JACK, the network, the disk and real-time permission.
pub fn surroundings(config: &Config, report: Report) {
    let live = &config.live;
    let mut is_running = false;
    match client::load_library() {
        Err(error) => report("libjack", Verdict::Bad(error)),
        Ok(()) => {
            report("libjack", Verdict::Good("installed".into()));
            match jack(live, report) {
                Ok(found) => is_running = found,
                Err(error) => report("server", Verdict::Bad(error)),
            }
        }
    }
    for destination in &config.destinations {
        report("destination", receiver(&destination.address).into());
    }
    if let Some(address) = live.control {
        report(
            "control",
            listener(address, UdpSocket::bind(address).err(), is_running),
        );
    }
    if let Some(address) = live.monitor {
        report(
            "monitor",
            listener(address, TcpListener::bind(address).err(), is_running),
        );
    }
    if let Some(folder) = &live.record {
        report("record", takes(folder).into());
    }
    let refusal = thread::spawn(realtime::try_claim).join().ok().flatten();
    report(
        "real time",
        refusal.map_or(Verdict::Good("permitted".into()), Verdict::Doubtful),
    );
}

/// The server and the ports. Says whether a daemon of this name is running.
fn jack(live: &Live, report: Report) -> Result<bool> {
    let client = client::open("windpulse-check")?;
    let (rate, period) = (usable_rate(&client)?, client.buffer_size());
    let milliseconds = 1000.0 * f64::from(period) / f64::from(rate);
    let server = format!("{rate} Hz, with a period of {period} ({milliseconds:.1} ms)");
    let verdict = if milliseconds > LONG_PERIOD_MS {
        Verdict::Doubtful(format!("{server}; a shorter period answers sooner"))
    } else {
        Verdict::Good(server)
    };
    report("server", verdict);
    let is_running = client.port_by_name(&format!("{}:in", live.name)).is_some();
    if is_running {
        let advice = format!(
            "`{}` is running already; a second player needs another --name",
            live.name
        );
        report("name", Verdict::Doubtful(advice));
    }
    let ports = Ports::register(&client)?.unowned();
    if live.input.is_none() {
        let sources = wiring::candidates(&client, &ports[0]).join(", ");
        report(
            "input",
            Verdict::Doubtful(format!("none is named; give --input one of: {sources}")),
        );
    }
    for ((key, own), peers) in ["input", "pulse_to", "midi_to"]
        .iter()
        .zip(&ports)
        .zip(Ports::peers(live))
    {
        peers
            .iter()
            .for_each(|peer| report(key, port(&client, own, peer)));
    }
    Ok(is_running)
}

fn port(client: &Client, own: &Port<Unowned>, peer: &str) -> Verdict {
    let cause = match client.port_by_name(peer).and_then(|port| port.name().ok()) {
        Some(name) if wiring::candidates(client, own).contains(&name) => {
            return Verdict::Good(name);
        }
        Some(_) => "is of the wrong kind or direction",
        None => "does not exist",
    };
    let advice = wiring::advice(client, own, peer);
    Verdict::Bad(Error::failed(format!("`{peer}` {cause}; {advice}")))
}

/// Sends one empty bundle. UDP has no answer, but a host may say that the port is closed.
fn receiver(address: &Address) -> Result<Verdict> {
    let fail = |cause: String| Error::failed(cause).within(address);
    let target = resolve(address)
        .map_err(|_| fail("the host's name is not found; check it, or give its number".into()))?;
    let probe = || {
        let socket = UdpSocket::bind(if target.is_ipv4() {
            "0.0.0.0:0"
        } else {
            "[::]:0"
        })?;
        socket.set_broadcast(target.is_ipv4())?;
        socket.connect(target)?;
        socket.set_read_timeout(Some(PROBE_PATIENCE))?;
        socket.send(EMPTY_BUNDLE)?;
        socket.recv(&mut [0; 16])
    };
    match probe().map_err(|cause| cause.kind()) {
        Ok(_) | Err(ErrorKind::WouldBlock | ErrorKind::TimedOut) => {
            Ok(Verdict::Good(if target.ip().is_loopback() {
                format!("{address}: something is listening")
            } else {
                format!("{address}: there is a route to it; UDP cannot tell if it listens")
            }))
        }
        Err(ErrorKind::ConnectionRefused) => Ok(Verdict::Doubtful(format!(
            "{address}: nothing is listening; start the receiver, or check its port"
        ))),
        Err(kind) => Err(fail(format!("{kind}; check the network"))),
    }
}

fn listener(address: SocketAddr, refusal: Option<std::io::Error>, is_running: bool) -> Verdict {
    match refusal.map(|cause| cause.kind()) {
        None if address.ip().is_loopback() => Verdict::Good(format!("{address} is free")),
        None => Verdict::Good(format!("{address} is free, and open to the network")),
        Some(ErrorKind::AddrInUse) if is_running => Verdict::Doubtful(format!(
            "{address} is in use, probably by the running daemon"
        )),
        Some(kind) => Verdict::Bad(Error::failed(format!(
            "cannot listen on {address}: {kind}; choose another port or address"
        ))),
    }
}

/// Tries the folder, or the one in which `run` will make it.
fn takes(folder: &Path) -> Result<Verdict> {
    let existing = folder.ancestors().find(|place| place.exists());
    tempfile::tempfile_in(existing.unwrap_or(Path::new(".")))
        .and_then(|mut file| std::io::Write::write_all(&mut file, &[0; 4096]))
        .map(|()| Verdict::Good(format!("{} can be written", folder.display())))
        .map_err(|cause| Error::file(folder, format!("cannot be written: {}", cause.kind())))
}
