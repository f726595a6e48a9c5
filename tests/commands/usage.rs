use super::Desk;

#[test]
fn a_wrong_flag_gets_one_line_with_the_way_out() {
    let desk = Desk::new();
    desk.refuses(
        "windpulse replay low.flac --instrumnet trombone",
        2,
        "'--instrument'",
    );
    desk.refuses(
        "windpulse replay low.flac --instrument tuba",
        2,
        "clarinet, trombone",
    );
    desk.refuses(
        "windpulse replay low.flac --microphone 7cm",
        2,
        "AHEAD,ASIDE in metres",
    );
    desk.refuses("windpulse replay low.flac --channel 0", 2, "--channel");
    desk.refuses("windpulse replay", 2, "<FILE>");
    desk.refuses("windpulse repaly", 2, "'replay'");
}

#[test]
fn help_and_the_feature_list_name_every_column() {
    let desk = Desk::new();
    let table = desk.succeeds("windpulse replay low.flac --csv -");
    for text in ["windpulse --help", "windpulse features"].map(|line| desk.succeeds(line)) {
        for column in table.lines().next().unwrap().split(',').skip(1) {
            assert!(text.contains(column), "{column}");
        }
    }
}

#[test]
fn a_command_finishes_when_nobody_reads_its_messages() {
    let desk = Desk::new();
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let mut command = desk.command("windpulse synth note.wav --note A3 --seconds 0.2");
    assert!(command.stderr(writer).status().unwrap().success());
    assert!(desk.path("note.wav").exists());
}

#[test]
fn a_package_gets_its_manual_pages_and_completions() {
    let desk = Desk::new();
    desk.succeeds("windpulse manual .");
    assert!(desk.text("windpulse-replay.1").contains(r"\-\-pulse"));
    let completed = desk.succeeds(
        "source windpulse.bash; COMP_WORDS=(windpulse rep); COMP_CWORD=1; _windpulse windpulse rep windpulse; echo ${COMPREPLY[@]}",
    );
    assert_eq!(completed, "replay\n");
}
