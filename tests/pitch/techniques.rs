//! Each technique's measure, on tones that were given a known amount of it.

use windpulse::Feature::{
    self, Bend, Breath, Flutter, Growl, Muffle, Subtone, VibratoDepth, VibratoRate,
};
use windpulse::Instrument::{Clarinet, Trombone};

use crate::sound::{BRASSY, REEDY, Sound, gain, rise, sine};
use crate::{Heard, INSTRUMENTS, hz};

const STRENGTHS: [Feature; 4] = [Flutter, Growl, Subtone, Muffle];

/// The techniques that are present for most of the time from 0.8 to 1.2 s.
pub fn present(heard: &Heard) -> Vec<Feature> {
    let is_present = |&feature: &Feature| heard.median(feature, 0.8..1.2) > 0.5;
    STRENGTHS.into_iter().filter(is_present).collect()
}

#[test]
fn breath_is_the_level_of_the_noise_with_or_without_a_tone() {
    for level in [-60.0, -40.0] {
        let air = Sound::noise(0.8, 0.0, 1);
        let slope = Sound(air.0.windows(2).map(|pair| pair[1] - pair[0]).collect());
        let air = slope.dulled(1500.0, 4).at(level);
        let vibrato = Sound::gliding(0.8, &REEDY, |time| hz(64.0 + 0.2 * sine(5.0, time)));
        let hum = Sound::tone(0.8, 50.0, &[1.0]).at(level + 8.0);
        for beside in [
            Sound::silence(0.0),
            hum.clone(),
            Sound::tone(0.8, 155.0, &BRASSY).plus(0.0, &hum),
            vibrato,
        ] {
            let breath =
                Heard::on(Clarinet, &air.clone().plus(0.0, &beside)).median(Breath, 0.3..0.8);
            assert!(
                (f64::from(breath) - level).abs() < 3.0,
                "{breath} for {level} dBFS"
            );
        }
    }
}

#[test]
fn a_plain_tone_has_no_technique_and_next_to_no_breath() {
    for (instrument, note) in [
        (Trombone, 30),
        (Trombone, 58),
        (Clarinet, 50),
        (Clarinet, 93),
    ] {
        let heard = Heard::on(instrument, &Sound::tone(1.0, hz(note), &BRASSY[..3]));
        for feature in STRENGTHS.into_iter().chain([VibratoRate, VibratoDepth]) {
            assert!(heard.most(feature) < 0.05, "{feature:?} on note {note}");
        }
        assert!(heard.median(Breath, 0.5..1.0) < -70.0, "note {note}");
        assert!(heard.median(Bend, 0.5..1.0).abs() < 1.0);
    }
}

#[test]
fn flutter_is_heard_at_any_rate_and_depth_even_if_uneven_and_is_one_note() {
    for (rate, depth) in [
        (18.0, 4.0),
        (22.0, 0.5),
        (25.0, 1.5),
        (25.0, 9.0),
        (35.0, 4.0),
    ] {
        let wander = |time| 0.005 * sine(3.1, time) + 0.002 * sine(7.3, time);
        let beat =
            |time| gain(depth * (1.0 + 0.3 * sine(4.3, time)) * sine(rate, time + wander(time)));
        for instrument in INSTRUMENTS {
            let heard = Heard::on(instrument, &Sound::tone(1.2, hz(58), &BRASSY).shaped(beat));
            assert_eq!(present(&heard), [Flutter], "{rate} Hz, ±{depth} dB");
            assert_eq!(heard.notes(), [58], "{rate} Hz, ±{depth} dB");
            assert!(heard.worst_cents(hz(58), 0.05..1.2) < 30.0);
        }
    }
}

#[test]
fn a_trill_and_quick_tonguing_are_not_flutter() {
    let trill = Sound::gliding(1.2, &REEDY, |time| {
        hz(65.0 + (5.0 * sine(7.0, time)).clamp(-1.0, 1.0))
    });
    let tongued = Sound::tone(1.2, hz(65), &REEDY)
        .shaped(|time| gain(-25.0 * rise(time % 0.11 - 0.05, 0.06)));
    for sound in [trill, tongued] {
        let heard = Heard::on(Clarinet, &sound);
        assert!(heard.most(Flutter) < 0.5 && heard.most(Growl) < 0.5);
    }
}

#[test]
fn a_sung_tone_is_growl_and_leaves_the_pitch_on_the_note() {
    // Half and two thirds of the note make the whole sound repeat at a lower pitch.
    for (instrument, note) in [(Clarinet, 62), (Clarinet, 74), (Trombone, 58)] {
        for ratio in [0.37, 0.5, 0.61, 2.0 / 3.0, 1.26] {
            let voice = |time| 1.0 + 0.4 * rise(time - 0.25, 0.05) * sine(ratio * hz(note), time);
            let heard = Heard::on(
                instrument,
                &Sound::tone(1.2, hz(note), &REEDY).shaped(voice),
            );
            assert_eq!(present(&heard), [Growl], "{ratio} of note {note}");
            assert_eq!(heard.notes(), [note], "{ratio} of note {note}");
            assert!(
                heard.worst_cents(hz(note), 0.05..1.2) < 30.0,
                "{ratio} of note {note}"
            );
        }
    }
}

#[test]
fn subtone_is_dark_and_airy_and_not_only_one_of_the_two() {
    let dark = [1.0, 0.05, 0.15];
    for (harmonics, air, expected) in [
        (&dark[..], -36.0, &[Subtone][..]),
        (&dark, -60.0, &[]),
        (&BRASSY, -36.0, &[]),
    ] {
        let sound = Sound::tone(1.2, hz(55), harmonics).plus(0.0, &Sound::noise(1.2, air, 1));
        assert_eq!(present(&Heard::on(Clarinet, &sound)), expected);
    }
}

#[test]
fn muffle_lasts_from_a_sudden_dulling_until_the_tone_opens_and_a_slow_one_is_none() {
    let open = |seconds| Sound::tone(seconds, 200.0, &REEDY);
    let dull = |seconds| open(seconds).dulled(500.0, 1).at(-26.0);
    // Every stretch starts after whole periods, so the waves stay in step.
    let sudden = open(0.45)
        .slurred(0.05, dull(1.25))
        .slurred(0.05, open(0.6));
    let heard = Heard::on(Clarinet, &sudden);
    assert_eq!(present(&heard), [Muffle]);
    assert!(heard.median(Muffle, 1.5..1.6) > 0.5 && heard.median(Muffle, 1.9..2.2) < 0.2);
    assert!(Heard::on(Clarinet, &open(2.3).slurred(2.0, dull(2.5))).most(Muffle) < 0.5);
}

#[test]
fn a_vibrato_of_pitch_or_of_level_gives_its_rate_and_depth() {
    for rate in [3.5, 5.5, 8.5] {
        let of_pitch = Sound::gliding(1.6, &BRASSY, |time| hz(55.0 + 0.25 * sine(rate, time)));
        let of_level =
            Sound::tone(1.6, hz(55), &BRASSY).shaped(|time| gain(3.0 * sine(rate, time)));
        for sound in [of_pitch, of_level] {
            let heard = Heard::on(
                Trombone,
                &sound.slurred(0.01, Sound::tone(0.8, hz(57), &BRASSY)),
            );
            assert!((f64::from(heard.median(VibratoRate, 1.1..1.5)) - rate).abs() < 0.1);
            let depth = heard.median(VibratoDepth, 1.1..1.5);
            assert!((depth - 0.5).abs() < 0.1, "{depth} at {rate} Hz");
            assert!(heard.median(VibratoDepth, 2.0..2.3) < 0.01);
        }
    }
}

#[test]
fn bend_counts_from_where_the_note_settled_across_semitones_until_the_next_note() {
    let scoop = |time| -0.5 * (1.0 - rise(time, 0.06));
    let line = |time| hz(62.2 + scoop(time) - 1.5 * rise(time - 0.4, 0.3));
    let sound = Sound::gliding(1.0, &REEDY, line).slurred(0.01, Sound::tone(0.4, hz(61.8), &REEDY));
    let heard = Heard::on(Clarinet, &sound);
    for (span, cents) in [(0.0..0.4, 0.0), (0.8..0.98, -150.0), (1.1..1.35, 0.0)] {
        let bend = heard.median(Bend, span);
        assert!((bend - cents).abs() < 4.0, "{bend} for {cents}");
    }
}
