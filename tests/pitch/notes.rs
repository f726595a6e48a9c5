//! Onsets and note events fall where a musician would put them.

use windpulse::Instrument::{Clarinet, Trombone};
use windpulse::{Feature, Frame, NoteEvent};

use crate::sound::{BRASSY, REEDY, Sound, gain, rise, sine};
use crate::{Heard, INSTRUMENTS, cents_off, hz};

#[test]
fn a_noisy_attack_and_a_slurred_fifth_give_one_onset_with_its_pitch_and_nothing_between() {
    for (instrument, note) in [
        (Clarinet, 57),
        (Clarinet, 69),
        (Trombone, 46),
        (Trombone, 58),
    ] {
        for (seed, overlap) in [(1, 0.001), (2, 0.015), (3, 0.04)] {
            let (first, second) = (hz(note), 1.5 * hz(note));
            let sound = Sound::silence(0.1)
                .then(&Sound::noise(0.03, -26.0, seed))
                .then(&Sound::tone(0.3, first, &BRASSY))
                .slurred(overlap, Sound::tone(0.3, second, &BRASSY));
            let heard = Heard::on(instrument, &sound);
            assert_eq!(heard.notes(), [note, note + 7]);
            assert_eq!(heard.onsets().len(), 1);
            assert!(cents_off(heard.onsets()[0], first) < 20.0);
            for frame in heard.0.iter().skip_while(|frame| !frame.voiced()) {
                let off = cents_off(frame, first).min(cents_off(frame, second));
                assert!(
                    off < 50.0,
                    "{off} cents off both notes at {} s",
                    frame.time()
                );
            }
        }
    }
}

#[test]
fn a_slurred_run_gives_each_note_once() {
    let run = [62, 63, 65, 67, 66, 70, 74, 73, 61, 62];
    for instrument in INSTRUMENTS {
        let tones = run.iter().map(|&note| Sound::tone(0.1, hz(note), &REEDY));
        let heard = Heard::on(
            instrument,
            &tones.reduce(|run, next| run.slurred(0.015, next)).unwrap(),
        );
        assert_eq!(heard.notes(), run);
        assert_eq!(heard.onsets().len(), 1);
    }
}

#[test]
fn a_slur_over_the_last_notes_echo_gives_neither_their_common_fundamental_nor_their_blend() {
    let cases = [
        (74, 81),
        (79, 74),
        (72, 76),
        (69, 62),
        (57, 60),
        (52, 54),
        (65, 62),
    ];
    for (first, second) in cases {
        let tone = |note| Sound::tone(0.6, hz(note), &[1.0, 0.1, 0.2]);
        let sound = tone(first).slurred(0.15, tone(second));
        assert_eq!(Heard::on(Clarinet, &sound).notes(), [first, second]);
    }
}

#[test]
fn a_slur_down_gives_no_note_for_a_blurred_resonance_that_speaks_first() {
    for (first, second) in [(62, 50), (67, 54)] {
        let resonance = Sound::tone(0.04, 3.2 * hz(second), &[1.0])
            .plus(0.0, &Sound::tone(0.04, hz(second), &[1.0]).at(-38.0));
        let sound = Sound::tone(0.3, hz(first), &REEDY)
            .slurred(0.005, resonance)
            .slurred(0.005, Sound::tone(0.3, hz(second), &REEDY));
        assert_eq!(Heard::on(Clarinet, &sound).notes(), [first, second]);
    }
}

#[test]
fn a_dip_between_two_partials_is_an_onset_only_if_the_pitch_leaps() {
    let dip = |time: f64| gain(-16.0 * (rise(time - 0.28, 0.03) - rise(time - 0.37, 0.02)));
    for (first, second) in [(53, 58), (62, 58)] {
        for (travel_seconds, onsets) in [(0.06, 1), (0.001, 2)] {
            let way = |time: f64| rise(time - 0.35 + travel_seconds, travel_seconds);
            let pitch = |time| hz(first) * (hz(second) / hz(first)).powf(way(time));
            let heard = Heard::on(Trombone, &Sound::gliding(0.7, &BRASSY, pitch).shaped(dip));
            assert_eq!(heard.notes(), [first, second]);
            assert_eq!(heard.onsets().len(), onsets, "in {travel_seconds} s");
        }
    }
}

#[test]
fn an_echo_that_wavers_as_it_dies_is_no_new_attack() {
    let echo = |time: f64| -20.0 - 45.0 * time + 5.0 * sine(11.0, time);
    let sound = Sound::tone(0.8, hz(62), &REEDY)
        .shaped(|time| gain(rise(time - 0.3, 0.03) * echo(time - 0.3)));
    for instrument in INSTRUMENTS {
        assert_eq!(Heard::on(instrument, &sound).notes(), [62]);
    }
}

#[test]
fn each_tongued_repeat_is_an_onset() {
    // The level falls for `stop` seconds to `depth` dB down, and springs back in 15 ms.
    for (every, stop, depth) in [
        (0.25, 0.06, 15.0),
        (0.11, 0.05, 25.0),
        (0.3, 0.03, 30.0),
        (0.3, 0.02, 20.0),
        (0.4, 0.15, 80.0),
    ] {
        let tongue = |time: f64| {
            let time = time % every;
            gain(-depth * (1.0 - rise(time, 0.015) + rise(time - every + stop, stop)))
        };
        for instrument in INSTRUMENTS {
            let heard = Heard::on(
                instrument,
                &Sound::tone(5.0 * every, hz(58), &BRASSY).shaped(tongue),
            );
            assert_eq!(heard.notes(), [58; 5], "stops of {stop} s");
            assert_eq!(heard.onsets().len(), 5);
            assert!(
                heard
                    .onsets()
                    .iter()
                    .all(|frame| frame.time() % every < 0.035)
            );
        }
    }
}

#[test]
fn a_swell_and_a_wide_vibrato_out_of_tune_are_one_note() {
    let swell = Sound::tone(2.0, hz(60), &BRASSY).shaped(|time| gain(15.0 * sine(1.0, time) - 8.0));
    let vibrato = Sound::gliding(2.0, &BRASSY, |time| {
        hz(60.35 + 0.45 * rise(time, 0.2) * sine(5.5, time))
    })
    .shaped(|time| gain(4.0 * sine(5.5, time)));
    for sound in [swell, vibrato] {
        assert_eq!(Heard::on(Trombone, &sound).notes(), [60]);
    }
}

#[test]
fn a_bore_that_rings_down_sharp_makes_no_new_note_and_the_note_ends() {
    let sound = Sound::gliding(0.8, &REEDY, |time| hz(62.2 + 0.7 * rise(time - 0.4, 0.03)))
        .shaped(|time| gain(-200.0 * (time - 0.4).max(0.0)));
    let heard = Heard::on(Clarinet, &sound);
    let events: Vec<_> = heard.0.iter().filter_map(Frame::event).collect();
    assert!(
        matches!(
            events[..],
            [NoteEvent::Start { note: 62, .. }, NoteEvent::End]
        ),
        "{events:?}"
    );
    assert_eq!(heard.median(Feature::Voiced, 0.65..0.8), 0.0);
}

#[test]
fn a_louder_attack_has_more_velocity() {
    let velocities = [-50.0, -35.0, -20.0].map(|level| {
        let sound = Sound::noise(0.1, -80.0, 1).then(&Sound::tone(0.1, 330.0, &REEDY).at(level));
        Heard::on(Clarinet, &sound).played()[0].velocity
    });
    assert!(
        velocities.windows(2).all(|pair| pair[1] > pair[0] + 20),
        "{velocities:?}"
    );
}

#[test]
fn a_multiphonic_lowers_the_confidence_without_a_spray_of_notes() {
    for (instrument, low) in [(Clarinet, 175.0), (Clarinet, 311.0), (Trombone, 175.0)] {
        for ratio in [1.41, 1.87, 2.27, 2.76, 3.3] {
            // The upper tone comes and goes, as it does in playing.
            let upper = Sound::tone(1.5, ratio * low, &REEDY)
                .shaped(|time| rise(time, 0.1) * gain(3.0 * sine(3.0, time) - 3.0));
            let heard = Heard::on(instrument, &Sound::tone(1.9, low, &REEDY).plus(0.4, &upper));
            let case = format!(
                "{instrument:?}, {low} Hz and {ratio} times that: {:?}",
                heard.notes()
            );
            assert!(heard.median(Feature::Confidence, 0.1..0.4) > 0.95, "{case}");
            assert!(heard.median(Feature::Confidence, 0.6..1.9) < 0.8, "{case}");
            assert!(heard.notes().len() <= 2, "{case}");
        }
    }
}

#[test]
fn a_scoop_has_its_onset_at_once_and_its_note_where_it_settles() {
    for scoop in [-1.5, -0.8, 1.0, 2.0] {
        let line = |time: f64| hz(55.0 + scoop * (-time / 0.02).exp());
        let heard = Heard::on(Trombone, &Sound::gliding(0.3, &BRASSY, line));
        assert_eq!(heard.notes(), [55], "from {scoop} semitones");
        assert!(heard.onsets()[0].time() < 0.03);
    }
}

#[test]
fn more_certainty_names_a_note_later_and_outwaits_a_longer_false_start() {
    let sound = Sound::tone(0.03, hz(61), &REEDY).slurred(0.005, Sound::tone(0.3, hz(64), &REEDY));
    let [hasty, usual, sure] = [0.0, 0.5, 1.0]
        .map(|certainty| Heard::with(Clarinet, &sound, |settings| settings.certainty = certainty));
    assert_eq!((hasty.notes(), sure.notes()), (vec![61, 64], vec![64]));
    assert!(hasty.played()[0].start < usual.played()[0].start);
    assert_eq!(hasty.onsets()[0].time(), sure.onsets()[0].time());
}

#[test]
fn a_pedal_note_is_named_within_four_periods() {
    for note in [28, 31, 34] {
        let sound = Sound::noise(0.5, -80.0, 1).plus(0.2, &Sound::tone(0.3, hz(note), &BRASSY));
        let played = Heard::on(Trombone, &sound).played();
        let periods = (played[0].start - 0.2) * hz(note);
        assert!(
            played[0].note == note && periods <= 4.0,
            "{periods} periods for {played:?}"
        );
    }
}

#[test]
fn a_quick_slide_to_the_next_position_is_a_new_note() {
    for step in [-2, -1, 1, 2] {
        let line = |time: f64| hz(53.0 + f64::from(step) * rise(time - 0.5, 0.07));
        let notes = Heard::on(Trombone, &Sound::gliding(0.9, &BRASSY, line)).notes();
        assert_eq!(notes, [53, 53u8.wrapping_add_signed(step)]);
    }
}

#[test]
fn a_fast_trill_gives_every_note() {
    for (instrument, low, step, seconds) in [
        (Clarinet, 55, 1, 0.06),
        (Clarinet, 76, 2, 0.05),
        (Trombone, 65, 2, 0.08),
    ] {
        let trill: Vec<u8> = (0..10).map(|n| low + step * (n % 2)).collect();
        let tones = trill
            .iter()
            .map(|&note| Sound::tone(seconds + 0.01, hz(note), &REEDY));
        let sound = tones.reduce(|run, next| run.slurred(0.01, next)).unwrap();
        assert_eq!(Heard::on(instrument, &sound).notes(), trill);
    }
}
