//! The OSC control port. A packet can change the instrument, the gate and the smoothing, and
//! nothing else: no command takes a path or an address.

use std::net::{SocketAddr, UdpSocket};
use std::time::{Duration, Instant};

use rosc::{OscMessage, OscPacket, OscType};

use crate::analysis::Feature;
use crate::app::config::Choices;
use crate::app::config::mapping::{Milliseconds, feature_named, smoothable};
use crate::app::config::value::{Choice, Level, Parsed, suggestion};
use crate::app::mapping::Smoothing;
use crate::error::Error;
use crate::instruments::Instrument;

/// One Ethernet frame's worth. It also bounds the nesting of bundles, on which rosc recurses.
const LONGEST_PACKET: usize = 1472;
/// No more are read at once, so that a flood cannot keep the daemon from its other work.
const MOST_PACKETS: usize = 256;
/// Refusals are logged no more often than this.
const LOG_INTERVAL: Duration = Duration::from_secs(1);

const INSTRUMENT: &str = "/windpulse/set/instrument";
const GATE: &str = "/windpulse/set/gate";
const SMOOTHING: &str = "/windpulse/set/smoothing";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Command {
    Instrument(Instrument),
    /// In dBFS, or `None` to follow the room.
    Gate(Option<f32>),
    /// In milliseconds, for one feature or for all.
    Smoothing(Option<Feature>, f32),
}

pub struct ControlPort {
    socket: UdpSocket,
    last_refusal: Option<Instant>,
}

impl ControlPort {
    pub fn open(address: SocketAddr) -> Result<Self, Error> {
        let socket = UdpSocket::bind(address)
            .and_then(|socket| socket.set_nonblocking(true).map(|()| socket))
            .map_err(|cause| {
                Error::failed(format!(
                    "the control port cannot listen on {address}: {}; choose another port or address with --control",
                    cause.kind()
                ))
            })?;
        let address = socket.local_addr().unwrap_or(address);
        log::info!("the control port is at {address}");
        Ok(Self {
            socket,
            last_refusal: None,
        })
    }

    /// The commands that have come since the last call. It does not wait.
    pub fn commands(&mut self) -> Vec<Command> {
        let mut commands = Vec::new();
        let mut packet = [0; LONGEST_PACKET + 1];
        for _ in 0..MOST_PACKETS {
            let Ok((length, sender)) = self.socket.recv_from(&mut packet) else {
                break;
            };
            match parse(&packet[..length]) {
                Ok(parsed) => commands.extend(parsed),
                Err(_)
                    if self
                        .last_refusal
                        .is_some_and(|when| when.elapsed() < LOG_INTERVAL) => {}
                Err(cause) => {
                    log::warn!("refused a control packet from {sender}: {cause}");
                    self.last_refusal = Some(Instant::now());
                }
            }
        }
        commands
    }
}

/// What the commands come to, one after another, starting from this smoothing.
pub fn choices(commands: Vec<Command>, smoothing: &Smoothing) -> Choices {
    let (mut choices, mut smoothing) = (Choices::default(), smoothing.clone());
    for command in commands {
        match command {
            Command::Instrument(chosen) => choices.instrument = Some(Parsed(Choice(chosen))),
            Command::Gate(level) => choices.gate = Some(Parsed(Level(level))),
            Command::Smoothing(Some(feature), time) => smoothing.own.extend([(feature, time)]),
            Command::Smoothing(None, time) => {
                smoothing.default = time;
                smoothing.own.clear();
            }
        }
    }
    choices.smoothing = Some(smoothing);
    choices
}

/// All of a packet's commands, or why none is obeyed.
fn parse(packet: &[u8]) -> Result<Vec<Command>, String> {
    if packet.len() > LONGEST_PACKET {
        return Err(format!(
            "it is longer than the limit of {LONGEST_PACKET} bytes"
        ));
    }
    let Ok(([], packet)) = rosc::decoder::decode_udp(packet) else {
        return Err("it is not whole OSC".into());
    };
    let (mut commands, mut pending) = (Vec::new(), vec![packet]);
    while let Some(packet) = pending.pop() {
        match packet {
            OscPacket::Message(message) => commands.push(command(&message)?),
            OscPacket::Bundle(bundle) => pending.extend(bundle.content.into_iter().rev()),
        }
    }
    Ok(commands)
}

/// The arguments are read as the configuration's values are.
fn command(message: &OscMessage) -> Result<Command, String> {
    let words: Vec<String> = message.args.iter().map(word).collect::<Result<_, _>>()?;
    let time = |text: &str| text.parse().map(|Milliseconds(time)| time);
    match (message.addr.as_str(), words.as_slice()) {
        (INSTRUMENT, [name]) => name.parse().map(|Choice(it)| Command::Instrument(it)),
        (GATE, [level]) => level.parse().map(|Level(level)| Command::Gate(level)),
        (SMOOTHING, [all]) => Ok(Command::Smoothing(None, time(all)?)),
        (SMOOTHING, [name, own]) => {
            let feature = smoothable(feature_named(name, &[])?)?;
            Ok(Command::Smoothing(Some(feature), time(own)?))
        }
        (INSTRUMENT, _) => Err(format!("{INSTRUMENT} takes one name")),
        (GATE, _) => Err(format!("{GATE} takes a level in dBFS, or \"auto\"")),
        (SMOOTHING, _) => Err(format!(
            "{SMOOTHING} takes milliseconds, or a feature and milliseconds"
        )),
        (other, _) => {
            let advice = suggestion(other, [INSTRUMENT, GATE, SMOOTHING]);
            Err(format!("unknown address `{}`; {advice}", printable(other)))
        }
    }
}

fn word(argument: &OscType) -> Result<String, String> {
    match argument {
        OscType::String(text) => Ok(printable(text)),
        OscType::Int(number) => Ok(number.to_string()),
        OscType::Long(number) => Ok(number.to_string()),
        OscType::Float(number) => Ok(format!("{number:?}")),
        OscType::Double(number) => Ok(format!("{number:?}")),
        _ => Err("an argument is neither a number nor a string".into()),
    }
}

/// A sender's text, fit for a line of the log.
fn printable(text: &str) -> String {
    text.escape_default().take(60).collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn packet(address: &str, args: Vec<OscType>) -> Vec<u8> {
        let addr = address.into();
        rosc::encoder::encode(&OscPacket::Message(OscMessage { addr, args })).unwrap()
    }

    fn bundle(elements: &[Vec<u8>]) -> Vec<u8> {
        let mut bundle = b"#bundle\0\0\0\0\0\0\0\0\x01".to_vec();
        for element in elements {
            bundle.extend((element.len() as u32).to_be_bytes());
            bundle.extend(element);
        }
        bundle
    }

    #[test]
    fn commands_are_read_in_order_from_nested_bundles() {
        let gates = [
            packet(GATE, vec![(-50).into()]),
            packet(GATE, vec!["auto".into()]),
        ];
        let all = bundle(&[
            packet(INSTRUMENT, vec!["Trombone".into()]),
            bundle(&gates),
            packet(SMOOTHING, vec![12.5f32.into()]),
            packet(SMOOTHING, vec!["f0".into(), 30.0f64.into()]),
        ]);
        let expected = [
            Command::Instrument(Instrument::Trombone),
            Command::Gate(Some(-50.0)),
            Command::Gate(None),
            Command::Smoothing(None, 12.5),
            Command::Smoothing(Some(Feature::F0), 30.0),
        ];
        assert_eq!(parse(&all).unwrap(), expected);
    }

    #[test]
    fn a_wrong_packet_is_refused_with_its_cause() {
        let gate = packet(GATE, vec![(-50).into()]);
        let two = bundle(&[gate.clone(), gate.clone()]);
        let nested = |depth| (0..depth).fold(gate.clone(), |inner, _| bundle(&[inner]));
        assert!(parse(&nested(70)).is_ok());
        for (wrong, cause) in [
            (
                packet("/windpulse/set/gait", vec![]),
                "did you mean `/windpulse/set/gate`",
            ),
            (
                packet("/windpulse/set/bell", vec!["bells/mine".into()]),
                "unknown address",
            ),
            (
                packet(INSTRUMENT, vec!["../bell.wav".into()]),
                "unknown value",
            ),
            (packet(GATE, vec![f32::NAN.into()]), "from -140 to 0"),
            (packet(GATE, vec![]), "takes a level"),
            (
                packet(SMOOTHING, vec!["voiced".into(), 5.into()]),
                "cannot be smoothed",
            ),
            (packet(SMOOTHING, vec![(-1).into()]), "from 0 to 5000"),
            (two[..two.len() - 4].to_vec(), "not whole"),
            (nested(3000), "limit of 1472"),
        ] {
            let refusal = parse(&wrong).unwrap_err();
            assert!(refusal.contains(cause), "{refusal}");
        }
    }

    fn any_packet() -> impl Strategy<Value = Vec<u8>> {
        let argument = prop_oneof![
            any::<f32>().prop_map(OscType::Float),
            (-200..6000).prop_map(OscType::Int),
            "auto|trombone|f0|(?s).{0,9}".prop_map(OscType::String),
            prop::collection::vec(any::<u8>(), 0..9).prop_map(OscType::Blob),
        ];
        let address = prop::sample::select(&[INSTRUMENT, GATE, SMOOTHING, "/\n"][..]);
        (address, prop::collection::vec(argument, 0..3))
            .prop_map(|(address, args)| packet(address, args))
            .prop_recursive(4, 12, 3, |inner| {
                prop::collection::vec(inner, 0..3).prop_map(|all| bundle(&all))
            })
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 20_000,
            rng_seed: RngSeed::Fixed(11),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn any_packet_however_damaged_is_refused_in_one_line_or_within_the_limits(
            mut packet in any_packet(),
            damage in prop::collection::vec(any::<(prop::sample::Index, u8)>(), 0..3),
            cut in prop::option::weighted(0.2, 0..80usize),
        ) {
            for (place, byte) in damage {
                *place.get_mut(&mut packet) = byte;
            }
            packet.truncate(cut.unwrap_or(usize::MAX));
            match parse(&packet) {
                Err(cause) => prop_assert!(!cause.contains(char::is_control)),
                Ok(commands) => for command in commands {
                    match command {
                        Command::Gate(Some(level)) => prop_assert!((-140.0..=0.0).contains(&level)),
                        Command::Smoothing(_, time) => prop_assert!((0.0..=5000.0).contains(&time)),
                        _ => {}
                    }
                },
            }
        }
    }
}
