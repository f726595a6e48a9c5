//! How well the analysis follows a phrase.

use super::{Analysis, cents_apart};
use crate::analysis::Feature;

/// A pitch within this of the truth is right.
const RIGHT_CENTS: f32 = 50.0;
/// Seconds: a note is judged from 50 ms after its start to 20 ms before its end, on the frame that
/// is known 15 ms later. Shorter notes are left out.
const SETTLING: f64 = 0.05;
const RELEASE: f64 = 0.02;
const LATENESS: f64 = 0.015;
/// A note is locked from the first millisecond after which it is right for this many.
const LOCKED_MILLISECONDS: usize = 25;

/// What the player did at one moment.
#[derive(Clone, Copy)]
pub struct Moment {
    pub time: f64,
    /// In Hz; zero or less where there is no note to judge.
    pub f0: f32,
    /// In the units of the features.
    pub blowing: Option<f32>,
    pub embouchure: Option<f32>,
}

/// The errors over one or more phrases.
#[derive(Default)]
pub struct Tracking {
    /// For each settled moment, whether the pitch was right.
    pub on_pitch: Vec<bool>,
    /// For each note; infinite if it was never found.
    pub lock_milliseconds: Vec<f32>,
    pub blowing_errors: Vec<f32>,
    pub embouchure_errors: Vec<f32>,
}

impl Tracking {
    pub fn add(&mut self, analysis: &Analysis, truth: &[Moment]) {
        let is_one_note = |a: &Moment, b: &Moment| {
            a.f0 > 0.0 && b.f0 > 0.0 && cents_apart(a.f0, b.f0) <= RIGHT_CENTS
        };
        for note in truth.chunk_by(is_one_note) {
            let (start, end) = (note[0].time, note[note.len() - 1].time);
            if end - start > SETTLING + RELEASE {
                self.lock_milliseconds.push(lock(analysis, note));
                for moment in note
                    .iter()
                    .filter(|it| (start + SETTLING..=end - RELEASE).contains(&it.time))
                {
                    self.judge(analysis, moment);
                }
            }
        }
    }

    fn judge(&mut self, analysis: &Analysis, moment: &Moment) {
        let frame = analysis.heard_at(moment.time + LATENESS);
        let got = |feature| frame.map_or(f32::INFINITY, |frame| frame.get(feature));
        self.on_pitch
            .push(cents_apart(got(Feature::F0), moment.f0) < RIGHT_CENTS);
        let error = |feature, truth: Option<f32>| truth.map(|truth| (got(feature) - truth).abs());
        self.blowing_errors
            .extend(error(Feature::Blowing, moment.blowing));
        self.embouchure_errors
            .extend(error(Feature::Embouchure, moment.embouchure));
    }
}

fn lock(analysis: &Analysis, note: &[Moment]) -> f32 {
    let start = note[0].time;
    let last = analysis.frames.last().map_or(0.0, |frame| frame.time());
    let end = note[note.len() - 1].time.min(last).min(start + 10.0);
    let mut right_for = 0;
    for millisecond in 0..(1000.0 * (end - start)) as usize {
        let time = start + 0.001 * millisecond as f64;
        let meant = note[note.partition_point(|it| it.time <= time).max(1) - 1].f0;
        let heard = analysis.heard_at(time).map(|frame| frame.get(Feature::F0));
        let is_right = heard.is_some_and(|f0| cents_apart(f0, meant) < RIGHT_CENTS);
        right_for = if is_right { right_for + 1 } else { 0 };
        if right_for == LOCKED_MILLISECONDS {
            return (millisecond + 1 - LOCKED_MILLISECONDS) as f32;
        }
    }
    f32::INFINITY
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::Frame;

    #[test]
    fn a_late_note_and_a_wrong_octave_are_both_counted() {
        let played = |n: u32| if n < 100 { 200.0 } else { 300.0 };
        let moment = |n: u32| Moment {
            time: 0.005 * f64::from(n),
            f0: played(n),
            blowing: Some(0.5),
            embouchure: None,
        };
        let frame = |n: u32| {
            let mut frame = Frame::new();
            frame.time = 0.005 * f64::from(n) - 1e-4;
            frame.set(Feature::Voiced, f32::from(n >= 4));
            frame.set(Feature::F0, if n < 100 { 201.0 } else { 600.0 });
            frame.set(Feature::Blowing, 0.75);
            frame
        };
        let analysis = Analysis {
            frames: (0..200).map(frame).collect(),
            pulse: vec![],
        };
        let mut tracking = Tracking::default();
        tracking.add(&analysis, &(0..200).map(moment).collect::<Vec<_>>());

        assert_eq!(tracking.lock_milliseconds, [20.0, f32::INFINITY]);
        let right = tracking.on_pitch.iter().filter(|&&right| right).count();
        assert!((2 * right).abs_diff(tracking.on_pitch.len()) <= 2);
        assert!(tracking.blowing_errors.iter().all(|&error| error == 0.25));
        assert!(tracking.embouchure_errors.is_empty());
    }
}
