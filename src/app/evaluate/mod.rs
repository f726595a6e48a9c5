//! How far the analysis lies from a known truth.

mod tracking;

use std::ops::Range;

pub use tracking::{Moment, Tracking};

use crate::Analyser;
use crate::analysis::{Feature, Frame};
pub use crate::dsp::waveform_error;
use crate::error::Result;
use crate::instruments::Settings;

/// All that the analysis made of one recording.
pub struct Analysis {
    pub frames: Vec<Frame>,
    pub pulse: Vec<f32>,
}

impl Analysis {
    pub fn of(sound: &[f32], rate: u32, settings: &Settings) -> Result<Self> {
        let (mut frames, mut pulse) = (Vec::new(), vec![0.0; sound.len()]);
        let mut analyser = Analyser::new(settings, rate)?;
        analyser.process_into_buffer(sound, &mut pulse, |frame| frames.push(frame.clone()));
        Ok(Self { frames, pulse })
    }

    /// A feature's median over the voiced frames of a span in seconds. With none it is infinite,
    /// so that a missed note counts as wrong.
    pub fn settled(&self, feature: Feature, span: &Range<f64>) -> f32 {
        let frames = self.frames.iter();
        let inside = frames.filter(|frame| frame.voiced() && span.contains(&frame.time()));
        median(inside.map(|frame| frame.get(feature))).unwrap_or(f32::INFINITY)
    }

    /// What a listener knows at this moment: the newest frame, if it is voiced.
    fn heard_at(&self, seconds: f64) -> Option<&Frame> {
        let known = self.frames.partition_point(|frame| frame.time() <= seconds);
        self.frames[..known].last().filter(|frame| frame.voiced())
    }
}

pub fn median(values: impl IntoIterator<Item = f32>) -> Option<f32> {
    let mut values: Vec<f32> = values.into_iter().collect();
    values.sort_by(f32::total_cmp);
    let upper = values.get(values.len() / 2)?;
    Some(0.5 * (values[(values.len() - 1) / 2] + upper))
}

pub fn cents_apart(a_hz: f32, b_hz: f32) -> f32 {
    1200.0 * (a_hz / b_hz).log2().abs()
}
