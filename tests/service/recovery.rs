//! Losing and finding jackd, the input and the synthesiser.

use std::time::{Duration, Instant};

use crate::daemon::{BINARY, Daemon};
use crate::jack::{Server, wait_until};
use crate::network::{remote, set};
use crate::sound::{HZ, NOTE, drone};
use crate::tap::Tap;

const INPUT: [&str; 2] = ["--input", "horn:out"];

#[test]
fn it_waits_quietly_for_the_server_and_then_for_a_port_with_an_awkward_name() {
    let mut server = Server::stopped();
    let name = "USB Audio/Analog (2) [*]";
    let daemon = Daemon::start(&server, &["--input", &format!("{name}:out")]);
    for _ in 0..3 {
        daemon.osc.state("waiting");
    }
    assert_eq!(daemon.log().lines().count(), 2, "{}", daemon.log());

    server.launch(48_000, 256);
    for _ in 0..3 {
        daemon.osc.state("no-input");
    }
    // A starved server can fall silent and be joined again.
    let log = daemon.log();
    let count = |text| log.matches(text).count();
    assert!(
        (1..=count("joined JACK")).contains(&count("does not exist")),
        "{log}"
    );
    let _source = drone(&server, name, 48_000);
    daemon.osc.hears(HZ);
}

/// Each attempt to join maps libjack's database afresh, which shows as page faults of the supervisor.
#[test]
fn it_leaves_libjack_alone_while_the_server_is_stopped_or_killed() {
    let mut server = Server::stopped();
    let daemon = Daemon::start(&server, &[]);
    for end in [Server::stop, Server::kill] {
        server.launch(48_000, 256);
        daemon.osc.state("no-input");
        end(&mut server);
        daemon.osc.state("waiting");
        daemon.osc.state("waiting");
        let start = Instant::now();
        let mut faults = Vec::new();
        for _ in 0..8 {
            faults.push(daemon.page_faults("supervisor"));
            std::thread::sleep(Duration::from_millis(250));
        }
        faults.dedup();
        let allowed = 4 + start.elapsed().as_secs() as usize / 5;
        assert!(faults.len() <= allowed, "{faults:?}");
    }
}

#[test]
fn a_misspelt_port_stays_unconnected_and_the_log_lists_the_ports() {
    let server = Server::start();
    let daemon = Daemon::start(&server, &["--input", "system:captur_1"]);
    let advice = daemon.logs("`system:captur_1`, which does not exist");
    assert!(advice.contains("did you mean `system:capture_1`") && advice.contains("capture_2"));
    daemon.osc.state("no-input");

    daemon.reload("pulse_to = ['system:capture_1']");
    assert!(
        daemon
            .logs("cannot be connected to `system:capture_1`")
            .contains("playback_1")
    );
    assert!(!daemon.log().contains("listening"));
}

#[test]
fn after_a_stop_or_a_kill_the_note_ends_and_the_pitch_is_right_at_any_new_rate() {
    let mut server = Server::stopped();
    let mut daemon = Daemon::start(&server, &INPUT);
    let ends = [Server::stop, Server::kill].into_iter().cycle();
    for ((rate, period), end) in [
        (44_100, 256),
        (48_000, 1024),
        (96_000, 512),
        (192_000, 2048),
    ]
    .into_iter()
    .zip(ends)
    {
        server.launch(rate, period);
        let _source = drone(&server, "horn", rate);
        assert_eq!(daemon.osc.state("running").rate, rate as f32);
        daemon.osc.hears(HZ);
        end(&mut server);
        daemon.osc.hears_the_end();
        daemon.osc.state("waiting");
    }
    server.launch(4000, 256);
    daemon.logs("the JACK server runs at 4000 Hz");
    daemon.stop(libc::SIGINT);
}

#[test]
fn a_server_that_hangs_neither_holds_the_note_nor_the_exit() {
    let mut server = Server::start();
    let _source = drone(&server, "horn", 48_000);
    let mut daemon = Daemon::start(&server, &INPUT);
    daemon.osc.hears(HZ);
    let hang = server.hang();
    daemon.osc.hears_the_end();
    // Long enough to give the server up, unless a request to it is still under way.
    for _ in 0..2 {
        daemon.osc.state("waiting");
    }
    drop(hang);
    daemon.osc.state("running");
    daemon.osc.hears(HZ);

    let hang = server.hang();
    daemon.stop(libc::SIGTERM);
    drop(hang);
    server.kill();
}

#[test]
fn lost_input_is_counted_and_marked_and_time_goes_on() {
    let server = Server::start();
    let _source = drone(&server, "horn", 48_000);
    let daemon = Daemon::start(&server, &INPUT);
    let before = daemon.osc.state("running");
    daemon.signal(libc::SIGSTOP);
    std::thread::sleep(Duration::from_millis(300));
    daemon.signal(libc::SIGCONT);
    daemon.osc.until("gap", |gap| gap.number(0) == 1.0);
    daemon
        .osc
        .status(|after| after.xruns > before.xruns && after.gaps > before.gaps);
    daemon.osc.hears(HZ);
}

#[test]
fn connections_made_by_hand_come_back_unless_they_were_undone_by_hand() {
    let mut server = Server::start();
    let daemon = Daemon::start(&server, &[]);
    daemon.osc.state("no-input");
    let source = drone(&server, "horn", 48_000);
    let client = source.client();
    client
        .connect_ports_by_name("windpulse:pulse", "system:playback_1")
        .unwrap();
    client
        .connect_ports_by_name("windpulse:pulse", "system:playback_2")
        .unwrap();
    client
        .connect_ports_by_name("horn:out", "windpulse:in")
        .unwrap();
    daemon.osc.state("running");
    client
        .disconnect_ports_by_name("windpulse:pulse", "system:playback_2")
        .unwrap();
    for _ in 0..2 {
        daemon.osc.state("running");
    }

    drop(source);
    daemon.osc.state("no-input");
    server.launch(48_000, 256);
    daemon.osc.state("waiting");
    let source = drone(&server, "horn", 48_000);
    daemon.osc.state("running");
    daemon.osc.hears(HZ);
    let pulse = source.client().port_by_name("windpulse:pulse").unwrap();
    wait_until("the pulse's connection", || {
        pulse.get_connections() == ["system:playback_1"]
    });
}

#[test]
fn no_midi_note_hangs_on_lost_input_a_reload_or_exit() {
    let server = Server::start();
    for signal in [libc::SIGINT, libc::SIGTERM] {
        let tap = Tap::new(&server);
        let lines = "midi_to = ['tap:midi']";
        let mut daemon = Daemon::with(server.command(BINARY), lines, &INPUT);
        tap.await_greeting();
        let source = drone(&server, "horn", 48_000);
        tap.await_keys(&[NOTE]);
        drop(source);
        tap.await_keys(&[]);
        daemon.osc.hears_the_end();

        let _source = drone(&server, "horn", 48_000);
        tap.await_keys(&[NOTE]);
        daemon.reload("");
        tap.await_keys(&[]);
        daemon.reload(lines);
        tap.await_keys(&[NOTE]);
        daemon.osc.rest();
        daemon.osc.hears(HZ);
        daemon.stop(signal);
        tap.await_keys(&[]);
        daemon.osc.hears_the_end();
    }
}

/// libjack's own SIGBUS is too rare to wait for, so the test sends one as the server dies.
#[test]
fn after_a_sigbus_it_comes_back_by_itself_with_its_unsaved_changes() {
    let mut server = Server::start();
    let mut daemon = Daemon::start(&server, &["--input", "horn:out", "--control", "0"]);
    set(&remote(&daemon), "instrument", vec!["trombone".into()]);
    daemon.logs("analysing a trombone");
    let mut delays = Vec::new();
    for crash in 1..=3 {
        // At half speed, the tone is below the clarinet's compass.
        daemon.osc.rest();
        let source = drone(&server, "horn", 96_000);
        daemon.osc.hears(HZ / 2.0);
        server.kill();
        daemon.signal(libc::SIGBUS);
        let start = Instant::now();
        drop(source);
        server.launch(48_000, 256);
        daemon.osc.hears_the_end();
        wait_until("the new client", || {
            daemon.log().matches("joined JACK").count() > crash
        });
        delays.push(start.elapsed());
    }
    delays.sort();
    println!("back after {delays:.2?}");
    assert!(delays[0] < Duration::from_secs(2));
    assert_eq!(daemon.log().matches("crashed (SIGBUS)").count(), 3);
    daemon.stop(libc::SIGTERM);
}
