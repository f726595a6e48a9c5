//! `check`, and the refusals of `run`.

use std::process::Command;

use crate::daemon::{BINARY, Daemon, Listener};
use crate::jack::Server;
use crate::network::unresolvable;
use crate::sound::data;

/// The exit code, the report with single spaces, and the errors.
pub fn outcome(command: &mut Command) -> (i32, String, String) {
    let output = command.output().unwrap();
    let report = String::from_utf8(output.stdout).unwrap();
    let report = report
        .split(' ')
        .filter(|word| !word.is_empty())
        .collect::<Vec<_>>()
        .join(" ");
    (
        output.status.code().unwrap(),
        report,
        String::from_utf8(output.stderr).unwrap(),
    )
}

#[test]
fn check_passes_a_sound_set_up_and_explains_each_fault() {
    let (mut server, receiver) = (Server::start(), Listener::on(0));
    let check = |server: &Server, flags: &[&str]| {
        outcome(
            server
                .command(BINARY)
                .args(["check", "--osc", &receiver.address()])
                .args(flags),
        )
    };
    let bell = data("corpus/clarinet-a");
    let (code, report, _) = check(
        &server,
        &[
            "--input",
            "system:capture_1",
            "--bell",
            bell.to_str().unwrap(),
        ],
    );
    assert_eq!(code, 0, "{report}");
    for line in [
        "ok server 48000 Hz",
        "ok input system:capture_1",
        "something is listening",
        "real time",
    ] {
        assert!(report.contains(line), "{report}");
    }

    let closed = Listener::on(0).address();
    for (flags, expected_code, finding) in [
        (
            ["--name", "solo"],
            0,
            "warning input none is named; give --input one of: system:capture_1",
        ),
        (
            ["--input", "system:captur_2"],
            1,
            "does not exist; did you mean `system:capture_2`",
        ),
        (
            ["--input", "system:playback_1"],
            1,
            "wrong kind or direction",
        ),
        (
            ["--bell", "nowhere"],
            2,
            "FAILED analysis the bell nowhere does not exist",
        ),
        (["--osc", &closed], 0, "nothing is listening"),
        (
            ["--osc", &unresolvable()],
            1,
            "the host's name is not found",
        ),
        (
            ["--control", &receiver.address()],
            1,
            "FAILED control cannot listen",
        ),
        (["--record", BINARY], 2, "FAILED record"),
        (
            ["--microphone", "7,0"],
            2,
            "0.070,0.000 if you meant centimetres",
        ),
        (["--microphone", "0.5,0"], 0, "warning microphone"),
        (["--input", "URE_2"], 0, "ok input system:capture_2"),
        (["--channel", "2"], 0, "ok input system:capture_2"),
        (["--channel", "3"], 1, "`system:capture_3` does not exist"),
    ] {
        let (code, report, errors) = check(&server, &flags);
        assert!(
            code == expected_code && report.contains(finding),
            "{code}: {report}"
        );
        assert_eq!(errors.lines().count(), usize::from(code > 0));
    }

    let daemon = Daemon::start(&server, &["--control", "0"]);
    daemon.logs("joined JACK");
    let (code, report, _) = check(
        &server,
        &["--control", &daemon.logs("the control port is at ")],
    );
    assert!(
        code == 0 && report.contains("`windpulse` is running already"),
        "{report}"
    );
    drop(daemon);

    server.stop();
    let (code, report, errors) = check(&server, &[]);
    assert!(
        code == 1 && report.contains("FAILED server cannot reach a JACK server"),
        "{report}"
    );
    assert_eq!(errors.lines().count(), 1, "{errors}");
}

#[test]
fn run_refuses_what_cannot_work_in_one_line() {
    let (server, receiver) = (Server::stopped(), Listener::on(0));
    for (flags, expected_code, cause) in [
        (
            ["--config", "nowhere.toml"],
            2,
            "nowhere.toml: there is no such file",
        ),
        (["--config", BINARY], 2, "limit of 256 KiB"),
        (["--calibration", "."], 2, "this is a folder"),
        (["--bell", "nowhere"], 2, "does not exist"),
        (["--record", BINARY], 2, "cannot hold the takes"),
        (["--control", &receiver.address()], 1, "address in use"),
    ] {
        let (code, _, errors) = outcome(
            server
                .command(BINARY)
                .args(["run", "--osc", &receiver.address()])
                .args(flags),
        );
        assert!(
            code == expected_code && errors.contains(cause) && errors.lines().count() == 1,
            "{code}: {errors}"
        );
    }
}

#[test]
fn a_configuration_of_the_first_version_opens() {
    let mut command = Command::new(BINARY);
    command
        .args(["check", "--config-only", "--config"])
        .arg(data("config/0.1.toml"));
    let (code, report, errors) = outcome(&mut command);
    assert!(code == 0 && errors.is_empty(), "{errors}");
    assert!(report.contains("ok analysis trombone, bell "), "{report}");
}
