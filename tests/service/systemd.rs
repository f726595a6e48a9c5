//! The units, what the daemon tells systemd, and launchd's file.

use std::os::unix::net::UnixDatagram;
use std::process::Command;

use crate::daemon::{BINARY, Daemon, Listener};
use crate::jack::{PATIENCE, Server, terminate};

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

/// launchd itself cannot run here, so its script is run as launchd would.
#[test]
fn the_launchd_script_runs_the_daemon_and_ends_with_0_on_a_wrong_configuration() {
    let plist = include_str!("../../launchd/windpulse.plist");
    let script = plist
        .split("<string>")
        .find(|it| it.contains("exec windpulse"))
        .unwrap();
    let script = script
        .split("</string>")
        .next()
        .unwrap()
        .replace("&gt;", ">")
        .replace("&amp;", "&");
    let (server, home, receiver) = (
        Server::stopped(),
        tempfile::tempdir().unwrap(),
        Listener::on(0),
    );
    let path = |name: &str| home.path().join(name);
    for folder in [".cargo/bin", ".config/windpulse", "Library/Logs"] {
        std::fs::create_dir_all(path(folder)).unwrap();
    }
    std::os::unix::fs::symlink(BINARY, path(".cargo/bin/windpulse")).unwrap();
    let start = |config: &str| {
        std::fs::write(path(".config/windpulse/windpulse.toml"), config).unwrap();
        server
            .command("sh")
            .args(["-c", &script])
            .env("HOME", home.path())
            .spawn()
            .unwrap()
    };

    assert!(start("bell = 'nowhere'").wait().unwrap().success());
    let log = std::fs::read_to_string(path("Library/Logs/windpulse.log")).unwrap();
    assert!(log.contains("nowhere does not exist"), "{log}");

    let mut daemon = start(&format!("[[destination]]\naddress = {}", receiver.port));
    receiver.state("waiting");
    terminate(&mut daemon);
    assert!(daemon.wait().unwrap().success());
}
