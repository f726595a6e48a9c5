//! Frames of known playing, with the flaws that a live tracker leaves in them.

use super::*;
use crate::analysis::HOP_SECONDS;

/// Each note's start in milliseconds and its number. `play` gives the pitch, if there is one, and
/// the level at a time in seconds.
fn notes(seconds: f32, play: impl Fn(f32) -> (Option<f32>, f32)) -> Vec<(i32, u8)> {
    let (mut hindsight, mut revised, mut frame) = (Hindsight::new(12.0), Vec::new(), Frame::new());
    let hops = (seconds / HOP_SECONDS) as usize;
    for time in (0..hops).map(|hop| hop as f32 * HOP_SECONDS) {
        let (pitch, level) = play(time);
        frame.time = time.into();
        frame.set(Feature::Voiced, f32::from(pitch.is_some()));
        frame.set(Feature::Confidence, f32::from(pitch.is_some()));
        frame.set(Feature::Note, pitch.unwrap_or(f32::NAN));
        frame.set(Feature::Level, level);
        frame.set(Feature::Peak, level + 3.0);
        revised.extend_from_slice(hindsight.add(&frame));
    }
    revised.extend_from_slice(hindsight.finish());
    assert!(revised.len() == hops && revised.is_sorted_by(|a, b| a.time < b.time));
    let start = |frame: &Frame| match frame.event {
        Some(NoteEvent::Start { note, .. }) => Some(((1000.0 * frame.time).round() as i32, note)),
        _ => None,
    };
    revised.iter().filter_map(start).collect()
}

fn numbers(notes: Vec<(i32, u8)>) -> Vec<u8> {
    notes.into_iter().map(|note| note.1).collect()
}

#[test]
fn a_note_starts_at_its_attack_and_not_on_its_undertone() {
    let found = notes(1.5, |time| match time {
        ..0.5 => (None, -80.0),
        ..0.53 => (None, -25.0),
        ..0.58 => (Some(55.0), -22.0),
        _ => (Some(74.2), -20.0),
    });
    assert!(matches!(found[..], [(490..=505, 74)]), "{found:?}");
}

#[test]
fn a_wide_vibrato_out_of_tune_is_one_note_however_long() {
    let swing = |time: f32| 60.35 + 0.45 * (35.0 * time).sin();
    assert_eq!(
        numbers(notes(30.0, |time| (Some(swing(time)), -20.0))),
        [60]
    );
}

#[test]
fn a_long_trill_keeps_every_note() {
    let found = notes(21.0, |time| {
        (Some(60.0 + (time / 0.07).floor() % 2.0), -20.0)
    });
    assert_eq!(numbers(found), [60, 61].repeat(150));
}

#[test]
fn a_glissando_has_the_notes_of_its_ends() {
    let pitch = |time: f32| 53.0 + (8.0 * (time - 0.5)).clamp(0.0, 5.0);
    assert_eq!(
        numbers(notes(2.0, |time| (Some(pitch(time)), -20.0))),
        [53, 58]
    );
}

#[test]
fn a_light_tongue_parts_notes_of_one_pitch() {
    let level = |time: f32| -20.0 - (12.0 - 600.0 * (time % 0.25 - 0.2).abs()).max(0.0);
    assert_eq!(
        numbers(notes(10.1, |time| (Some(60.0), level(time)))),
        [60; 41]
    );
}
