//! How well the pitch follows a phrase.

use super::{Analysis, cents_apart, is_on_pitch};

/// A pitch within this of the truth is right, and one a semitone from the last is a new note's.
const RIGHT_CENTS: f32 = 50.0;
const NEW_CENTS: f32 = 100.0;
/// Seconds: a note is judged from 50 ms after its start to 20 ms before its end, and the pitch may
/// be up to 20 ms late.
const SHORTEST: f64 = 0.09;
const SETTLING: f64 = 0.05;
const RELEASE: f64 = 0.02;
const LAGS: [f64; 5] = [0.0, 0.005, 0.01, 0.015, LATENESS];
const LATENESS: f64 = 0.02;
/// A note is locked from the first millisecond after which it is right for this many. One that
/// never is counts as a second late.
const LOCKED_MILLISECONDS: usize = 25;
const NEVER_MILLISECONDS: usize = 1000;

/// What the player did at one moment.
#[derive(Clone, Copy)]
pub struct TruthRow {
    pub time: f64,
    /// In Hz; 0 in silence, and less where there is no pitch to judge.
    pub f0: f32,
    /// In the units of the features.
    pub blowing: Option<f32>,
    pub embouchure: Option<f32>,
}

/// The errors over a phrase.
#[derive(Default)]
pub struct Tracking {
    /// For each settled moment, whether the pitch was right.
    pub on_pitch: Vec<bool>,
    /// For each note that has a new pitch.
    pub lock_milliseconds: Vec<f32>,
    /// How many notes were judged.
    pub notes: usize,
}

impl Tracking {
    pub(super) fn of(analysis: &Analysis, truth: &[TruthRow]) -> Self {
        let is_one_note = |a: &TruthRow, b: &TruthRow| {
            a.f0 > 0.0 && b.f0 > 0.0 && cents_apart(a.f0, b.f0) <= RIGHT_CENTS
        };
        let (mut tracking, mut last_hz) = (Self::default(), 1.0);
        for note in truth.chunk_by(is_one_note) {
            let (start, end) = (note[0].time, note[note.len() - 1].time);
            if end - start < SHORTEST {
                continue;
            }
            tracking.notes += 1;
            let is_right = |heard: f64, played: f64| {
                (analysis.known_at(heard))
                    .is_some_and(|it| is_on_pitch(it, f0_at(note, played), RIGHT_CENTS))
            };
            let times = note.iter().map(|it| it.time);
            for time in times.filter(|it| (start + SETTLING..=end - RELEASE).contains(it)) {
                tracking
                    .on_pitch
                    .push(LAGS.iter().any(|lag| is_right(time + LATENESS, time + lag)));
            }
            if cents_apart(note[0].f0, last_hz) > NEW_CENTS {
                let times = (0..NEVER_MILLISECONDS).map(|n| start - LATENESS + 0.001 * n as f64);
                let right: Vec<bool> = times
                    .take_while(|it| *it < end)
                    .map(|it| is_right(it, it))
                    .collect();
                let locked = right
                    .windows(LOCKED_MILLISECONDS)
                    .position(|it| !it.contains(&false));
                let delay = locked.map(|n| n as f32 - 1000.0 * LATENESS as f32);
                tracking
                    .lock_milliseconds
                    .push(delay.unwrap_or(NEVER_MILLISECONDS as f32));
            }
            last_hz = note[note.len() - 1].f0;
        }
        tracking
    }
}

fn f0_at(note: &[TruthRow], time: f64) -> f32 {
    let next = note.partition_point(|it| it.time <= time);
    let (a, b) = (note[next.max(1) - 1], note[next.min(note.len() - 1)]);
    let share = if b.time > a.time {
        (time - a.time) / (b.time - a.time)
    } else {
        0.0
    };
    a.f0 + (b.f0 - a.f0) * share as f32
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::{Feature, Frame};

    #[test]
    fn a_late_note_and_a_wrong_octave_are_both_counted() {
        let row = |n: u32| TruthRow {
            time: 0.005 * f64::from(n),
            f0: if n < 100 { 200.0 } else { 300.0 },
            blowing: None,
            embouchure: None,
        };
        let frame = |n: u32| {
            let mut frame = Frame::new();
            frame.time = 0.005 * f64::from(n) - 1e-4;
            frame.set(Feature::Voiced, f32::from(n >= 4));
            frame.set(Feature::F0, if n < 105 { 201.0 } else { 600.0 });
            frame
        };
        let analysis = Analysis {
            frames: (0..200).map(frame).collect(),
            pulse: vec![],
        };
        let tracking = Tracking::of(&analysis, &(0..200).map(row).collect::<Vec<_>>());
        assert_eq!(tracking.lock_milliseconds, [20.0, 1000.0]);
        let right = tracking.on_pitch.iter().filter(|&&right| right).count();
        assert!((2 * right).abs_diff(tracking.on_pitch.len()) <= 2);
    }
}
