//! Scores in, and sound and truth out.

use crate::{Desk, INSTRUMENTS, midi_number};

#[test]
fn a_score_sounds_its_notes_at_its_tempo() {
    let desk = Desk::new();
    desk.write(
        "tune.toml",
        r#"instrument = "trombone"
           tempo = 120
           notes = [{ note = "Bb2" }, { note = "rest" }, { note = 60, beats = 2, blowing = [2, 4] }]"#,
    );
    desk.run("synth tune.wav --score tune.toml --truth t");
    let truth = "t/trombone-a/phrases/tune.truth.csv";
    let (f0, pascals) = (desk.numbers(truth, "f0"), desk.numbers(truth, "blowing"));
    assert!((f0[80] / 116.54 - 1.0).abs() < 0.01, "{}", f0[80]);
    assert_eq!(f0[190], 0.0);
    assert!((f0[300] / 261.63 - 1.0).abs() < 0.01, "{}", f0[300]);
    assert!((pascals[300] - 3000.0).abs() < 100.0, "{}", pascals[300]);
    let sound = desk.sound("tune.wav");
    assert!((sound.len() as f64 / 48_000.0 - 2.26).abs() < 0.001);
    assert!(sound.iter().all(|x| x.abs() <= 0.9));
}

#[test]
fn the_example_plays_on_both_instruments() {
    let desk = Desk::new();
    let example = include_str!("../../config/scores/techniques.toml");
    desk.write("all.toml", &example.replace("tempo = 40", "tempo = 200"));
    for instrument in INSTRUMENTS {
        desk.run(&format!(
            "synth all.wav --score all.toml --instrument {instrument}"
        ));
        let peak = desk.sound("all.wav").into_iter().fold(0.0, f64::max);
        assert!((0.03..0.9).contains(&peak), "{instrument}: {peak}");
    }
}

#[test]
fn takes_gather_in_a_folder_that_score_reads() {
    let desk = Desk::new();
    for flags in [
        "a.wav --note D3 --blowing 0.45",
        "a.wav --note D3 --blowing 0.55 --embouchure 0.3",
        "b.wav --note D5 --microphone 0.12,0.04",
        "c.flac --note G3 --instrument trombone --blowing 3",
        "d.wav --technique legato",
    ] {
        desk.run(&format!("synth {flags} --seconds 0.65 --truth t"));
    }
    let column = |name| desk.column("t/notes.csv", name);
    assert_eq!(
        column("instrument"),
        ["clarinet-a", "clarinet-b", "trombone-a"]
    );
    assert_eq!(column("register"), ["chalumeau", "clarion", "high"]);
    assert_eq!(column("mode"), ["1", "2", "4"]);
    let numbers = |name| desk.numbers("t/notes.csv", name);
    assert_eq!(
        [numbers("blowing")[0], numbers("blowing")[2]],
        [0.55, 3000.0]
    );
    assert_eq!(numbers("embouchure")[0], 0.3);
    // Trombonists play G3 in fourth position.
    assert!((numbers("fingering")[2] - 4.0).abs() < 0.2);
    for (hz, note) in numbers("f0").into_iter().zip([50.0, 74.0, 55.0]) {
        assert!((midi_number(hz) - note).abs() < 0.3, "{hz} Hz");
    }
    assert_eq!(desk.column("t/phrases.csv", "technique"), ["legato"]);

    let tables = desk.run("score t");
    for label in ["chalumeau", "clarion", "high", "legato"] {
        assert!(tables.contains(label), "{tables}");
    }
}

#[test]
fn a_wrong_score_or_flag_is_named_and_nothing_is_written() {
    let desk = Desk::new();
    let second = |entry: &str| format!("notes = [\n{{ note = 60 }},\n{{ {entry} }},\n]");
    let scores = [
        (second("note = 'H3'"), "line 3: `H3` is not a note"),
        (second("note = 'C2'"), "line 3: the clarinet's note"),
        (second("note = 60, beets = 2"), "did you mean `beats`"),
        (
            second("note = 60, technique = 'fluter'"),
            "did you mean `flutter`",
        ),
        (
            second("note = 60, blowing = 4000"),
            "the clarinet's blowing",
        ),
        (second("note = 60, beats = nan"), "length"),
        ("notes = [{ note = 'rest' }]".into(), "no note to play"),
        ("format = 2\nmetre = 3".into(), "format 2"),
    ];
    let refuses = |flags: &str, cause: &str| {
        let output = desk.command(&format!("synth {flags}")).output().unwrap();
        let log = String::from_utf8(output.stderr).unwrap();
        assert!(
            output.status.code() == Some(2) && log.contains(cause),
            "{cause}: {log}"
        );
        assert!(!desk.path("x.wav").exists());
    };
    for (score, cause) in scores {
        desk.write("bad.toml", &score);
        refuses("x.wav --score bad.toml", cause);
    }
    refuses("x.wav --seconds 0.3 --full-scale 1", "would clip");
    refuses("x.mp3", ".wav or .flac");
    refuses("x.wav --note 60,60,60 --seconds 120", "whole length");
    refuses(
        "x.wav --score bad.toml --technique air",
        "cannot be used with",
    );
}
