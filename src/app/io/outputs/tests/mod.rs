//! What reaches a receiver, given made-up frames.

mod midi;
mod osc;

use crate::analysis::{Feature, Frame, NoteEvent};

/// A frame in the middle of a note.
fn held(note: f32) -> Frame {
    let mut frame = Frame::new();
    frame.set(Feature::Voiced, 1.0);
    frame.set(Feature::Note, note);
    frame.key_pitch = note;
    frame.set(Feature::Level, -33.0);
    frame
}

fn slurred(note: f32) -> Frame {
    let mut frame = held(note);
    frame.event = Some(NoteEvent::Start {
        note: note.round() as u8,
        velocity: 90,
    });
    frame
}

fn tongued(note: f32) -> Frame {
    let mut frame = slurred(note);
    frame.set(Feature::Onset, 1.0);
    frame.tongued = true;
    frame
}

fn silent() -> Frame {
    let mut frame = Frame::new();
    frame.set(Feature::Level, -90.0);
    frame
}
