//! Notes as they are known a moment later: each starts at its attack, on the pitch where it settled.
//!
//! The live notes cannot be taken back. These are cut afresh from the frames, a few seconds at a
//! time, so that a recording of any length takes the same memory.

mod segments;
#[cfg(test)]
mod tests;

use super::notes::velocity;
use super::{Feature, Frame, NoteEvent};
use segments::{CLEAR, SAME_PITCH, Segment};

/// In hops: what is kept of the past, what is given out at a time, and what is known beyond that.
const PAST: usize = 400;
const STEP: usize = 1600;
const FUTURE: usize = 600;
/// A start this few hops after another is the same one, found again a step later.
const SAME_START: u32 = 6;
/// The bend follows a pitch that moves less than so many semitones a hop, or that lies within
/// `NEAR_NOTE` of its note. Any other is a flaw of the attack, or the next note.
const FASTEST_GLIDE: f32 = 0.3;
const NEAR_NOTE: f32 = 0.7;
/// The share of the bend's range at which a glissando moves on to another key.
const BEND_USED: f32 = 0.95;

/// Takes frames, and gives them back later with their notes put right.
pub struct Hindsight {
    frames: Vec<Frame>,
    /// How many of them have been given out.
    given: usize,
    revised: Vec<Frame>,
    sounding: Option<Sounding>,
    /// In semitones.
    reach: f32,
}

struct Sounding {
    key: u8,
    /// As MIDI numbers: where the note settled, and where it is now.
    settled: f32,
    pitch: f32,
    age: u32,
}

impl Hindsight {
    /// A MIDI bend reaches `bend_range` semitones.
    pub fn new(bend_range: f32) -> Self {
        Self {
            frames: Vec::with_capacity(PAST + STEP + FUTURE),
            given: 0,
            revised: Vec::new(),
            sounding: None,
            reach: BEND_USED * bend_range.max(1.0),
        }
    }

    /// Takes every frame, and gives those that are ready: mostly none.
    pub fn add(&mut self, frame: &Frame) -> &[Frame] {
        self.revised.clear();
        self.frames.push(frame.clone());
        if self.frames.len() == self.given + STEP + FUTURE {
            self.revise(self.given + STEP);
            self.frames.drain(..self.given - PAST);
            self.given = PAST;
        }
        &self.revised
    }

    /// Gives the rest, when the recording has ended. The last note may still be sounding.
    pub fn finish(&mut self) -> &[Frame] {
        self.revised.clear();
        self.revise(self.frames.len());
        &self.revised
    }

    fn revise(&mut self, until: usize) {
        let (segments, pitches) = segments::find(&self.frames);
        let mut segments = segments.iter().peekable();
        for at in self.given..until {
            while segments.next_if(|segment| segment.end <= at).is_some() {}
            let frame = match segments.peek().filter(|segment| segment.start <= at) {
                Some(segment) => self.in_note(at, segment, &pitches),
                None => self.in_rest(at),
            };
            self.revised.push(frame);
        }
        self.given = until;
    }

    fn in_rest(&mut self, at: usize) -> Frame {
        let mut frame = self.frames[at].clone();
        frame.event = self.sounding.take().map(|_| NoteEvent::End);
        frame.set(Feature::Voiced, 0.0);
        frame.set(Feature::Onset, 0.0);
        frame
    }

    fn in_note(&mut self, at: usize, segment: &Segment, pitches: &[f32]) -> Frame {
        let goes_on = |old: &Sounding| {
            (at != segment.start || old.age < SAME_START)
                && (old.settled - segment.pitch).abs() < SAME_PITCH
        };
        let mut note = self.sounding.take().filter(goes_on).unwrap_or_else(|| {
            let first = pitches[segment.tone.start.max(at)];
            Sounding {
                key: segment.pitch.round() as u8,
                settled: segment.pitch,
                pitch: first.clamp(
                    segment.pitch - NEAR_NOTE / 2.0,
                    segment.pitch + NEAR_NOTE / 2.0,
                ),
                age: 0,
            }
        });
        let (heard, pitch) = (&self.frames[at], pitches[at]);
        let belongs =
            (pitch - note.pitch).abs() < FASTEST_GLIDE || (pitch - note.settled).abs() < NEAR_NOTE;
        if at >= segment.tone.start && heard.get(Feature::Confidence) >= CLEAR && belongs {
            note.pitch = pitch;
        }
        // A note's own wavering never makes another.
        let is_out_of_reach = (note.pitch - f32::from(note.key)).abs() > self.reach;
        let glides_on = is_out_of_reach && at >= segment.tone.end;
        if glides_on {
            note.key = note.pitch.round() as u8;
        }
        let key = f32::from(note.key);

        // Until the tone was found, its features were still the last note's.
        let mut frame = self.frames[at.max(segment.tone.start)].clone();
        frame.time = heard.time;
        for feature in [Feature::Level, Feature::Breath, Feature::Peak] {
            frame.set(feature, heard.get(feature));
        }
        let pitch = note.pitch.clamp(key - self.reach, key + self.reach);
        let ratio = ((pitch - frame.get(Feature::Note)) / 12.0).exp2();
        frame.set(Feature::F0, ratio * frame.get(Feature::F0));
        frame.set(Feature::Note, pitch);
        (frame.key_pitch, frame.tongued) = (pitch, note.age == 0 && segment.is_tongued);
        frame.set(Feature::Voiced, 1.0);
        frame.set(Feature::Onset, f32::from(frame.tongued));
        frame.event = (note.age == 0 || glides_on).then_some(NoteEvent::Start {
            note: note.key,
            velocity: velocity(segment.level),
        });
        note.age = note.age.saturating_add(1);
        self.sounding = Some(note);
        frame
    }
}
