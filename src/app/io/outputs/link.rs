//! The way to one receiver. Sending never waits: what cannot go at once is dropped.
//!
//! Each link has its own socket, so a full queue holds up no other, and looks up its host's name on
//! its own thread.

use std::io::{self, ErrorKind};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, ToSocketAddrs, UdpSocket};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread;
use std::time::{Duration, Instant};

use crate::app::config::destination::Address;

/// A name is looked up again this soon after a failure, and after a success, in case it has moved.
const RETRY: Duration = Duration::from_secs(2);
const REFRESH: Duration = Duration::from_secs(30);
/// The first lookup may take this long before that counts as trouble.
const LOOKUP_PATIENCE: Duration = Duration::from_secs(2);
/// How long a failed send is remembered. A remote host reports a closed port only once a second.
const FAULT_MEMORY: Duration = Duration::from_millis(2500);

/// The socket addresses of a host's name and a port.
pub type Resolver = fn(&str, u16) -> io::Result<Vec<SocketAddr>>;

pub fn system_resolver(host: &str, port: u16) -> io::Result<Vec<SocketAddr>> {
    (host, port).to_socket_addrs().map(Iterator::collect)
}

/// Where datagrams for this address go. It waits for the name service.
pub fn resolve(address: &Address) -> io::Result<SocketAddr> {
    match address {
        Address::Numeric(address) => Ok(*address),
        Address::Named(host, port) => prefer_ipv4(system_resolver(host, *port)?),
    }
}

/// sclang listens on IPv4 only.
fn prefer_ipv4(addresses: Vec<SocketAddr>) -> io::Result<SocketAddr> {
    let best = addresses.into_iter().min_by_key(SocketAddr::is_ipv6);
    best.ok_or_else(|| ErrorKind::NotFound.into())
}

/// The answers of a thread that keeps looking up one name, until this is dropped.
struct Lookups {
    answers: Receiver<Option<SocketAddr>>,
    _alive: Sender<()>,
}

impl Lookups {
    fn start(host: String, port: u16, resolver: Resolver) -> io::Result<Self> {
        let (answer, answers) = mpsc::sync_channel(1);
        let (alive, dropped) = mpsc::channel();
        thread::Builder::new()
            .name("resolver".into())
            .spawn(move || {
                loop {
                    let found = resolver(&host, port).and_then(prefer_ipv4).ok();
                    let pause = if found.is_some() { REFRESH } else { RETRY };
                    if answer.send(found).is_err()
                        || dropped.recv_timeout(pause) != Err(RecvTimeoutError::Timeout)
                    {
                        return;
                    }
                }
            })?;
        Ok(Self {
            answers,
            _alive: alive,
        })
    }
}

pub struct Link {
    lookups: Option<Lookups>,
    /// When the first lookup is due, until it has been answered.
    answer_due: Option<Instant>,
    target: Option<SocketAddr>,
    socket: Option<UdpSocket>,
    fault: Option<(ErrorKind, Instant)>,
}

impl Link {
    pub fn new(address: &Address, resolver: Resolver) -> io::Result<Self> {
        let (target, lookups) = match address {
            Address::Numeric(target) => (Some(*target), None),
            Address::Named(host, port) => {
                (None, Some(Lookups::start(host.clone(), *port, resolver)?))
            }
        };
        Ok(Self {
            answer_due: lookups.as_ref().map(|_| Instant::now() + LOOKUP_PATIENCE),
            lookups,
            target,
            socket: None,
            fault: None,
        })
    }

    /// Waits for the first lookup, but no longer than it is due.
    pub fn await_address(&mut self) {
        if let Some(due) = self.answer_due {
            self.take_answer(due.saturating_duration_since(Instant::now()));
        }
    }

    pub fn send(&mut self, datagram: &[u8]) {
        self.take_answer(Duration::ZERO);
        let Some(target) = self.target else { return };
        // The socket is connected so that a closed port is reported. That report concerns an earlier
        // datagram, and takes the place of sending this one, so there is a second try.
        for _ in 0..2 {
            let Err(error) = self.try_send(target, datagram) else {
                return;
            };
            self.fault = Some((error.kind(), Instant::now()));
            match error.kind() {
                ErrorKind::ConnectionRefused | ErrorKind::ConnectionReset => {}
                ErrorKind::WouldBlock => return,
                // This machine may have a new address, which takes a new socket.
                _ => self.socket = None,
            }
        }
    }

    /// Why datagrams are not arriving, as far as a sender can tell.
    pub fn trouble(&self) -> Option<String> {
        if self.target.is_none() {
            let is_early = self.answer_due.is_some_and(|due| Instant::now() < due);
            return (!is_early).then(|| "the host's name has not been found".into());
        }
        let (kind, _) = self
            .fault
            .filter(|(_, when)| when.elapsed() < FAULT_MEMORY)?;
        Some(match kind {
            // Windows calls it a reset.
            ErrorKind::ConnectionRefused | ErrorKind::ConnectionReset => {
                "nothing is listening".into()
            }
            ErrorKind::WouldBlock => "the network is not keeping up".into(),
            other => other.to_string(),
        })
    }

    /// Takes the answer to a lookup, if one comes within `patience`.
    fn take_answer(&mut self, patience: Duration) {
        let Some(lookups) = &self.lookups else { return };
        let Ok(answer) = lookups.answers.recv_timeout(patience) else {
            return;
        };
        self.answer_due = None;
        // A name that stops resolving keeps its last address.
        if answer.is_some() && answer != self.target {
            (self.target, self.socket) = (answer, None);
        }
    }

    fn try_send(&mut self, target: SocketAddr, datagram: &[u8]) -> io::Result<usize> {
        match &self.socket {
            Some(socket) => socket.send(datagram),
            None => self.socket.insert(open(target)?).send(datagram),
        }
    }
}

fn open(target: SocketAddr) -> io::Result<UdpSocket> {
    let any: IpAddr = if target.is_ipv4() {
        Ipv4Addr::UNSPECIFIED.into()
    } else {
        Ipv6Addr::UNSPECIFIED.into()
    };
    let socket = UdpSocket::bind((any, 0))?;
    // 57120 is among the ports that the system hands out, and sclang may want it later.
    if socket.local_addr()?.port() == target.port() {
        return open(target);
    }
    socket.set_nonblocking(true)?;
    socket.set_broadcast(target.is_ipv4())?;
    socket.connect(target)?;
    Ok(socket)
}
