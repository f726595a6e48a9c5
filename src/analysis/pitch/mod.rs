//! Pitch, voicing and notes.

use super::{Feature, Frame, NoteEvent, RATE, Settings};
use crate::dsp::simd::dot;
use crate::dsp::units::hz_to_note;

pub struct PitchTracker {
    settings: Settings,
    note: Option<u8>,
}

impl PitchTracker {
    pub fn new(settings: &Settings) -> Self {
        Self {
            settings: settings.clone(),
            note: None,
        }
    }

    pub fn set_gate(&mut self, gate: Option<f32>) {
        self.settings.gate = gate;
    }

    /// Sets the frame's `voiced`, `onset`, `f0`, `note`, `confidence` and `event`; `level` is already set.
    /// While voiced, `f0` lies between 25 and 2400 Hz. Every new note, slurred or not, has a `Start` event.
    pub fn track(&mut self, sound: &[f32], frame: &mut Frame) {
        let newest = &sound[sound.len() - 400..];
        let likeness = |lag: usize| {
            let earlier = &sound[sound.len() - 400 - lag..][..400];
            2.0 * dot(newest, earlier) / (dot(newest, newest) + dot(earlier, earlier) + 1e-12)
        };
        let range = self.settings.frequencies();
        let lags = (RATE / range.end()) as usize..(1.06 * RATE / range.start()) as usize;
        let found = lags
            .map(|lag| (lag, likeness(lag)))
            .filter(|&(_, at)| at > 0.85)
            .find_map(|(lag, at)| {
                let (before, after) = (likeness(lag - 1), likeness(lag + 1));
                (at > before && at >= after).then(|| {
                    (
                        lag as f32 + 0.5 * (before - after) / (before - 2.0 * at + after),
                        at,
                    )
                })
            });
        let found =
            found.filter(|_| frame.get(Feature::Level) > self.settings.gate.unwrap_or(-60.0));
        frame.set(
            Feature::Onset,
            f32::from(found.is_some() && self.note.is_none()),
        );
        frame.set(Feature::Voiced, f32::from(found.is_some()));
        let Some((period, likeness)) = found else {
            frame.event = self.note.take().map(|_| NoteEvent::End);
            return;
        };
        let note = hz_to_note(RATE / period, self.settings.tuning);
        frame.set(Feature::F0, RATE / period);
        frame.set(Feature::Note, note);
        frame.set(Feature::Confidence, likeness);
        if self
            .note
            .is_none_or(|held| (f32::from(held) - note).abs() > 0.8)
        {
            self.note = Some(note.round() as u8);
            frame.event = Some(NoteEvent::Start {
                note: note.round() as u8,
                velocity: 64,
            });
        }
    }
}
