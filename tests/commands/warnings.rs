//! `replay` says what is wrong with a recording, whatever its outputs.

use super::Desk;

/// What is logged of `low.flac` after an ffmpeg filter, if there is one.
fn log(filter: &str, flags: &str) -> String {
    let desk = Desk::new();
    desk.succeeds(&format!(
        "ffmpeg -v error -i low.flac -af '{filter}' take.wav"
    ));
    let outcome = desk.run(&format!("windpulse replay take.wav --midi m.mid {flags}"));
    assert_eq!(outcome.code, Some(0), "{}", outcome.log);
    outcome.log
}

#[test]
fn a_good_recording_gets_no_warning() {
    assert_eq!(log("anull", "--bell $CORPUS/clarinet-a"), "");
}

#[test]
fn each_fault_is_named_with_its_way_out() {
    for (filter, flags, expected) in [
        (
            "pan=3c|c2=c0",
            "",
            "channel 1 is silent, but 3 is not; try --channel 3",
        ),
        ("pan=2c|c0=0.02*c0|c1=c0", "", "try --channel 2"),
        ("volume=0", "", "the recording is silent"),
        ("volume=30", "", "clipped"),
        (
            "anull",
            "--instrument trombone",
            "try --instrument clarinet",
        ),
        ("anull", "--gate -1", "no notes"),
        (
            "aeval=0.3*sin(1382*t)+0.3*sin(2764*t)*lt(mod(t\\,0.2)\\,0.1)",
            "",
            "the fit is poor",
        ),
    ] {
        let log = log(filter, flags);
        assert!(log.contains(expected), "{filter} {flags}: {log}");
    }
}

#[test]
fn a_trombone_is_not_taken_for_a_clarinet() {
    for note in ["1-2-0", "2-5-2"] {
        let line = format!("windpulse replay $CORPUS/trombone-a/notes/{note}.flac --csv f.csv");
        let log = Desk::new().run(&line).log;
        assert!(log.contains("try --instrument trombone"), "{note}: {log}");
    }
}
