//! Those who follow a replay as it plays: OSC receivers, and the monitor page.

use std::io::{self, IsTerminal};
use std::path::Path;
use std::time::{Duration, Instant};

use super::{Args, Job};
use crate::analysis::Frame;
use crate::app::io::outputs::{Outputs, State};
use crate::app::service::Meter;
use crate::app::service::monitor::Monitor;
use crate::error::Result;

pub struct Listeners {
    outputs: Outputs,
    monitor: Option<Monitor>,
    meter: Meter,
    /// Frames come at playing speed.
    pub is_paced: bool,
    /// The recording's name and rate.
    input: (String, u32),
    /// The moment at which its second `from` was played.
    start: Instant,
    from: f64,
    /// When the last frame had been sent.
    sent: Instant,
}

impl Listeners {
    /// `None` if there are none.
    pub fn new(args: &Args, job: &Job) -> Result<Option<Self>> {
        if job.config.destinations.is_empty() && args.monitor.is_none() {
            return Ok(None);
        }
        let mut outputs = Outputs::new(&job.config)?;
        outputs.await_addresses();
        let monitor = args
            .monitor
            .as_ref()
            .map(|it| Monitor::start(it.0))
            .transpose()?;
        if let Some(monitor) = monitor.as_ref().filter(|_| io::stderr().is_terminal()) {
            // A short recording would be over before the page was open.
            tell!("The recording begins when that page is opened.");
            while !monitor.has_viewer() && !job.interrupt.has_come() {
                std::thread::sleep(Duration::from_millis(50));
            }
        }
        Ok(Some(Self {
            outputs,
            monitor,
            meter: Meter::new(),
            is_paced: !args.fast,
            input: Default::default(),
            start: Instant::now(),
            from: job.span.start,
            sent: Instant::now(),
        }))
    }

    pub fn begin(&mut self, recording: &Path, rate: u32) {
        let name = recording.file_name().unwrap_or_default();
        self.input = (name.to_string_lossy().into(), rate);
        (self.start, self.sent) = (Instant::now(), Instant::now());
        self.report();
    }

    /// Takes every frame, and waits until it is due.
    pub fn add(&mut self, frame: &Frame) {
        self.meter.add_work(self.sent.elapsed());
        if self.is_paced {
            let due = Duration::from_secs_f64((frame.time() - self.from).max(0.0));
            std::thread::sleep(due.saturating_sub(self.start.elapsed()));
        }
        self.sent = Instant::now();
        self.outputs.send(frame);
        self.meter.add_frame(frame);
        if let Some(monitor) = &mut self.monitor {
            monitor.show(frame, &self.outputs);
        }
        if self.meter.remaining().is_zero() {
            self.report();
        }
    }

    /// Ends the sounding note.
    pub fn end(&mut self) {
        self.outputs.release();
    }

    fn report(&mut self) {
        let (name, rate) = self.input.clone();
        let status = self.meter.read(State::Running, name, rate);
        if let Some(monitor) = &mut self.monitor {
            monitor.report(&status, &self.outputs);
        }
    }
}
