//! The demo as plain lines, for a pipe, a log or a small terminal.

use std::io::{self, Write};

use super::{Scene, View};
use crate::analysis::Feature;
use crate::dsp::units::note_name;

/// A line is printed when a note is this old, and at this interval while it lasts, in seconds.
const SETTLING: f64 = 0.09;
const INTERVAL: f64 = 0.5;
const SHOWN: [Feature; 4] = [
    Feature::Level,
    Feature::Blowing,
    Feature::Embouchure,
    Feature::Fit,
];
/// From no flow to the most.
const HEIGHTS: &[u8] = b"_.-=*#";
const PULSE_LETTERS: usize = 16;

#[derive(Default)]
pub struct Lines {
    /// The time of the next line.
    due: f64,
}

impl View for Lines {
    fn show(&mut self, scene: &Scene) -> io::Result<()> {
        let (frame, controls) = (scene.frame, scene.outputs.controls());
        if frame.event().is_some() {
            self.due = frame.time() + SETTLING;
        }
        if !frame.voiced() || frame.time() < self.due {
            return Ok(());
        }
        self.due = frame.time() + INTERVAL;
        let name = note_name(controls.value(Feature::Note).round() as i32);
        let hz = controls.value(Feature::F0);
        let mut line = format!("{:5.2} s  {name:3} {hz:6.1} Hz", frame.time());
        for feature in SHOWN {
            line += &format!("  {} {:.2}", feature.name(), controls.value(feature));
        }
        let points = frame
            .pulse()
            .iter()
            .step_by(frame.pulse().len() / PULSE_LETTERS);
        let top = HEIGHTS.len() - 1;
        let letter =
            |flow: &f32| char::from(HEIGHTS[top.min((flow * top as f32).round() as usize)]);
        let pulse: String = points.map(letter).collect();
        writeln!(io::stdout(), "{line}  pulse {pulse}")
    }
}
