//! The live commands on the system's own audio, which here is a PulseAudio server behind ALSA.

use std::io::Write;
use std::process::Stdio;
use std::time::Instant;

use crate::check::outcome;
use crate::daemon::{BINARY, Daemon, Listener};
use crate::jack::wait_until;
use crate::pulse::{self, Pulse};
use crate::sound::{HZ, NOTE, learnt_pitch, tone};

fn drone(server: &Pulse, channel: usize) -> pulse::Stream {
    server.play(&tone(48_000).repeat(30), channel)
}

#[test]
fn devices_lists_the_inputs_and_check_takes_part_of_a_name() {
    let (server, receiver) = (Pulse::start(), Listener::on(0));
    let (code, listing, errors) = outcome(server.command(BINARY).arg("devices"));
    assert!(code == 0 && errors.is_empty(), "{errors}");
    for line in [
        "clip USB Clip Microphone",
        "cannot reach a JACK server",
        "--midi-to",
    ] {
        assert!(listing.contains(line), "{listing}");
    }

    let _source = drone(&server, 2);
    for (flags, expected_code, finding) in [
        ("--device MIXING --channel 2", 0, "ok input desk, channel 2"),
        (
            "--device default --channel 2 --period 45",
            0,
            "a shorter period answers sooner",
        ),
        ("--device clip", 0, "gives only zeros"),
        (
            "--device usb",
            1,
            "more than one audio input; choose from `clip` (USB Clip",
        ),
        ("--device zoom", 1, "the choices are `default`"),
        ("--device clip --channel 99", 1, "has no channel 99"),
        ("--device clip --midi-to synth", 1, "FAILED midi_to"),
    ] {
        let mut command = server.command(BINARY);
        command
            .args(["check", "--osc", &receiver.address()])
            .args(flags.split(' '));
        // The drone may take a moment to start.
        wait_until(finding, || {
            let (code, report, _) = outcome(&mut command);
            code == expected_code && report.contains(finding)
        });
    }
}

#[test]
fn an_unplugged_device_or_a_dead_server_ends_the_note_and_is_rejoined() {
    let mut server = Pulse::start();
    let mut daemon = Daemon::with(server.command(BINARY), "device = 'Clip'\nchannel = 4", &[]);
    assert_eq!(daemon.osc.state("running").input, "clip, channel 4");
    assert!(
        daemon
            .logs("gives only zeros")
            .contains("permission for the microphone")
    );
    let mut delays = Vec::new();
    for is_killed in [false, true, false, true, false] {
        let _source = drone(&server, 4);
        daemon.osc.until("play", |play| play.number(1) > 0.0);
        daemon.osc.hears(HZ);
        if is_killed {
            server.kill()
        } else {
            server.unplug()
        }
        daemon.osc.hears_the_end();
        daemon.osc.state("waiting");
        // Long enough for an attempt to fail.
        daemon.osc.state("waiting");
        if is_killed {
            server.launch()
        } else {
            server.plug()
        }
        let start = Instant::now();
        daemon.osc.state("running");
        delays.push(start.elapsed());
    }
    delays.sort();
    println!("back after {delays:.2?}");
    assert!(delays[2].as_secs() < 2);
    assert!(!daemon.log().contains("ALSA lib"), "{}", daemon.log());
    daemon.stop(libc::SIGTERM);
}

#[test]
fn without_libjack_it_uses_the_default_input_and_says_so() {
    let server = Pulse::start();
    std::fs::write(server.path("libjack.so.0"), "not a library").unwrap();
    let mut command = server.command(BINARY);
    command.env("LD_LIBRARY_PATH", server.path(""));
    let daemon = Daemon::with(command, "", &[]);
    let _source = drone(&server, 1);
    daemon.logs("JACK is not installed, so the system's default input is used");
    daemon.osc.hears(HZ);

    daemon.reload("device = 'zoom'");
    assert!(
        daemon
            .logs("there is no audio input `zoom`")
            .contains("`desk`")
    );
    daemon.osc.state("waiting");
    daemon.reload("device = 'desk'");
    daemon
        .osc
        .status(|status| status.input == "desk, channel 1");
    daemon.osc.hears(HZ);
}

/// Fragments that are no whole number of periods made it take all of a core.
#[test]
fn the_audio_thread_does_not_spin_on_pulseaudio() {
    let server = Pulse::start();
    let _early = drone(&server, 1);
    let daemon = Daemon::with(server.command(BINARY), "device = 'clip'", &[]);
    daemon.osc.hears(HZ);
    let _late = drone(&server, 2);
    let (start, before) = (Instant::now(), daemon.processor_time("cpal_alsa_in"));
    std::thread::sleep(std::time::Duration::from_secs(4));
    let share = (daemon.processor_time("cpal_alsa_in") - before) / start.elapsed().as_secs_f64();
    println!("the audio thread took {share:.2} of a core");
    assert!(share < 0.5);
}

#[test]
fn calibrate_listens_to_a_channel_of_a_device() {
    let server = Pulse::start();
    let (mut command, log) = (server.command(BINARY), server.path("log"));
    command
        .args("calibrate --device clip --channel 2 --out".split(' '))
        .arg(server.path("c.toml"));
    let mut calibrate = command
        .stdout(Stdio::null())
        .stderr(std::fs::File::create(&log).unwrap())
        .spawn()
        .unwrap();
    let said = || std::fs::read_to_string(&log).unwrap();
    wait_until("the second step", || said().contains("2. "));
    server.play(&tone(48_000).repeat(5), 2).await_end();
    assert!(calibrate.wait().unwrap().success(), "{}", said());
    assert!((learnt_pitch(&server.path("c.toml")) - f32::from(NOTE)).abs() < 0.3);
}

/// The sink is a wire from the loudspeaker's channel to the first microphone's, and so no tube.
#[test]
fn measure_plays_and_records_through_a_device() {
    let server = Pulse::start();
    for (channel, peaks) in [("1", "Peaks: -12 dBFS inside"), ("2", "cannot be used")] {
        let flags =
            "measure --tube-length 2 --tube-radius 0.01 --seconds 1 --device desk --channel";
        let mut command = server.command(BINARY);
        command
            .args(flags.split(' '))
            .args([channel, "--out"])
            .arg(server.path("bell"));
        let mut measure = command
            .stdin(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        writeln!(measure.stdin.take().unwrap()).unwrap();
        let said = String::from_utf8(measure.wait_with_output().unwrap().stderr).unwrap();
        assert!(
            said.contains(peaks) && said.contains("-12 dBFS inside") == (channel == "1"),
            "{said}"
        );
    }
}
