//! A private PulseAudio server, which stands in for the system's audio.
//!
//! Its one null sink has four channels. ALSA is given a configuration of its own, in which every
//! input records that sink and every output plays into it. Include this beside `jack`.

use std::ffi::OsStr;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use tempfile::TempDir;

use crate::jack::{terminate, wait_until};

/// The sink's, in Hz.
pub const RATE: usize = 48_000;
const CHANNELS: usize = 4;
const LAYOUT: &str = "front-left,front-right,rear-left,rear-right";

/// Is ended when dropped.
pub struct Pulse {
    folder: TempDir,
    process: Option<Child>,
}

impl Pulse {
    /// A running server, with its sink.
    pub fn start() -> Self {
        let mut server = Self {
            folder: TempDir::new().unwrap(),
            process: None,
        };
        let pulse = |device| format!("type pulse server \"{}\" device {device}", server.address());
        let (input, output) = (pulse("stage.monitor"), pulse("stage"));
        let both = format!("type asym capture.pcm {{ {input} }} playback.pcm {{ {output} }}");
        let devices = [
            ("default", "Default"),
            ("clip", "USB Clip Microphone"),
            ("desk", "USB Mixing Desk"),
        ];
        let devices = devices.map(|(name, description)| {
            format!("pcm.{name} {{ {both} hint {{ show on description \"{description}\" }} }}\n")
        });
        fs::write(server.path("alsa.conf"), devices.concat()).unwrap();
        fs::write(server.path("client.conf"), "autospawn = no\n").unwrap();
        server.launch();
        server
    }

    /// A file in its own folder, which is also the home of its commands.
    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn address(&self) -> String {
        format!("unix:{}", self.path("socket").display())
    }

    /// Starts it again.
    pub fn launch(&mut self) {
        let socket = self.path("socket");
        let module = format!(
            "module-native-protocol-unix auth-anonymous=1 socket={}",
            socket.display()
        );
        let flags = "-n --daemonize=no --exit-idle-time=-1 --use-pid-file=no --realtime=no --high-priority=no --disable-shm -L";
        let mut command = self.command("pulseaudio");
        let process = command
            .args(flags.split(' '))
            .arg(module)
            .stderr(Stdio::null())
            .spawn();
        self.process =
            Some(process.expect("these tests need the packages pulseaudio and libasound2-plugins"));
        wait_until("PulseAudio", || self.control("info"));
        self.plug();
    }

    /// Ends it as a crash would.
    pub fn kill(&mut self) {
        if let Some(mut process) = self.process.take() {
            process.kill().ok();
            process.wait().ok();
        }
    }

    /// Makes the sink, as plugging in an interface would.
    pub fn plug(&self) {
        assert!(self.control(&format!(
            "load-module module-null-sink sink_name=stage norewinds=1 format=float32le rate={RATE} channels={CHANNELS} channel_map={LAYOUT}"
        )));
    }

    /// Takes the sink away from under its streams.
    pub fn unplug(&self) {
        assert!(self.control("unload-module module-null-sink"));
    }

    fn control(&self, words: &str) -> bool {
        let output = self.command("pactl").args(words.split(' ')).output();
        output
            .expect("these tests need the package pulseaudio-utils")
            .status
            .success()
    }

    /// A command that finds this server, no JACK server, and none of the user's settings.
    pub fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command = Command::new(program);
        for variable in [
            "HOME",
            "XDG_RUNTIME_DIR",
            "XDG_CONFIG_HOME",
            "PULSE_RUNTIME_PATH",
        ] {
            command.env(variable, self.folder.path());
        }
        command
            .env("PULSE_SERVER", self.address())
            .env("PULSE_CLIENTCONFIG", self.path("client.conf"))
            .env("ALSA_CONFIG_PATH", self.path("alsa.conf"))
            .env("DBUS_SESSION_BUS_ADDRESS", "disabled:")
            .env("DBUS_SYSTEM_BUS_ADDRESS", "disabled:")
            .env("JACK_DEFAULT_SERVER", "windpulse-test-none")
            .stdin(Stdio::null());
        command
    }

    /// Plays the samples on one channel, counted from 1, until the result is dropped.
    pub fn play(&self, samples: &[f32], channel: usize) -> Stream {
        let frames = samples.iter().flat_map(|&sample| {
            (1..=CHANNELS).map(move |n| if n == channel { sample } else { 0.0 })
        });
        let file = tempfile::NamedTempFile::new().unwrap();
        fs::write(&file, Vec::from_iter(frames.flat_map(f32::to_le_bytes))).unwrap();
        self.stream(
            "--playback",
            "stage",
            file.reopen().unwrap().into(),
            Stdio::null(),
        )
    }

    /// Records into a file that [`recorded`] reads, until the result is dropped.
    pub fn record(&self, file: &Path) -> Stream {
        let stream = self.stream(
            "--record",
            "stage.monitor",
            Stdio::null(),
            fs::File::create(file).unwrap().into(),
        );
        wait_until("the recording", || !recorded(file).is_empty());
        stream
    }

    fn stream(&self, direction: &str, device: &str, input: Stdio, output: Stdio) -> Stream {
        let flags = format!(
            "{direction} -d {device} --raw --format=float32le --rate={RATE} --channels={CHANNELS} --channel-map={LAYOUT} --latency-msec=300"
        );
        let mut command = self.command("pacat");
        command
            .args(flags.split(' '))
            .stdin(input)
            .stdout(output)
            .stderr(Stdio::null());
        Stream(command.spawn().unwrap())
    }
}

impl Drop for Pulse {
    fn drop(&mut self) {
        self.kill();
    }
}

/// The first channel of a recording.
pub fn recorded(file: &Path) -> Vec<f32> {
    let bytes = fs::read(file).unwrap();
    let first = |frame: &[u8]| f32::from_le_bytes(frame[..4].try_into().unwrap());
    bytes.chunks_exact(4 * CHANNELS).map(first).collect()
}

/// A playing or a recording, which ends when dropped.
pub struct Stream(Child);

impl Stream {
    /// Waits for the last sample.
    pub fn await_end(mut self) {
        wait_until("the sound's end", || self.0.try_wait().unwrap().is_some());
    }
}

impl Drop for Stream {
    fn drop(&mut self) {
        terminate(&mut self.0);
    }
}
