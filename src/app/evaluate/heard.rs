//! The notes that a stream of frames holds.

use crate::analysis::{Feature, Frame, HOP_SECONDS, NoteEvent};
use crate::dsp::Thinned;

/// The medians of a note longer than 5 s are of an even selection of its frames.
const MOST_FRAMES: usize = 2048;

/// Times are in seconds.
#[derive(Clone, Copy)]
pub struct HeardNote {
    pub start: f64,
    pub end: f64,
    /// The sounding MIDI number.
    pub number: u8,
    pub velocity: u8,
    pub is_tongued: bool,
}

pub struct DescribedNote {
    pub note: HeardNote,
    values: Thinned<[f32; Feature::COUNT]>,
}

impl DescribedNote {
    pub fn median(&self, feature: Feature) -> f32 {
        let values = self.values.items().iter().map(|it| it[feature as usize]);
        crate::dsp::median(values).unwrap_or_default()
    }
}

/// Gathers each note's frames, in bounded memory.
#[derive(Default)]
pub struct NoteDescriber {
    sounding: Option<DescribedNote>,
}

impl NoteDescriber {
    /// Takes every frame, and gives the note that it ends.
    pub fn add(&mut self, frame: &Frame) -> Option<DescribedNote> {
        let has_ended = frame.event().is_some() || !frame.voiced();
        let mut ended = self.sounding.take_if(|_| has_ended);
        ended.iter_mut().for_each(|it| it.note.end = frame.time());
        if let Some(NoteEvent::Start { note, velocity }) = frame.event() {
            let note = HeardNote {
                start: frame.time(),
                end: frame.time(),
                number: note,
                velocity,
                is_tongued: frame.tongued,
            };
            let values = Thinned::new(MOST_FRAMES);
            self.sounding = Some(DescribedNote { note, values });
        }
        if let Some(DescribedNote { note, values }) = &mut self.sounding {
            note.end = frame.time() + f64::from(HOP_SECONDS);
            values.offer(std::array::from_fn(|n| frame.get(Feature::ALL[n])));
        }
        ended
    }

    /// The note that still sounds when the frames end.
    pub fn finish(&mut self) -> Option<DescribedNote> {
        self.sounding.take()
    }
}
