use std::io::{BufRead, BufReader, Write};
use std::net::{TcpStream, UdpSocket};
use std::process::Stdio;
use std::time::{Duration, Instant};

use super::Desk;

/// The first columns, as released. Later ones may follow.
const HEADER: &str = "time,voiced,onset,f0,note,confidence,level,breath,flow,open_quotient,closed_quotient,\
    opening_rate,closing_rate,skew,crossings,h1h2,richness,noise,loss,cutoff,fit,partial,slide,blowing,embouchure,\
    brassiness,flutter,growl,subtone,muffle,vibrato_rate,vibrato_depth,bend,peak,polarity,gap";
const FFMPEG: &str = "ffmpeg -v error -nostdin";

#[test]
fn the_table_has_the_notes_pitch_and_the_pulse_has_the_inputs_length() {
    let desk = Desk::new();
    desk.succeeds(&format!("{FFMPEG} -i low.flac -ar 44100 -ac 2 take.wav"));
    desk.succeeds("windpulse replay take.wav --csv f.csv --pulse p.wav --bell $CORPUS/clarinet-a");
    let table = desk.text("f.csv");
    assert!(table.starts_with(HEADER));
    let row: Vec<f32> = table
        .lines()
        .nth(200)
        .unwrap()
        .split(',')
        .map(|it| it.parse().unwrap())
        .collect();
    assert!(
        (row[0] - 0.5).abs() < 1e-4 && row[1] == 1.0 && (row[3] - 143.25).abs() < 0.3,
        "{row:?}"
    );

    let [take, pulse] =
        ["take.wav", "p.wav"].map(|name| hound::WavReader::open(desk.path(name)).unwrap());
    assert_eq!(
        (
            pulse.spec().sample_rate,
            pulse.spec().channels,
            pulse.duration()
        ),
        (44_100, 1, take.duration())
    );
    assert!(
        pulse
            .into_samples::<f32>()
            .any(|sample| sample.unwrap().abs() > 0.005)
    );
}

#[test]
fn with_no_output_asked_for_the_notes_are_listed() {
    let list = Desk::new().succeeds("windpulse replay high.flac");
    let notes: Vec<&str> = list
        .lines()
        .filter_map(|line| line.split_whitespace().nth(2))
        .collect();
    assert_eq!(notes, ["note", "C5"]);
}

#[test]
fn standard_input_gives_the_same_table_as_the_file() {
    let desk = Desk::new();
    let table = desk.succeeds("windpulse replay low.flac --csv -");
    assert!(desk.succeeds("cat low.flac | windpulse replay - --csv -") == table);
    let piped = desk.run(&format!(
        "{FFMPEG} -i low.flac -c pcm_s24le -f wav - | windpulse replay - --csv -"
    ));
    assert!(
        piped.out == table && piped.log.contains("no length"),
        "{}",
        piped.log
    );
}

#[test]
fn several_files_get_an_output_each_or_one_table() {
    let desk = Desk::new();
    desk.succeeds("windpulse replay low.flac high.flac --csv . --pulse {}-flow.wav");
    assert_eq!(
        desk.names(),
        [
            "high-flow.wav",
            "high.csv",
            "high.flac",
            "low-flow.wav",
            "low.csv",
            "low.flac"
        ]
    );
    assert!(desk.text("high.csv") == desk.succeeds("windpulse replay high.flac --csv -"));

    let outcome = desk.run("windpulse replay low.flac absent.wav high.flac --csv all.csv");
    assert_eq!(outcome.code, Some(1));
    assert!(
        outcome.log.contains("absent.wav: there is no such file") && outcome.log.contains("1 of 3")
    );
    let rows = |name: &str| {
        let table = desk.text(&format!("{name}.csv"));
        table
            .lines()
            .skip(1)
            .map(|row| format!("\"{name}.flac\",{row}\n"))
            .collect::<String>()
    };
    let all = desk.text("all.csv");
    assert!(
        all.starts_with("file,time,")
            && all.split_once('\n').unwrap().1 == rows("low") + &rows("high")
    );
}

#[test]
fn no_input_is_overwritten_and_no_output_written_twice() {
    let desk = Desk::new();
    desk.succeeds(&format!(
        "{FFMPEG} -i low.flac take.wav && cp take.wav kept && ln -s take.wav link"
    ));
    desk.refuses(
        "windpulse replay take.wav --pulse ./take.wav",
        2,
        "is an input",
    );
    desk.refuses("windpulse replay take.wav --csv link", 2, "is an input");
    desk.refuses(
        "windpulse replay low.flac take.wav --pulse {}.wav",
        2,
        "is an input",
    );
    desk.refuses("windpulse replay --csv *.flac", 2, "sound file");
    desk.refuses(
        "windpulse replay low.flac high.flac --pulse p.wav",
        2,
        "twice",
    );
    desk.refuses(
        "windpulse replay low.flac --csv out --pulse out",
        2,
        "twice",
    );
    desk.succeeds("cmp take.wav kept");
}

#[test]
fn what_cannot_be_replayed_gets_one_line_and_leaves_nothing() {
    let desk = Desk::new();
    desk.succeeds(&format!(
        "{FFMPEG} -i low.flac -ar 4000 phone.wav -t 0.001 blip.wav && echo 'speed = 1' >bad.toml"
    ));
    for (flags, code, cause) in [
        ("absent.wav", 1, "no such file"),
        ("bad.toml", 1, "not WAV"),
        ("phone.wav", 1, "4000 Hz is too low"),
        ("blip.wav", 1, "too short"),
        ("low.flac --channel 2", 2, "no channel 2"),
        ("low.flac --bell nowhere", 2, "nowhere"),
        ("low.flac --config bad.toml", 2, "line 1"),
        ("low.flac --pulse low.flac/p.wav", 1, "cannot be written"),
        ("low.flac --pulse /dev/full", 1, "/dev/full"),
    ] {
        desk.refuses(
            &format!("windpulse replay {flags} --csv f.csv"),
            code,
            cause,
        );
    }
}

#[test]
fn an_output_replaces_only_an_earlier_one_of_its_kind() {
    let desk = Desk::new();
    let every_output = "windpulse replay low.flac --csv f.csv --notes n.csv --midi m.mid --pulse p.wav --plot p.svg";
    desk.succeeds(&format!("{every_output} && {every_output}"));
    desk.succeeds(&format!(
        "{FFMPEG} -i high.flac take.wav && echo 'gate = -50' >stage.toml"
    ));
    for (line, cause) in [
        ("replay low.flac --pulse x.mid", "named as a MIDI file"),
        ("replay low.flac --midi take.wav", "named as a sound file"),
        ("replay low.flac --pulse take.wav", "holds a recording"),
        ("replay low.flac --notes f.csv", "holds a table of frames"),
        ("replay low.flac --csv - --notes -", "one table alone"),
        ("replay low.flac --midi -", "name a file"),
        (
            "calibrate low.flac --out stage.toml",
            "holds a configuration",
        ),
        ("synth take.wav", "holds a recording"),
        ("measure --write-sweep p.wav", "holds a pulse"),
    ] {
        desk.refuses(&format!("windpulse {line}"), 2, cause);
    }
}

#[test]
fn a_folder_stands_for_its_recordings_and_their_names_stay_text() {
    let desk = Desk::new();
    desk.succeeds("mkdir -p takes/day.2 none && cp low.flac takes && cp high.flac takes/day.2 && cp low.flac =1+1.flac");
    desk.succeeds("echo 'bring reeds' | tee takes/list.txt >takes/._low.flac");
    // The second time, the pulses of the first are among the recordings.
    let line =
        "windpulse replay takes =1+1.flac --notes all.csv --pulse takes --plot 'plots/{}.svg'";
    desk.succeeds(&format!("{line} && {line}"));
    let table = desk.text("all.csv");
    let files: Vec<&str> = table
        .lines()
        .filter_map(|row| row.rsplit(',').next())
        .collect();
    assert_eq!(
        files,
        [
            "file",
            "\"takes/day.2/high.flac\"",
            "\"takes/low.flac\"",
            "\"./=1+1.flac\""
        ]
    );
    desk.succeeds("test -s plots/day.2/high.svg -a -s takes/low.pulse.wav");
    desk.refuses("windpulse replay none", 1, "no sound files");
}

#[test]
fn what_phones_and_browsers_record_gives_the_note() {
    let desk = Desk::new();
    desk.succeeds(&format!("{FFMPEG} -i low.flac a.opus b.webm c.w64 d.m4a -ar 8000 e.wav -ar 11025 f.wav -ar 384000 g.wav"));
    let list = desk.succeeds("cat b.webm | windpulse replay - ?.* --pulse pulses/ --notes -");
    let notes: Vec<&str> = list
        .lines()
        .skip(1)
        .filter_map(|row| row.split(',').nth(2))
        .collect();
    assert_eq!(notes, ["50"; 8], "{list}");
}

#[test]
fn a_fault_in_a_dimensions_file_names_that_file() {
    let desk = Desk::new();
    desk.succeeds(
        "echo 'format = 1' >sizes.toml && echo 'dimensions = \"sizes.toml\"' >stage.toml",
    );
    desk.refuses(
        "windpulse replay low.flac --config stage.toml",
        2,
        "error: sizes.toml",
    );
}

#[test]
fn the_monitor_serves_its_page_while_the_recording_plays() {
    let desk = Desk::new();
    desk.succeeds(&format!("{FFMPEG} -stream_loop 199 -i low.flac long.wav"));
    let mut command = desk.command("exec windpulse replay long.wav --monitor 127.0.0.1:0");
    let mut child = command.stderr(Stdio::piped()).spawn().unwrap();
    let mut log = BufReader::new(child.stderr.take().unwrap()).lines();
    let line = log.next().unwrap().unwrap();
    let address = line
        .split("http://")
        .nth(1)
        .unwrap()
        .split('/')
        .next()
        .unwrap();
    let mut page = TcpStream::connect(address).unwrap();
    write!(page, "GET /events HTTP/1.1\r\nHost: {address}\r\n\r\n").unwrap();
    let mut events = BufReader::new(page).lines().map_while(Result::ok);
    let names_the_recording = events.any(|event| event.contains("long.wav"));
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(names_the_recording);
}

#[test]
fn a_closed_pipe_ends_an_endless_replay_quietly_and_spoils_no_other_output() {
    let desk = Desk::new();
    let endless = "<(ffmpeg -v quiet -nostdin -stream_loop -1 -i low.flac -f wav -)";
    assert!(
        desk.succeeds(&format!(
            "timeout 120 windpulse replay {endless} --csv - | head -1"
        ))
        .starts_with(HEADER)
    );
    assert_eq!(
        desk.succeeds(&format!("timeout 120 windpulse replay {endless} | head -2"))
            .lines()
            .count(),
        2
    );
    desk.succeeds("windpulse replay low.flac --csv - --pulse a.wav | true");
    desk.succeeds("windpulse replay low.flac --pulse b.wav && cmp a.wav b.wav");
}

/// A receiver on loopback, and the flag that sends to it.
fn receiver() -> (UdpSocket, String) {
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    socket
        .set_read_timeout(Some(Duration::from_secs(60)))
        .unwrap();
    let flag = format!("--osc {}", socket.local_addr().unwrap());
    (socket, flag)
}

#[test]
fn osc_goes_out_no_faster_than_it_was_played() {
    let (desk, (socket, flag), start) = (Desk::new(), receiver(), Instant::now());
    desk.succeeds(&format!("windpulse replay low.flac {flag}"));
    assert!(start.elapsed() > Duration::from_millis(600));
    let mut datagram = [0; 1500];
    let length = socket.recv(&mut datagram).unwrap();
    assert!(String::from_utf8_lossy(&datagram[..length]).contains("/windpulse/"));
}

#[test]
fn an_interrupted_replay_leaves_the_old_output_and_no_draft() {
    let (desk, (_socket, flag)) = (Desk::new(), receiver());
    desk.succeeds(&format!(
        "{FFMPEG} -stream_loop 99 -i low.flac long.wav && echo old >p.wav"
    ));
    let before = desk.names();
    let mut command = desk.command(&format!(
        "exec windpulse replay long.wav --csv - --pulse p.wav {flag}"
    ));
    let mut child = command
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    let mut rows = BufReader::new(child.stdout.take().unwrap()).lines();
    rows.next().unwrap().unwrap();
    desk.succeeds(&format!("kill -TERM {}", child.id()));
    assert!(rows.count() < 20_000);
    assert_eq!(child.wait().unwrap().code(), Some(1));
    assert_eq!((desk.names(), desk.text("p.wav")), (before, "old\n".into()));
}

#[test]
fn a_bell_is_used_with_the_microphone_that_was_stored_with_it() {
    let desk = Desk::new();
    desk.succeeds("mkdir bell && cp $CORPUS/clarinet-a/bell-*.wav bell");
    let replay = "windpulse replay low.flac --bell bell --csv -";
    let (usual, told) = (
        desk.succeeds(replay),
        desk.succeeds(&format!("{replay} --microphone 0.2,0.05")),
    );
    std::fs::write(
        desk.path("bell/measurement.toml"),
        "format = 1\nmicrophone = [0.2, 0.05]",
    )
    .unwrap();
    assert!(desk.succeeds(replay) == told && told != usual);

    std::fs::write(
        desk.path("bell/measurement.toml"),
        "format = 99\nmicrophone = 'clip'",
    )
    .unwrap();
    desk.refuses(replay, 2, "upgrade");
}
