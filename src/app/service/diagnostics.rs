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
use crate::app::service::audio::backend::{Backend, Running};
use crate::app::service::audio::client::{self, Active};
use crate::app::service::audio::midi::{self, SystemMidi};
use crate::app::service::audio::system::Stream;
use crate::app::service::audio::{realtime, wiring};
use crate::app::service::daemon::session::{Ports, usable_rate};
use crate::app::service::daemon::setup::Setup;
use crate::error::{Error, Result};

/// How long a receiver's host is given to say that the port is closed.
const PROBE_PATIENCE: Duration = Duration::from_millis(100);
/// An OSC bundle with nothing in it, to be acted on at once.
const EMPTY_BUNDLE: &[u8] = b"#bundle\0\0\0\0\0\0\0\0\x01";
/// How long a device is given to start, and how long it is listened to.
const DEVICE_PATIENCE: Duration = Duration::from_secs(3);
const LISTENING: Duration = Duration::from_millis(300);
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
    let setup = Setup::load(config.clone());
    let doubt = setup.as_ref().map_or(Ok(None), Setup::microphone_doubt);
    let verdict = setup.map(|setup| {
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
    if let Some(doubt) = doubt.transpose() {
        report("microphone", doubt.map(Verdict::Doubtful).into());
    }
}

/// The machine: the input, MIDI, the network, the disk and real-time permission.
pub fn surroundings(config: &Config, report: Report) {
    let live = &config.live;
    let mut is_running = false;
    match Backend::choose_quietly(&live.source, "windpulse-check") {
        Ok((Backend::Jack(client), _)) => match jack(client, live, report) {
            Ok(found) => is_running = found,
            Err(error) => report("server", Verdict::Bad(error)),
        },
        Ok((Backend::System(name), notice)) => {
            notice
                .into_iter()
                .for_each(|notice| report("server", Verdict::Doubtful(notice)));
            device(&name, live, report)
                .unwrap_or_else(|error| report("device", Verdict::Bad(error)));
            for name in &live.midi_to {
                report("midi_to", system_midi(name).into());
            }
            let port = midi::virtual_port("windpulse-check");
            let made = Verdict::Good(format!("a DAW will see the port `{}`", live.name));
            report(
                "midi",
                port.map_or_else(|error| Verdict::Doubtful(error.to_string()), |_| made),
            );
        }
        Err(error) => report("server", Verdict::Bad(error)),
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

fn timing(running: &Running) -> Verdict {
    let (rate, period) = (running.rate(), running.block_length());
    let milliseconds = 1000.0 * running.period().as_secs_f64();
    let text = format!("{rate} Hz, with a period of {period} ({milliseconds:.1} ms)");
    if milliseconds > LONG_PERIOD_MS {
        Verdict::Doubtful(format!("{text}; a shorter period answers sooner"))
    } else {
        Verdict::Good(text)
    }
}

/// Listens to one of the system's inputs for a moment.
fn device(name: &str, live: &Live, report: Report) -> Result<()> {
    let stream = Stream::input(name, &live.source, 1)?;
    let has_started = stream.events().await_cycles(1, DEVICE_PATIENCE);
    thread::sleep(LISTENING);
    let heard = Verdict::Good(live.source.label(&stream.device.entry.name));
    let heard = stream.silence_hint().map_or(heard, Verdict::Doubtful);
    let running = Running::System(stream);
    running.check(running.rate(), !has_started)?;
    report("device", timing(&running));
    report("input", heard);
    Ok(())
}

fn system_midi(name: &str) -> Result<Verdict> {
    Ok(Verdict::Good(SystemMidi::open()?.find(name)?.name))
}

/// The server and the ports. Says whether a daemon of this name is running.
fn jack(client: Client, live: &Live, report: Report) -> Result<bool> {
    let own = Ports::register(&client)?;
    let active = Active::start(client)?;
    usable_rate(&active)?;
    let is_running = ports(active.client(), &own, live, report);
    report("server", timing(&Running::Jack(active)));
    Ok(is_running)
}

fn ports(client: &Client, own: &Ports, live: &Live, report: Report) -> bool {
    let is_running = client.port_by_name(&format!("{}:in", live.name)).is_some();
    if is_running {
        let advice = format!(
            "`{}` is running already; a second player needs another --name",
            live.name
        );
        report("name", Verdict::Doubtful(advice));
    }
    let (ports, peers) = (own.unowned(), Ports::peers(client, live));
    if peers[0].is_empty() {
        let sources = wiring::candidates(client, &ports[0]).join(", ");
        report(
            "input",
            Verdict::Doubtful(format!("none is named; give --input one of: {sources}")),
        );
    }
    for ((key, own), peers) in ["input", "pulse_to", "midi_to"]
        .iter()
        .zip(&ports)
        .zip(peers)
    {
        for peer in peers {
            let of_system = (*key == "midi_to")
                .then(|| system_midi(&peer).ok())
                .flatten();
            report(key, of_system.unwrap_or_else(|| port(client, own, &peer)));
        }
    }
    is_running
}

fn port(client: &Client, own: &Port<Unowned>, peer: &str) -> Verdict {
    let cause = match client::resolve(client, peer, || wiring::candidates(client, own)) {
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
        Err(ErrorKind::ConnectionRefused | ErrorKind::ConnectionReset) => Ok(Verdict::Doubtful(
            format!("{address}: nothing is listening; start the receiver, or check its port"),
        )),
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
        .map_err(|cause| {
            Error::usage(format!("cannot be written: {}", cause.kind())).within(folder.display())
        })
}
