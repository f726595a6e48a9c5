//! The analysis thread: each JACK cycle wakes it, and it sends that cycle's frames at once.
//!
//! It never calls libjack, so it goes on reporting, and ends the note, while the server hangs.

use std::sync::mpsc::{self, Receiver, Sender, TryRecvError};
use std::thread::{self, JoinHandle, Thread};
use std::time::{Duration, Instant};

use rtrb::Producer;

use super::heartbeat::Heartbeat;
use super::meter::Meter;
use super::recorder::Recorder;
use super::setup::Setup;
use super::stream::Stream;
use crate::analysis::Frame;
use crate::app::io::outputs::{Outputs, State};
use crate::app::mapping::Smoothing;
use crate::app::service::audio::realtime;
use crate::app::service::audio::rings::AnalysisEnd;
use crate::app::service::monitor::Monitor;
use crate::error::Result;

/// When a cycle is this late, the input counts as lost.
const STALL: Duration = Duration::from_millis(250);
/// The longest sleep, which bounds how late a stall is noticed.
const NAP: Duration = Duration::from_millis(50);

pub enum Order {
    /// A connection to the server has been made: its samples, and the ring to its `midi` port.
    Attach(AnalysisEnd, Producer<[u8; 3]>),
    /// The connection ends. The sender is dropped once the end of the note is in the ring.
    Detach(Sender<()>),
    /// The ports that now feed `in`.
    Sources(Vec<String>),
    /// Something has been connected to `midi`.
    NewSynthesiser,
    Xruns(u32),
    Configure(Box<Setup>),
    /// A new gate and smoothing, which interrupt no note.
    Adjust(Option<f32>, Smoothing),
    Show(Option<Monitor>),
    Stop,
}

/// How other threads reach the worker.
#[derive(Clone)]
pub struct Handle {
    orders: Sender<Order>,
    thread: Thread,
}

impl Handle {
    pub fn order(&self, order: Order) {
        self.orders.send(order).ok();
        self.thread.unpark();
    }

    pub fn thread(&self) -> Thread {
        self.thread.clone()
    }
}

pub fn spawn(
    setup: Setup,
    recorder: Recorder,
    heart: Heartbeat,
) -> Result<(Handle, JoinHandle<()>)> {
    let worker = Worker {
        outputs: Outputs::new(&setup.config)?,
        setup,
        recorder,
        monitor: None,
        stream: None,
        stall_at: None,
        sources: Vec::new(),
        meter: Meter::new(),
        reported: State::Waiting,
    };
    let (orders, inbox) = mpsc::channel();
    let joined = crate::app::service::spawn("analysis", move || worker.run(&inbox, &heart))?;
    let thread = joined.thread().clone();
    Ok((Handle { orders, thread }, joined))
}

struct Worker {
    setup: Setup,
    outputs: Outputs,
    recorder: Recorder,
    monitor: Option<Monitor>,
    stream: Option<Stream>,
    /// When the next cycle will be overdue; `None` while no cycles come.
    stall_at: Option<Instant>,
    sources: Vec<String>,
    meter: Meter,
    reported: State,
}

impl Worker {
    fn run(mut self, inbox: &Receiver<Order>, heart: &Heartbeat) {
        self.report();
        loop {
            // Read first, so that a pause of this process is not taken for one of the server.
            let now = Instant::now();
            self.analyse();
            if self.stall_at.is_some_and(|deadline| now > deadline) {
                self.lose_input();
            }
            if self.meter.remaining().is_zero() || self.state() != self.reported {
                self.report();
            }
            heart.beat();
            match inbox.try_recv() {
                Ok(Order::Stop) | Err(TryRecvError::Disconnected) => return,
                Ok(order) => self
                    .obey(order)
                    .unwrap_or_else(|error| log::error!("{error}")),
                Err(TryRecvError::Empty) => thread::park_timeout(self.meter.remaining().min(NAP)),
            }
        }
    }

    fn analyse(&mut self) {
        let Some(stream) = &mut self.stream else {
            return;
        };
        let start = Instant::now();
        // On a machine too slow to keep up, orders and the status still get their turn.
        while start.elapsed() < NAP {
            let on_frame = |frame: &Frame| {
                self.outputs.send(frame);
                self.meter.add_frame(frame);
                if let Some(monitor) = &mut self.monitor {
                    monitor.show(frame, &self.outputs);
                }
            };
            let Some(length) = stream.advance(on_frame) else {
                break;
            };
            let period = Duration::from_secs(length as u64) / stream.rate();
            self.stall_at = Some(Instant::now() + period + STALL);
        }
        self.meter.add_work(start.elapsed());
    }

    fn obey(&mut self, order: Order) -> Result<()> {
        match order {
            Order::Attach(rings, midi) => {
                self.stream = Some(Stream::new(rings, &self.setup.settings)?);
                self.outputs.connect_midi(midi);
                self.start_take();
                realtime::claim();
            }
            Order::Detach(done) => {
                self.lose_input();
                self.stream = None;
                self.sources.clear();
                drop(done);
            }
            Order::Sources(sources) => self.sources = sources,
            Order::NewSynthesiser => self.outputs.announce_midi(),
            Order::Xruns(count) => self.meter.add_xruns(count),
            Order::Configure(setup) => self.configure(*setup)?,
            Order::Adjust(gate, smoothing) => self.adjust(gate, &smoothing)?,
            Order::Show(monitor) => self.monitor = monitor,
            Order::Stop => {}
        }
        Ok(())
    }

    fn configure(&mut self, setup: Setup) -> Result<()> {
        let old = std::mem::replace(&mut self.setup, setup);
        if let Some(stream) = &mut self.stream
            && stream.configure(&self.setup.settings)?
        {
            self.outputs.release();
        }
        let is_recording = (self.stream.as_ref())
            .is_some_and(|stream| (stream.take.as_ref()).is_some_and(|take| !take.has_failed()));
        if !is_recording || old.config.live.record != self.setup.config.live.record {
            self.start_take();
        }
        self.outputs.reconfigure(&self.setup.config)
    }

    fn adjust(&mut self, gate: Option<f32>, smoothing: &Smoothing) -> Result<()> {
        self.setup.settings.gate = gate;
        if let Some(stream) = &mut self.stream {
            stream.configure(&self.setup.settings)?;
        }
        self.outputs.set_smoothing(None, smoothing.default)?;
        let mut own = smoothing.own.iter();
        own.try_for_each(|(&feature, &time)| self.outputs.set_smoothing(Some(feature), time))
    }

    fn start_take(&mut self) {
        let live = &self.setup.config.live;
        if let Some(stream) = &mut self.stream {
            let start = |folder| self.recorder.start(folder, &live.name, stream.rate());
            stream.take = live.record.as_deref().map(start);
        }
    }

    fn lose_input(&mut self) {
        if self.stall_at.take().is_some() {
            self.outputs.release();
        }
    }

    fn state(&self) -> State {
        match self.stall_at {
            None => State::Waiting,
            Some(_) if self.sources.is_empty() => State::NoInput,
            Some(_) => State::Running,
        }
    }

    fn report(&mut self) {
        self.reported = self.state();
        let input = match self.reported {
            State::Running => self.sources.join(", "),
            _ => self.setup.config.live.input.clone().unwrap_or_default(),
        };
        let rate = self.stream.as_ref().map_or(0, Stream::rate);
        let status = self.meter.read(self.reported, input, rate);
        self.outputs.send_status(&status);
        if let Some(monitor) = &mut self.monitor {
            monitor.report(&status, &self.outputs);
        }
    }
}

/// However the thread ends, no note hangs on.
impl Drop for Worker {
    fn drop(&mut self) {
        self.outputs.release();
    }
}
