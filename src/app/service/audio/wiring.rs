//! Keeps one of our ports connected: to what the configuration names, and to what was patched by hand.

use std::time::{Duration, Instant};

use jack::{Client, Port, PortFlags, Unowned};

use super::client::{self, Active};
use crate::app::config::value::suggestion;

/// A connection that stays undone this long, while no port leaves the server, was undone on purpose.
/// A closing client or server first undoes its connections, and then removes its ports.
const ON_PURPOSE: Duration = Duration::from_millis(1000);
/// A connection takes a moment to show, and one that was refused may be refused again.
const RETRY: Duration = Duration::from_millis(500);

#[derive(Clone, Copy, Debug, PartialEq)]
enum Wire {
    /// To be connected as soon as the other port exists.
    Wanted {
        is_told: bool,
    },
    Asked {
        when: Instant,
        is_told: bool,
    },
    /// It was there when last looked at, when so many ports had left the server.
    Seen {
        when: Instant,
        ports_removed: u32,
    },
}

struct Peer {
    name: String,
    is_configured: bool,
    wire: Wire,
}

/// The peers of one port. It outlives the client, to connect the next one alike.
#[derive(Default)]
pub struct Wiring {
    peers: Vec<Peer>,
}

impl Wiring {
    /// Starts on a new client, with these names from the configuration.
    pub fn renew(&mut self, configured: &[String]) {
        let wire = Wire::Wanted { is_told: false };
        (self.peers).retain(|peer| !peer.is_configured && !configured.contains(&peer.name));
        self.peers.iter_mut().for_each(|peer| peer.wire = wire);
        self.peers.extend(configured.iter().map(|name| Peer {
            name: name.clone(),
            is_configured: true,
            wire,
        }));
    }

    /// Makes the connections that are missing, and gives those that there are.
    pub fn tend(&mut self, active: &Active, own: &Port<Unowned>) -> Vec<String> {
        let ports_removed = active.events().ports_removed();
        let seen = Wire::Seen {
            when: Instant::now(),
            ports_removed,
        };
        let connected = own.get_connections();
        let mut strangers = connected.clone();
        self.peers.retain_mut(|peer| {
            let client = active.client();
            let found = client::resolve(client, &peer.name, || candidates(client, own));
            strangers.retain(|name| Some(name) != found.as_ref());
            match (peer.wire, found) {
                (_, Some(name)) if connected.contains(&name) => peer.wire = seen,
                (
                    Wire::Seen {
                        when,
                        ports_removed: before,
                    },
                    Some(_),
                ) if !peer.is_configured && before == ports_removed => {
                    return when.elapsed() < ON_PURPOSE;
                }
                (_, Some(name)) => peer.connect(active, own, &name),
                (_, None) => peer.miss(active.client(), own),
            }
            true
        });
        if !strangers.is_empty() {
            // A new patch takes the place of one whose port has gone.
            (self.peers)
                .retain(|peer| peer.is_configured || !matches!(peer.wire, Wire::Wanted { .. }));
        }
        self.peers.extend(strangers.into_iter().map(|name| Peer {
            name,
            is_configured: false,
            wire: seen,
        }));
        connected
    }
}

impl Peer {
    fn connect(&mut self, active: &Active, own: &Port<Unowned>, name: &str) {
        let is_told = match self.wire {
            Wire::Asked { when, .. } if when.elapsed() < RETRY => return,
            Wire::Asked { is_told, .. } => is_told,
            _ => false,
        };
        let own_name = own.name().unwrap_or_default();
        let outcome = if own.flags().contains(PortFlags::IS_INPUT) {
            active.connect(name, &own_name)
        } else {
            active.connect(&own_name, name)
        };
        // A client refuses connections from when it has its ports until it is active.
        let is_second_failure = outcome.is_err() && matches!(self.wire, Wire::Asked { .. });
        if is_second_failure && !is_told {
            let advice = advice(active.client(), own, name);
            log::warn!("{own_name} cannot be connected to `{name}`; {advice}");
        }
        self.wire = Wire::Asked {
            when: Instant::now(),
            is_told: is_told || is_second_failure,
        };
    }

    fn miss(&mut self, client: &Client, own: &Port<Unowned>) {
        if self.wire != (Wire::Wanted { is_told: true }) {
            let own_name = own.name().unwrap_or_default();
            let advice = advice(client, own, &self.name);
            log::warn!(
                "{own_name} waits for `{}`, which does not exist; {advice}",
                self.name
            );
        }
        self.wire = Wire::Wanted { is_told: true };
    }
}

/// The other clients' ports that `own` can be connected to.
pub fn candidates(client: &Client, own: &Port<Unowned>) -> Vec<String> {
    let direction = if own.flags().contains(PortFlags::IS_INPUT) {
        PortFlags::IS_OUTPUT
    } else {
        PortFlags::IS_INPUT
    };
    client::ports_of_others(client, &own.port_type().unwrap_or_default(), direction)
}

/// What to use instead of the port `wanted`.
pub fn advice(client: &Client, own: &Port<Unowned>, wanted: &str) -> String {
    let ports = candidates(client, own);
    if ports.is_empty() {
        return "the server has no port that fits".into();
    }
    let all = format!("`{}`", ports.join("`, `"));
    match suggestion(wanted, ports.iter().map(String::as_str)) {
        guess if guess.ends_with('?') => format!("{guess} The ports that fit are {all}"),
        _ => format!("the ports that fit are {all}"),
    }
}
