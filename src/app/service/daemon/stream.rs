//! The analysis of one unbroken connection to the server.

use std::panic::{AssertUnwindSafe, catch_unwind};

use rtrb::Producer;

use super::recorder::Take;
use crate::Analyser;
use crate::analysis::Frame;
use crate::app::service::audio::rings::AnalysisEnd;
use crate::error::Result;
use crate::instruments::Settings;

/// Input older than this is too late to play. It is skipped, until the analysis is at the present.
const STALE_SECONDS: f64 = 0.25;

pub struct Stream {
    rings: AnalysisEnd,
    settings: Settings,
    analyser: Analyser,
    pub take: Option<Take>,
    /// Gets a copy of the input, for a sound check.
    pub tap: Option<Producer<f32>>,
    /// Samples since the connection was made, lost ones included.
    clock: u64,
    is_skipping: bool,
    input: Vec<f32>,
    pulse: Vec<f32>,
}

impl Stream {
    pub fn new(rings: AnalysisEnd, settings: &Settings) -> Result<Self> {
        Ok(Self {
            analyser: Analyser::new(settings, rings.rate)?,
            rings,
            settings: settings.clone(),
            take: None,
            tap: None,
            clock: 0,
            is_skipping: false,
            input: Vec::new(),
            pulse: Vec::new(),
        })
    }

    /// In Hz.
    pub fn rate(&self) -> u32 {
        self.rings.rate
    }

    /// Takes new settings. Says whether the analysis had to start afresh, as for all but the gate.
    pub fn configure(&mut self, settings: &Settings) -> Result<bool> {
        self.settings.gate = settings.gate;
        if self.settings == *settings {
            self.analyser.set_gate(settings.gate);
            return Ok(false);
        }
        self.settings = settings.clone();
        self.restart().map(|()| true)
    }

    /// How many samples have come through the rings.
    pub fn taken(&self) -> u64 {
        self.rings.taken
    }

    /// Analyses the oldest cycle that waits, and gives its length in samples. Each frame comes with
    /// its newest sample, counted as in [`taken`](Self::taken).
    pub fn advance(&mut self, mut on_frame: impl FnMut(&Frame, u64)) -> Option<usize> {
        let cycle = self.rings.take(&mut self.input)?;
        let length = self.input.len();
        self.clock += cycle.lost.unwrap_or(0) + length as u64;
        if let Some(lost) = cycle.lost {
            self.analyser.mark_gap(lost);
        }
        let stale = (STALE_SECONDS * f64::from(self.rate())) as usize + length;
        self.is_skipping = self.rings.backlog() > if self.is_skipping { length } else { stale };
        self.pulse.clear();
        self.pulse.resize(length, 0.0);
        if self.is_skipping {
            self.analyser.mark_gap(length as u64);
        } else {
            let (rate, lost) = (f64::from(self.rate()), self.clock - self.taken());
            let sample =
                |frame: &Frame| ((frame.time() * rate).round() as u64).saturating_sub(lost);
            self.analyse(|frame| on_frame(frame, sample(frame)));
        }
        self.rings.answer(&self.pulse);
        if let Some(take) = &mut self.take {
            take.add(cycle.lost.unwrap_or(0), &self.input);
        }
        self.tap.take_if(|tap| tap.is_abandoned());
        if let Some(tap) = &mut self.tap {
            tap.push_entire_slice(&self.input).ok();
        }
        Some(length)
    }

    /// A fault in the analysis costs a note, and not the concert.
    fn analyse(&mut self, on_frame: impl FnMut(&Frame)) {
        let analysis =
            || (self.analyser).process_into_buffer(&self.input, &mut self.pulse, on_frame);
        if catch_unwind(AssertUnwindSafe(analysis)).is_err() && self.restart().is_ok() {
            log::error!("the analysis failed and has started afresh; please report this");
        }
    }

    fn restart(&mut self) -> Result<()> {
        self.analyser = Analyser::new(&self.settings, self.rate())?;
        self.analyser.mark_gap(self.clock);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::Feature;
    use crate::app::service::audio::rings::{self, AudioEnd, Clock};
    use crate::instruments::Instrument;

    const PERIOD: u32 = 240;

    fn stream() -> (AudioEnd, Stream) {
        let (audio, rings, _) = rings::new(48_000, std::thread::current());
        let settings = Settings::new(Instrument::Clarinet);
        (audio, Stream::new(rings, &settings).unwrap())
    }

    /// Runs the callback for these cycles, each 5 ms long.
    fn feed(audio: &mut AudioEnd, cycles: std::ops::Range<u32>) {
        for sample in cycles.map(|cycle| cycle * PERIOD) {
            let mut pulse = [0.0; PERIOD as usize];
            let clock = Clock { sample, xruns: 0 };
            audio.cycle(clock, &[0.0; PERIOD as usize], &mut pulse, |_, _| true);
        }
    }

    /// The time and `gap` of each frame.
    fn frames(stream: &mut Stream) -> Vec<(f64, f32)> {
        let mut frames = Vec::new();
        let mut keep = |frame: &Frame, _| frames.push((frame.time(), frame.get(Feature::Gap)));
        while stream.advance(&mut keep).is_some() {}
        frames
    }

    #[test]
    fn a_short_backlog_is_analysed_and_a_long_one_is_skipped() {
        let (mut audio, mut stream) = stream();
        feed(&mut audio, 0..40);
        let short = frames(&mut stream);
        assert!(short.len() >= 79 && short.iter().all(|frame| frame.1 == 0.0));

        feed(&mut audio, 40..200);
        let long = frames(&mut stream);
        assert_eq!(
            long.iter().map(|frame| frame.1).collect::<Vec<_>>(),
            [1.0, 0.0, 0.0, 0.0]
        );
        assert!((long[3].0 - 1.0).abs() < 0.003, "{long:?}");
    }

    #[test]
    fn after_a_panic_or_a_new_instrument_time_goes_on_with_a_gap() {
        let (mut audio, mut stream) = stream();
        feed(&mut audio, 0..20);
        stream.advance(|_, _| panic!("a fault that this test plants"));
        let (time, gap) = frames(&mut stream)[0];
        assert!(gap == 1.0 && (0.005..0.008).contains(&time), "{time}");

        let mut settings = Settings::new(Instrument::Trombone);
        assert_eq!(stream.configure(&settings), Ok(true));
        settings.gate = Some(-30.0);
        assert_eq!(stream.configure(&settings), Ok(false));
        feed(&mut audio, 20..21);
        let (time, gap) = frames(&mut stream)[0];
        assert!(gap == 1.0 && (0.1..0.103).contains(&time), "{time}");
    }
}
