//! Many restarts, and a long concert.

use std::fs;
use std::time::{Duration, Instant};

use crate::daemon::{BINARY, Daemon, Status};
use crate::jack::{Server, wait_until};
use crate::pulse::Pulse;
use crate::sound;

#[derive(Debug)]
struct Usage {
    /// Private memory in KiB, without the server's shared segments.
    memory: usize,
    threads: usize,
    descriptors: usize,
    mappings: usize,
}

impl Usage {
    fn of(daemon: &Daemon) -> Self {
        let path = |name: &str| format!("/proc/{}/{name}", daemon.process.id());
        let status = fs::read_to_string(path("status")).unwrap();
        let memory = status
            .split_once("RssAnon:")
            .unwrap()
            .1
            .split_whitespace()
            .next();
        Self {
            memory: memory.unwrap().parse().unwrap(),
            threads: fs::read_dir(path("task")).unwrap().count(),
            descriptors: fs::read_dir(path("fd")).unwrap().count(),
            mappings: fs::read_to_string(path("maps")).unwrap().lines().count(),
        }
    }

    /// Waits, because libjack holds a descriptor for each other client until it hears of its end.
    fn await_return(&self, daemon: &Daemon) {
        println!("early {self:?}\nlate  {:?}", Self::of(daemon));
        wait_until("the early usage", || {
            let late = Self::of(daemon);
            late.threads <= self.threads
                && late.descriptors <= self.descriptors
                && late.mappings <= self.mappings + 8
                && late.memory <= self.memory + 1024
        });
    }
}

#[test]
fn fifty_restarts_of_the_server_leak_nothing() {
    let mut server = Server::start();
    let mut daemon = Daemon::start(&server, &["--input", "system:capture_1"]);
    daemon.osc.state("running");
    let (mut delays, mut early) = (Vec::new(), None);
    for restart in 1..=50 {
        if restart % 10 == 0 {
            server.stop()
        } else {
            server.kill()
        }
        server.launch(48_000, 256);
        let start = Instant::now();
        daemon.osc.state("waiting");
        daemon.osc.state("running");
        delays.push(start.elapsed());
        // By now the allocator has settled.
        if restart == 5 {
            early = Some(Usage::of(&daemon));
        }
    }
    early.unwrap().await_return(&daemon);
    delays.sort();
    println!(
        "back after {:.2?} (median), {:.2?} (longest)",
        delays[25], delays[49]
    );
    assert!(delays[25] < Duration::from_secs(2));
    assert!(daemon.log().lines().count() < 50 * 7);
    daemon.stop(libc::SIGTERM);
}

#[test]
fn fifteen_returns_of_a_device_leak_nothing() {
    let mut server = Pulse::start();
    let mut daemon = Daemon::with(server.command(BINARY), "device = 'clip'", &[]);
    daemon.osc.state("running");
    let mut early = None;
    for round in 1..=15 {
        let is_killed = round % 2 == 0;
        if is_killed {
            server.kill()
        } else {
            server.unplug()
        }
        daemon.osc.state("waiting");
        if is_killed {
            server.launch()
        } else {
            server.plug()
        }
        daemon.osc.state("running");
        if round == 5 {
            early = Some(Usage::of(&daemon));
        }
    }
    early.unwrap().await_return(&daemon);
    daemon.stop(libc::SIGTERM);
}

const SOAK_KEYS: &str = "monitor = 0\ncontrol = 0\nrecord = 'takes'";
const SOAK_PHRASE: &str = "corpus/clarinet-a/phrases/legato-dry.flac";

/// `SOAK_MINUTES=20 cargo test --test service soak -- --ignored --nocapture`
fn soak_minutes() -> usize {
    std::env::var("SOAK_MINUTES").map_or(20, |minutes| minutes.parse().unwrap())
}

#[test]
#[ignore = "takes 20 minutes"]
fn a_soak_on_jack_ends_with_flat_memory_and_no_lost_frame() {
    let (phrase, rate) = sound::read(&sound::data(SOAK_PHRASE));
    let mut server = Server::stopped();
    server.launch_in_real_time(rate, 256);
    let player = server.player("clarinet", phrase);
    player.play_for_ever();
    let lines = format!("pulse_to = ['system:playback_1']\n{SOAK_KEYS}");
    soak(Daemon::with(
        server.command(BINARY),
        &lines,
        &["--input", "clarinet:out"],
    ));
}

#[test]
#[ignore = "takes 20 minutes"]
fn a_soak_on_a_device_ends_with_flat_memory_and_no_lost_frame() {
    let (phrase, rate) = sound::read(&sound::data(SOAK_PHRASE));
    let server = Pulse::start();
    let times = (soak_minutes() + 1) * 60 * rate as usize / phrase.len();
    let _playing = server.play(&phrase.repeat(times), 1);
    soak(Daemon::with(
        server.command(BINARY),
        SOAK_KEYS,
        &["--device", "clip"],
    ));
}

fn soak(mut daemon: Daemon) {
    let rate = daemon.osc.state("running").rate as u32;
    let (mut frames, mut lost, mut notes) = (0, 0.0, 0);
    let (mut last_time, mut early) = (None, None);
    for minute in 1..=soak_minutes() {
        let end = Instant::now() + Duration::from_secs(60);
        while Instant::now() < end {
            for message in daemon.osc.until("time", |_| true) {
                match message.name.as_str() {
                    "play" => notes += usize::from(message.number(1) > 0.0),
                    "status" if end - Instant::now() < Duration::from_secs(1) => {
                        println!("{:?}", Status::from(&message));
                    }
                    "time" => {
                        let time = message.number(0);
                        let hops = last_time
                            .replace(time)
                            .map_or(1.0, |last| ((time - last) * 400.0).round());
                        frames += 1;
                        lost += (hops - 1.0).abs();
                    }
                    _ => {}
                }
            }
        }
        let (usage, load) = (
            Usage::of(&daemon),
            fs::read_to_string("/proc/loadavg").unwrap(),
        );
        print!(
            "minute {minute}: {frames} frames, {lost} lost, {notes} notes, {usage:?}, machine's load {load}"
        );
        early.get_or_insert(usage);
    }
    early.unwrap().await_return(&daemon);
    daemon.stop(libc::SIGTERM);
    assert!(lost == 0.0 && notes > 50 * soak_minutes());
    let take = hound::WavReader::open(&daemon.takes()[0]).unwrap();
    assert!(u64::from(take.len()) * 400 >= frames * u64::from(rate));
}
