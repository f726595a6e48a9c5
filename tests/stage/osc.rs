//! The binary's OSC, as liblo and scsynth understand it.

use std::net::{Ipv4Addr, UdpSocket};
use std::process::Command;

use rosc::{OscMessage, OscPacket, OscType};
use tempfile::TempDir;
use windpulse::Feature;

use crate::jack::{PATIENCE, Server, wait_until};
use crate::phrase::{self, NOTES, RATE};
use crate::process::{Process, free_port, require, scsynth, windpulse};

/// Replays the samples with this configuration, at playing speed.
fn replay(samples: &[f32], config: &str) {
    let folder = TempDir::new().unwrap();
    phrase::write(&folder.path().join("playing.wav"), samples);
    std::fs::write(folder.path().join("stage.toml"), config).unwrap();
    let (code, log) = windpulse(
        folder.path(),
        "replay playing.wav --method paper --config stage.toml".split(' '),
    );
    assert_eq!(code, 0, "{log}");
}

/// A socket that talks to one port on loopback.
struct Caller(UdpSocket);

impl Caller {
    fn new(port: u16) -> Self {
        let socket = UdpSocket::bind((Ipv4Addr::LOCALHOST, 0)).unwrap();
        socket.connect((Ipv4Addr::LOCALHOST, port)).unwrap();
        socket.set_read_timeout(Some(PATIENCE)).unwrap();
        Self(socket)
    }

    fn tell(&self, address: &str, numbers: &[i32]) {
        let args = numbers.iter().map(|&number| number.into()).collect();
        let packet = OscPacket::Message(OscMessage {
            addr: address.into(),
            args,
        });
        self.0.send(&rosc::encoder::encode(&packet).unwrap()).ok();
    }

    /// The floats in the reply.
    fn ask(&self, address: &str, numbers: &[i32]) -> Vec<f32> {
        self.tell(address, numbers);
        let mut buffer = [0; 1536];
        let size = self.0.recv(&mut buffer).unwrap();
        match rosc::decoder::decode_udp(&buffer[..size]).unwrap().1 {
            OscPacket::Message(reply) => {
                reply.args.into_iter().filter_map(OscType::float).collect()
            }
            bundle => panic!("{bundle:?}"),
        }
    }
}

#[test]
fn oscdump_gets_every_address_and_each_note_beside_an_absent_receiver() {
    require(&["oscdump"]);
    let port = free_port();
    let oscdump = Process::start(Command::new("oscdump").args(["-L", &port.to_string()]));
    let caller = Caller::new(port);
    wait_until("oscdump", || {
        caller.tell("/ready", &[]);
        oscdump.log().contains("/ready")
    });
    let config = format!(
        "[[destination]]\naddress = {}\n[[destination]]\naddress = 'localhost:{port}'\nrate = 10",
        free_port()
    );
    replay(&phrase::phrase(0.2), &config);
    oscdump.await_log(&format!("/windpulse/play ii {} 0", NOTES[2].0));

    let log = oscdump.log();
    for name in Feature::ALL.iter().map(|feature| feature.name()) {
        assert!(
            log.contains(&format!(" /windpulse/{name} f "))
                && log.contains(&format!(" /windpulse/scaled/{name} f ")),
            "{name}"
        );
    }
    assert!(log.contains(&format!(" /windpulse/pulse {} ", "f".repeat(64))));
    let plays = log
        .lines()
        .filter_map(|line| line.split_once("/windpulse/play ii ")?.1.split_once(' '));
    let notes: Vec<(u8, bool)> = plays
        .map(|(note, velocity)| (note.parse().unwrap(), velocity != "0"))
        .collect();
    assert_eq!(
        notes,
        NOTES
            .map(|(note, _)| [(note, true), (note, false)])
            .concat()
    );
}

#[test]
fn scsynth_has_the_features_on_its_buses_and_the_pulse_in_its_buffer() {
    require(&["jackd", "scsynth"]);
    let (mut server, port) = (Server::start(), free_port());
    let scsynth = scsynth(&server, port);
    let caller = Caller::new(port);
    caller.ask("/b_alloc", &[7, 64]);

    // It ends in the middle of the note.
    let playing = &phrase::note(69, -20.0, 1.0)[..RATE / 2];
    let table = "scsynth = { bus = 100, buffer = 7 }\nfeatures = ['f0', 'scaled/note', 'voiced']";
    replay(
        playing,
        &format!("ranges.note = [59, 79]\n[[destination]]\naddress = {port}\n{table}"),
    );
    let buses = caller.ask("/c_getn", &[99, 5]);
    assert!(
        buses.len() == 5
            && buses
                .iter()
                .zip([0.0, 440.0, 0.5, 0.0, 0.0])
                .all(|(bus, wanted)| (bus - wanted).abs() < 0.01 + wanted / 1000.0),
        "{buses:?}"
    );
    assert_eq!(
        caller.ask("/b_getn", &[7, 0, 64]),
        phrase::last_frame(playing).pulse()
    );
    assert!(!scsynth.log().contains("late") && !scsynth.log().contains("FAILURE"));
    // Stopping would wait for scsynth, which ends without leaving.
    server.kill();
}
