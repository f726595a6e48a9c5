//! Pitch, notes and techniques, through the public `Analyser`, on sounds whose truth is known.

mod notes;
mod pitch;
mod room;
mod sound;
mod stage;
mod synthesised;
mod techniques;

use std::ops::Range;
use std::path::Path;
use std::process::Command;

use windpulse::{Analyser, Feature, Frame, Instrument, Method, NoteEvent, Settings};

use sound::{RATE, Sound};

const INSTRUMENTS: [Instrument; 2] = [Instrument::Clarinet, Instrument::Trombone];

#[derive(Debug)]
struct Played {
    start: f64,
    end: f64,
    note: u8,
    velocity: u8,
}

/// The frames of one sound. Times are in seconds.
struct Heard(Vec<Frame>);

impl Heard {
    fn on(instrument: Instrument, sound: &Sound) -> Self {
        Self::with(instrument, sound, |_| {})
    }

    fn with(instrument: Instrument, sound: &Sound, change: impl FnOnce(&mut Settings)) -> Self {
        let mut settings = Settings::new(instrument);
        // The quickest inverter; nothing tested here depends on it.
        settings.method = Method::Paper;
        change(&mut settings);
        let mut frames = Vec::new();
        Analyser::new(&settings, RATE)
            .unwrap()
            .process(&sound.samples(), |frame| frames.push(frame.clone()));
        Self(frames)
    }

    fn during(&self, span: Range<f64>) -> Vec<&Frame> {
        let inside = |frame: &&Frame| span.contains(&frame.time());
        let frames: Vec<_> = self.0.iter().filter(inside).collect();
        assert!(!frames.is_empty(), "no frames in {span:?}");
        frames
    }

    /// A feature's values during a span, from the least to the greatest.
    fn sorted(&self, feature: Feature, span: Range<f64>) -> Vec<f32> {
        let mut values: Vec<_> = self.during(span).iter().map(|it| it.get(feature)).collect();
        values.sort_by(f32::total_cmp);
        values
    }

    fn median(&self, feature: Feature, span: Range<f64>) -> f32 {
        let values = self.sorted(feature, span);
        values[values.len() / 2]
    }

    fn most(&self, feature: Feature) -> f32 {
        self.sorted(feature, 0.0..f64::MAX).pop().unwrap()
    }

    /// The greatest distance from `hz` during a span, in cents; infinite if a frame is unvoiced.
    fn worst_cents(&self, hz: f64, span: Range<f64>) -> f64 {
        let errors = self
            .during(span)
            .into_iter()
            .map(|frame| cents_off(frame, hz));
        errors.fold(0.0, f64::max)
    }

    fn onsets(&self) -> Vec<&Frame> {
        let onset = |frame: &&Frame| frame.get(Feature::Onset) > 0.0;
        self.0.iter().filter(onset).collect()
    }

    /// Every note that starts.
    fn played(&self) -> Vec<Played> {
        let mut notes: Vec<Played> = Vec::new();
        for frame in self.0.iter().filter(|frame| frame.event().is_some()) {
            if let Some(last) = notes.last_mut() {
                last.end = last.end.min(frame.time());
            }
            if let Some(NoteEvent::Start { note, velocity }) = frame.event() {
                notes.push(Played {
                    start: frame.time(),
                    end: f64::INFINITY,
                    note,
                    velocity,
                });
            }
        }
        notes
    }

    /// Their MIDI numbers.
    fn notes(&self) -> Vec<u8> {
        self.played().iter().map(|it| it.note).collect()
    }

    fn is_silent(&self) -> bool {
        self.most(Feature::Voiced) == 0.0 && self.onsets().is_empty() && self.notes().is_empty()
    }
}

/// Runs the program in a folder, and gives what it prints.
fn windpulse(folder: &Path, words: &str) -> String {
    let output = Command::new(env!("CARGO_BIN_EXE_windpulse"))
        .current_dir(folder)
        .args(words.split_whitespace())
        .output()
        .unwrap();
    assert!(output.status.success(), "{output:?}");
    String::from_utf8(output.stdout).unwrap()
}

fn cents_off(frame: &Frame, hz: f64) -> f64 {
    let heard = frame.get(Feature::F0) * frame.get(Feature::Voiced);
    1200.0 * (f64::from(heard) / hz).log2().abs()
}

fn hz(note: impl Into<f64>) -> f64 {
    440.0 * ((note.into() - 69.0) / 12.0).exp2()
}
