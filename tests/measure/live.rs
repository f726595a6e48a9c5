//! `measure` live, against the simulated tube as a JACK client.

use std::io::{BufRead, BufReader, Lines, Write};
use std::path::Path;
use std::process::{Child, ChildStderr, Stdio};
use std::sync::{Arc, Mutex};

use ::jack::contrib::ClosureProcessHandler;
use ::jack::{AudioIn, AudioOut, Client, Control, ProcessScope};

use crate::jack::Server;
use crate::tube::{BellFiles, End, Rig, Simulation};

/// What is on the tube, or `None` once the client is closing.
type Fitted = Arc<Mutex<Option<Simulation>>>;

/// The client `tube`, with the ports `speaker`, `inside` and `outside`.
struct Tube {
    fitted: Fitted,
    raw: *mut ::jack::jack_sys::jack_client_t,
    _client: Box<dyn std::any::Any>,
}

impl Tube {
    fn start(server: &Server) -> Self {
        let client = server.client("tube");
        let speaker = client.register_port("speaker", AudioIn::default()).unwrap();
        let mut microphones = ["inside", "outside"]
            .map(|name| client.register_port(name, AudioOut::default()).unwrap());
        let fitted = Fitted::default();
        let shared = fitted.clone();
        // The server waits for its clients, so this one may lock and allocate.
        let process = ClosureProcessHandler::new(move |_: &Client, scope: &ProcessScope| {
            if let Some(simulation) = &mut *shared.lock().unwrap() {
                let heard = simulation.play(speaker.as_slice(scope));
                for (channel, port) in microphones.iter_mut().enumerate() {
                    let samples = port.as_mut_slice(scope).iter_mut();
                    samples
                        .zip(&heard)
                        .for_each(|(out, both)| *out = both[channel]);
                }
            }
            Control::Continue
        });
        Self {
            fitted,
            raw: client.raw(),
            _client: Box::new(client.activate_async((), process).unwrap()),
        }
    }

    /// Lets the server run its cycles as fast as it can, or in real time again.
    fn hurry(&self, hurries: bool) {
        // SAFETY: the client lives as long as `self`.
        unsafe { ::jack::jack_sys::jack_set_freewheel(self.raw, hurries.into()) };
    }

    fn fit(&self, rig: Rig, end: End) {
        let simulation = rig.with(end);
        *self.fitted.lock().unwrap() = Some(simulation);
    }
}

/// libjack aborts the process if a client closes while its callback runs.
impl Drop for Tube {
    fn drop(&mut self) {
        self.fitted.lock().unwrap().take();
        std::thread::sleep(std::time::Duration::from_millis(100));
    }
}

/// The person at the keyboard.
struct User {
    process: Child,
    screen: Lines<BufReader<ChildStderr>>,
}

impl User {
    fn start(server: &Server, out: &Path, flags: &str) -> Self {
        let mut process = server
            .command(env!("CARGO_BIN_EXE_windpulse"))
            .args("measure --tube-length 2 --tube-radius 0.01 --seconds 2 --level -6".split(' '))
            .args(flags.split_whitespace())
            .arg("--out")
            .arg(out)
            .stdin(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let screen = BufReader::new(process.stderr.take().unwrap()).lines();
        Self { process, screen }
    }

    /// Reads up to the end of a take, a prompt or the end, which must have said `words`.
    #[track_caller]
    fn reads(&mut self, words: &str) {
        let mut text = String::new();
        for line in self.screen.by_ref() {
            text += &(line.unwrap() + "\n");
            if text.contains("Press Enter") || (words == "Peaks" && text.contains(words)) {
                break;
            }
        }
        assert!(text.contains(words), "no `{words}` in:\n{text}");
    }

    fn presses_enter(&mut self) {
        writeln!(self.process.stdin.as_ref().unwrap()).unwrap();
    }

    fn exit_code(&mut self) -> Option<i32> {
        self.process.wait().unwrap().code()
    }
}

impl Drop for User {
    fn drop(&mut self) {
        self.process.kill().ok();
        self.process.wait().ok();
    }
}

#[test]
fn guides_a_user_past_a_spoilt_take_to_the_true_bell() {
    let mut server = Server::stopped();
    server.launch(48_000, 2048);
    let (tube, folder) = (Tube::start(&server), tempfile::tempdir().unwrap());
    let ports = "--speaker tube:speaker --inside tube:inside --outside tube:outside";
    let mut user = User::start(&server, folder.path(), ports);
    let rig = Rig::TROMBONE;
    let too_loud = Rig {
        gains: [20.0, 1.0],
        ..rig
    };
    for (words, rig, end) in [
        ("Step 1 of 3 (closed)", too_loud, End::Closed),
        ("clipping on channel 1", rig, End::Closed),
        ("Step 2 of 3 (open)", rig, End::Open),
        ("Fit the bell", rig, End::Bell),
    ] {
        user.reads(words);
        tube.fit(rig, end);
        user.presses_enter();
        // The bell's take is in real time.
        if end != End::Bell {
            tube.hurry(true);
            user.reads("Peaks");
            tube.hurry(false);
        }
    }
    user.reads("Measured the bell");
    assert_eq!(user.exit_code(), Some(0));
    let errors = BellFiles::read(folder.path()).errors(&BellFiles::corpus(rig.bell), 200.0, 7000.0);
    println!("live errors {errors:.4?}");
    assert!(errors.iter().all(|error| *error < 0.05), "{errors:?}");
}

#[test]
fn names_a_missing_server_a_wrong_port_and_a_server_that_dies() {
    let (mut server, folder) = (Server::stopped(), tempfile::tempdir().unwrap());
    let out = folder.path().join("bell");
    User::start(&server, &out, "").reads("cannot reach a JACK server");
    server.launch(48_000, 2048);
    User::start(&server, &out, "--outside mic").reads("give --outside one of: system:capture_1");

    let mut user = User::start(&server, &out, "");
    user.reads("Step 1");
    user.presses_enter();
    server.stop();
    user.reads("the JACK server stopped");
    assert_eq!(user.exit_code(), Some(1));
    assert!(!out.exists());
}
