//! Losing and finding PipeWire, which never tells a JACK client that it stops.

use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use tempfile::TempDir;
use windpulse::{Analyser, Instrument, Settings};

use crate::check::outcome;
use crate::daemon::{BINARY, Daemon, Listener};
use crate::jack::{signal, wait_until};
use crate::operation::{NO_REAL_TIME, limit};
use crate::sound::{HZ, NOTE, learnt_pitch};

/// A server with no device, driven by a timer.
const CONFIGURATION: &str = "
context.properties = { core.daemon = true, core.name = pipewire-0, support.dbus = false, default.clock.rate = RATE }
context.spa-libs = { support.* = support/libspa-support }
context.modules = [
    { name = libpipewire-module-protocol-native }
    { name = libpipewire-module-metadata }
    { name = libpipewire-module-spa-node-factory }
    { name = libpipewire-module-client-node }
    { name = libpipewire-module-access }
    { name = libpipewire-module-link-factory }
]
context.objects = [
    { factory = spa-node-factory, args = {
        factory.name = support.node.driver, node.name = Dummy-Driver
        node.group = pipewire.dummy, priority.driver = 20000
    } }
]";

/// A private server, and a metronome that beeps on `horn:60_bpm`.
struct PipeWire {
    folder: TempDir,
    processes: Vec<Child>,
}

impl PipeWire {
    fn stopped() -> Self {
        Self {
            folder: tempfile::tempdir().unwrap(),
            processes: Vec::new(),
        }
    }

    /// A daemon that listens to the metronome.
    fn daemon(&self) -> Daemon {
        Daemon::with(self.windpulse(&[]), "", &["--input", "horn:60_bpm"])
    }

    /// The binary, under `pw-jack` with these flags.
    fn windpulse(&self, flags: &[&str]) -> Command {
        let mut command = self.command("pw-jack");
        command
            .args(flags)
            .arg(BINARY)
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        command
    }

    fn command(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command
            .env("XDG_RUNTIME_DIR", self.folder.path())
            .env("PIPEWIRE_RUNTIME_DIR", self.folder.path())
            .env("XDG_CONFIG_HOME", self.folder.path())
            .env("ALSA_CONFIG_PATH", "/dev/null")
            .env("DISABLE_RTKIT", "1")
            .env_remove("PIPEWIRE_REMOTE")
            .env_remove("PIPEWIRE_LATENCY")
            .env_remove("JACK_DEFAULT_SERVER")
            .stdout(Stdio::null())
            .stderr(Stdio::null());
        command
    }

    fn launch(&mut self) {
        self.launch_at(48_000);
        self.beep();
    }

    /// Without the metronome.
    fn launch_at(&mut self, rate: u32) {
        let file = self.folder.path().join("test.conf");
        std::fs::write(&file, CONFIGURATION.replace("RATE", &rate.to_string())).unwrap();
        let server = self.command("pipewire").arg("-c").arg(file).spawn();
        self.processes
            .push(server.expect("this test needs the packages pipewire-bin and pipewire-jack"));
        wait_until("PipeWire", || {
            self.command("pw-jack")
                .arg("jack_lsp")
                .status()
                .unwrap()
                .success()
        });
    }

    fn beep(&mut self) {
        let mut metronome = self.command("pw-jack");
        metronome.args([
            "jack_metro",
            "-n",
            "horn",
            "-b",
            "60",
            "-D",
            "900",
            "-f",
            &HZ.to_string(),
        ]);
        self.processes.push(metronome.spawn().unwrap());
    }

    fn set(&self, key: &str, value: &str) {
        let mut command = self.command("pw-metadata");
        assert!(
            command
                .args(["-n", "settings", "0", key, value])
                .status()
                .unwrap()
                .success()
        );
    }

    /// What `jack_lsp` says of a port's latency.
    fn latency(&self, port: &str) -> String {
        let mut command = self.command("pw-jack");
        command
            .args(["jack_lsp", "-l", port])
            .stdout(Stdio::piped());
        String::from_utf8(command.output().unwrap().stdout).unwrap()
    }

    /// Sends the server this signal, and kills the metronome.
    fn end(&mut self, mut number: libc::c_int) {
        for mut process in self.processes.drain(..) {
            signal(&process, std::mem::replace(&mut number, libc::SIGKILL));
            process.wait().unwrap();
        }
    }
}

impl Drop for PipeWire {
    fn drop(&mut self) {
        self.end(libc::SIGKILL);
    }
}

#[test]
fn it_comes_back_after_a_stop_a_kill_and_a_change_of_period_or_rate() {
    let mut server = PipeWire::stopped();
    let mut daemon = server.daemon();
    daemon.logs("cannot reach a JACK server");
    server.launch();
    for number in [libc::SIGTERM, libc::SIGKILL] {
        daemon.osc.state("running");
        daemon.osc.hears(HZ);
        server.end(number);
        server.launch();
        let start = Instant::now();
        daemon.osc.state("waiting");
        daemon.osc.state("running");
        println!("back {:.2?} after PipeWire's return", start.elapsed());
    }

    server.set("clock.force-quantum", "512");
    daemon.osc.state("running");
    daemon.osc.hears(HZ);

    let start = Instant::now();
    server.set("clock.force-rate", "44100");
    daemon
        .osc
        .status(|status| status.rate == 44_100.0 && status.state == "running");
    println!("back {:.2?} after a change of rate", start.elapsed());
    // The metronome still plays the samples that it made for 48 kHz.
    daemon.osc.hears(HZ * 44.1 / 48.0);
    daemon.stop(libc::SIGTERM);
}

/// A change of period while a latency is being set can deadlock PipeWire's libjack.
#[test]
fn the_declared_delay_is_right_after_a_storm_of_changes_of_period() {
    let mut server = PipeWire::stopped();
    server.launch();
    let mut daemon = server.daemon();
    daemon.osc.state("running");
    for period in ["32", "64", "128"].iter().cycle().take(60) {
        daemon.signal(libc::SIGSTOP);
        server.set("clock.force-quantum", period);
        daemon.signal(libc::SIGCONT);
        std::thread::sleep(Duration::from_millis(20));
    }
    server.set("clock.force-quantum", "512");

    let analyser = Analyser::new(&Settings::new(Instrument::Clarinet), 48_000).unwrap();
    let (least, most) = analyser.pulse_delay().into_inner();
    let [least, most] = [least, most].map(|seconds| (seconds * 48_000.0).round() + 512.0);
    let expected = format!("capture latency = [ {least} {most} ]");
    wait_until(&expected, || {
        server.latency("windpulse:pulse").contains(&expected)
    });
    daemon.osc.rest();
    daemon.osc.hears(HZ);
    daemon.stop(libc::SIGTERM);
}

#[test]
fn every_command_believes_the_graph_and_not_the_rate_that_was_asked_for() {
    let (mut server, receiver) = (PipeWire::stopped(), Listener::on(0));
    server.launch_at(44_100);
    server.beep();
    let asking = || server.windpulse(&["-p", "128"]);
    let mut daemon = Daemon::with(asking(), "", &["--input", "horn:60_bpm"]);
    assert_eq!(daemon.osc.state("running").rate, 44_100.0);
    daemon.osc.hears(HZ);

    let (_, report, _) = outcome(asking().args(["check", "--osc", &receiver.address()]));
    assert!(report.contains("server 44100 Hz"), "{report}");

    let file = server.folder.path().join("calibration.toml");
    let mut calibrate = asking();
    let calibrate = calibrate
        .args(["calibrate", "--input", "horn", "--out"])
        .arg(&file)
        .spawn();
    // The first step waits for a silence, and counts the notes all the same.
    std::thread::sleep(Duration::from_secs(6));
    daemon.stop(libc::SIGTERM);
    assert!(
        !daemon.log().contains("changed its rate"),
        "{}",
        daemon.log()
    );
    signal(&server.processes[1], libc::SIGKILL);
    let output = calibrate.unwrap().wait_with_output().unwrap();
    assert!(output.status.success(), "{output:?}");
    assert!((learnt_pitch(&file) - f32::from(NOTE)).abs() < 0.3);
}

#[test]
fn it_asks_for_a_short_period_and_says_when_pw_jack_was_forgotten() {
    let (mut server, receiver) = (PipeWire::stopped(), Listener::on(0));
    server.launch_at(48_000);
    let check = ["check", "--osc", &receiver.address()];
    for (flags, period) in [
        (&[][..], "128 (2.7 ms)"),
        (&["--period", "11"], "512 (10.7 ms)"),
    ] {
        let (_, report, _) = outcome(server.windpulse(&[]).args(check).args(flags));
        assert!(report.contains(period), "{report}");
    }
    let daemon = server.daemon();
    daemon.logs("with a period of 128");
    daemon.reload("period = 6");
    daemon.logs("with a period of 256");
    drop(daemon);

    let mut bare = server.command(BINARY);
    bare.env("JACK_DEFAULT_SERVER", "windpulse-test-none");
    limit(&mut bare, NO_REAL_TIME);
    let (code, report, _) = outcome(bare.args(check).stdout(Stdio::piped()));
    assert!(
        code == 1 && report.contains("PipeWire is running, so put `pw-jack`"),
        "{report}"
    );
    assert!(report.contains("the group `pipewire`"), "{report}");
}
