//! `f0` is right, soon, and in the right octave.

use windpulse::Instrument::{Clarinet, Trombone};
use windpulse::{Feature, Frame};

use crate::sound::{BRASSY, REEDY, Sound, gain, rise};
use crate::{Heard, INSTRUMENTS, cents_off, hz};

#[test]
fn every_note_of_both_ranges_is_found_within_a_few_periods_and_held_within_a_cent() {
    for (instrument, notes, harmonics) in [
        (Clarinet, 49..=94, &REEDY[..]),
        (Trombone, 28..=77, &BRASSY[..]),
    ] {
        for (note, detune) in notes.zip([0.0, 0.31, -0.42].into_iter().cycle()) {
            let hz = hz(f64::from(note) + detune);
            let sound = Sound::noise(0.45, -70.0, 1).plus(0.05, &Sound::tone(0.4, hz, harmonics));
            let heard = Heard::on(instrument, &sound);
            assert_eq!(heard.notes(), [note], "{instrument:?}");
            let found = 0.05 + 0.012 + 2.6 / hz;
            assert!(
                heard.worst_cents(hz, found..0.45) < 25.0,
                "{instrument:?} {note} is late"
            );
            assert!(
                heard.worst_cents(hz, 0.3..0.45) < 1.0,
                "{instrument:?} {note} is off"
            );
        }
    }
}

#[test]
fn a_fundamental_that_fades_to_30_db_under_the_second_harmonic_keeps_the_pitch() {
    for instrument in INSTRUMENTS {
        for (seconds, upper) in [
            (0.3, &[0.0, 1.0][..]),
            (1.0, &[0.0, 1.0]),
            (1.0, &[0.0, 1.0, 0.0, 0.5]),
        ] {
            let fade = |time: f64| gain(-30.0 * ((time - 0.2) / seconds).clamp(0.0, 1.0));
            let fundamental = Sound::tone(1.6, 196.0, &[1.0]).shaped(fade);
            let sound = Sound::tone(1.6, 196.0, upper).plus(0.0, &fundamental);
            let heard = Heard::on(instrument, &sound.plus(0.0, &Sound::noise(1.6, -70.0, 2)));
            assert!(
                heard.worst_cents(196.0, 0.05..1.6) < 5.0,
                "{instrument:?} over {seconds} s"
            );
        }
    }
}

#[test]
fn a_low_trombone_with_its_fundamental_30_db_down_is_heard_at_the_fundamental() {
    let ringing: Vec<f64> = (1..=30)
        .map(|k| 1.0 / (1.0 + f64::from(k - 9).powi(2) / 4.0))
        .collect();
    let falling: Vec<f64> = (1..=12).map(|k| 2.0 / f64::from(k)).collect();
    for hz in [73.4, 58.3, 41.2] {
        for mut harmonics in [BRASSY.to_vec(), ringing.clone(), falling.clone()] {
            harmonics[0] = gain(-30.0);
            let heard = Heard::on(
                Trombone,
                &Sound::silence(0.05).then(&Sound::tone(0.5, hz, &harmonics)),
            );
            assert!(
                heard.worst_cents(hz, 0.15..0.55) < 2.0,
                "{hz} Hz, {harmonics:?}"
            );
            assert_eq!(heard.notes().len(), 1, "{hz} Hz: {:?}", heard.notes());
        }
    }
}

#[test]
fn a_slur_of_an_octave_or_a_twelfth_is_followed_up_and_down() {
    let slurs = [
        (Trombone, 116.5, 233.0, &BRASSY[..]),
        (Clarinet, 147.0, 441.0, &REEDY[..]),
        (Clarinet, 220.0, 440.0, &[1.0][..]),
    ];
    for (instrument, low, high, harmonics) in slurs {
        for overlap in [0.001, 0.02, 0.06] {
            let tone = |hz| Sound::tone(0.4 + overlap, hz, harmonics);
            let sound = tone(low)
                .slurred(overlap, tone(high))
                .slurred(overlap, tone(low));
            let heard = Heard::on(instrument, &sound);
            for (hz, start) in [(low, 0.0), (high, 0.4), (low, 0.8)] {
                let span = start + overlap + 0.05..start + 0.4;
                assert!(
                    heard.worst_cents(hz, span) < 10.0,
                    "{hz} Hz at {start} s, overlap {overlap} s"
                );
            }
            assert_eq!(
                (heard.notes().len(), heard.onsets().len()),
                (3, 1),
                "{:?}",
                heard.notes()
            );
        }
    }
}

#[test]
fn the_echo_of_the_last_note_does_not_pull_the_next_down_to_their_common_period() {
    for (instrument, from, to) in [
        (Clarinet, 69, 76),
        (Clarinet, 62, 74),
        (Trombone, 58, 65),
        (Trombone, 62, 58),
    ] {
        let echo = |time: f64| {
            gain((-600.0 * (time - 0.4)).clamp(-16.0, 0.0) - 50.0 * (time - 0.4).max(0.0))
        };
        let next = Sound::tone(0.5, hz(to), &BRASSY).shaped(|time| rise(time, 0.02));
        let sound = Sound::tone(0.9, hz(from), &BRASSY)
            .shaped(echo)
            .plus(0.4, &next);
        assert_eq!(Heard::on(instrument, &sound).notes(), [from, to]);
    }
}

#[test]
fn a_glissando_is_one_unbroken_line_and_one_note() {
    for seconds in [0.25, 0.5, 1.0, 3.0] {
        let line = |time: f64| hz(46.0 + 6.0 * rise(time - 0.2, seconds));
        let heard = Heard::on(Trombone, &Sound::gliding(seconds + 0.4, &BRASSY, line));
        for frame in heard.during(0.05..4.0) {
            // The window's middle is 13 ms old.
            assert!(
                cents_off(frame, line(frame.time() - 0.013)) < 20.0,
                "at {} s",
                frame.time()
            );
        }
        assert_eq!(heard.notes(), [46], "in {seconds} s");
        assert_eq!(heard.onsets().len(), 1);
    }
}

#[test]
fn zeros_an_offset_denormals_and_a_nan_leave_everything_finite_and_the_next_tone_tracked() {
    let is_finite = |frame: &Frame| Feature::ALL.iter().all(|&it| frame.get(it).is_finite());
    for instrument in INSTRUMENTS {
        let mut tone = Sound::tone(0.6, 220.0, &REEDY);
        tone.0[14_000] = f64::NAN;
        let sound = Sound::silence(0.2)
            .then(&Sound::new(0.3, |_| 0.5))
            .then(&Sound::new(0.2, |time| 1e-41 * time))
            .then(&Sound(vec![f64::NAN, f64::INFINITY]))
            .then(&tone);
        let heard = Heard::on(instrument, &sound);
        assert!(heard.0.iter().all(is_finite));
        assert!(heard.worst_cents(220.0, 0.75..1.3) < 10.0);
        assert_eq!(heard.notes(), [57]);
    }
}

#[test]
fn the_tuning_moves_the_note_and_not_the_frequency() {
    let heard = Heard::with(Clarinet, &Sound::tone(0.3, 415.0, &REEDY), |it| {
        it.tuning = 415.0
    });
    assert!((heard.median(Feature::Note, 0.1..0.3) - 69.0).abs() < 0.01);
    assert!(heard.worst_cents(415.0, 0.1..0.3) < 1.0);
}

#[test]
fn a_tone_outside_the_range_is_not_folded_into_it() {
    for (instrument, hz) in [
        (Clarinet, 2600.0),
        (Clarinet, 3700.0),
        (Clarinet, 5000.0),
        (Trombone, 900.0),
        (Trombone, 4400.0),
        (Clarinet, 100.0),
    ] {
        assert!(
            Heard::on(instrument, &Sound::tone(0.3, hz, &[1.0])).is_silent(),
            "{hz} Hz"
        );
    }
}

#[test]
fn a_note_that_is_nearly_all_third_harmonic_keeps_its_pitch_as_it_rings_down() {
    let release = |time: f64| gain(-250.0 * (time - 0.6).max(0.0));
    let fundamental =
        Sound::tone(0.7, 147.0, &[1.0]).shaped(|time| gain(-25.0 * rise(time - 0.1, 0.2)));
    // Once the reed is still, each resonance rings at its own frequency.
    let third = Sound::gliding(0.7, &[1.0], |time| 441.0 + 9.0 * rise(time - 0.6, 0.005));
    let heard = Heard::on(Clarinet, &third.plus(0.0, &fundamental).shaped(release));
    assert_eq!(heard.notes(), [50]);
    assert!(heard.worst_cents(147.0, 0.05..0.7) < 50.0);
}

#[test]
fn a_sudden_small_step_of_a_bright_low_note_is_followed() {
    for step in [-0.45, 0.25, 0.45, 0.8] {
        let line = |time| hz(if time < 0.3 { 38.0 } else { 38.0 + step });
        let bright: Vec<f64> = (1..=16).map(f64::from).collect();
        let heard = Heard::on(Trombone, &Sound::gliding(0.6, &bright, line));
        assert!(
            heard.worst_cents(line(1.0), 0.37..0.6) < 5.0,
            "{step} semitones"
        );
    }
}
