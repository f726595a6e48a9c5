//! Each musical example, run by its real program and recorded through JACK while `replay` plays.

use std::f64::consts::TAU;
use std::fs;
use std::path::PathBuf;
use std::process::Command;

use tempfile::TempDir;

use crate::jack::{Server, wait_until};
use crate::phrase::{self, NOTES, RATE, hertz};
use crate::process::{Process, WINDPULSE, free_port, require, scsynth, source};

/// 100 ms.
const WINDOW: usize = RATE / 10;
const SILENT_POWER: f32 = 1e-8;

/// A JACK server, and a copy of one folder of `receivers/` in which `port` replaces the usual one.
struct Studio {
    server: Server,
    folder: TempDir,
    port: u16,
}

impl Studio {
    fn new(receiver: &str) -> Self {
        let mut server = Server::stopped();
        server.launch(RATE as u32, 512);
        let studio = Self {
            server,
            folder: TempDir::new().unwrap(),
            port: free_port(),
        };
        for entry in fs::read_dir(source("receivers").join(receiver))
            .unwrap()
            .flatten()
        {
            let port = studio.port.to_string();
            let text = fs::read_to_string(entry.path())
                .unwrap()
                .replace("57120", &port)
                .replace("57110", &port);
            fs::write(studio.folder.path().join(entry.file_name()), text).unwrap();
        }
        studio
    }

    fn command(&self, program: &str) -> Command {
        let mut command = self.server.command(program);
        command
            .current_dir(&self.folder)
            .env("HOME", self.folder.path());
        command
    }

    /// scsynth is started here, not by sclang, so that it cannot outlive the test.
    fn supercollider(&self, example: &str, language_port: u16, server_port: u16) -> [Process; 2] {
        let scsynth = scsynth(&self.server, server_port);
        let script = format!(
            "Server.default = s = Server.remote(\\test, NetAddr(\"127.0.0.1\", {server_port}));
            s.doWhenBooted({{ \"{example}.scd\".absolutePath.load }}, 1000);"
        );
        fs::write(self.folder.path().join("start.scd"), script).unwrap();
        let mut command = self.command("sclang");
        command
            .env("QT_QPA_PLATFORM", "offscreen")
            .env("QTWEBENGINE_DISABLE_SANDBOX", "1");
        let sclang = Process::start(command.args(["-u", &language_port.to_string(), "start.scd"]));
        sclang.await_log(&format!("{example}: listening"));
        [sclang, scsynth]
    }

    fn pd(&self, patch: &str) -> Process {
        let ready = "#N canvas 0 0 99 99 12;\n#X obj 0 0 loadbang;\n#X obj 0 30 print ready;\n#X connect 0 0 1 0;\n";
        fs::write(self.folder.path().join("ready.pd"), ready).unwrap();
        let flags = "-nogui -nomidi -nrt -noprefs -stderr -jack -nojackconnect -noadc -audiobuf 200 -r 48000 -open";
        let pd = Process::start(
            self.command("pd")
                .args(flags.split(' '))
                .args([patch, "-open", "ready.pd"]),
        );
        pd.await_log("ready: bang");
        pd
    }

    fn replay(&self, samples: &[f32], flags: &[&str]) -> Process {
        phrase::write(&self.folder.path().join("playing.wav"), samples);
        Process::start(
            self.command(WINDPULSE)
                .args(["replay", "playing.wav", "--method", "paper"])
                .args(flags),
        )
    }

    /// Kills windpulse during a note, for a receiver that prints each `play`.
    fn assert_ends_an_abandoned_note(&self, receiver: &Process) {
        let note = [phrase::rest(0.2), phrase::note(60, -15.0, 20.0)].concat();
        let mut killed = self.replay(&note, &["--osc", &self.port.to_string()]);
        receiver.await_log("play: 60 ");
        killed.child.kill().unwrap();
        receiver.await_log("play: 60 0");
        assert_eq!(receiver.log().matches("play: 60 ").count(), 2);
    }

    /// Checks that a JACK port follows the phrase at an interval, and stops when windpulse is killed
    /// during a note. Gives a window of the sound of each note.
    fn assert_follows(&self, jack_port: &str, semitones: f32, flags: &[&str]) -> [Vec<f32>; 3] {
        let tape = Tape::start(self, jack_port);
        assert_eq!(self.replay(&phrase::phrase(0.7), flags).finish().0, 0);
        wait_until("silence after the phrase", || tape.is_silent());
        let sound = tape.samples();

        let steady = NOTES.map(|(note, _)| {
            let period = RATE as f64 / f64::from(hertz(f32::from(note) + semitones));
            let windows = sound.windows(WINDOW).enumerate().step_by(WINDOW / 2);
            let matching: Vec<_> = windows
                .filter(|(_, window)| has_period(window, period))
                .collect();
            assert!(matching.len() >= 3, "note {note} is not followed");
            matching[matching.len() / 3]
        });
        assert!(
            steady.is_sorted_by_key(|(start, _)| *start),
            "the notes are out of order"
        );
        let [soft, loud, middling] = steady.map(|(_, window)| power(window));
        assert!(
            2.0 * soft < middling && 1.5 * middling < loud,
            "{soft}, {loud}, {middling}"
        );
        assert!(sound.iter().all(|sample| sample.abs() < 0.99), "it clips");

        let mut killed = self.replay(
            &[phrase::rest(0.2), phrase::note(60, -15.0, 20.0)].concat(),
            flags,
        );
        wait_until("the long note", || !tape.is_silent());
        killed.child.kill().unwrap();
        wait_until("the note to end without windpulse", || tape.is_silent());
        steady.map(|(_, window)| window.to_vec())
    }
}

/// Pd and scsynth end without leaving the server, which would wait seconds for them before it stopped.
impl Drop for Studio {
    fn drop(&mut self) {
        self.server.kill();
    }
}

/// A recording that can be read while it grows.
struct Tape {
    path: PathBuf,
    _recorder: Process,
}

impl Tape {
    fn start(studio: &Studio, jack_port: &str) -> Self {
        let probe = studio.server.client("probe");
        wait_until(jack_port, || probe.port_by_name(jack_port).is_some());
        let flags = ["-f", "tape.wav", "-d", "600", "-B", "1000000", jack_port];
        let tape = Self {
            path: studio.folder.path().join("tape.wav"),
            _recorder: Process::start(studio.command("jack_rec").args(flags)),
        };
        wait_until("silence before the phrase", || tape.is_silent());
        tape
    }

    fn samples(&self) -> Vec<f32> {
        const HEADER: usize = 44;
        let bytes = fs::read(&self.path).unwrap_or_default();
        let pairs = bytes.chunks_exact(2).skip(HEADER / 2);
        pairs
            .map(|pair| f32::from(i16::from_le_bytes([pair[0], pair[1]])) / 32768.0)
            .collect()
    }

    /// Whether it ends in more silence than lies between notes.
    fn is_silent(&self) -> bool {
        let samples = self.samples();
        samples
            .rchunks_exact(3 * WINDOW)
            .next()
            .is_some_and(|end| power(end) < SILENT_POWER)
    }
}

pub fn power(samples: &[f32]) -> f32 {
    samples.iter().map(|sample| sample * sample).sum::<f32>() / samples.len() as f32
}

/// The power of the first harmonics, as shares of the window's.
pub fn harmonic_shares(window: &[f32], period: f64) -> [f32; 24] {
    let whole = &window[..((window.len() as f64 / period).floor() * period).round() as usize];
    std::array::from_fn(|k| {
        let step = TAU * (k + 1) as f64 / period;
        let part = |wave: fn(f64) -> f64| {
            (0u32..)
                .zip(whole)
                .map(|(n, &x)| f64::from(x) * wave(step * f64::from(n)))
                .sum::<f64>()
        };
        (2.0 * (part(f64::cos).hypot(part(f64::sin)) / whole.len() as f64).powi(2)) as f32
            / power(whole)
    })
}

/// Whether the sound is made of this period's harmonics, and not only of the even ones.
pub fn has_period(window: &[f32], period: f64) -> bool {
    power(window) > 100.0 * SILENT_POWER && {
        let shares = harmonic_shares(window, period);
        shares.iter().sum::<f32>() > 0.9 && shares.iter().step_by(2).sum::<f32>() > 0.02
    }
}

/// Pd, sclang and scsynth each report mistakes in a patch and carry on.
fn assert_no_complaint(programs: &[Process]) {
    for log in programs.iter().map(Process::log) {
        let complaints = [
            "ERROR",
            "FAILURE",
            "error:",
            "couldn't create",
            "connection failed",
        ];
        assert!(
            !complaints.iter().any(|complaint| log.contains(complaint)),
            "{log}"
        );
    }
}

#[test]
fn supercollider_plays_the_pulse_an_octave_below() {
    require(&["jackd", "jack_rec", "sclang", "scsynth"]);
    let studio = Studio::new("supercollider");
    let example = studio.folder.path().join("wavetable.scd");
    let printing =
        r#"~wind.on(\play, { |note, velocity| "play: % %\n".postf(note, velocity) }); s.sync;"#;
    fs::write(
        &example,
        fs::read_to_string(&example)
            .unwrap()
            .replace("s.sync;", printing),
    )
    .unwrap();
    let programs = studio.supercollider("wavetable", studio.port, free_port());
    let [_, loud, _] = studio.assert_follows(
        "SuperCollider:out_1",
        -12.0,
        &["--osc", &studio.port.to_string()],
    );
    // That was the note during which windpulse was killed.
    programs[0].await_log("play: 60 0");
    assert_no_complaint(&programs);

    let (note, dbfs) = NOTES[1];
    let frame = phrase::last_frame(&phrase::note(note, dbfs, 1.0)[..RATE / 2]);
    let mean = frame.pulse().iter().sum::<f32>() / 64.0;
    let sent = harmonic_shares(&frame.pulse().map(|point| point - mean), 64.0);
    let heard = harmonic_shares(
        &loud,
        RATE as f64 / f64::from(hertz(f32::from(note) - 12.0)),
    );
    assert!(
        sent.iter()
            .zip(heard)
            .all(|(sent, heard)| (sent - heard).abs() < 0.1),
        "{sent:?}\n{heard:?}"
    );
}

#[test]
fn scsynth_sings_a_fourth_below_from_its_buses() {
    require(&["jackd", "jack_rec", "sclang", "scsynth"]);
    let studio = Studio::new("supercollider");
    let programs = studio.supercollider("direct", free_port(), studio.port);
    studio.assert_follows("SuperCollider:out_1", -5.0, &["--config", "direct.toml"]);
    assert_no_complaint(&programs);
}

#[test]
fn pd_shadows_a_fifth_above() {
    require(&["jackd", "jack_rec", "pd"]);
    let studio = Studio::new("pd");
    let pd = studio.pd("shadow.pd");
    studio.assert_follows(
        "pure_data:output_1",
        7.0,
        &["--osc", &studio.port.to_string()],
    );
    assert_no_complaint(&[pd]);
}

#[test]
fn the_pd_help_patch_takes_every_message_and_ends_an_abandoned_note() {
    require(&["jackd", "pd"]);
    let studio = Studio::new("pd");
    let help = studio.folder.path().join("windpulse-help.pd");
    let patch = fs::read_to_string(&help).unwrap();
    // A new last object prints what leaves the fourth outlet of the third, which is [route].
    let objects = patch.lines().filter(|line| {
        ["#X obj", "#X text", "#X floatatom", "#X restore"]
            .iter()
            .any(|kind| line.starts_with(kind))
    });
    fs::write(
        &help,
        format!(
            "{patch}#X obj 0 0 print play;\n#X connect 2 3 {} 0;\n",
            objects.count()
        ),
    )
    .unwrap();
    let pd = studio.pd("windpulse-help.pd");
    let _replay = studio.replay(&phrase::phrase(0.2), &["--osc", &studio.port.to_string()]);
    pd.await_log(&format!("play: {} 0", NOTES[2].0));
    studio.assert_ends_an_abandoned_note(&pd);
    assert_no_complaint(&[pd]);
}
