//! A private JACK server with the dummy driver, and a client that plays samples into it.
//!
//! libjack serves one server a process, so a [`Server`] holds a lock and tests take turns.
//! Include this as `#[path = "support/jack.rs"] pub mod jack;`.

use std::ffi::OsStr;
use std::fs::File;
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use ::jack::{
    AsyncClient, AudioOut, Client, ClientOptions, Control, Port, ProcessHandler, ProcessScope,
};

/// Long enough for a heavily loaded machine.
pub const PATIENCE: Duration = Duration::from_secs(60);

/// Polls until `attempt` gives something, and panics with `what` if it never does.
pub fn wait_for<T>(what: &str, mut attempt: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(found) = attempt() {
            return found;
        }
        assert!(start.elapsed() < PATIENCE, "gave up waiting for {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}

/// Polls until `condition` holds, and panics with `what` if it never does.
pub fn wait_until(what: &str, mut condition: impl FnMut() -> bool) {
    wait_for(what, || condition().then_some(()));
}

/// Sends a signal to a process that the test started and has not yet waited for.
pub fn signal(child: &Child, signal: libc::c_int) {
    // SAFETY: `kill` takes no pointer.
    unsafe { libc::kill(child.id() as libc::pid_t, signal) };
}

/// Asks a process to end, and kills it if it does not. End a JACK client so: one that is killed
/// holds up a synchronous server for five seconds.
pub fn terminate(child: &mut Child) {
    if matches!(child.try_wait(), Ok(None)) {
        signal(child, libc::SIGTERM);
    }
    let start = Instant::now();
    while matches!(child.try_wait(), Ok(None)) && start.elapsed().as_secs() < 10 {
        std::thread::sleep(Duration::from_millis(5));
    }
    child.kill().ok();
    child.wait().ok();
}

/// This process's server name, and the file lock that keeps other test runs off it. The names are
/// few because JACK has room for eight, and keeps those of killed servers.
static NAME: LazyLock<(String, File)> = LazyLock::new(|| {
    use std::os::fd::AsRawFd;
    let (name, lock) = wait_for("a free JACK server name", || {
        (0..5).find_map(|slot| {
            let name = format!("windpulse-test-{slot}");
            let lock = File::create(std::env::temp_dir().join(format!("{name}.lock"))).ok()?;
            // SAFETY: the descriptor is open.
            let locked = unsafe { libc::flock(lock.as_raw_fd(), libc::LOCK_EX | libc::LOCK_NB) };
            (locked == 0).then_some((name, lock))
        })
    });
    // SAFETY: this runs before libjack, the only reader outside Rust's own lock, is loaded.
    unsafe { std::env::set_var("JACK_DEFAULT_SERVER", &name) };
    (name, lock)
});

/// A `jackd` of the test's own, stopped when dropped. Drop its clients first.
pub struct Server {
    process: Option<Child>,
    _turn: MutexGuard<'static, ()>,
}

impl Server {
    /// A running server at 48 kHz with a period of 256.
    pub fn start() -> Self {
        let mut server = Self::stopped();
        server.launch(48_000, 256);
        server
    }

    /// A server that does not run yet.
    pub fn stopped() -> Self {
        static TURN: Mutex<()> = Mutex::new(());
        Self {
            process: None,
            _turn: TURN.lock().unwrap_or_else(PoisonError::into_inner),
        }
    }

    /// Starts it in synchronous mode, which loses no sample, and waits until it takes clients.
    pub fn launch(&mut self, rate: u32, period: u32) {
        self.launch_with("--no-realtime", rate, period);
    }

    /// The same at real-time priority, as on stage, if the system permits it.
    pub fn launch_in_real_time(&mut self, rate: u32, period: u32) {
        self.launch_with("--realtime", rate, period);
    }

    fn launch_with(&mut self, scheduling: &str, rate: u32, period: u32) {
        self.stop();
        let process = self
            .command("jackd")
            .args([scheduling, "--sync", "--timeout", "500", "--name", &NAME.0])
            .args([
                "-d",
                "dummy",
                "-r",
                &rate.to_string(),
                "-p",
                &period.to_string(),
            ])
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()
            .expect("these tests need jackd, from the package jackd2");
        self.process = Some(process);
        self.client("probe");
    }

    /// Ends it as a user would.
    pub fn stop(&mut self) {
        if let Some(process) = &mut self.process {
            terminate(process);
        }
        self.kill();
    }

    /// Ends it as a crash would.
    pub fn kill(&mut self) {
        if let Some(mut process) = self.process.take() {
            process.kill().ok();
            process.wait().ok();
        }
    }

    /// Makes it hang until the result is dropped, as it is before the clients when a test fails.
    pub fn hang(&self) -> Hang<'_> {
        let process = self.process.as_ref().expect("the server runs");
        signal(process, libc::SIGSTOP);
        Hang(process)
    }

    /// A command whose JACK clients join this server, and which finds none of the user's devices
    /// or settings.
    pub fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command = Command::new(program);
        command
            .env("JACK_DEFAULT_SERVER", &NAME.0)
            .env("JACK_NO_START_SERVER", "1")
            .env("JACK_NO_AUDIO_RESERVATION", "1")
            .env("ALSA_CONFIG_PATH", "/dev/null")
            .env("PIPEWIRE_RUNTIME_DIR", "/nonexistent")
            .env(
                "XDG_CONFIG_HOME",
                std::env::temp_dir().join("windpulse-test-settings"),
            )
            .stdin(Stdio::null());
        command
    }

    /// A client in this process, not yet active.
    pub fn client(&self, name: &str) -> Client {
        wait_for(&format!("the JACK server {}", NAME.0), || {
            Client::new(name, ClientOptions::NO_START_SERVER).ok()
        })
        .0
    }

    /// A client with the one port `NAME:out`, silent until told to play `samples`.
    pub fn player(&self, name: &str, samples: Vec<f32>) -> Player {
        let client = self.client(name);
        let progress = Arc::new(Progress::default());
        let playback = Playback {
            port: client.register_port("out", AudioOut::default()).unwrap(),
            samples,
            progress: progress.clone(),
        };
        Player {
            length: playback.samples.len(),
            client: client.activate_async((), playback).unwrap(),
            progress,
        }
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.stop();
    }
}

/// Lets the server go on when dropped.
pub struct Hang<'a>(&'a Child);

impl Drop for Hang<'_> {
    fn drop(&mut self) {
        signal(self.0, libc::SIGCONT);
    }
}

/// Plays samples out of one port.
pub struct Player {
    client: AsyncClient<(), Playback>,
    progress: Arc<Progress>,
    length: usize,
}

#[derive(Default)]
struct Progress {
    /// How many samples it has been told to play, and has played.
    wanted: AtomicUsize,
    played: AtomicUsize,
    closing: AtomicBool,
    closed: AtomicBool,
}

impl Player {
    /// Its JACK client, for looking at ports and connecting them.
    pub fn client(&self) -> &Client {
        self.client.as_client()
    }

    /// The full name of its port.
    pub fn port(&self) -> String {
        format!("{}:out", self.client().name())
    }

    /// Waits until something has connected to its port.
    pub fn await_listener(&self) {
        let port = self.client().port_by_name(&self.port()).unwrap();
        wait_until("a connection to the player", || {
            port.connected_count().is_ok_and(|count| count > 0)
        });
    }

    /// Starts to play the samples once.
    pub fn play(&self) {
        self.progress
            .wanted
            .fetch_add(self.length, Ordering::SeqCst);
    }

    /// Starts to play them round and round.
    pub fn play_for_ever(&self) {
        self.progress.wanted.store(usize::MAX, Ordering::SeqCst);
    }

    /// Waits until [`play`](Self::play) has reached the last sample.
    pub fn await_end(&self) {
        let Progress { wanted, played, .. } = &*self.progress;
        wait_until("the player's last sample", || {
            played.load(Ordering::SeqCst) == wanted.load(Ordering::SeqCst)
        });
    }
}

/// libjack aborts the process if a client closes while its callback runs.
impl Drop for Player {
    fn drop(&mut self) {
        self.progress.closing.store(true, Ordering::SeqCst);
        let start = Instant::now();
        while !self.progress.closed.load(Ordering::SeqCst) && start.elapsed().as_millis() < 300 {
            std::thread::sleep(Duration::from_millis(2));
        }
    }
}

struct Playback {
    port: Port<AudioOut>,
    samples: Vec<f32>,
    progress: Arc<Progress>,
}

impl ProcessHandler for Playback {
    fn process(&mut self, _: &Client, scope: &ProcessScope) -> Control {
        let out = self.port.as_mut_slice(scope);
        out.fill(0.0);
        if self.progress.closing.load(Ordering::SeqCst) {
            self.progress.closed.store(true, Ordering::SeqCst);
            return Control::Continue;
        }
        let played = self.progress.played.load(Ordering::SeqCst);
        let count = out
            .len()
            .min(self.progress.wanted.load(Ordering::SeqCst) - played);
        for (sample, n) in out[..count].iter_mut().zip(played..) {
            *sample = self.samples[n % self.samples.len()];
        }
        self.progress.played.store(played + count, Ordering::SeqCst);
        Control::Continue
    }
}
