//! Gathers the figures of the status message.

use std::time::{Duration, Instant};

use crate::analysis::{Feature, Frame};
use crate::app::io::outputs::{State, Status};
use crate::dsp::units::SILENCE_DB;

const INTERVAL: Duration = Duration::from_secs(1);
/// A converter's largest sample is just short of 0 dBFS.
const CLIPPING_DB: f32 = -0.1;
/// Lost input is logged no more often than this.
const LOG_INTERVAL: Duration = Duration::from_secs(60);

pub struct Meter {
    /// When the last status was read; the level, peak and work are since then.
    since: Instant,
    level: f32,
    peak: f32,
    work: Duration,
    xruns: u32,
    gaps: u32,
    /// When the log last told of gaps, and how many there had been.
    logged: Option<(Instant, u32)>,
}

impl Meter {
    pub fn new() -> Self {
        Self {
            since: Instant::now(),
            level: SILENCE_DB,
            peak: SILENCE_DB,
            work: Duration::ZERO,
            xruns: 0,
            gaps: 0,
            logged: None,
        }
    }

    pub fn add_frame(&mut self, frame: &Frame) {
        self.level = self.level.max(frame.get(Feature::Level));
        self.peak = self.peak.max(frame.get(Feature::Peak));
        self.gaps = self.gaps.saturating_add(frame.get(Feature::Gap) as u32);
    }

    pub fn add_work(&mut self, work: Duration) {
        self.work += work;
    }

    pub fn add_xruns(&mut self, count: u32) {
        self.xruns = self.xruns.saturating_add(count);
    }

    /// How long it is until the next status.
    pub fn remaining(&self) -> Duration {
        INTERVAL.saturating_sub(self.since.elapsed())
    }

    /// The status since the last one.
    pub fn read(&mut self, state: State, input: String, rate: u32) -> Status {
        let status = Status {
            state,
            input,
            rate,
            level: self.level,
            clipping: self.peak > CLIPPING_DB,
            xruns: self.xruns,
            gaps: self.gaps,
            load: self
                .work
                .div_duration_f32(self.since.elapsed().max(INTERVAL)),
        };
        (self.since, self.work) = (Instant::now(), Duration::ZERO);
        (self.level, self.peak) = (SILENCE_DB, SILENCE_DB);
        self.log_gaps();
        status
    }

    fn log_gaps(&mut self) {
        let Self { gaps, xruns, .. } = *self;
        let is_news = |(when, told): (Instant, u32)| gaps > told && when.elapsed() > LOG_INTERVAL;
        if xruns > 0 && self.logged.is_none_or(is_news) {
            log::warn!(
                "{xruns} xruns and {gaps} gaps in the input so far; if they go on, use a longer period"
            );
            self.logged = Some((Instant::now(), gaps));
        }
    }
}
