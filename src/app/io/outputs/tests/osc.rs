use std::io::{self, ErrorKind};
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket};
use std::time::Duration;

use rosc::{OscMessage, OscPacket, OscType};

use super::{held, silent, slurred, tongued};
use crate::analysis::Feature;
use crate::app::config::Config;
use crate::app::io::outputs::Outputs;

/// A socket on IPv4's loopback.
struct Receiver(UdpSocket);

impl Receiver {
    /// Port 0 is any free one.
    fn at(port: u16) -> Self {
        let socket = UdpSocket::bind((Ipv4Addr::LOCALHOST, port)).unwrap();
        socket
            .set_read_timeout(Some(Duration::from_secs(60)))
            .unwrap();
        Self(socket)
    }

    fn port(&self) -> u16 {
        self.0.local_addr().unwrap().port()
    }

    /// Everything sent so far, which is all that comes before a marker sent now.
    fn messages(&self) -> Vec<OscMessage> {
        self.0.send_to(&[], self.0.local_addr().unwrap()).unwrap();
        let (mut buffer, mut messages) = ([0; 4096], Vec::new());
        while let size @ 1.. = self.0.recv(&mut buffer).unwrap() {
            assert!(size <= 1472);
            assert_eq!(&buffer[..16], b"#bundle\0\0\0\0\0\0\0\0\x01");
            let Ok(([], OscPacket::Bundle(bundle))) = rosc::decoder::decode_udp(&buffer[..size])
            else {
                panic!("not a whole bundle");
            };
            messages.extend(bundle.content.into_iter().map(|packet| match packet {
                OscPacket::Message(message) => message,
                OscPacket::Bundle(_) => panic!("a nested bundle"),
            }));
        }
        messages
    }

    fn notes(&self) -> Vec<[i32; 2]> {
        let plays = self
            .messages()
            .into_iter()
            .filter(|message| message.addr.ends_with("/play"));
        plays
            .map(|play| [0, 1].map(|n| play.args[n].clone().int().unwrap()))
            .collect()
    }

    /// A destination that wants only notes.
    fn table(&self, host: &str) -> String {
        format!("address = '{host}:{}'\nfeatures = ['play']", self.port())
    }
}

fn config(tables: &[String]) -> Config {
    let destinations = tables
        .iter()
        .map(|table| toml::from_str(table).unwrap())
        .collect();
    Config {
        destinations,
        ..Config::default()
    }
}

#[test]
fn every_feature_comes_plain_and_scaled_before_the_note() {
    let receiver = Receiver::at(0);
    let prefix = format!("/{}", "p".repeat(99));
    let table = format!(
        "address = 'localhost:{}'\nprefix = '{prefix}'",
        receiver.port()
    );
    Outputs::new(&config(&[table]))
        .unwrap()
        .send(&tongued(60.0));
    let messages = receiver.messages();
    let args = |name: &str| {
        &messages
            .iter()
            .find(|it| it.addr == format!("{prefix}/{name}"))
            .unwrap()
            .args
    };
    for name in Feature::ALL.iter().map(|feature| feature.name()) {
        assert!(matches!(args(name)[..], [OscType::Float(_)]));
        assert!(matches!(
            args(&format!("scaled/{name}"))[..],
            [OscType::Float(0.0..=1.0)]
        ));
    }
    assert_eq!(args("scaled/level"), &[OscType::Float(0.5)]);
    assert_eq!(args("pulse").len(), 64);
    assert_eq!(
        messages.last().unwrap().args,
        [OscType::Int(60), OscType::Int(90)]
    );
}

#[test]
fn a_slow_destination_keeps_its_rate_and_still_gets_notes_at_once() {
    let receiver = Receiver::at(0);
    let table = format!(
        "address = {}\nrate = 10\nfeatures = ['f0', 'play']",
        receiver.port()
    );
    let mut outputs = Outputs::new(&config(&[table])).unwrap();
    (0..401).for_each(|_| outputs.send(&silent()));
    assert_eq!(receiver.messages().len(), 11);
    outputs.send(&tongued(60.0));
    assert_eq!(receiver.notes(), [[60, 90]]);
    outputs.send(&slurred(62.0));
    assert_eq!(receiver.notes(), [[60, 0], [62, 90]]);
    outputs.send(&silent());
    assert_eq!(receiver.notes(), [[62, 0]]);
}

#[test]
fn a_receiver_that_restarts_misses_nothing_sent_after_that() {
    let (steady, first) = (Receiver::at(0), Receiver::at(0));
    let mut outputs = Outputs::new(&config(&[
        first.table("127.0.0.1"),
        steady.table("127.0.0.1"),
    ]))
    .unwrap();
    let port = first.port();
    // Connected to itself, it refuses others as a closed port does, and nothing else can take the port.
    first.0.connect(first.0.local_addr().unwrap()).unwrap();
    outputs.send(&tongued(60.0));
    outputs.send(&silent());
    assert_eq!(steady.notes(), [[60, 90], [60, 0]]);
    let troubles: Vec<_> = outputs.destinations().map(|(_, trouble)| trouble).collect();
    assert_eq!(troubles, [Some("nothing is listening".into()), None]);

    drop(first);
    let second = Receiver::at(port);
    outputs.send(&tongued(64.0));
    assert_eq!(second.notes(), [[64, 90]]);
}

/// A name service that knows one name, with IPv6 first, and never answers for another.
fn resolver(host: &str, port: u16) -> io::Result<Vec<SocketAddr>> {
    match host {
        "both.test" => Ok(vec![
            (Ipv6Addr::LOCALHOST, port).into(),
            (Ipv4Addr::LOCALHOST, port).into(),
        ]),
        "hangs.test" => loop {
            std::thread::park();
        },
        _ => Err(ErrorKind::NotFound.into()),
    }
}

#[test]
fn a_name_that_hangs_or_is_unknown_holds_up_no_other() {
    let receiver = Receiver::at(0);
    let tables = ["hangs.test", "unknown.test", "localhost"].map(|host| receiver.table(host));
    let mut outputs = Outputs::with_resolver(&config(&tables), resolver).unwrap();
    outputs.send(&tongued(60.0));
    assert_eq!(receiver.notes(), [[60, 90]]);
    outputs.await_addresses();
    let troubled: Vec<_> = outputs
        .destinations()
        .map(|(_, trouble)| trouble.is_some())
        .collect();
    assert_eq!(troubled, [true, true, false]);
}

#[test]
fn a_name_with_both_kinds_of_address_reaches_an_ipv4_receiver() {
    let receiver = Receiver::at(0);
    let mut outputs =
        Outputs::with_resolver(&config(&[receiver.table("both.test")]), resolver).unwrap();
    outputs.await_addresses();
    outputs.send(&tongued(60.0));
    assert_eq!(receiver.notes(), [[60, 90]]);
}

#[test]
fn a_new_configuration_hands_the_note_over() {
    let (old, new) = (Receiver::at(0), Receiver::at(0));
    let mut outputs = Outputs::new(&config(&[old.table("")])).unwrap();
    outputs.send(&tongued(60.0));
    outputs.reconfigure(&config(&[new.table("")])).unwrap();
    outputs.send(&held(60.0));
    outputs.release();
    assert_eq!([old.notes(), new.notes()], [[[60, 90], [60, 0]]; 2]);
}
