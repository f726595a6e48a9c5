//! `calibrate`, on a recording and through JACK.

use std::fs;
use std::path::Path;

use tempfile::TempDir;

use crate::jack::Server;
use crate::phrase::{self, ROOM_DBFS};
use crate::process::{Process, WINDPULSE, require, windpulse};

fn calibrate(folder: &Path, samples: &[f32], flags: &str) -> (i32, String) {
    phrase::write(&folder.join("take.wav"), samples);
    windpulse(
        folder,
        format!("calibrate take.wav {flags}").split_whitespace(),
    )
}

fn sound_check() -> Vec<f32> {
    [phrase::rest(3.5), phrase::phrase(1.6), phrase::rest(3.5)].concat()
}

fn assert_learnt(file: &Path) {
    let stored: toml::Table = fs::read_to_string(file).unwrap().parse().unwrap();
    assert_eq!(stored["format"], 2.into());
    let ranges = &stored["ranges"];
    for (value, wanted) in [
        (&stored["noise_floor"], ROOM_DBFS),
        (&ranges["note"][0], 57.0),
        (&ranges["note"][1], 66.0),
        // The softest note is at −32 dBFS, and must not scale to silence.
        (&ranges["level"][0], -38.0),
        (&ranges["level"][1], -12.0),
    ] {
        assert!(
            (value.as_float().unwrap() as f32 - wanted).abs() < 0.5,
            "{value} for {wanted}"
        );
    }
}

#[test]
fn a_recording_gives_the_room_and_the_ranges_in_a_file_that_replay_takes() {
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join("a;b.toml"), "tuning = 440").unwrap();
    let flags = "--config a;b.toml --plot learnt.svg";
    let (code, log) = calibrate(folder.path(), &sound_check(), flags);
    assert!(
        log.contains("run --config 'a;b.toml' --instrument clarinet"),
        "{log}"
    );
    let picture = fs::read_to_string(folder.path().join("learnt.svg")).unwrap();
    assert!(picture.contains("<polyline"));
    assert!(
        code == 0 && log.contains("A3 to F#4") && log.contains("Not heard    E3 to Bb3"),
        "{log}"
    );
    assert_learnt(&folder.path().join("calibration.toml"));
    let (code, log) = windpulse(
        folder.path(),
        "replay take.wav --calibration calibration.toml --csv take.csv".split(' '),
    );
    assert_eq!(code, 0, "{log}");
}

#[test]
fn the_live_steps_replace_the_damaged_file_that_the_configuration_names() {
    require(&["jackd"]);
    let folder = TempDir::new().unwrap();
    fs::write(
        folder.path().join("stage.toml"),
        "calibration = 'mine.toml'\ninput = 'player:out'",
    )
    .unwrap();
    let cut_short = "# From `windpulse calibrate`.\nformat = ";
    fs::write(folder.path().join("mine.toml"), cut_short).unwrap();
    let server = Server::start();
    let player = server.player("player", sound_check());
    let mut command = server.command(WINDPULSE);
    player.play_for_ever();
    let calibrate =
        Process::start(
            command
                .current_dir(&folder)
                .args(["calibrate", "--config", "stage.toml"]),
        );
    let (code, log) = calibrate.finish();
    assert!(
        code == 0 && log.contains("Stay silent") && log.contains("Now play"),
        "{log}"
    );
    assert_learnt(&folder.path().join("mine.toml"));
}

#[test]
fn poor_playing_is_stored_with_advice() {
    let folder = TempDir::new().unwrap();
    let clipped: Vec<f32> = phrase::note(60, 0.0, 2.0)
        .iter()
        .map(|sample| sample.clamp(-1.0, 1.0))
        .collect();
    let (code, log) = calibrate(folder.path(), &clipped, "--out loud.toml");
    assert!(
        code == 0 && folder.path().join("loud.toml").exists(),
        "{log}"
    );
    for advice in ["clipped", "no silence", "less than 10 dB", "Too few notes"] {
        assert!(log.contains(advice), "{log}");
    }
}

#[test]
fn a_poor_check_never_replaces_a_better_one() {
    let folder = TempDir::new().unwrap();
    let (file, old) = (
        folder.path().join("calibration.toml"),
        include_str!("../data/calibration-format-1.toml"),
    );
    fs::write(&file, old).unwrap();
    let (code, log) = calibrate(folder.path(), &phrase::note(60, -12.0, 2.0), "");
    assert!(code == 1 && log.contains("left as it was"), "{log}");
    assert_eq!(fs::read_to_string(file).unwrap(), old);
}

#[test]
fn a_failure_leaves_the_files_as_they_were() {
    let folder = TempDir::new().unwrap();
    let old = folder.path().join("calibration.toml");
    fs::write(&old, "old").unwrap();
    let config = "dimensions = 'calibration.toml'";
    fs::write(folder.path().join("a.toml"), config).unwrap();
    for (flags, wanted, advice) in [
        ("", 1, "notes were heard"),
        ("--channel 2", 2, "channel"),
        ("--out take.wav", 2, "overwritten"),
        ("--config a.toml", 2, "overwritten"),
    ] {
        let (code, log) = calibrate(folder.path(), &phrase::rest(1.0), flags);
        assert!(
            code == wanted && log.contains(advice),
            "{flags}: {code}, {log}"
        );
    }
    assert_eq!(fs::read_to_string(old).unwrap(), "old");
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 3);
}
