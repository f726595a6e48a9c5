//! Recordings become notes: `replay --notes` and `--midi`.

use std::collections::BTreeMap;

use midly::{MetaMessage, MidiMessage, Smf, Timing, TrackEventKind};

use super::Desk;

const MELODY: &str =
    "windpulse synth tune.wav --note D3,A3,A3,rest,F4,C5 --seconds 0.4 2>/dev/null";

fn rows(table: &str) -> Vec<BTreeMap<String, f64>> {
    let mut reader = csv::Reader::from_reader(table.as_bytes());
    reader.deserialize().map(Result::unwrap).collect()
}

/// The messages with their times in seconds, as another library reads them.
fn messages(file: &[u8]) -> Vec<(f64, MidiMessage)> {
    let Smf { header, tracks } = Smf::parse(file).unwrap();
    let Timing::Metrical(ticks_a_beat) = header.timing else {
        panic!("{header:?}");
    };
    let (mut seconds, mut beat, mut messages) = (0.0, 0.5, Vec::new());
    for event in &tracks[0] {
        seconds += beat * f64::from(event.delta.as_int()) / f64::from(ticks_a_beat.as_int());
        match event.kind {
            TrackEventKind::Meta(MetaMessage::Tempo(micros)) => {
                beat = f64::from(micros.as_int()) / 1e6
            }
            TrackEventKind::Midi { message, .. } => messages.push((seconds, message)),
            _ => {}
        }
    }
    let last = tracks[0].last().unwrap().kind;
    assert_eq!(last, TrackEventKind::Meta(MetaMessage::EndOfTrack));
    messages
}

#[test]
fn a_melody_becomes_its_notes_and_the_midi_file_has_the_same() {
    let desk = Desk::new();
    desk.succeeds(MELODY);
    desk.succeeds("windpulse replay tune.wav --notes n.csv --midi n.mid");
    assert!(
        desk.text("n.csv")
            .starts_with("start,end,note,velocity,f0,")
    );
    let notes = rows(&desk.text("n.csv"));
    let numbers: Vec<u8> = notes.iter().map(|row| row["note"] as u8).collect();
    assert_eq!(numbers, [50, 57, 57, 65, 72]);

    let messages = messages(&std::fs::read(desk.path("n.mid")).unwrap());
    let (mut starts, mut ends, mut bends, mut breaths) = (vec![], vec![], 0, 0);
    for (seconds, message) in messages {
        match message {
            MidiMessage::NoteOn { key, vel } => starts.push((seconds, key.as_int(), vel.as_int())),
            MidiMessage::NoteOff { .. } => ends.push(seconds),
            MidiMessage::PitchBend { .. } => bends += 1,
            MidiMessage::Controller { controller, .. } if controller == 2 => breaths += 1,
            _ => {}
        }
    }
    assert!(starts.len() == 5 && ends.len() == 5 && bends > 5 && breaths > 20);
    for ((row, (start, key, velocity)), end) in notes.iter().zip(starts).zip(ends) {
        assert_eq!(
            [row["note"], row["velocity"]],
            [key, velocity].map(f64::from)
        );
        assert!((row["start"] - start).abs() < 1e-3 && (row["end"] - end).abs() < 1e-3);
    }
}

#[test]
fn a_note_starts_where_its_sound_does() {
    let desk = Desk::new();
    desk.succeeds("ffmpeg -v error -i low.flac -af atrim=0.3:0.6,asetpts=N/SR/TB,afade=d=0.01,adelay=500 late.wav");
    let notes = rows(&desk.succeeds("windpulse replay late.wav --notes -"));
    assert!(
        notes.len() == 1 && (notes[0]["start"] - 0.5).abs() < 0.01,
        "{notes:?}"
    );
}

#[test]
fn written_notes_follow_the_instrument_and_a_trombone_shows_its_slide() {
    let desk = Desk::new();
    for (instrument, number, name) in [("clarinet", 74.0, "D5"), ("clarinet-a", 75.0, "Eb5")] {
        let replay = format!("windpulse replay high.flac --instrument {instrument}");
        assert_eq!(
            rows(&desk.succeeds(&format!("{replay} --notes -")))[0]["written"],
            number
        );
        assert!(desk.succeeds(&replay).trim_end().ends_with(name));
    }
    let replay = "windpulse replay $CORPUS/trombone-a/notes/2-3-1.flac --instrument trombone";
    assert!(desk.succeeds(replay).contains("slide\n"));
    desk.succeeds(&format!("{replay} --plot p.svg"));
    assert!(desk.text("p.svg").contains("slide (position)"));
}

#[test]
fn a_span_keeps_the_recordings_clock() {
    let desk = Desk::new();
    desk.succeeds(&format!(
        "{MELODY} && ffmpeg -v error -i tune.wav -af adelay=60000 late.wav"
    ));
    let span = "windpulse replay late.wav --from 1:01 --to 61.9 --pulse p.wav";
    let notes = rows(&desk.succeeds(&format!("{span} --notes - --csv f.csv")));
    let numbers: Vec<f64> = notes.iter().map(|row| row["note"]).collect();
    assert_eq!(numbers, [57.0, 65.0]);
    let frames = rows(&desk.text("f.csv"));
    assert!(frames.len() == 360 && (frames[0]["time"] - 61.0025).abs() < 1e-4);
    assert_eq!(
        hound::WavReader::open(desk.path("p.wav"))
            .unwrap()
            .duration(),
        43_200
    );
    desk.refuses(
        "windpulse replay low.flac --from 5 --midi m.mid",
        2,
        "ends at 0.7",
    );
    desk.refuses("windpulse replay low.flac --from 2 --to 1", 2, "later than");
    desk.refuses("windpulse replay low.flac --from -1", 2, "from 0 up");
}

#[test]
#[cfg(target_os = "linux")]
fn a_long_recording_takes_the_memory_of_a_short_one() {
    let desk = Desk::new();
    let kibibytes = |repeats: u32| -> u32 {
        // The process is looked at once the whole recording has gone into its pipe.
        let line = format!(
            "mkfifo in{repeats}; windpulse replay in{repeats} --csv /dev/null --pulse /dev/null --notes n.csv \
             --midi n.mid --plot p.svg 2>/dev/null & exec 3>in{repeats}; \
             ffmpeg -v error -stream_loop {repeats} -i low.flac -f wav - >&3; \
             awk '/RssAnon/ {{print $2}}' /proc/$!/status; exec 3>&-; wait $!"
        );
        desk.succeeds(&line).trim().parse().unwrap()
    };
    let (short, long) = (kibibytes(60), kibibytes(600));
    assert!(long < short + 500, "{short} and {long} KiB");
}
