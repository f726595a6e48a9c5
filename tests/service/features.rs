//! What `run` makes of a sound, against what `replay` makes of it.

use std::collections::HashMap;
use std::process::Command;
use std::time::Duration;

use ::jack::LatencyType;
use windpulse::{Analyser, Instrument, Settings};

use crate::daemon::{BINARY, Daemon, Message};
use crate::jack::{Player, Server, wait_until};
use crate::sound::{self, HZ};
use crate::tap::Tap;

/// A simulated clarinet note, and its true pitch in Hz.
const NOTE_FILE: &str = "corpus/clarinet-a/notes/57-1.flac";
const NOTE_HZ: f32 = 224.14;
const HOP_SECONDS: f32 = 0.0025;

type Frame = HashMap<String, f32>;

/// The first frame sent for each time, as a name for each number.
fn frames(messages: &[Message]) -> Vec<Frame> {
    let mut frames: Vec<Frame> = Vec::new();
    for message in messages.iter().filter(|message| message.args.len() == 1) {
        if message.name == "time" {
            frames.push(Frame::new());
        }
        frames
            .last_mut()
            .unwrap()
            .insert(message.name.clone(), message.number(0));
    }
    frames.dedup_by_key(|frame| frame["time"]);
    frames
}

/// The note as it went through a daemon that recorded its input.
struct Performance {
    daemon: Daemon,
    note: Vec<f32>,
    live: Vec<Frame>,
    /// From the `pulse` port, starting on the cycle where the note starts.
    pulse: Vec<f32>,
}

impl Performance {
    /// A machine that stands still for a quarter of a second makes `run` skip input, as it should,
    /// and then the note is played again.
    fn give(meanwhile: impl Fn(&Player)) -> Self {
        let is_unbroken = |it: &Self| {
            (it.live.windows(2)).all(|pair| pair[1]["time"] - pair[0]["time"] < 1.5 * HOP_SECONDS)
        };
        let mut attempts = (0..4).map(|_| Self::attempt(&meanwhile));
        attempts
            .find(is_unbroken)
            .expect("frames were lost each time")
    }

    fn attempt(meanwhile: &impl Fn(&Player)) -> Self {
        let (note, rate) = sound::read(&sound::data(NOTE_FILE));
        let mut server = Server::stopped();
        server.launch(rate, 256);
        let (player, tap) = (server.player("clarinet", note.clone()), Tap::new(&server));
        let lines = "pulse_to = ['tap:pulse']";
        let flags = ["--input", "clarinet:out", "--record", "takes"];
        let mut daemon = Daemon::with(server.command(BINARY), lines, &flags);
        let mut messages = daemon
            .osc
            .until("status", |status| status.args[0] == "running".into());
        let client = tap.client();
        client
            .connect_ports_by_name("clarinet:out", "tap:source")
            .unwrap();
        let port = client.port_by_name("windpulse:pulse").unwrap();
        wait_until("the connections", || {
            let source = client.port_by_name("tap:source").unwrap();
            port.connected_count() == Ok(1) && source.connected_count() == Ok(1)
        });
        player.play();
        meanwhile(&player);
        player.await_end();
        messages.extend(daemon.osc.until("play", |play| play.number(1) == 0.0));
        daemon.stop(libc::SIGTERM);
        messages.extend(daemon.osc.rest());
        let heard = tap.heard();
        let pulse = heard.pulse[place_of(&note, &heard.source)..].to_vec();
        let mut live = frames(&messages);
        // The last may still have been on its way.
        live.pop();
        Self {
            daemon,
            note,
            live,
            pulse,
        }
    }

    /// Replays the take, checks that it gives the live frames, and gives its pulse from the note's start.
    fn check_against_replay(&self) -> Vec<f32> {
        let (take, pulse) = (&self.daemon.takes()[0], self.daemon.path("pulse.wav"));
        let start = place_of(&self.note, &sound::read(take).0);
        let mut replay = Command::new(BINARY);
        replay
            .arg("replay")
            .arg(take)
            .args(["--csv", "-", "--pulse"])
            .arg(&pulse);
        let table = String::from_utf8(replay.output().unwrap().stdout).unwrap();
        let mut rows = table.lines().map(|row| row.split(','));
        let names: Vec<&str> = rows.next().unwrap().collect();
        assert!(rows.clone().count() >= self.live.len());
        for (row, live) in rows.zip(&self.live) {
            // An xrun on this server loses nothing, but is marked.
            for (name, text) in names.iter().zip(row).filter(|(name, _)| **name != "gap") {
                let (live, replayed) = (live[*name], text.parse::<f32>().unwrap());
                let is_same = (live - replayed).abs() <= 1e-4 * replayed.abs().max(1.0);
                assert!(is_same, "{name} is {live} live and {replayed} replayed");
            }
        }
        let is_on_pitch =
            |frame: &&Frame| frame["voiced"] == 1.0 && (frame["f0"] / NOTE_HZ - 1.0).abs() < 0.01;
        assert!(self.live.iter().filter(is_on_pitch).count() > 100);
        sound::read(&pulse).0[start..].to_vec()
    }
}

/// Where the whole of `note` stands in `recording`, sample for sample.
fn place_of(note: &[f32], recording: &[f32]) -> usize {
    let first_sound = |samples: &[f32]| samples.iter().position(|&sample| sample != 0.0).unwrap();
    let start = first_sound(recording) - first_sound(note);
    assert!(
        recording[start..].starts_with(note),
        "the note was not kept exactly"
    );
    start
}

#[test]
fn a_clarinet_note_gives_the_features_and_the_pulse_of_replay() {
    let performance = Performance::give(|_| {});
    let replayed = performance.check_against_replay();

    // One period later, but for silence where a busy machine made it late.
    let pairs = || {
        performance.pulse[256..]
            .iter()
            .zip(&replayed)
            .take(performance.note.len())
    };
    assert!(pairs().all(|(live, replayed)| live == replayed || *live == 0.0));
    assert!(pairs().filter(|(live, _)| **live != 0.0).count() > performance.note.len() / 10);
}

#[test]
fn the_delay_of_the_pulse_is_declared_and_follows_the_instrument_and_the_period() {
    let server = Server::start();
    let source = server.player("horn", vec![0.0]);
    let daemon = Daemon::start(&server, &["--input", "system:capture_1"]);
    daemon.osc.state("running");
    let latency = |name| {
        source
            .client()
            .port_by_name(name)
            .unwrap()
            .get_latency_range(LatencyType::Capture)
    };
    for (name, instrument, period, hand_over) in [
        ("clarinet", Instrument::Clarinet, 256, 256),
        ("trombone", Instrument::Trombone, 256, 256),
        ("trombone", Instrument::Trombone, 32, 64),
    ] {
        daemon.reload(&format!("instrument = '{name}'"));
        source.client().set_buffer_size(period).unwrap();
        let delay = Analyser::new(&Settings::new(instrument), 48_000)
            .unwrap()
            .pulse_delay();
        let [least, most] = [delay.start(), delay.end()]
            .map(|seconds| (seconds * 48_000.0).round() as u32 + hand_over);
        wait_until("the declared latency", || {
            let (low, high) = latency("system:capture_1");
            latency("windpulse:pulse") == (low + least, high + most)
                && latency("windpulse:midi") == (low + period, high + period)
        });
    }
}

#[test]
fn the_declared_delay_comes_to_rest_when_the_pulse_is_patched_back_to_the_input() {
    let server = Server::start();
    let source = server.player("horn", vec![0.0]);
    let daemon = Daemon::start(&server, &["--input", "windpulse:pulse"]);
    daemon.osc.state("running");
    let pulse = source.client().port_by_name("windpulse:pulse").unwrap();
    wait_until("a latency that stays", || {
        let before = pulse.get_latency_range(LatencyType::Capture);
        std::thread::sleep(Duration::from_millis(700));
        before != (0, 0) && before == pulse.get_latency_range(LatencyType::Capture)
    });
}

#[test]
fn changes_of_period_within_a_note_change_no_frame() {
    let performance = Performance::give(|player| {
        for period in [1024, 256, 2048, 16, 139] {
            std::thread::sleep(Duration::from_millis(60));
            player.client().set_buffer_size(period).unwrap();
        }
    });
    performance.check_against_replay();
}

#[test]
fn samples_that_are_not_numbers_leave_all_finite_and_clipping_is_reported() {
    let server = Server::start();
    let mut samples = [0.0, 0.3, 1e-40, f32::NAN, f32::INFINITY]
        .map(|odd| [odd; 2400])
        .concat();
    samples.extend(
        sound::tone(48_000)
            .iter()
            .map(|sample| (8.0 * sample).clamp(-1.0, 1.0)),
    );
    let player = server.player("odd", samples);
    let daemon = Daemon::start(&server, &["--input", "odd:out"]);
    let quiet = daemon.osc.state("running");
    assert!(
        !quiet.clipping && quiet.level == -140.0 && quiet.input == "odd:out",
        "{quiet:?}"
    );
    player.play_for_ever();

    let seen = daemon.osc.until("f0", |f0| (f0.number(0) - HZ).abs() < 1.0);
    let mut numbers = seen
        .iter()
        .flat_map(|message| message.args.clone())
        .filter_map(|arg| arg.float());
    assert!(numbers.all(f32::is_finite));
    let loud = daemon
        .osc
        .status(|status| status.clipping && status.level > -3.0);
    assert!(loud.load > 0.0 && loud.rate == 48_000.0, "{loud:?}");
}
