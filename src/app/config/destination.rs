//! The `[[destination]]` tables: where OSC goes, and what.

use std::fmt::{self, Display};
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};
use std::str::FromStr;

use serde::{Deserialize, Deserializer};

use super::mapping::{feature_named, parsed};
use super::value::{Parsed, number_within};
use crate::analysis::Feature;

/// Where sclang listens.
const DEFAULT_PORT: u16 = 57120;
const DEFAULT_PREFIX: &str = "/windpulse";
const LONGEST_PREFIX: usize = 100;

/// One receiver.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(try_from = "Table")]
pub struct Destination {
    pub address: Address,
    /// Empty, or the start of an OSC address without a final slash.
    pub prefix: String,
    pub rate: SendRate,
    /// What to send; for scsynth, in the order of the buses.
    pub signals: Vec<Signal>,
    /// Write to a SuperCollider server, instead of sending a message for each signal.
    pub scsynth: Option<Scsynth>,
}

impl Destination {
    pub(super) fn at(address: Address) -> Self {
        Self {
            address,
            prefix: DEFAULT_PREFIX.into(),
            rate: SendRate(100.0),
            signals: Signal::all().collect(),
            scsynth: None,
        }
    }
}

impl Default for Destination {
    fn default() -> Self {
        Self::at(Address::Numeric((Ipv4Addr::LOCALHOST, DEFAULT_PORT).into()))
    }
}

impl FromStr for Destination {
    type Err = String;

    fn from_str(address: &str) -> Result<Self, String> {
        address.parse().map(Self::at)
    }
}

/// The places in a SuperCollider server that are written.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Scsynth {
    /// The first of the control buses.
    pub bus: u16,
    /// A buffer of 64 frames for the pulse.
    pub buffer: Option<u16>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Table {
    address: Parsed<Address>,
    prefix: Option<Parsed<Prefix>>,
    rate: Option<SendRate>,
    features: Option<Vec<Parsed<Signal>>>,
    scsynth: Option<Scsynth>,
}

impl TryFrom<Table> for Destination {
    type Error = String;

    fn try_from(table: Table) -> Result<Self, String> {
        let usual = Self::at(table.address.0);
        let signals: Vec<Signal> = match table.features {
            Some(chosen) => chosen.into_iter().map(|signal| signal.0).collect(),
            None if table.scsynth.is_some() => {
                Feature::ALL.iter().copied().map(Signal::Plain).collect()
            }
            None => usual.signals,
        };
        if signals.is_empty() {
            return Err("`features` is empty; name some, or leave it out to send all".into());
        }
        for (n, signal) in signals.iter().enumerate() {
            if signals[..n].contains(signal) {
                return Err(format!("`features` names `{signal}` twice"));
            }
            if table.scsynth.is_some()
                && matches!(signal, Signal::Pulse | Signal::Play | Signal::Status)
            {
                return Err(format!(
                    "`{signal}` does not fit a control bus; take it out of `features` (the pulse goes to `scsynth.buffer`)"
                ));
            }
        }
        if table.scsynth.is_some() && table.prefix.is_some() {
            return Err("scsynth takes no `prefix`; leave it out".into());
        }
        Ok(Self {
            address: usual.address,
            prefix: table.prefix.map_or(usual.prefix, |Parsed(prefix)| prefix.0),
            rate: table.rate.unwrap_or(usual.rate),
            signals,
            scsynth: table.scsynth,
        })
    }
}

parsed!(
    /// Sends a second. There are 400 frames a second, so a higher rate sends no more.
    SendRate(f32),
    |text| number_within(text, &(1.0..=100_000.0), "sends a second")
);

struct Prefix(String);

impl FromStr for Prefix {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let prefix = text.trim_end_matches('/');
        let is_allowed = |letter: char| letter.is_ascii_graphic() && !"#*,?[]{}".contains(letter);
        let is_rooted = prefix.is_empty() || prefix.starts_with('/');
        if is_rooted
            && prefix.len() <= LONGEST_PREFIX
            && prefix.chars().all(is_allowed)
            && !prefix.contains("//")
        {
            return Ok(Self(prefix.into()));
        }
        Err(format!(
            "a prefix starts with a slash, as in \"/player/1\", and has up to {LONGEST_PREFIX} ASCII characters, without spaces or any of #*,?[]{{}}"
        ))
    }
}

/// A receiver's host and UDP port.
#[derive(Clone, Debug, PartialEq)]
pub enum Address {
    Numeric(SocketAddr),
    /// A host that has to be looked up, and the port.
    Named(String, u16),
}

impl FromStr for Address {
    type Err = String;

    /// `localhost` and a bare port are on IPv4's loopback, because sclang does not listen on IPv6.
    fn from_str(text: &str) -> Result<Self, String> {
        let refuse = |cause: &str| {
            format!(
                "`{text}` {cause}; write HOST:PORT, such as 127.0.0.1:{DEFAULT_PORT} or [::1]:9000"
            )
        };
        if text.parse::<Ipv6Addr>().is_ok() {
            return Err(refuse("has no port"));
        }
        let (host, port) = text.rsplit_once(':').unwrap_or(("", text));
        let port = port.parse().ok().filter(|&port| port > 0);
        let port = port.ok_or_else(|| refuse("does not end in a port from 1 to 65535"))?;
        if host.is_empty() || host.eq_ignore_ascii_case("localhost") {
            return Ok(Self::Numeric((Ipv4Addr::LOCALHOST, port).into()));
        }
        if let Ok(address) = text.parse() {
            return Ok(Self::Numeric(address));
        }
        let is_allowed = |letter: char| letter.is_alphanumeric() || "-._".contains(letter);
        if host.len() > 253 || !host.chars().all(is_allowed) || !host.contains(char::is_alphabetic)
        {
            return Err(refuse("does not start with a host's name or number"));
        }
        Ok(Self::Named(host.into(), port))
    }
}

impl Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Numeric(address) => address.fmt(f),
            Self::Named(host, port) => write!(f, "{host}:{port}"),
        }
    }
}

/// Something that can be sent. Its name is the OSC address after the prefix.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Signal {
    Time,
    Plain(Feature),
    Scaled(Feature),
    Pulse,
    Play,
    Status,
}

impl Signal {
    const OTHERS: [(Self, &str); 4] = [
        (Self::Time, "time"),
        (Self::Pulse, "pulse"),
        (Self::Play, "play"),
        (Self::Status, "status"),
    ];

    fn all() -> impl Iterator<Item = Self> {
        let features = || Feature::ALL.iter().copied();
        (features().map(Self::Plain))
            .chain(features().map(Self::Scaled))
            .chain(Self::OTHERS.map(|(signal, _)| signal))
    }
}

impl FromStr for Signal {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        if let Some(name) = name.strip_prefix("scaled/") {
            return feature_named(name, &[]).map(Self::Scaled);
        }
        match Self::OTHERS
            .iter()
            .find(|(_, other)| name.eq_ignore_ascii_case(other))
        {
            Some(&(signal, _)) => Ok(signal),
            None => feature_named(name, &Self::OTHERS.map(|(_, name)| name)).map(Self::Plain),
        }
    }
}

impl Display for Signal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Plain(feature) => f.write_str(feature.name()),
            Self::Scaled(feature) => write!(f, "scaled/{}", feature.name()),
            _ => (Self::OTHERS.iter().filter(|(signal, _)| signal == self))
                .try_for_each(|(_, name)| f.write_str(name)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn addresses_are_read_as_people_write_them() {
        let read = |text: &str| text.parse::<Address>().map(|address| address.to_string());
        for text in ["localhost:9000", "LOCALHOST:9000", ":9000", "9000"] {
            assert_eq!(read(text).unwrap(), "127.0.0.1:9000");
        }
        for text in ["[::1]:9000", "192.0.2.1:1", "stage-left.local:7400"] {
            assert_eq!(read(text).unwrap(), text);
        }
        for text in [
            "",
            "host",
            "host:0",
            "host:70000",
            "::1",
            "a b:1",
            "udp://host:1",
            "1.2.3.999:1",
        ] {
            assert!(read(text).unwrap_err().contains("HOST:PORT"), "{text}");
        }
    }

    #[test]
    fn every_signal_is_read_back_from_its_name() {
        for signal in Signal::all() {
            assert_eq!(signal.to_string().parse(), Ok(signal));
        }
    }

    #[test]
    fn mistakes_are_explained() {
        for (line, advice) in [
            ("features = ['scaled/levl']", "did you mean `level`"),
            ("features = ['puls']", "did you mean `pulse`"),
            ("features = ['f0', 'f0']", "twice"),
            ("features = []", "is empty"),
            ("prefix = 'horn'", "starts with a slash"),
            ("prefix = '/my horn'", "without spaces"),
            ("rate = 0", "sends a second"),
            ("rate = nan", "sends a second"),
            ("scsynth.bus = 0\nfeatures = ['play']", "control bus"),
            ("scsynth.bus = 0\nprefix = '/a'", "no `prefix`"),
        ] {
            let error = toml::from_str::<Destination>(&format!("address = 9000\n{line}"));
            assert!(error.unwrap_err().message().contains(advice), "{line}");
        }
    }
}
