//! Says when it is worth asking libjack for a server.
//!
//! jackd's library opens a Berkeley database on every attempt, even with no server, and any jackd of
//! this user deletes that database as it stops. An attempt at that moment can die of SIGBUS. So
//! with that library the server's socket is watched instead.

use std::ffi::{CStr, c_char};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

/// How often libjack is asked all the same, in case it was built to keep its sockets elsewhere.
const DOUBT: Duration = Duration::from_secs(5);

pub struct ServerProbe {
    /// Where the server may listen, if that is known.
    sockets: Option<[PathBuf; 2]>,
    /// When a server was last asked for or in use.
    contact: Option<Instant>,
}

impl ServerProbe {
    pub fn new() -> Self {
        let name = std::env::var("JACK_DEFAULT_SERVER").unwrap_or_else(|_| "default".into());
        let is_known = cfg!(target_os = "linux") && library_is_jackd2();
        Self {
            sockets: is_known.then(|| sockets(Path::new("/dev/shm"), &name)),
            contact: None,
        }
    }

    /// Notes that a server was in use until `now`.
    pub fn lost(&mut self, now: Instant) {
        self.contact = Some(now);
    }

    /// Whether to ask now. A yes counts as having asked.
    pub fn should_ask(&mut self, now: Instant) -> bool {
        let is_due = self.contact.is_none_or(|then| now - then >= DOUBT);
        let should = is_due
            || (self.sockets.as_ref()).is_none_or(|all| all.iter().any(|path| is_held(path)));
        if should {
            self.contact = Some(now);
        }
        should
    }
}

fn library_is_jackd2() -> bool {
    library_version().is_some_and(|version| version.starts_with("1.9."))
}

pub fn library_is_pipewire() -> bool {
    library_version().is_some_and(|version| version.contains("PipeWire"))
}

/// JACK 1's library may give none.
fn library_version() -> Option<String> {
    type Version = unsafe extern "C" fn() -> *const c_char;
    let library = jack::jack_sys::library().ok()?;
    // SAFETY: this is the function's type in `jack.h`, and it returns a static string or null.
    unsafe {
        let text = library.get::<Version>(b"jack_get_version_string\0").ok()?();
        (!text.is_null()).then(|| CStr::from_ptr(text).to_string_lossy().into())
    }
}

/// The sockets of this user's server of that name, and of one that all users share.
fn sockets(folder: &Path, name: &str) -> [PathBuf; 2] {
    let name = name.replace(['/', '\\'], "_");
    // SAFETY: `getuid` takes nothing and cannot fail.
    #[cfg(unix)]
    let user = unsafe { libc::getuid() };
    #[cfg(not(unix))]
    let user = 0;
    [format!("jack_{name}_{user}_0"), format!("jack_{name}_0")].map(|file| folder.join(file))
}

/// Whether a process may hold the socket: a killed server leaves the file behind. Linux turns a
/// datagram socket away from a live stream socket for its type, so the server notices nothing.
#[cfg(target_os = "linux")]
pub(super) fn is_held(path: &Path) -> bool {
    use std::io::ErrorKind;
    use std::os::unix::net::UnixDatagram;
    let attempt = UnixDatagram::unbound().and_then(|probe| probe.connect(path));
    !attempt.is_err_and(|error| {
        matches!(
            error.kind(),
            ErrorKind::NotFound | ErrorKind::ConnectionRefused
        )
    })
}

#[cfg(not(target_os = "linux"))]
pub(super) fn is_held(_: &Path) -> bool {
    false
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use std::io::ErrorKind;
    use std::os::unix::net::UnixListener;

    use super::*;

    #[test]
    fn it_asks_at_first_for_a_live_socket_and_otherwise_every_five_seconds() {
        let folder = tempfile::tempdir().unwrap();
        let mut server_probe = ServerProbe {
            sockets: Some(sockets(folder.path(), "stage/left")),
            contact: None,
        };
        let start = Instant::now();
        let at = |seconds| start + Duration::from_secs(seconds);
        let asked: Vec<_> = (0..12)
            .filter(|&n| server_probe.should_ask(at(n)))
            .collect();
        assert_eq!(asked, [0, 5, 10]);

        let server = UnixListener::bind(folder.path().join("jack_stage_left_0")).unwrap();
        assert!(server_probe.should_ask(at(12)));
        server.set_nonblocking(true).unwrap();
        assert_eq!(server.accept().unwrap_err().kind(), ErrorKind::WouldBlock);

        drop(server);
        server_probe.lost(at(100));
        assert!(!server_probe.should_ask(at(101)));
        assert!(server_probe.should_ask(at(105)));
    }
}
