//! Programs that a test runs.

use std::ffi::OsStr;
use std::net::{Ipv4Addr, TcpListener, UdpSocket};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use tempfile::NamedTempFile;

use crate::jack::{Server, terminate, wait_for};

pub const WINDPULSE: &str = env!("CARGO_BIN_EXE_windpulse");

/// A file of the repository.
pub fn source(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// Fails the test for want of a program, by its name.
pub fn require(programs: &[&str]) {
    let path = std::env::var_os("PATH").unwrap_or_default();
    for program in programs {
        let is_installed =
            std::env::split_paths(&path).any(|folder| folder.join(program).is_file());
        assert!(
            is_installed,
            "{program} is not installed; scripts/test installs it"
        );
    }
}

/// A port that was free a moment ago, for TCP and UDP. It lies below those that the system hands out.
pub fn free_port() -> u16 {
    wait_for("a free port", || {
        let address = (Ipv4Addr::LOCALHOST, fastrand::u16(20_000..32_000));
        (TcpListener::bind(address).is_ok() && UdpSocket::bind(address).is_ok())
            .then_some(address.1)
    })
}

/// Runs `windpulse` to its end in `folder`, and gives its exit code and all that it wrote.
pub fn windpulse<Word: AsRef<OsStr>>(
    folder: &Path,
    words: impl IntoIterator<Item = Word>,
) -> (i32, String) {
    Process::start(Command::new(WINDPULSE).current_dir(folder).args(words)).finish()
}

/// A SuperCollider server that is ready, with no Zeroconf and none of the user's synths.
pub fn scsynth(server: &Server, port: u16) -> Process {
    let flags = format!("-u {port} -R 0 -D 0 -l 1");
    let scsynth = Process::start(server.command("scsynth").args(flags.split(' ')));
    scsynth.await_log("server ready");
    scsynth
}

/// A program that is ended when dropped. A failing test shows what it wrote.
pub struct Process {
    pub child: Child,
    log: NamedTempFile,
}

impl Process {
    pub fn start(command: &mut Command) -> Self {
        let log = NamedTempFile::new().unwrap();
        let handle = || log.as_file().try_clone().unwrap();
        let child = command
            .stdin(Stdio::null())
            .stdout(handle())
            .stderr(handle())
            .spawn();
        Self {
            child: child.unwrap(),
            log,
        }
    }

    /// Its standard output and error so far.
    pub fn log(&self) -> String {
        String::from_utf8_lossy(&std::fs::read(&self.log).unwrap()).into()
    }

    pub fn await_log(&self, text: &str) {
        wait_for(&format!("`{text}`"), || {
            self.log().contains(text).then_some(())
        });
    }

    pub fn finish(mut self) -> (i32, String) {
        let status = wait_for("a program to end", || self.child.try_wait().unwrap());
        (status.code().expect("a signal ended it"), self.log())
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        terminate(&mut self.child);
        if std::thread::panicking() {
            eprintln!("--- process {}\n{}", self.child.id(), self.log());
        }
    }
}
