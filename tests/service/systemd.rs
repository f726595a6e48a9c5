//! The units, and what the daemon tells systemd.

use std::os::unix::net::UnixDatagram;
use std::process::Command;

use crate::daemon::{BINARY, Daemon};
use crate::jack::{PATIENCE, Server};

#[test]
fn the_units_pass_systemd_analyze() {
    for scope in ["user", "system"] {
        let source = format!(
            "{}/systemd/{scope}/windpulse@.service",
            env!("CARGO_MANIFEST_DIR")
        );
        let text = std::fs::read_to_string(source).unwrap();
        let folder = tempfile::tempdir().unwrap();
        let verify = |text: &str| {
            let unit = folder.path().join("windpulse@.service");
            std::fs::write(&unit, text).unwrap();
            Command::new("systemd-analyze")
                .args([
                    &format!("--{scope}"),
                    "verify",
                    "--recursive-errors=no",
                    "--man=no",
                ])
                .arg(unit)
                .env("XDG_RUNTIME_DIR", folder.path())
                .output()
                .expect("this test needs the package systemd")
        };
        let output = verify(&text);
        assert!(
            output.status.success(),
            "{}",
            String::from_utf8_lossy(&output.stderr)
        );
        assert!(
            !verify(&text.replace("WatchdogSec", "WatchdogSek"))
                .status
                .success()
        );
    }
}

#[test]
fn it_reports_readiness_life_reloads_and_its_end() {
    let (server, folder) = (Server::stopped(), tempfile::tempdir().unwrap());
    let path = folder.path().join("notify");
    let socket = UnixDatagram::bind(&path).unwrap();
    socket.set_read_timeout(Some(PATIENCE)).unwrap();
    let expect = |wanted: &str| {
        let mut datagram = [0; 1024];
        assert!((0..100).any(|_| {
            let length = socket.recv(&mut datagram).expect(wanted);
            datagram[..length].starts_with(wanted.as_bytes())
        }));
    };
    let mut command = server.command(BINARY);
    command.env("NOTIFY_SOCKET", path);
    let mut daemon = Daemon::with(command, "", &[]);
    ["READY=1", "WATCHDOG=1", "WATCHDOG=1"]
        .into_iter()
        .for_each(expect);
    daemon.reload("wrong");
    ["RELOADING=1", "READY=1"].into_iter().for_each(expect);
    daemon.stop(libc::SIGTERM);
    expect("STOPPING=1");
}
