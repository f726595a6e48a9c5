//! `score` on the committed part of the simulated corpus.

use super::Desk;

/// The figure in a column of the row that has these two labels.
fn figure(report: &str, instrument: &str, kind: &str, column: &str) -> f32 {
    let mut header = vec![];
    for cells in report
        .lines()
        .map(|line| line.split_whitespace().collect::<Vec<_>>())
    {
        match cells[..] {
            ["instrument", ..] => header = cells,
            [first, _, third, ..] if (first, third) == (instrument, kind) => {
                return cells[header.iter().position(|name| *name == column).unwrap()]
                    .parse()
                    .unwrap();
            }
            _ => {}
        }
    }
    panic!("no row for {instrument}, {kind}:\n{report}");
}

#[test]
fn the_papers_method_is_nearer_to_the_flow_than_the_microphone_is() {
    let report =
        Desk::new().succeeds("windpulse score $CORPUS --method paper --instrument clarinet");
    assert!(
        figure(&report, "clarinet-a", "chalumeau", "microphone_%") > 80.0,
        "{report}"
    );
    assert!(
        figure(&report, "clarinet-a", "chalumeau", "pulse_%") < 65.0,
        "{report}"
    );
    assert!(!report.contains("trombone"));
}

#[test]
fn the_best_method_recovers_the_pulse_the_pitch_and_the_player() {
    let report = Desk::new().succeeds("windpulse score $CORPUS");
    for (instrument, kind, column, allowed) in [
        ("clarinet-a", "chalumeau", "cents", 0.0..=1.0),
        ("clarinet-a", "chalumeau", "pulse_%", 0.0..=25.0),
        ("clarinet-a", "clarion", "pulse_%", 0.0..=30.0),
        ("clarinet-a", "chalumeau", "partial_right_%", 100.0..=100.0),
        ("clarinet-a", "clarion", "partial_right_%", 100.0..=100.0),
        ("clarinet-a", "chalumeau", "blowing", 0.0..=0.02),
        ("clarinet-a", "chalumeau", "embouchure", 0.0..=0.025),
        ("clarinet-a", "legato", "on_pitch_%", 97.0..=100.0),
        ("clarinet-a", "staccato", "lock_ms", 0.0..=12.0),
        // The holes of this note are a quarter tone from any built-in clarinet's.
        ("clarinet-a", "swell", "blowing", 0.0..=0.04),
        ("clarinet-a", "swell", "embouchure", 0.0..=0.025),
        ("trombone-a", "low", "cents", 0.0..=1.0),
        ("trombone-a", "low", "pulse_%", 0.0..=20.0),
        ("trombone-a", "high", "pulse_%", 0.0..=25.0),
        ("trombone-a", "low", "partial_right_%", 100.0..=100.0),
        ("trombone-a", "legato", "on_pitch_%", 97.0..=100.0),
        ("trombone-a", "staccato", "lock_ms", 0.0..=12.0),
    ] {
        let got = figure(&report, instrument, kind, column);
        assert!(
            allowed.contains(&got),
            "{instrument}, {kind}, {column}:\n{report}"
        );
    }
}

#[test]
fn a_folder_that_is_no_corpus_is_refused_with_the_cause() {
    let desk = Desk::new();
    desk.refuses("windpulse score .", 1, "notes.csv");
    desk.refuses("windpulse score $CORPUS --settled 0.6,0.3", 2, "two times");
    std::fs::write(
        desk.path("notes.csv"),
        "file,instrument,f0\nlow.flac,clarinet,high\n",
    )
    .unwrap();
    desk.refuses("windpulse score .", 1, "line 2: `f0` is \"high\"");
    std::fs::write(
        desk.path("notes.csv"),
        "file,instrument\nlost.flac,clarinet\n",
    )
    .unwrap();
    desk.refuses("windpulse score .", 1, "lost.flac");
    for (table, cause) in [
        ("file,instrument\n", "empty"),
        ("file,instrument\nlow.flac,clarnet\n", "unknown instrument"),
        (
            "file,instrument\nlow.flac,saxophone\n",
            "no recording of a clarinet or trombone",
        ),
    ] {
        std::fs::write(desk.path("notes.csv"), table).unwrap();
        desk.refuses("windpulse score .", 1, cause);
    }
}

/// The value of the figure whose name ends so.
fn listed(report: &str, name: &str) -> f32 {
    let line = report.lines().find(|line| line.ends_with(name));
    let value = line.and_then(|line| line.split_whitespace().next()?.parse().ok());
    value.unwrap_or_else(|| panic!("no {name}:\n{report}"))
}

#[test]
fn labelled_playing_is_scored_from_a_spreadsheets_tables_and_drawn() {
    let desk = Desk::new();
    desk.succeeds("windpulse synth tune.wav --note D3,A3,F4,C5 --seconds 0.5 2>/dev/null");
    for (name, table) in [
        (
            "phrases.csv",
            "File;Instrument;Technique\r\ntune.wav;Clarinet;Detached\r\n",
        ),
        // The third label is a semitone out, which makes one note missed and one stray.
        (
            "tune.notes.csv",
            "START\tEND\tNOTE\n0\t0,5\t50\n0,5\t1\t57\n1\t1,5\t66\n1,5\t2\t72\n",
        ),
        (
            "notes.csv",
            "file;instrument;f0\nlow.flac;clarinet;143,25\n",
        ),
    ] {
        std::fs::write(desk.path(name), table).unwrap();
    }
    let report = desk.succeeds("windpulse score . --plot p.svg --title Tuesday");
    assert_eq!(
        listed(&report, "with hindsight: notes stray or missed, per 100"),
        50.0
    );
    assert!(listed(&report, "error in cents, 95th percentile") < 1.0);
    let picture = desk.text("p.svg");
    assert!(picture.contains("Tuesday") && picture.contains("D3 at the microphone"));
}
