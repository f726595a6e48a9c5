//! The sound check, on a modelled clarinet behind a known stage microphone.

use super::stand::{NOTE_SECONDS, SETTLED, Take, gesture, median, other_clarinet, settings};
use crate::acoustics::Microphone;
use crate::analysis::inverse::{Chain, Findings, HeldNotes};
use crate::analysis::{Feature, Frame, Polarity};
use crate::instruments::Settings;
use crate::instruments::clarinet::sound_check::learn;

const UNHEARD_NOTES: [u8; 6] = [51, 54, 57, 61, 64, 73];
const BLOWING: f64 = 0.62;

fn take(place: Microphone, note: u8, blowing: f64) -> Take {
    let held = |_| gesture(note.into(), blowing, 0.24);
    Take::on(other_clarinet(place), NOTE_SECONDS, held).on_stage()
}

fn sound_check(place: Microphone, told: &Settings) -> Findings {
    let mut held = HeldNotes::default();
    for note in [62, 50, 71, 53, 56, 59, 65, 68, 75, 79] {
        for blowing in [0.75, 0.52] {
            let heard = take(place, note, blowing).heard_with(told);
            heard.frames.iter().for_each(|frame| held.add(frame));
            held.add(&Frame::new());
        }
    }
    learn(told, &held.chosen(), &mut |_| ()).unwrap()
}

/// The median errors of the pulse and of γ, with the input turned up by `gain`.
fn errors(takes: &[Take], settings: &Settings, gain: f32) -> [f32; 2] {
    let hear = |take: &Take| take.clone().amplified(gain).heard_with(settings);
    let heard: Vec<_> = takes.iter().map(hear).collect();
    let miss = |it: &super::Heard| (it.settled(Feature::Blowing) - BLOWING as f32).abs();
    [
        median(heard.iter().map(|it| it.error(SETTLED))),
        median(heard.iter().map(miss)),
    ]
}

#[test]
fn it_finds_the_chain_and_improves_notes_that_it_never_heard_at_any_gain() {
    let (place, mut told) = (Microphone::new(0.16, 0.1).unwrap(), settings());
    told.microphone = Some(Microphone::new(0.12, 0.05).unwrap());
    let findings = sound_check(place, &told);
    assert_eq!(findings.polarity, Some(Polarity::Inverted));
    let truth = Chain {
        low_cut: [[110.0, 0.541], [110.0, 1.307]],
        ..Chain::FLAT
    };
    for hz in [150.0, 200.0, 300.0] {
        let off = (findings.learnt.chain.at(hz) / truth.at(hz)).arg();
        assert!(off.abs() < 0.2, "{off} radians at {hz} Hz");
    }

    let mut checked = told.clone();
    (checked.learnt, checked.polarity) = (Some(findings.learnt), findings.polarity);
    let takes = UNHEARD_NOTES.map(|note| take(place, note, BLOWING));
    let [before, after] = [&told, &checked].map(|settings| errors(&takes, settings, 1.0));
    println!("errors of the pulse and γ: {before:.3?} before, {after:.3?} after");
    assert!(after[0] < before[0].min(0.1) && after[1] < 0.025);
    for gain in [0.25, 4.0] {
        let [pulse, blowing] = errors(&takes, &checked, gain);
        println!("at {gain} times the gain: {pulse:.3}, {blowing:.3}");
        assert!(pulse < 0.1 && blowing < 0.04);
    }
}

#[test]
fn it_finds_the_direction_of_a_microphone_that_nobody_placed() {
    let direction = |place: Microphone| place.aside.atan2(place.ahead).to_degrees();
    let place = Microphone::new(0.7, 1.2).unwrap();
    let found = sound_check(place, &settings()).learnt.microphone;
    println!("{found:?}");
    assert!((direction(found) - direction(place)).abs() < 6.0 && found.distance() > 0.7);
}
