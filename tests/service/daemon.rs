//! A running `windpulse run`, with its log and a receiver for its OSC.

use std::fs::{self, File};
use std::net::UdpSocket;
use std::path::{Path, PathBuf};
use std::process::{Child, Command};
use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, Instant};

use rosc::{OscMessage, OscPacket, OscType};
use tempfile::TempDir;

use crate::jack::{self, PATIENCE, Server, wait_for, wait_until};

pub const BINARY: &str = env!("CARGO_BIN_EXE_windpulse");

/// A message, without the prefix of its address.
#[derive(Clone, Debug)]
pub struct Message {
    pub name: String,
    pub args: Vec<OscType>,
}

impl Message {
    pub fn number(&self, index: usize) -> f32 {
        match self.args[index] {
            OscType::Float(number) => number,
            OscType::Int(number) => number as f32,
            _ => panic!("{self:?} has no number at {index}"),
        }
    }
}

#[derive(Debug)]
pub struct Status {
    pub state: String,
    pub level: f32,
    pub clipping: bool,
    pub xruns: f32,
    pub load: f32,
    pub gaps: f32,
    pub rate: f32,
    pub input: String,
}

impl From<&Message> for Status {
    fn from(message: &Message) -> Self {
        let text = |index: usize| message.args[index].clone().string().unwrap();
        Self {
            state: text(0),
            level: message.number(1),
            clipping: message.number(2) == 1.0,
            xruns: message.number(3),
            load: message.number(4),
            gaps: message.number(5),
            rate: message.number(6),
            input: text(7),
        }
    }
}

/// An OSC receiver on loopback, whose thread keeps the socket empty.
pub struct Listener {
    pub port: u16,
    messages: Receiver<Message>,
    socket: Option<(UdpSocket, std::thread::JoinHandle<()>)>,
}

impl Listener {
    /// Listens on this port, or on any if it is 0.
    pub fn on(port: u16) -> Self {
        fn unpack(packet: OscPacket, sender: &mpsc::Sender<Message>) {
            match packet {
                OscPacket::Bundle(bundle) => bundle
                    .content
                    .into_iter()
                    .for_each(|inner| unpack(inner, sender)),
                OscPacket::Message(OscMessage { addr, args }) => {
                    let name = addr.trim_start_matches("/windpulse/").into();
                    sender.send(Message { name, args }).ok();
                }
            }
        }
        let socket = UdpSocket::bind(("127.0.0.1", port)).unwrap();
        enlarge_buffer(&socket);
        let (sender, messages) = mpsc::channel();
        let reader = socket.try_clone().unwrap();
        let thread = std::thread::spawn(move || {
            let mut datagram = [0; 2048];
            while let Ok(length @ 1..) = reader.recv(&mut datagram) {
                unpack(
                    rosc::decoder::decode_udp(&datagram[..length]).unwrap().1,
                    &sender,
                );
            }
        });
        Self {
            port: socket.local_addr().unwrap().port(),
            messages,
            socket: Some((socket, thread)),
        }
    }

    pub fn address(&self) -> String {
        format!("127.0.0.1:{}", self.port)
    }

    /// The messages up to the first of this name that is `wanted`, which comes last.
    #[track_caller]
    pub fn until(&self, name: &str, wanted: impl Fn(&Message) -> bool) -> Vec<Message> {
        let (mut seen, deadline) = (Vec::new(), Instant::now() + PATIENCE);
        while let Some(left) = deadline.checked_duration_since(Instant::now())
            && let Ok(message) = self.messages.recv_timeout(left)
        {
            let is_last = message.name == name && wanted(&message);
            seen.push(message);
            if is_last {
                return seen;
            }
        }
        let last = seen.iter().rfind(|message| message.name == name);
        panic!("gave up waiting for `{name}`; the last was {last:?}");
    }

    #[track_caller]
    pub fn status(&self, wanted: impl Fn(&Status) -> bool) -> Status {
        let seen = self.until("status", |message| wanted(&message.into()));
        seen.last().unwrap().into()
    }

    #[track_caller]
    pub fn state(&self, state: &str) -> Status {
        self.status(|status| status.state == state)
    }

    /// Waits for a sounding note within five cents of `hz`, and long enough for its `play`.
    #[track_caller]
    pub fn hears(&self, hz: f32) {
        self.until("voiced", |voiced| voiced.number(0) == 1.0);
        self.until("f0", |f0| (f0.number(0) / hz - 1.0).abs() < 0.003);
        for _ in 0..40 {
            self.until("f0", |_| true);
        }
    }

    /// Waits for `voiced 0` and the end of the note.
    #[track_caller]
    pub fn hears_the_end(&self) {
        let seen = self.until("play", |play| play.number(1) == 0.0);
        let voiced = seen.iter().rfind(|message| message.name == "voiced");
        assert_eq!(voiced.unwrap().number(0), 0.0);
    }

    /// The messages that have come and have not been looked at.
    pub fn rest(&self) -> Vec<Message> {
        self.messages.try_iter().collect()
    }
}

impl Drop for Listener {
    fn drop(&mut self) {
        if let Some((socket, thread)) = self.socket.take() {
            while !thread.is_finished() {
                socket.send_to(&[], ("127.0.0.1", self.port)).ok();
                std::thread::sleep(Duration::from_millis(1));
            }
        }
    }
}

/// As far as the system allows, so that a busy machine drops no datagram.
fn enlarge_buffer(socket: &UdpSocket) {
    use std::os::fd::AsRawFd;
    let bytes: libc::c_int = 8 << 20;
    for option in [libc::SO_RCVBUF, libc::SO_RCVBUFFORCE] {
        // SAFETY: the descriptor is open, and the pointer is to an int.
        unsafe {
            libc::setsockopt(
                socket.as_raw_fd(),
                libc::SOL_SOCKET,
                option,
                (&raw const bytes).cast(),
                4,
            )
        };
    }
}

/// Its working folder holds its log and `live.toml`, which sends every frame to `osc`.
pub struct Daemon {
    pub osc: Listener,
    pub process: Child,
    folder: TempDir,
}

impl Daemon {
    pub fn start(server: &Server, flags: &[&str]) -> Self {
        Self::with(server.command(BINARY), "", flags)
    }

    /// Runs `command`, with these lines at the top of the configuration.
    pub fn with(mut command: Command, lines: &str, flags: &[&str]) -> Self {
        let (osc, folder) = (Listener::on(0), tempfile::tempdir().unwrap());
        write_config(folder.path(), lines, &osc);
        let process = command
            .args(["run", "--config", "live.toml"])
            .args(flags)
            .current_dir(&folder)
            .env_remove("RUST_LOG")
            .stderr(File::create(folder.path().join("log")).unwrap())
            .spawn()
            .unwrap();
        Self {
            osc,
            process,
            folder,
        }
    }

    /// Replaces the lines at the top of the configuration, and sends SIGHUP.
    pub fn reload(&self, lines: &str) {
        write_config(self.folder.path(), lines, &self.osc);
        self.signal(libc::SIGHUP);
    }

    pub fn signal(&self, number: libc::c_int) {
        jack::signal(&self.process, number);
    }

    /// Sends the signal, and expects a clean end.
    pub fn stop(&mut self, number: libc::c_int) {
        self.signal(number);
        let status = wait_for("the daemon's end", || self.process.try_wait().unwrap());
        assert!(status.success(), "{status}");
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// The files in the folder `takes`, oldest first.
    pub fn takes(&self) -> Vec<PathBuf> {
        let files = fs::read_dir(self.path("takes")).unwrap();
        let mut paths: Vec<_> = files.map(|file| file.unwrap().path()).collect();
        paths.sort();
        paths
    }

    /// How many minor page faults the thread of this name has had.
    pub fn page_faults(&self, thread: &str) -> u64 {
        self.count(thread, 7)
    }

    /// How much processor time it has had, in seconds.
    pub fn processor_time(&self, thread: &str) -> f64 {
        (self.count(thread, 11) + self.count(thread, 12)) as f64 / 100.0
    }

    /// A field of its `stat`, counted from the one after its name.
    fn count(&self, thread: &str, field: usize) -> u64 {
        let tasks = fs::read_dir(format!("/proc/{}/task", self.process.id())).unwrap();
        // Threads that libjack starts from it inherit the name, and come later.
        (tasks.filter_map(|task| fs::read_to_string(task.ok()?.path().join("stat")).ok()))
            .find_map(|stat| {
                let fields = stat.split_once(&format!("({thread}) "))?.1;
                fields.split(' ').nth(field)?.parse().ok()
            })
            .unwrap()
    }

    pub fn log(&self) -> String {
        fs::read_to_string(self.path("log")).unwrap()
    }

    /// Waits for `text` in the log, and gives what follows it on its line.
    pub fn logs(&self, text: &str) -> String {
        wait_until(text, || {
            self.log()
                .split_once(text)
                .is_some_and(|(_, rest)| rest.contains('\n'))
        });
        let log = self.log();
        log.split_once(text)
            .unwrap()
            .1
            .split('\n')
            .next()
            .unwrap()
            .into()
    }
}

impl Drop for Daemon {
    fn drop(&mut self) {
        jack::terminate(&mut self.process);
        let status = self.process.wait();
        if std::thread::panicking() {
            eprintln!("the daemon ({status:?}) logged:\n{}", self.log());
        }
    }
}

fn write_config(folder: &Path, lines: &str, osc: &Listener) {
    let text = format!(
        "{lines}\n[[destination]]\naddress = '{}'\nrate = 400\n",
        osc.address()
    );
    fs::write(folder.join("live.toml"), text).unwrap();
}
