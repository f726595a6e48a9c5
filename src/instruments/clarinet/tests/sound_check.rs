//! The sound check, on a modelled clarinet behind a known stage microphone.

use super::stand::{NOTE_SECONDS, SETTLED, Take, gesture, median, other_clarinet, settings};
use crate::acoustics::Microphone;
use crate::analysis::inverse::{Chain, HeldNotes};
use crate::analysis::{Feature, Polarity};
use crate::instruments::clarinet::sound_check::learn;

#[test]
fn it_finds_the_chain_and_improves_notes_that_it_never_heard() {
    let place = Microphone::new(0.16, 0.1).unwrap();
    let take = |note: u8, blowing| {
        let held = |_| gesture(note.into(), blowing, 0.24);
        Take::on(other_clarinet(place), NOTE_SECONDS, held).on_stage()
    };
    let (mut told, mut held) = (settings(), HeldNotes::default());
    told.microphone = Some(Microphone::new(0.12, 0.05).unwrap());
    for note in [62, 50, 71, 53, 56, 59, 65, 68, 75, 79] {
        for blowing in [0.75, 0.52] {
            let heard = take(note, blowing).heard_with(&told);
            heard.frames.iter().for_each(|frame| held.add(frame));
            held.add(&crate::analysis::Frame::new());
        }
    }
    let findings = learn(&told, &held.chosen(), &mut |_| ()).unwrap();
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
    let takes = [51, 54, 57, 61, 64, 73].map(|note| take(note, 0.62));
    let [before, after] = [told, checked].map(|settings| {
        let heard = takes.each_ref().map(|take| take.heard_with(&settings));
        let miss = |it: &super::Heard| (it.settled(Feature::Blowing) - 0.62).abs();
        [
            median(heard.iter().map(|it| it.error(SETTLED))),
            median(heard.iter().map(miss)),
        ]
    });
    println!("errors of the pulse and γ: {before:.3?} before, {after:.3?} after");
    assert!(after[0] < before[0].min(0.1) && after[1] < 0.025);
}
