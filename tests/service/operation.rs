//! Reloading, recording, and doing without permissions.

use std::os::unix::process::CommandExt;
use std::process::Command;

use crate::daemon::{BINARY, Daemon, Listener};
use crate::jack::{Server, wait_until};
use crate::sound::{self, HZ, drone};

const RECORDING: [&str; 4] = ["--input", "horn:out", "--record", "takes"];

type Limits = &'static [(i32, libc::rlim_t)];

pub const NO_REAL_TIME: Limits = &[
    (libc::RLIMIT_RTPRIO as _, 0),
    (libc::RLIMIT_MEMLOCK as _, 64 << 10),
];

fn limited(server: &Server, limits: Limits) -> Command {
    let mut command = server.command(BINARY);
    limit(&mut command, limits);
    command
}

/// Sets limits that hold for root too.
pub fn limit(command: &mut Command, limits: Limits) {
    const CAP_IPC_LOCK: libc::c_ulong = 14;
    const CAP_SYS_NICE: libc::c_ulong = 23;
    // SAFETY: these calls are safe between fork and exec.
    unsafe {
        command.pre_exec(move || {
            for &(resource, limit) in limits {
                libc::setrlimit(
                    resource as _,
                    &libc::rlimit {
                        rlim_cur: limit,
                        rlim_max: limit,
                    },
                );
            }
            for capability in [CAP_IPC_LOCK, CAP_SYS_NICE] {
                libc::prctl(libc::PR_CAPBSET_DROP, capability);
            }
            Ok(())
        })
    };
}

#[test]
fn a_reload_takes_a_good_configuration_and_refuses_a_bad_one_whole() {
    let server = Server::start();
    let _source = drone(&server, "horn", 48_000);
    let daemon = Daemon::with(server.command(BINARY), "input = 'horn:out'", &[]);
    let is_note =
        |number: f32| move |note: &crate::daemon::Message| (note.number(0) - number).abs() < 0.05;
    daemon.osc.until("note", is_note(57.0));

    let second = Listener::on(0);
    for (wrong, complaint) in [
        (
            "instrumnet = 'trombone'".into(),
            "line 2: unknown key `instrumnet`",
        ),
        ("bell = 'nowhere'".into(), "nowhere does not exist"),
        (
            format!("control = {}", second.port),
            "the control port cannot listen",
        ),
    ] {
        daemon.reload(&format!("tuning = 415.3\n{wrong}"));
        assert!(
            daemon
                .logs(complaint)
                .contains("the old configuration goes on")
        );
    }
    let seen = daemon
        .osc
        .until("status", |_| true)
        .into_iter()
        .chain(daemon.osc.rest());
    assert!(
        !seen
            .filter(|message| message.name == "note")
            .any(|note| is_note(58.0)(&note))
    );

    // With A4 a semitone flat, the same tone is a semitone higher.
    let address = second.address();
    daemon.reload(&format!(
        "input = 'horn:out'\ntuning = 415.3\n[[destination]]\naddress = '{address}'"
    ));
    second.until("note", is_note(58.0));
    daemon.osc.until("note", is_note(58.0));
}

#[test]
fn a_take_opens_after_a_kill() {
    let mut server = Server::start();
    let _source = drone(&server, "horn", 48_000);
    let mut daemon = Daemon::start(&server, &RECORDING);
    daemon.logs("recording to");
    let take = daemon.takes().remove(0);
    wait_until("a second of the take", || {
        take.metadata().unwrap().len() > 4 * 60_000
    });
    daemon.process.kill().unwrap();
    daemon.process.wait().unwrap();
    server.kill();

    // hound is strict about lengths.
    let samples = hound::WavReader::open(&take).unwrap().into_samples::<f32>();
    let samples: Vec<f32> = samples.map(Result::unwrap).collect();
    let is_of_tone = |end: &[f32]| {
        sound::tone(48_000)
            .repeat(2)
            .windows(100)
            .any(|part| part == end)
    };
    assert!(samples.len() > 24_000 && is_of_tone(&samples[samples.len() - 100..]));
}

#[test]
fn a_full_disk_stops_only_the_recording_and_a_reload_starts_it_again() {
    let server = Server::start();
    let _source = drone(&server, "horn", 48_000);
    let command = limited(&server, &[(libc::RLIMIT_FSIZE as _, 200_001)]);
    let mut daemon = Daemon::with(command, "", &RECORDING);
    daemon.logs("recording into takes has stopped");
    daemon.osc.rest();
    daemon.osc.hears(HZ);
    let kept = hound::WavReader::open(&daemon.takes()[0])
        .unwrap()
        .into_samples::<f32>();
    assert!(kept.map(Result::unwrap).count() <= 50_000);

    daemon.reload("");
    wait_until("a second take", || daemon.takes().len() == 2);
    daemon.stop(libc::SIGTERM);
}

#[test]
fn without_real_time_permission_it_warns_once_and_runs() {
    let server = Server::start();
    let _source = drone(&server, "horn", 48_000);
    let daemon = Daemon::with(limited(&server, NO_REAL_TIME), "input = 'horn:out'", &[]);
    daemon.osc.hears(HZ);
    daemon.reload("input = 'horn:out'\nname = 'again'");
    daemon.logs("joined JACK as `again`");
    daemon.osc.rest();
    daemon.osc.state("running");
    assert_eq!(daemon.log().matches("no permission").count(), 1);
    assert!(daemon.log().contains("real-time priority or locked memory"));
    assert!(daemon.log().contains("the group `audio`"));
}

#[test]
fn two_players_run_side_by_side_even_under_one_name() {
    let server = Server::start();
    let _sources = [
        drone(&server, "low", 48_000),
        drone(&server, "high", 32_000),
    ];
    let low = Daemon::start(&server, &["--input", "low:out"]);
    low.osc.hears(HZ);
    let high = Daemon::start(&server, &["--input", "high:out"]);
    high.osc.hears(1.5 * HZ);
    high.logs("another client is called `windpulse`");
    low.osc.rest();
    low.osc.hears(HZ);
}
