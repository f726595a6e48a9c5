//! The whole analysis, against the physical model's truth on a clarinet that it was not told of.

mod coverage;
mod fit;
mod sound_check;
mod stand;

use std::f64::consts::TAU;

use stand::{
    Heard, NOTE_SECONDS, RATE, SETTLED, Take, gesture, largest, largest_step, median,
    other_clarinet, settings,
};

use crate::acoustics::{Gesture, Microphone};
use crate::analysis::{Feature, Polarity};
use crate::dsp::HarmonicAnalyser;
use crate::instruments::clarinet::model::Bore;
use crate::instruments::clarinet::model::Clarinet;
use crate::instruments::{Instrument, Settings};

/// Note, γ and ζ, through the chalumeau and the clarion.
const NOTES: [(f64, f64, f64); 11] = [
    (50.0, 0.62, 0.33),
    (53.0, 0.48, 0.27),
    (55.0, 0.70, 0.24),
    (58.0, 0.46, 0.35),
    (60.0, 0.55, 0.22),
    (63.0, 0.66, 0.30),
    (66.0, 0.50, 0.31),
    (69.0, 0.58, 0.28),
    (72.0, 0.72, 0.33),
    (75.0, 0.52, 0.36),
    (79.0, 0.60, 0.29),
];

fn held_notes(microphone: Microphone) -> [Heard; NOTES.len()] {
    NOTES.map(|(note, blowing, embouchure)| {
        let held = |_| gesture(note, blowing, embouchure);
        Take::on(other_clarinet(microphone), NOTE_SECONDS, held).heard()
    })
}

/// The median errors of the pulse, γ and ζ.
fn errors(heard: &[Heard]) -> [f32; 3] {
    let miss = |feature, truth: fn((f64, f64, f64)) -> f64| {
        let pairs = heard.iter().zip(NOTES);
        median(pairs.map(|(heard, note)| (heard.settled(feature) - truth(note) as f32).abs()))
    };
    [
        median(heard.iter().map(|heard| heard.error(SETTLED))),
        miss(Feature::Blowing, |note| note.1),
        miss(Feature::Embouchure, |note| note.2),
    ]
}

#[test]
fn the_pulse_and_the_controls_are_right_with_the_microphone_up_to_3_cm_astray() {
    for (ahead, aside, most) in [
        (0.07, 0.0, [0.12, 0.02, 0.02]),
        (0.04, 0.0, [0.15, 0.025, 0.04]),
        (0.10, 0.0, [0.15, 0.025, 0.04]),
        (0.07, 0.03, [0.15, 0.025, 0.04]),
    ] {
        let errors = errors(&held_notes(Microphone::new(ahead, aside).unwrap()));
        println!("microphone at {ahead},{aside}: errors of pulse, γ and ζ are {errors:.3?}");
        assert!(errors.iter().zip(most).all(|(&error, most)| error < most));
    }
}

#[test]
fn declaring_a_distant_microphone_improves_the_pulse() {
    let place = Microphone::new(0.2, 0.15).unwrap();
    let take = Take::on(other_clarinet(place), NOTE_SECONDS, |_| {
        gesture(70.0, 0.6, 0.3)
    });
    let mut told = settings();
    told.microphone = Some(place);
    let (told, untold) = (
        take.heard_with(&told).error(SETTLED),
        take.heard().error(SETTLED),
    );
    assert!(told < 0.25 && told < untold, "{told} against {untold}");
}

#[test]
fn fit_ranks_the_errors() {
    let places = [(0.07, 0.0), (0.3, 0.2), (-0.2, 0.3)];
    let notes: Vec<_> = (places.into_iter())
        .flat_map(|(ahead, aside)| held_notes(Microphone::new(ahead, aside).unwrap()))
        .map(|heard| (heard.settled(Feature::Fit), heard.error(SETTLED)))
        .collect();
    let pairs = notes.iter().flat_map(|a| notes.iter().map(move |b| (a, b)));
    let (ordered, all) = (pairs.filter(|(a, b)| a.1 < b.1))
        .fold((0.0, 0.0), |(ordered, all), (a, b)| {
            (ordered + f32::from(a.0 > b.0), all + 1.0)
        });
    println!("of two pulses, the better has the higher fit in {ordered} of {all} pairs");
    assert!(ordered / all > 0.75);
}

#[test]
fn neither_gain_nor_polarity_changes_the_controls_or_the_pulses_shape() {
    for note in [52.0, 61.0, 74.0] {
        let take = Take::of(NOTE_SECONDS, |_| gesture(note, 0.56, 0.3));
        let (plain, turned) = (take.heard(), take.amplified(-0.1).heard());
        assert_eq!(plain.settled(Feature::Polarity), 1.0);
        assert_eq!(turned.settled(Feature::Polarity), -1.0);
        for feature in [Feature::Blowing, Feature::Embouchure] {
            let [plain, turned] = [&plain, &turned].map(|heard| heard.settled(feature));
            assert!(
                (plain - turned).abs() < 0.01,
                "note {note}: {plain}, {turned}"
            );
        }
        assert!((plain.error(SETTLED) - turned.error(SETTLED)).abs() < 0.01);
    }
}

#[test]
fn a_polarity_that_is_set_stands_and_a_wrong_one_lowers_fit() {
    let take = Take::of(NOTE_SECONDS, |_| gesture(57.0, 0.56, 0.3));
    let mut wrong = settings();
    wrong.polarity = Some(Polarity::Inverted);
    let (right, wrong) = (take.heard(), take.heard_with(&wrong));
    assert_eq!(wrong.settled(Feature::Polarity), -1.0);
    assert!(right.settled(Feature::Fit) > 0.75 && wrong.settled(Feature::Fit) < 0.55);
}

#[test]
fn each_control_follows_its_gesture_and_holds_still_under_the_other() {
    let ramp = |seconds: f64| (seconds - 0.3).clamp(0.0, 1.0);
    let swell = |t| gesture(59.0, 0.45 + 0.25 * ramp(t), 0.3);
    let lipping = |t| gesture(56.0, 0.55, 0.36 - 0.14 * ramp(t));
    for gestures in [&swell as &dyn Fn(f64) -> Gesture, &lipping] {
        let heard = Take::of(1.4, gestures).heard();
        for at in [0.3, 0.55, 0.8, 1.05, 1.3] {
            let played = gestures(at);
            let read = |feature| f64::from(median(heard.track(feature, at..at + 0.1)));
            let (blowing, embouchure) = (read(Feature::Blowing), read(Feature::Embouchure));
            assert!(
                (blowing - played.blowing).abs() < 0.04,
                "γ at {at} s: {blowing}"
            );
            assert!(
                (embouchure - played.embouchure.unwrap()).abs() < 0.04,
                "ζ at {at} s: {embouchure}"
            );
        }
    }
}

#[test]
fn partial_names_the_register_through_the_altissimo() {
    for (note, partial) in [
        (50, 1),
        (68, 1),
        (69, 2),
        (82, 2),
        (84, 3),
        (88, 3),
        (93, 3),
    ] {
        let heard = Take::on(Bore::built_in(), NOTE_SECONDS, |_| {
            gesture(note.into(), 0.6, 0.32)
        })
        .heard();
        assert_eq!(
            heard.settled(Feature::Partial),
            partial as f32,
            "note {note}"
        );
        let error = heard.error(SETTLED);
        assert!(error < 0.35, "note {note}: {error}");
    }
}

#[test]
fn an_idealised_clarinet_is_recognised_untold() {
    for note in [52.0, 60.0, 72.0] {
        let heard = Take::on(Bore::of(Clarinet::regular()), NOTE_SECONDS, |_| {
            gesture(note, 0.55, 0.3)
        })
        .heard();
        assert!(heard.error(SETTLED) < 0.15, "{}", heard.error(SETTLED));
    }
}

#[test]
fn a_clarinet_in_a_is_followed() {
    let (bore, told) = (
        Bore::of(Clarinet::in_a()),
        Settings::new(Instrument::ClarinetA),
    );
    // Its lowest note, and the first of its clarion, which a B♭ clarinet plays in the throat.
    for (note, partial) in [(49.0, 1.0), (68.0, 2.0)] {
        let take = Take::on(bore.clone(), NOTE_SECONDS, |_| gesture(note, 0.55, 0.3));
        let heard = take.heard_with(&told);
        assert_eq!(heard.settled(Feature::Partial), partial);
        assert!(heard.error(SETTLED) < 0.2, "{}", heard.error(SETTLED));
        assert!((heard.settled(Feature::Blowing) - 0.55).abs() < 0.03);
    }
}

#[test]
fn the_spectrum_overrules_the_pitch_at_the_break() {
    for (note, partial) in [(68.35, 2), (68.65, 1)] {
        let bent = Gesture {
            partial: Some(partial),
            ..gesture(note, 0.58, 0.3)
        };
        let heard = Take::on(Bore::built_in(), NOTE_SECONDS, |_| bent).heard();
        assert_eq!(heard.settled(Feature::Note).round(), note.round() as f32);
        assert_eq!(heard.settled(Feature::Partial), f32::from(partial));
    }
}

#[test]
fn slurs_give_no_click_in_the_pulse_and_no_jump_in_a_control() {
    const EACH: f64 = 0.3;
    let notes = [55.0, 57.0, 50.0, 62.0, 67.0, 69.0, 74.0, 55.0, 64.0];
    let end = EACH * notes.len() as f64;
    let heard = Take::of(end, |t| gesture(notes[(t / EACH) as usize], 0.55, 0.3)).heard();
    for slur in (1..notes.len()).map(|n| n as f64 * EACH) {
        let settled = [slur - 0.05..slur, slur + EACH - 0.06..slur + EACH - 0.01];
        let settled = settled.map(|span| heard.pulse_in(span));
        let passing = heard.pulse_in(slur..slur + 0.1);
        let peak = |pulse: &[f32]| largest(pulse.iter().copied());
        let taller = peak(passing) / largest(settled.map(peak));
        let steeper = largest_step(passing) / largest(settled.map(largest_step));
        assert!(
            taller < 1.4 && steeper < 1.8,
            "at {slur} s: {taller}, {steeper}"
        );
        for (feature, most) in [
            (Feature::Flow, 3.5),
            (Feature::Loss, 0.05),
            (Feature::Partial, 0.0),
        ] {
            let track = heard.track(feature, slur - 0.02..slur + EACH - 0.01);
            let highest = track.iter().copied().fold(f32::MIN, f32::max);
            let overshoot = highest - track[0].max(track[track.len() - 1]);
            assert!(
                overshoot <= most,
                "{} at {slur} s: {overshoot}",
                feature.name()
            );
        }
    }
    for (feature, truth) in [(Feature::Blowing, 0.55), (Feature::Embouchure, 0.3)] {
        let track = heard.track(feature, EACH..end);
        let (step, miss) = (
            largest_step(&track),
            largest(track.iter().map(|x| x - truth)),
        );
        assert!(
            step < 0.006 && miss < 0.06,
            "{}: {step}, {miss}",
            feature.name()
        );
    }
}

#[test]
fn a_note_played_again_starts_with_what_was_learnt() {
    let phrase = |t: f64| gesture([57.0, 62.0][(t / 0.3) as usize % 2], 0.6, 0.3);
    let heard = Take::of(1.2, phrase).heard();
    let [first, again] = [0.3, 0.9].map(|start| {
        let early = heard.track(Feature::Fit, start + 0.025..start + 0.045);
        (median(early), heard.error(start + 0.04..start + 0.07))
    });
    assert!(
        again.0 > first.0 + 0.1 && again.1 < first.1,
        "{first:?}, then {again:?}"
    );
}

#[test]
fn a_faint_tone_between_the_harmonics_comes_through() {
    // With the note at 220 Hz, this is 2.4 times its fundamental.
    let (mut take, hz) = (Take::of(NOTE_SECONDS, |_| gesture(57.0, 0.55, 0.3)), 528.0);
    let plain = take.heard();
    let faint = 0.01 * largest(take.sound.iter().copied());
    for (n, sample) in take.sound.iter_mut().enumerate() {
        *sample += faint * (TAU * hz * n as f64 / RATE).sin() as f32;
    }
    let [without, with] = [plain, take.heard()].map(|heard| {
        let mut analyser = HarmonicAnalyser::default();
        analyser.measure(&heard.pulse, (RATE / hz) as f32, 0.15 * RATE as f32, 1)[0].norm()
    });
    assert!(with > 10.0 * without, "{with} against {without}");
}

#[test]
fn tones_that_no_clarinet_makes_leave_the_controls_in_range() {
    let mut wide = settings();
    (wide.lowest_note, wide.highest_note) = (Some(23.0), Some(96.0));
    let mut take = Take::of(0.4, |_| gesture(57.0, 0.0, 0.3));
    for (hz, square) in [(35.0, true), (440.0, false), (700.0, true), (2080.0, false)] {
        for (n, sample) in take.sound.iter_mut().enumerate() {
            let sine = (TAU * hz * n as f64 / RATE).sin() as f32;
            *sample = 0.5 * if square { (8.0 * sine).tanh() } else { sine };
        }
        let heard = take.heard_with(&wide);
        for feature in [
            Feature::Blowing,
            Feature::Embouchure,
            Feature::Fit,
            Feature::Loss,
        ] {
            let track = heard.track(feature, 0.3..0.4);
            assert!(
                track.iter().all(|value| (0.0..=1.05).contains(value)),
                "{hz} Hz"
            );
        }
    }
}
