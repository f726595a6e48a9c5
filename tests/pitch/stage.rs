//! On a stage, the notes are the player's and no others.

use windpulse::Instrument::{self, Clarinet, Trombone};

use crate::sound::{BRASSY, REEDY, Sound, gain, rise};
use crate::{Heard, INSTRUMENTS, hz};

const SAWTOOTH: [f64; 6] = [1.0, 0.5, 0.33, 0.25, 0.2, 0.17];

/// A note at −20 dBFS, with an attack and a release.
fn note(instrument: Instrument, number: u8, seconds: f64) -> Sound {
    let harmonics: &[f64] = if instrument == Clarinet {
        &REEDY
    } else {
        &BRASSY
    };
    Sound::tone(seconds, hz(number), harmonics)
        .shaped(|time| rise(time, 0.02) - rise(time - seconds + 0.03, 0.03))
}

fn room(seconds: f64) -> Sound {
    Sound::noise(seconds, -80.0, 1)
}

/// Each note is a start, an end and a MIDI number. A start may be 0.1 s late, and an end 0.2 s.
#[track_caller]
fn assert_notes(instrument: Instrument, sound: &Sound, expected: &[(f64, f64, u8)], case: &str) {
    let played = Heard::on(instrument, sound).played();
    let is_right = played.len() == expected.len()
        && played
            .iter()
            .zip(expected)
            .all(|(got, &(start, end, note))| {
                got.note == note && (got.start - start).abs() < 0.1 && (got.end - end).abs() < 0.2
            });
    assert!(is_right, "{instrument:?}, {case}: {played:.3?}");
}

#[test]
fn a_synthesiser_that_rings_on_does_not_hold_its_note_or_hide_the_next() {
    for instrument in INSTRUMENTS {
        for (interval, under) in [(0, 19.0), (0, 30.0), (-12, 24.0), (7, 24.0)] {
            let leak = Sound::tone(1.7, hz(62 + interval), &SAWTOOTH).at(-20.0 - under);
            let sound = (room(2.2).plus(0.25, &leak))
                .plus(0.2, &note(instrument, 62, 0.5))
                .plus(1.3, &note(instrument, 62, 0.3));
            let case = format!("{interval} semitones away, {under} dB under");
            assert_notes(instrument, &sound, &[(0.2, 0.7, 62), (1.3, 1.6, 62)], &case);
        }
    }
}

#[test]
fn a_loudspeaker_that_shadows_the_player_changes_no_note() {
    for (instrument, number) in [
        (Clarinet, 64),
        (Clarinet, 75),
        (Trombone, 46),
        (Trombone, 60),
    ] {
        for (interval, under) in [(-12, 14.0), (-12, 20.0), (7, 14.0), (-5, 17.0), (-19, 17.0)] {
            let shadow = Sound::tone(0.5, hz(i32::from(number) + interval), &SAWTOOTH);
            let sound = (room(1.0).plus(0.2, &note(instrument, number, 0.5)))
                .plus(0.23, &shadow.at(-20.0 - under));
            let case = format!("{interval} semitones away, {under} dB under");
            assert_notes(instrument, &sound, &[(0.2, 0.7, number)], &case);
        }
    }
}

#[test]
fn another_instrument_in_the_rests_is_no_note_and_the_players_own_soft_note_is() {
    for (instrument, other) in [(Clarinet, Trombone), (Trombone, Clarinet)] {
        for under in [22.0, 32.0] {
            let between = |who| {
                (room(2.0).plus(0.1, &note(instrument, 58, 0.4)))
                    .plus(0.8, &note(who, 55, 0.4).at(-20.0 - under))
                    .plus(1.4, &note(instrument, 60, 0.3))
            };
            let [first, soft, last] = [(0.1, 0.5, 58), (0.8, 1.2, 55), (1.4, 1.7, 60)];
            assert_notes(instrument, &between(other), &[first, last], "a neighbour");
            assert_notes(
                instrument,
                &between(instrument),
                &[first, soft, last],
                "a soft note",
            );
        }
    }
}

#[test]
fn a_sudden_pianissimo_still_counts() {
    for instrument in INSTRUMENTS {
        let (loud, soft) = (note(instrument, 58, 0.4), |number| {
            note(instrument, number, 0.6).at(-42.0)
        });
        let slurred = room(1.4).plus(0.1, &loud.clone().slurred(0.03, soft(60)));
        assert_notes(
            instrument,
            &slurred,
            &[(0.1, 0.5, 58), (0.5, 1.07, 60)],
            "slurred",
        );
        let repeated = room(1.5).plus(0.1, &loud).plus(0.6, &soft(58));
        assert_notes(
            instrument,
            &repeated,
            &[(0.1, 0.5, 58), (0.6, 1.2, 58)],
            "repeated",
        );
        let fortepiano =
            note(instrument, 58, 1.0).shaped(|time| gain(-13.0 * rise(time - 0.15, 0.08)));
        assert_notes(
            instrument,
            &room(1.4).plus(0.1, &fortepiano),
            &[(0.1, 1.1, 58)],
            "fp",
        );
    }
}

#[test]
fn a_diminuendo_to_nothing_lasts_to_its_end() {
    for instrument in INSTRUMENTS {
        for seconds in [0.7, 1.5] {
            let dying = note(instrument, 62, 0.2 + seconds)
                .shaped(|time| gain(-45.0 * (time - 0.2).max(0.0) / seconds));
            assert_notes(
                instrument,
                &room(2.1).plus(0.1, &dying),
                &[(0.1, 0.3 + seconds, 62)],
                "dying",
            );
        }
    }
}

#[test]
fn short_notes_in_a_hall_end_when_the_player_stops() {
    let melody = [
        (0.1, 0.3, 57),
        (0.6, 0.8, 64),
        (1.1, 1.3, 62),
        (1.6, 1.8, 55),
    ];
    for (instrument, seed) in [(Clarinet, 1), (Clarinet, 2), (Trombone, 3), (Trombone, 4)] {
        let dry = (melody.iter()).fold(room(2.0), |sum, &(start, _, number)| {
            sum.plus(start, &note(instrument, number, 0.2))
        });
        // Sparse reflections, 13 dB under the direct sound in all, which lose 60 dB in 1.8 s.
        let mut random = fastrand::Rng::with_seed(seed);
        let reflections: Vec<_> = (0..150).map(|_| 0.02 + random.f64()).collect();
        let size = |delay: f64| gain(-60.0 * delay / 1.8);
        let scale = gain(-13.0)
            / reflections
                .iter()
                .map(|&it| size(it).powi(2))
                .sum::<f64>()
                .sqrt();
        let wet = reflections.iter().fold(dry.clone(), |sum, &delay| {
            let size = scale * size(delay);
            sum.plus(delay, &dry.clone().shaped(|_| size))
        });
        assert_notes(instrument, &wet, &melody, "in a hall");
    }
}

#[test]
fn light_fast_tonguing_gives_every_note() {
    for instrument in INSTRUMENTS {
        for (rate, depth) in [(6.0, 9.0), (9.0, 10.0), (12.0, 9.0), (12.0, 15.0)] {
            let strokes: Vec<f64> = (0..6).map(|n| 0.4 + f64::from(n) / rate).collect();
            let dip = |time: f64| {
                strokes
                    .iter()
                    .map(|at| (1.0 - (time - at).abs() / 0.026).max(0.0))
                    .sum::<f64>()
            };
            let sound = (room(1.7).plus(0.1, &note(instrument, 60, 1.3)))
                .shaped(|time| gain(-depth * dip(time)));
            let edges = [&[0.1], &strokes[..], &[1.4]].concat();
            let expected: Vec<_> = edges.windows(2).map(|it| (it[0], it[1], 60)).collect();
            assert_notes(
                instrument,
                &sound,
                &expected,
                &format!("{rate} a second, {depth} dB"),
            );
        }
    }
}

#[test]
fn a_radio_microphone_that_mutes_does_not_break_the_note() {
    for (instrument, number) in [
        (Clarinet, 52),
        (Clarinet, 84),
        (Trombone, 34),
        (Trombone, 62),
    ] {
        for seconds in [0.005, 0.02, 0.04] {
            let sound = (room(1.2).plus(0.1, &note(instrument, number, 0.8)))
                .shaped(|time| f64::from(!(0.5..0.5 + seconds).contains(&time)));
            assert_notes(
                instrument,
                &sound,
                &[(0.1, 0.9, number)],
                &format!("{seconds} s"),
            );
            assert_eq!(Heard::on(instrument, &sound).onsets().len(), 1);
        }
    }
}

#[test]
fn the_lower_register_under_a_clarion_attack_is_no_note() {
    for (number, under, seconds) in [(72, 22.0, 0.05), (77, 24.0, 0.12), (82, 22.0, 0.08)] {
        let grunt = note(Clarinet, number - 19, seconds).at(-20.0 - under);
        let sound = room(0.8)
            .plus(0.185, &grunt)
            .plus(0.2, &note(Clarinet, number, 0.4));
        assert_notes(Clarinet, &sound, &[(0.2, 0.6, number)], "an undertone");
    }
}

#[test]
fn a_noise_gate_between_two_notes_is_no_dropout() {
    for instrument in INSTRUMENTS {
        let mut first = note(instrument, 58, 0.5);
        first.0.truncate(first.0.len() * 4 / 5);
        let second = note(instrument, 58, 0.4).shaped(|time| rise(time, 0.06));
        let sound = room(1.2).plus(0.1, &first).plus(0.545, &second);
        assert_notes(
            instrument,
            &sound,
            &[(0.1, 0.5, 58), (0.55, 0.95, 58)],
            "gated",
        );
    }
}
