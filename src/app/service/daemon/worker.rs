//! The analysis thread: each cycle wakes it, and it sends that cycle's frames at once.
//!
//! It never calls libjack, so it goes on reporting, and ends the note, while the server hangs.

use std::sync::mpsc::{self, Receiver, Sender, TryRecvError};
use std::thread::{self, JoinHandle, Thread};
use std::time::{Duration, Instant};

use rtrb::{Consumer, Producer, RingBuffer};

use super::heartbeat::Heartbeat;
use super::meter::Meter;
use super::midi::MidiRouter;
use super::recorder::Recorder;
use super::setup::Setup;
use super::stream::Stream;
use crate::analysis::Frame;
use crate::app::io::outputs::{Outputs, State};
use crate::app::service::audio::midi::Sink;
use crate::app::service::audio::realtime;
use crate::app::service::audio::rings::{AnalysisEnd, Stamped};
use crate::app::service::monitor::Monitor;
use crate::error::Result;

/// When a cycle is this late, the input counts as lost.
const STALL: Duration = Duration::from_millis(250);
/// The longest sleep, which bounds how late a stall is noticed.
const NAP: Duration = Duration::from_millis(50);
const TAP_SECONDS: usize = 4;

pub enum Order {
    /// A connection has been made: its samples, and under JACK the ring to its `midi` port.
    Attach(AnalysisEnd, Option<Producer<Stamped>>),
    /// The connection ends. The sender is dropped once the end of the note is in the ring.
    Detach(Sender<()>),
    /// The ports that now feed `in`.
    Sources(Vec<String>),
    /// Something has been connected to `midi`.
    NewSynthesiser,
    Xruns(u32),
    Configure(Box<Setup>),
    /// The same for one that differs only in gate, smoothing and ranges, which interrupt no note.
    Adjust(Box<Setup>),
    /// One of the system's MIDI ports, under a name of the sender's.
    OpenMidi(String, Sink),
    CloseMidi(String),
    /// Sends only this controller, or all MIDI again.
    Solo(Option<u8>),
    /// Asks for the rate and a copy of the input from now on. Without input, the sender is dropped.
    Tap(Sender<(u32, Consumer<f32>)>),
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
    let ((midi, ring), mut outputs) = (MidiRouter::new(), Outputs::new(&setup.config)?);
    outputs.connect_midi(ring);
    let worker = Worker {
        outputs,
        midi,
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
    midi: MidiRouter,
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
            self.flush_midi();
            heart.beat();
            match inbox.try_recv() {
                Ok(Order::Stop) | Err(TryRecvError::Disconnected) => return,
                Ok(order) => {
                    self.obey(order)
                        .unwrap_or_else(|error| log::error!("{error}"));
                    self.flush_midi();
                }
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
            let on_frame = |frame: &Frame, sample| {
                self.outputs.send(frame);
                self.midi.flush(sample);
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
                self.midi.jack = midi;
                self.outputs.announce_midi();
                self.start_take();
                realtime::claim();
            }
            Order::Detach(done) => {
                self.lose_input();
                self.close_midi();
                (self.stream, self.midi.jack) = (None, None);
                self.sources.clear();
                drop(done);
            }
            Order::Sources(sources) => self.sources = sources,
            Order::NewSynthesiser => self.outputs.announce_midi(),
            Order::Xruns(count) => self.meter.add_xruns(count),
            Order::Configure(setup) => self.configure(*setup)?,
            Order::Adjust(setup) => self.adjust(*setup)?,
            Order::OpenMidi(name, sink) => {
                self.midi.system.insert(name, sink);
                self.outputs.announce_midi();
            }
            Order::CloseMidi(name) => {
                self.close_midi();
                self.midi.system.remove(&name);
            }
            Order::Solo(controller) => {
                self.midi.solo = controller;
                self.outputs.announce_midi();
            }
            Order::Tap(sender) => {
                if let Some(stream) = &mut self.stream {
                    let (tap, samples) = RingBuffer::new(TAP_SECONDS * stream.rate() as usize);
                    stream.tap = Some(tap);
                    sender.send((stream.rate(), samples)).ok();
                }
            }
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

    fn adjust(&mut self, setup: Setup) -> Result<()> {
        self.setup = setup;
        if let Some(stream) = &mut self.stream {
            stream.configure(&self.setup.settings)?;
        }
        self.outputs
            .adjust(&self.setup.config.smoothing, &self.setup.ranges());
        Ok(())
    }

    /// Sends the MIDI that no frame caused, after all that one did.
    fn flush_midi(&mut self) {
        let taken = self.stream.as_ref().map_or(0, Stream::taken);
        self.midi.flush(taken.saturating_sub(1));
    }

    /// Leaves every synthesiser with no note, no bend and its usual volume, whatever the solo.
    fn close_midi(&mut self) {
        let solo = self.midi.solo.take();
        self.outputs.close();
        self.flush_midi();
        self.midi.solo = solo;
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
        let source = &self.setup.config.live.source;
        let input = match self.reported {
            State::Running => self.sources.join(", "),
            _ => source
                .device
                .clone()
                .or(source.port.clone())
                .unwrap_or_default(),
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
        self.close_midi();
    }
}
