//! What is not playing is not a note, and what is quiet playing still is.

use windpulse::Feature;
use windpulse::Instrument::Trombone;

use crate::sound::{BRASSY, RATE, REEDY, Sound, rise, sine};
use crate::{Heard, INSTRUMENTS, hz, windpulse};

fn assert_no_note(name: &str, sound: &Sound) {
    for instrument in INSTRUMENTS {
        let heard = Heard::on(instrument, sound);
        assert!(
            heard.is_silent(),
            "{name} on {instrument:?}: {:?}",
            heard.notes()
        );
    }
}

fn hum(seconds: f64, mains: f64, level: f64) -> Sound {
    Sound::tone(seconds, mains, &[1.0, 0.5, 0.5, 0.1, 0.2]).at(level)
}

fn chord(seconds: f64, level: f64) -> Sound {
    let tones = [57, 61, 64].map(|note| Sound::tone(seconds, hz(note), &BRASSY[1..5]));
    tones
        .iter()
        .fold(Sound::silence(0.0), |sum, it| sum.plus(0.0, it))
        .at(level)
}

#[test]
fn breath_and_rumble_are_not_notes_whether_steady_or_in_gusts() {
    for (seed, (corner, poles)) in
        (0..).zip([(1.0, 0), (2000.0, 1), (500.0, 2), (80.0, 3), (5.0, 1)])
    {
        let noise = Sound::noise(3.0, 0.0, seed).dulled(corner, poles).at(-40.0);
        assert_no_note(&format!("noise under {corner} Hz"), &noise);
        let gusts = noise.shaped(|time| f64::from(time % 0.5 > 0.25));
        assert_no_note(
            &format!("gusts under {corner} Hz"),
            &gusts.plus(0.0, &Sound::noise(3.0, -80.0, 9)),
        );
    }
}

#[test]
fn key_clicks_are_not_notes_although_they_ring_at_a_pitch() {
    let mut sound = Sound::noise(0.1, -75.0, 1);
    for (seed, ring) in (0..).zip([110.0, 147.0, 196.0, 350.0, 520.0, 900.0, 1700.0]) {
        for decay in [0.003, 0.01, 0.025] {
            let click = Sound::noise(0.15, -20.0, seed).shaped(|time| (-time / 0.001).exp());
            let pop = Sound::new(0.15, |time| 0.2 * sine(ring, time) * (-time / decay).exp());
            sound = sound.then(
                &click
                    .plus(0.0, &pop)
                    .plus(0.0, &Sound::noise(0.15, -75.0, seed)),
            );
        }
    }
    assert_no_note("clicks", &sound);
}

#[test]
fn hum_is_not_a_note_before_or_after_one() {
    for (mains, level) in [
        (50.0, -55.0),
        (60.0, -45.0),
        (50.0, -30.0),
        (100.0, -40.0),
        (120.0, -45.0),
    ] {
        // An input that is connected late begins with digital silence.
        let room = Sound::silence(0.1).then(&hum(1.0, mains, level));
        assert_no_note(&format!("{mains} Hz at {level} dBFS"), &room);
        let played = room.plus(0.4, &Sound::tone(0.3, hz(53), &BRASSY).at(level + 25.0));
        let heard = Heard::on(Trombone, &played);
        assert_eq!(heard.notes(), [53], "{mains} Hz");
        assert_eq!(heard.median(Feature::Voiced, 0.8..1.1), 0.0);
    }
}

#[test]
fn hum_under_a_note_on_one_of_its_harmonics_does_not_pull_the_note_down() {
    for (mains, played) in [(50.0, 100.5), (50.0, 149.0), (60.0, 120.0), (60.0, 241.0)] {
        let sound = hum(0.7, mains, -36.0).plus(0.2, &Sound::tone(0.5, played, &BRASSY));
        let heard = Heard::on(Trombone, &sound);
        assert!(
            heard.worst_cents(played, 0.26..0.7) < 15.0,
            "{played} Hz: {:?}",
            heard.notes()
        );
        assert_eq!(heard.notes().len(), 1, "{played} Hz");
    }
}

#[test]
fn hum_15_db_under_a_bright_note_does_not_hide_it() {
    // As in loud playing, most of the power lies above the low harmonics.
    let bright = [0.15, 0.3, 0.5, 0.8, 1.0, 1.0, 1.0, 0.9, 0.8, 0.7, 0.6, 0.5];
    for mains in [50.0, 60.0] {
        for note in [45, 48, 52] {
            let sound = hum(0.7, mains, -35.0).plus(0.2, &Sound::tone(0.5, hz(note), &bright));
            let heard = Heard::on(Trombone, &sound);
            assert_eq!(heard.notes(), [note], "{mains} Hz");
            assert!(heard.worst_cents(hz(note), 0.3..0.7) < 50.0, "{mains} Hz");
        }
    }
}

#[test]
fn a_hum_that_starts_like_a_note_is_learnt_within_seconds() {
    let heard = Heard::on(
        Trombone,
        &Sound::noise(4.0, -70.0, 1).plus(0.2, &hum(3.8, 50.0, -45.0)),
    );
    assert_eq!(heard.sorted(Feature::Voiced, 3.5..4.0).last(), Some(&0.0));
    assert!(heard.notes().len() <= 1);
}

#[test]
fn quiet_loudspeaker_bleed_is_not_a_note_before_between_or_after_notes() {
    for bleed in [
        chord(1.5, -52.0),
        Sound::tone(1.5, hz(64), &REEDY).at(-52.0),
    ] {
        assert_no_note("bleed", &bleed);
        let note = Sound::tone(0.3, hz(58), &BRASSY)
            .shaped(|time| rise(time, 0.02) - rise(time - 0.25, 0.05));
        let played = bleed.plus(0.3, &note).plus(0.9, &note);
        for instrument in INSTRUMENTS {
            assert_eq!(Heard::on(instrument, &played).notes(), [58, 58]);
        }
    }
}

#[test]
fn the_gate_follows_the_room_down_and_up() {
    let soft = Sound::tone(0.4, hz(62), &REEDY).at(-66.0);
    let bleed = |seconds| Sound::tone(seconds, hz(62), &REEDY).at(-62.0);
    for instrument in INSTRUMENTS {
        let in_quiet = bleed(0.5).then(&Sound::noise(0.3, -90.0, 1)).then(&soft);
        assert_eq!(Heard::on(instrument, &in_quiet).notes(), [62]);
        let after_din = Sound::noise(0.3, -90.0, 1)
            .then(&Sound::noise(3.5, -58.0, 2))
            .then(&bleed(0.5));
        assert!(Heard::on(instrument, &after_din).is_silent());
    }
}

#[test]
fn a_low_note_that_barely_clears_a_preamplifiers_hiss_is_heard() {
    let sound =
        Sound::noise(0.6, -86.0, 1).plus(0.1, &Sound::tone(0.5, hz(46), &BRASSY[..4]).at(-85.0));
    assert_eq!(Heard::on(Trombone, &sound).notes(), [46]);
}

#[test]
fn a_long_soft_note_never_becomes_the_floor() {
    let sound = Sound::noise(8.0, -80.0, 1).plus(0.2, &Sound::tone(7.8, hz(46), &BRASSY).at(-58.0));
    assert!(Heard::on(Trombone, &sound).worst_cents(hz(46), 0.3..8.0) < 10.0);
}

#[test]
fn a_gate_set_by_hand_overrules_the_room() {
    for (level, gate, notes) in [(-30.0, -25.0, 0), (-30.0, -35.0, 1), (-85.0, -95.0, 1)] {
        let sound = Sound::tone(0.3, hz(62), &REEDY).at(level);
        let heard = Heard::with(Trombone, &sound, |settings| settings.gate = Some(gate));
        assert_eq!(
            heard.notes().len(),
            notes,
            "{level} dBFS with the gate at {gate}"
        );
    }
}

#[test]
fn the_configured_range_and_noise_floor_decide_what_is_a_note() {
    let bleed = Sound::tone(0.4, hz(62), &REEDY).at(-40.0);
    let low = Sound::tone(0.4, hz(46), &REEDY);
    for (sound, config, is_note) in [
        (&bleed, "", true),
        (&bleed, "noise_floor = -40", false),
        (&bleed, "highest_note = 59", false),
        (&low, "", false),
        (&low, "lowest_note = 45", true),
    ] {
        assert_eq!(is_voiced_in_replay(sound, config), is_note, "{config}");
    }
}

fn is_voiced_in_replay(sound: &Sound, config: &str) -> bool {
    let folder = tempfile::tempdir().unwrap();
    let format = hound::WavSpec {
        channels: 1,
        sample_rate: RATE,
        bits_per_sample: 32,
        sample_format: hound::SampleFormat::Float,
    };
    let mut wav = hound::WavWriter::create(folder.path().join("take.wav"), format).unwrap();
    sound
        .samples()
        .into_iter()
        .for_each(|sample| wav.write_sample(sample).unwrap());
    wav.finalize().unwrap();
    let config = format!("instrument = \"clarinet\"\n{config}");
    std::fs::write(folder.path().join("room.toml"), config).unwrap();
    let csv = windpulse(folder.path(), "replay take.wav --config room.toml --csv -");
    assert!(csv.starts_with("time,voiced,"));
    csv.lines().any(|row| {
        row.split(',')
            .nth(1)
            .is_some_and(|it| it.parse() == Ok(1.0))
    })
}
