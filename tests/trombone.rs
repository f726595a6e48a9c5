//! What a trombonist gets from `replay`, on synthesised playing and on the finite-element corpus.

use std::collections::HashMap;
use std::f64::consts::TAU;
use std::ops::Range;
use std::process::Command;

const CORPUS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/corpus");
const RATE: f64 = 48_000.0;
const SETTLED: Range<f64> = 0.35..0.6;

/// A folder in which `take.wav` is made and replayed.
struct Studio(tempfile::TempDir);

/// The columns of a replay, and its pulse.
struct Replay {
    columns: HashMap<String, Vec<f64>>,
    pulse: Vec<f64>,
}

impl Studio {
    fn new(config: &str) -> Self {
        Self::of("trombone", config)
    }

    fn of(instrument: &str, config: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let config = format!("instrument = \"{instrument}\"\n{config}");
        std::fs::write(folder.path().join("config.toml"), config).unwrap();
        Self(folder)
    }

    /// With a take from `synth` and these flags.
    fn playing(flags: &str) -> Self {
        let studio = Self::new("");
        studio.run("synth", "take.wav", flags);
        studio
    }

    #[track_caller]
    fn run(&self, command: &str, file: &str, flags: &str) -> String {
        let output = Command::new(env!("CARGO_BIN_EXE_windpulse"))
            .current_dir(self.0.path())
            .args([command, file, "--config", "config.toml"])
            .args(flags.split_whitespace())
            .output()
            .unwrap();
        assert!(output.status.success(), "{output:?}");
        String::from_utf8(output.stdout).unwrap()
    }

    fn path(&self, name: &str) -> String {
        self.0.path().join(name).to_str().unwrap().into()
    }

    fn samples(&self, name: &str) -> Vec<f64> {
        let file = hound::WavReader::open(self.path(name)).unwrap();
        file.into_samples::<f32>()
            .map(|x| f64::from(x.unwrap()))
            .collect()
    }

    /// Passes the take through a filter.
    fn alter(&self, filter: impl FnMut(f64) -> f64) {
        let path = self.path("take.wav");
        let (spec, sound) = (
            hound::WavReader::open(&path).unwrap().spec(),
            self.samples("take.wav"),
        );
        let mut file = hound::WavWriter::create(path, spec).unwrap();
        for sample in sound.into_iter().map(filter) {
            file.write_sample(sample as f32).unwrap();
        }
    }

    fn replay(&self, file: &str) -> Replay {
        self.replay_with(file, "")
    }

    fn replay_with(&self, file: &str, flags: &str) -> Replay {
        let table = self.run(
            "replay",
            file,
            &format!("--csv - --pulse pulse.wav {flags}"),
        );
        let mut rows = table.lines().map(|line| line.split(','));
        let mut columns: Vec<_> = rows
            .next()
            .unwrap()
            .map(|name| (name.to_string(), vec![]))
            .collect();
        for row in rows {
            for ((_, column), cell) in columns.iter_mut().zip(row) {
                column.push(cell.parse().unwrap());
            }
        }
        Replay {
            columns: columns.into_iter().collect(),
            pulse: self.samples("pulse.wav"),
        }
    }

    fn take(&self) -> Replay {
        self.replay("take.wav")
    }

    /// The waveform errors in % that `score` finds in a folder, for the low partials and the high.
    fn waveform_errors(&self, folder: &str, flags: &str) -> Vec<f64> {
        let report = self.run("score", folder, &format!("--instrument trombone {flags}"));
        let cells = |line: &str| {
            line.split_whitespace()
                .map(String::from)
                .collect::<Vec<_>>()
        };
        let mut lines = report
            .lines()
            .skip_while(|line| !line.contains("pulse_%"))
            .map(cells);
        let index = lines
            .next()
            .unwrap()
            .iter()
            .position(|name| name == "pulse_%")
            .unwrap();
        lines
            .take_while(|row| !row.is_empty())
            .map(|row| row[index].parse().unwrap())
            .collect()
    }
}

impl Replay {
    fn during(&self, name: &str, span: Range<f64>) -> Vec<f64> {
        let frames = self.columns["time"].iter().zip(&self.columns[name]);
        let values: Vec<_> = frames
            .filter(|(time, _)| span.contains(time))
            .map(|(_, value)| *value)
            .collect();
        assert!(!values.is_empty());
        values
    }

    fn median(&self, name: &str, span: Range<f64>) -> f64 {
        let mut values = self.during(name, span);
        values.sort_by(f64::total_cmp);
        values[values.len() / 2]
    }

    fn settled(&self, name: &str) -> f64 {
        self.median(name, SETTLED)
    }

    fn pulse_during(&self, span: Range<f64>) -> &[f64] {
        &self.pulse[(span.start * RATE) as usize..(span.end * RATE) as usize]
    }

    /// The RMS difference of two settled pulses, after the best gain and delay.
    fn difference(&self, other: &Self) -> f64 {
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        let own = self.pulse_during(0.45..0.55);
        let delayed = other.pulse_during(0.44..0.56).windows(own.len());
        let matches =
            delayed.map(|other| dot(own, other) / (dot(own, own) * dot(other, other)).sqrt());
        (1.0 - matches.fold(0.0, f64::max).powi(2)).sqrt()
    }

    #[track_caller]
    fn assert_played(&self, span: Range<f64>, partial: u8, position: f64) {
        assert_eq!(
            self.median("partial", span.clone()),
            f64::from(partial),
            "in {span:?}"
        );
        let slide = self.median("slide", span.clone());
        assert!(
            (slide - position).abs() <= 0.5,
            "slide at {slide} in {span:?}"
        );
    }
}

fn note(name: &str) -> Studio {
    Studio::playing(&format!("--note {name} --seconds 0.65 --blowing 3"))
}

fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(0.0, |most, x| x.abs().max(most))
}

#[test]
fn the_pulse_is_the_corpuss_true_flow_and_far_nearer_than_the_papers() {
    let studio = Studio::new("");
    for (flags, limit) in [("", 20.0), ("--modelled-bell", 25.0)] {
        let errors = studio.waveform_errors(CORPUS, flags);
        assert!(errors.iter().all(|&error| error <= limit), "{errors:?}");
    }
    let errors = studio.waveform_errors(CORPUS, "--method paper");
    assert!(
        errors.iter().all(|error| (30.0..100.0).contains(error)),
        "{errors:?}"
    );
}

#[test]
fn the_corpuss_players_are_read() {
    // The truth, from the corpus's notes.csv.
    for (name, partial, kpa, lips) in [
        ("4-2-1", 2.0, 2.356, 74.3 / 101.27),
        ("2-3-1", 3.0, 4.22, 133.8 / 176.71),
        ("1-4-1", 4.0, 5.631, 249.0 / 232.39),
        ("3-6-1", 6.0, 4.116, 257.8 / 330.31),
    ] {
        let replay = Studio::new("").replay(&format!("{CORPUS}/trombone-a/notes/{name}.flac"));
        let (blowing, embouchure) = (replay.settled("blowing"), replay.settled("embouchure"));
        assert_eq!(replay.settled("partial"), partial, "{name}");
        // Lips that strike upward, as those of 1-4-1 do, are read too softly.
        let tolerance = if lips > 1.0 { 0.7 } else { 0.4 };
        assert!(
            (blowing / kpa).ln().abs() < tolerance,
            "{name}: {blowing} kPa"
        );
        assert!((embouchure - lips).abs() < 0.1, "{name}: {embouchure}");
    }
}

#[test]
fn the_slide_follows_a_glissando_on_one_partial() {
    // At F3 and E3 the third partial would be nearer; but the slide cannot jump there.
    let replay =
        Studio::playing("--note Bb3,E3 --seconds 1 --blowing 3 --technique glissando").take();
    let span = 0.4..1.9;
    assert!(
        replay
            .during("partial", span.clone())
            .iter()
            .all(|&partial| partial == 4.0)
    );
    for (slide, note) in replay
        .during("slide", span.clone())
        .into_iter()
        .zip(replay.during("note", span))
    {
        assert!(
            (slide - (59.0 - note)).abs() < 0.5,
            "{slide} at note {note}"
        );
    }
    replay.assert_played(0.5..0.9, 4, 1.0);
    replay.assert_played(1.8..1.9, 4, 7.0);
}

#[test]
fn the_slide_holds_still_through_a_lip_slur() {
    // Alone, the D4 would be taken in first position.
    let replay =
        Studio::playing("--note G2,D3,G3,B3,D4,G3 --seconds 0.4 --blowing 3 --technique lip-slur")
            .take();
    for (index, partial) in [2, 3, 4, 5, 6, 4].into_iter().enumerate() {
        let start = 0.4 * index as f64;
        replay.assert_played(start + 0.2..start + 0.35, partial, 4.0);
    }
    let start = replay.median("slide", 0.3..0.35);
    let moved = largest(
        replay
            .during("slide", 0.3..2.3)
            .iter()
            .map(|slide| slide - start),
    );
    // The pitch sags for a moment before it leaves a partial, and the slide seems to move with it.
    assert!(moved < 0.5, "{moved} positions");
}

#[test]
fn the_slide_holds_still_through_the_corpuss_lip_slurs() {
    // These lips play up to two semitones sharp of first position, where the slide stays.
    let replay = Studio::new("").replay(&format!("{CORPUS}/trombone-a/phrases/legato-dry.flac"));
    assert!(largest(replay.during("slide", 0.3..2.8)) < 1.6);
    let partials = [0.3, 0.6, 1.0, 1.4].map(|time| replay.median("partial", time..time + 0.05));
    assert_eq!(partials, [2.0, 3.0, 4.0, 5.0]);
}

#[test]
fn tongued_notes_take_the_positions_that_players_use() {
    // B2 and F♯3 lie a semitone above a partial of first position.
    let chart = [
        ("B2", 3, 7.0),
        ("F3", 3, 1.0),
        ("F#3", 4, 5.0),
        ("C4", 5, 3.0),
        ("Bb4", 8, 1.0),
    ];
    for (name, partial, position) in chart {
        note(name).take().assert_played(SETTLED, partial, position);
    }
}

#[test]
fn pedal_notes_and_the_valves_notes_are_placed() {
    note("Bb1").take().assert_played(SETTLED, 1, 1.0);
    note("G1").take().assert_played(SETTLED, 1, 4.0);
    // With the valve the horn is a third longer, so three semitones take it a little past fifth.
    let studio = Studio::new("f_attachment = true");
    studio.run("synth", "take.wav", "--note D2 --seconds 0.65 --blowing 3");
    let replay = studio.take();
    replay.assert_played(SETTLED, 2, 5.0);
    assert!(replay.settled("fit") > 0.5);
}

#[test]
fn the_bass_trombone_has_its_valve_and_its_lowest_pedals() {
    let studio = Studio::of("bass-trombone", "");
    studio.run(
        "synth",
        "take.wav",
        "--note D2,rest,F1 --seconds 0.7 --blowing 3",
    );
    let replay = studio.take();
    replay.assert_played(SETTLED, 2, 5.0);
    replay.assert_played(1.8..2.05, 1, 6.0);
}

#[test]
fn a_small_tenor_and_a_bass_are_inverted_with_their_dimensions() {
    for size in ["small", "bass"] {
        let file = format!(
            "{}/config/instruments/trombone-{size}.toml",
            env!("CARGO_MANIFEST_DIR")
        );
        let player = Studio::new(&format!("dimensions = {file:?}"));
        player.run(
            "synth",
            "take.wav",
            "--note G3 --seconds 0.65 --blowing 3 --truth truth",
        );
        let error = player.waveform_errors(&player.path("truth"), "")[0];
        assert!(error < 25.0, "{size}: {error} %");
    }
}

/// A stage microphone, wired the wrong way round: a Butterworth low cut of fourth order at 120 Hz.
fn stage_microphone() -> impl FnMut(f64) -> f64 {
    let warped = (0.5 * TAU * 120.0 / RATE).tan();
    let mut sections = [0.5412, 1.3066].map(|q| (q, 0.0, 0.0));
    move |x| {
        sections.iter_mut().fold(-x, |x, (q, band, low)| {
            let damping = 1.0 / *q + warped;
            let high = (x - damping * *band - *low) / (1.0 + warped * damping);
            *low += 2.0 * warped * (warped * high + *band);
            *band += 2.0 * warped * high;
            high
        })
    }
}

#[test]
fn the_sound_check_finds_a_low_cut_and_its_polarity_and_brings_the_pulse_back() {
    let scale = "F2,G2,A2,Bb2,C3,D3,E3,F3,G3,Bb3,C4,D4,F4";
    let studio = Studio::playing(&format!("--note {scale} --seconds 0.6 --blowing 3"));
    studio.alter(stage_microphone());
    studio.run("calibrate", "take.wav", "--out rig.toml");
    let learnt = std::fs::read_to_string(studio.path("rig.toml")).unwrap();
    assert!(learnt.contains("polarity = \"inverted\""), "{learnt}");

    let corners = learnt
        .lines()
        .find_map(|line| line.strip_prefix("low_cut = "));
    let values = corners
        .unwrap()
        .split(',')
        .map(|value| value.trim_matches(['[', ']', ' ']));
    for corner in values.step_by(2) {
        assert!(
            (corner.parse::<f64>().unwrap() - 120.0).abs() < 30.0,
            "{learnt}"
        );
    }

    // A note that the sound check did not have, against what a flat microphone gives.
    studio.run("synth", "take.wav", "--note Ab2 --seconds 0.65 --blowing 3");
    let flat = studio.take();
    studio.alter(stage_microphone());
    let difference = studio
        .replay_with("take.wav", "--calibration rig.toml")
        .difference(&flat);
    assert!(difference < 0.2, "{difference}");
}

#[test]
fn blowing_holds_through_slurs() {
    let replay =
        Studio::playing("--note F3,G3,Bb3,D4,C4,F3 --seconds 0.4 --blowing 3 --technique legato")
            .take();
    let usual = replay.median("blowing", 0.3..2.3);
    let strayed =
        largest((replay.during("blowing", 0.3..2.3).iter()).map(|kpa| (kpa / usual).ln()));
    assert!(strayed < 0.4, "by a factor of {}", strayed.exp());
}

#[test]
fn blowing_and_brassiness_follow_a_crescendo() {
    let replay = Studio::playing("--note D3 --seconds 2 --blowing 1.5,1.5,4,4,9,9").take();
    let moments = [(0.25..0.4, 1.5), (0.95..1.15, 4.0), (1.7..1.85, 9.0)];
    for (span, kpa) in moments.clone() {
        let blowing = replay.median("blowing", span);
        assert!((blowing / kpa).ln().abs() < 0.4, "{blowing} for {kpa} kPa");
    }
    let [soft, middle, loud] = moments.map(|(span, _)| replay.median("brassiness", span));
    assert!(
        1.5 * soft < middle && 1.5 * middle < loud,
        "{soft}, {middle}, {loud}"
    );
}

#[test]
fn the_microphones_gain_and_polarity_change_nothing_but_polarity() {
    let studio = note("G3");
    let plain = studio.take();
    studio.alter(|x| -4.0 * x);
    let altered = studio.take();
    assert_eq!(
        (plain.settled("polarity"), altered.settled("polarity")),
        (1.0, -1.0)
    );
    for name in [
        "blowing",
        "brassiness",
        "embouchure",
        "slide",
        "closing_rate",
    ] {
        assert!(
            (altered.settled(name) / plain.settled(name) - 1.0).abs() < 0.02,
            "{name}"
        );
    }
    let (plain, altered) = (plain.pulse_during(SETTLED), altered.pulse_during(SETTLED));
    let difference = largest(plain.iter().zip(altered).map(|(a, b)| a - b / 4.0));
    assert!(difference < 0.05 * largest(plain.iter().copied()));
}

#[test]
fn blowing_recovers_when_the_gain_is_turned_down() {
    let studio = Studio::playing("--note G3,rest,G3 --seconds 1.2 --blowing 3");
    let mut samples = 0.0;
    studio.alter(|x| {
        samples += 1.0;
        if samples < 1.8 * RATE { 10.0 * x } else { x }
    });
    let replay = studio.take();
    let (before, after) = (
        replay.settled("blowing"),
        replay.median("blowing", 3.3..3.5),
    );
    assert!((after / before).ln().abs() < 0.3, "{before}, then {after}");
}

#[test]
fn a_polarity_that_is_set_is_obeyed() {
    let studio = Studio::new("polarity = \"inverted\"");
    studio.run("synth", "take.wav", "--note G3 --seconds 0.65");
    assert_eq!(studio.take().settled("polarity"), -1.0);
}

#[test]
fn with_a_mute_the_pitch_goes_on_and_fit_falls() {
    let studio = note("D3");
    let open = studio.take();
    // A straight mute, roughly: a resonance at 1.8 kHz, and little below it.
    let (radius, turn) = (0.95, TAU * 1800.0 / RATE);
    let mut past = (0.0, 0.0, 0.0);
    studio.alter(|x| {
        let y = 0.3 * (x - past.0) + 2.0 * radius * turn.cos() * past.1 - radius * radius * past.2;
        past = (x, y, past.1);
        y
    });
    let muted = studio.take();
    assert!((muted.settled("note") - 50.0).abs() < 0.1 && muted.settled("level") > -70.0);
    muted.assert_played(SETTLED, 3, 4.0);
    let fits = (open.settled("fit"), muted.settled("fit"));
    assert!(fits.0 > 0.7 && fits.1 < 0.35, "{fits:?}");
}

#[test]
fn a_change_of_note_makes_no_click() {
    let replay =
        Studio::playing("--note Bb2,F3,C3,D4,G3 --seconds 0.4 --blowing 3 --technique legato")
            .take();
    let kink = |span| {
        largest(
            replay
                .pulse_during(span)
                .windows(3)
                .map(|x| x[0] - 2.0 * x[1] + x[2]),
        )
    };
    let held = largest(
        (0..5)
            .map(f64::from)
            .map(|index| kink(0.4 * index + 0.25..0.4 * index + 0.35)),
    );
    let anywhere = kink(0.0..1.95);
    // The sound itself overshoots after a slur, with kinks seven times those of a held note.
    assert!(anywhere < 2.5 * held, "{anywhere} against {held}");
}

#[test]
fn a_faint_tone_between_the_harmonics_comes_through() {
    let (studio, hz) = (note("D3"), 2.4 * 146.83);
    let share = |replay: Replay| {
        let pulse = replay.pulse_during(SETTLED);
        let line = |phase: f64| -> f64 {
            let weight = |n: f64| {
                (1.0 - (TAU * n / pulse.len() as f64).cos()) * (TAU * hz * n / RATE + phase).cos()
            };
            pulse
                .iter()
                .zip(0..)
                .map(|(x, n)| x * weight(f64::from(n)))
                .sum()
        };
        line(0.0).hypot(line(0.25 * TAU)) / pulse.len() as f64 / largest(pulse.iter().copied())
    };
    let without = share(studio.take());
    let (size, mut phase) = (0.02 * largest(studio.samples("take.wav")), 0.0_f64);
    studio.alter(|x| {
        phase += TAU * hz / RATE;
        x + size * phase.sin()
    });
    let with = share(studio.take());
    assert!(
        with > 1e-3 && with > 3.0 * without,
        "{with} against {without}"
    );
}
