//! `demo`, heard over UDP and seen through a pipe and a terminal.

use std::io::Read;
use std::net::UdpSocket;
use std::os::fd::{FromRawFd, OwnedFd};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use rosc::{OscPacket, OscType};

use crate::Desk;

const ONE_NOTE: &str = "notes = [{ note = 'A3', beats = 0.6 }]";

struct Receiver(UdpSocket);

impl Receiver {
    fn new() -> Self {
        let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
        socket
            .set_read_timeout(Some(Duration::from_secs(60)))
            .unwrap();
        Self(socket)
    }

    fn demo(&self, desk: &Desk, flags: &str) -> Command {
        let address = self.0.local_addr().unwrap();
        let mut command = desk.command(&format!("demo --osc {address} {flags}"));
        command.stdout(Stdio::piped()).stderr(Stdio::null());
        command
    }

    /// The note and velocity of each `play` message, as they come.
    fn plays(&self) -> impl Iterator<Item = (i32, i32)> {
        let bundles = std::iter::repeat_with(|| {
            let mut datagram = [0; 1536];
            let size = self.0.recv(&mut datagram).unwrap();
            match rosc::decoder::decode_udp(&datagram[..size]).unwrap().1 {
                OscPacket::Bundle(bundle) => bundle.content,
                message => vec![message],
            }
        });
        bundles.flatten().filter_map(|packet| match packet {
            OscPacket::Message(message) if message.addr == "/windpulse/play" => {
                match message.args[..] {
                    [OscType::Int(note), OscType::Int(velocity)] => Some((note, velocity)),
                    _ => None,
                }
            }
            _ => None,
        })
    }
}

/// A demo that is ended if the test fails.
struct Running(Child);

impl Running {
    fn start(command: &mut Command) -> Self {
        Self(command.spawn().unwrap())
    }

    fn succeeds(&mut self) -> bool {
        self.0.wait().unwrap().success()
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.0.kill().ok();
        self.0.wait().ok();
    }
}

/// Waits for these notes to start, in order; a slur may add others between.
fn await_notes(receiver: &Receiver, notes: &[i32]) {
    let mut started = receiver.plays().filter(|play| play.1 > 0);
    for note in notes {
        assert!(
            started.by_ref().take(4).any(|play| play.0 == *note),
            "{note}"
        );
    }
}

#[test]
fn a_clarinet_plays_its_phrase_at_playing_speed_and_ends() {
    let (desk, receiver, start) = (Desk::new(), Receiver::new(), Instant::now());
    let mut demo = Running::start(&mut receiver.demo(&desk, ""));
    await_notes(&receiver, &[50, 53, 57, 62, 60, 57, 58, 57, 55, 53, 52, 50]);
    let text = std::io::read_to_string(demo.0.stdout.take().unwrap()).unwrap();
    assert!(demo.succeeds());
    assert!(start.elapsed() > Duration::from_secs(9));
    assert!(text.contains(" D3 ") && text.contains(" Bb3 "), "{text}");
    assert!(!text.contains('\x1b'));
}

#[test]
fn a_trombone_plays_its_own() {
    let (desk, receiver) = (Desk::new(), Receiver::new());
    let _demo = Running::start(&mut receiver.demo(&desk, "--instrument trombone"));
    await_notes(&receiver, &[46, 53]);
}

#[test]
fn it_loops_until_ctrl_c_and_leaves_no_note_hanging() {
    let (desk, receiver) = (Desk::new(), Receiver::new());
    desk.write("a.toml", ONE_NOTE);
    let flags = "--score a.toml --loop --monitor 127.0.0.1:0";
    let mut demo = Running::start(&mut receiver.demo(&desk, flags));
    let mut sounding = receiver
        .plays()
        .map(|(note, velocity)| (note, velocity > 0));
    let heard: Vec<_> = sounding.by_ref().take(3).collect();
    assert_eq!(heard, [(57, true), (57, false), (57, true)]);
    // SAFETY: `kill` takes no pointer.
    unsafe { libc::kill(demo.0.id() as libc::pid_t, libc::SIGINT) };
    assert_eq!(sounding.next(), Some((57, false)));
    assert!(demo.succeeds());
}

#[test]
fn it_ends_when_nobody_reads_its_output() {
    let (desk, receiver) = (Desk::new(), Receiver::new());
    let mut demo = Running::start(&mut receiver.demo(&desk, "--loop"));
    drop(demo.0.stdout.take());
    assert!(demo.succeeds());
}

#[test]
fn a_terminal_shows_the_note_the_meters_and_the_pulse_within_its_size() {
    for (ws_col, ws_row) in [(80, 24), (62, 15)] {
        let size = libc::winsize {
            ws_row,
            ws_col,
            ws_xpixel: 0,
            ws_ypixel: 0,
        };
        let (mut near, mut far) = (0, 0);
        // SAFETY: the pointers are valid or null, and the two new descriptors have no other owner.
        let [near, far] = unsafe {
            let (name, modes) = (std::ptr::null_mut(), std::ptr::null());
            assert_eq!(libc::openpty(&mut near, &mut far, name, modes, &size), 0);
            [near, far].map(|descriptor| {
                libc::fcntl(descriptor, libc::F_SETFD, libc::FD_CLOEXEC);
                OwnedFd::from_raw_fd(descriptor)
            })
        };
        let (desk, receiver) = (Desk::new(), Receiver::new());
        desk.write("a.toml", ONE_NOTE);
        let mut command = receiver.demo(&desk, "--score a.toml");
        let mut demo = Running::start(
            command
                .env("TERM", "xterm")
                .env("NO_COLOR", "1")
                .stdout(far),
        );
        drop(command);
        let mut bytes = Vec::new();
        // Reading a terminal ends with an error when its program has gone.
        std::fs::File::from(near).read_to_end(&mut bytes).ok();
        assert!(demo.succeeds());

        let screen = String::from_utf8(bytes).unwrap();
        let picture = screen
            .split("\x1b[J")
            .filter(|it| it.contains("note A3"))
            .nth(6)
            .unwrap();
        let lines: Vec<String> = picture
            .lines()
            .map(|line| line.replace("\x1b[K", ""))
            .collect();
        assert!(lines.len() <= ws_row.into(), "{lines:#?}");
        assert!(
            lines
                .iter()
                .all(|line| line.chars().count() < ws_col.into()),
            "{lines:#?}"
        );
        assert!(picture.contains("recovered pulse") && picture.contains("blowing"));
        assert!(
            picture
                .chars()
                .filter(|it| ('⠁'..='⣿').contains(it))
                .count()
                > 50
        );
    }
}
