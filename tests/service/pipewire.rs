//! Losing and finding PipeWire, which never tells a JACK client that it stops.

use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use tempfile::TempDir;
use windpulse::{Analyser, Instrument, Settings};

use crate::daemon::{BINARY, Daemon};
use crate::jack::{signal, wait_until};
use crate::sound::HZ;

/// A server with no device, driven by a timer.
const CONFIGURATION: &str = "
context.properties = { core.daemon = true, core.name = pipewire-0, support.dbus = false }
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
        let mut command = self.command("pw-jack");
        command.arg(BINARY);
        Daemon::with(command, "", &["--input", "horn:60_bpm"])
    }

    fn command(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command
            .env("XDG_RUNTIME_DIR", self.folder.path())
            .env("PIPEWIRE_RUNTIME_DIR", self.folder.path())
            .env("DISABLE_RTKIT", "1")
            .env_remove("PIPEWIRE_REMOTE")
            .env_remove("JACK_DEFAULT_SERVER")
            .stdout(Stdio::null())
            .stderr(Stdio::null());
        command
    }

    fn launch(&mut self) {
        let file = self.folder.path().join("test.conf");
        std::fs::write(&file, CONFIGURATION).unwrap();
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
        self.beep();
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
