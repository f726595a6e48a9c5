//! One live input, block by block, for a command that listens for a while and ends.

use std::thread;
use std::time::{Duration, Instant};

use jack::{AudioIn, Client, PortFlags};
use rtrb::{Consumer, RingBuffer};

use super::backend::{Backend, Running};
use super::client::{self, Active, refused};
use super::system::Stream;
use crate::app::config::Source;
use crate::error::Result;

const RING_SECONDS: usize = 4;
const POLL: Duration = Duration::from_millis(10);
/// An input that gives nothing for this long is gone.
const PATIENCE: Duration = Duration::from_secs(5);
const SILENCE_TO_HINT: Duration = Duration::from_secs(2);

pub struct Capture {
    running: Running,
    rate: u32,
    heard: Consumer<f32>,
    block: Vec<f32>,
    /// When to say so, if the input has been only zeros.
    hint_due: Option<Instant>,
}

impl Capture {
    /// Listens to the source. Under JACK, one that names no port is a channel of the sound card.
    pub fn open(source: &Source) -> Result<Self> {
        let (running, heard) = match Backend::choose(source, "windpulse-listen")? {
            Backend::Jack(client) => from_port(client, source)?,
            Backend::System(device) => from_device(&device, source)?,
        };
        let mut capture = Self {
            rate: running.rate(),
            running,
            heard,
            block: Vec::new(),
            hint_due: Some(Instant::now() + SILENCE_TO_HINT),
        };
        capture.discard();
        Ok(capture)
    }

    /// In Hz.
    pub fn rate(&self) -> u32 {
        self.rate
    }

    /// Waits for samples, and gives all that have come since the last call.
    pub fn next_block(&mut self) -> Result<&[f32]> {
        let start = Instant::now();
        while self.heard.is_empty() {
            self.running.check(self.rate, start.elapsed() > PATIENCE)?;
            thread::sleep(POLL);
        }
        self.running.check(self.rate, false)?;
        if self.hint_due.take_if(|due| start > *due).is_some()
            && let Running::System(stream) = &self.running
            && let Some(hint) = stream.silence_hint()
        {
            log::warn!("{hint}");
        }
        self.discard();
        Ok(&self.block)
    }

    /// Passes over what has come so far, as while a prompt waited.
    pub fn discard(&mut self) {
        self.block.resize(self.heard.slots(), 0.0);
        self.heard.pop_entire_slice(&mut self.block).ok();
    }
}

fn from_port(client: Client, source: &Source) -> Result<(Running, Consumer<f32>)> {
    let (named, index) = (source.port.as_deref(), source.channel_index());
    let from = client::find_port(&client, named, PortFlags::IS_OUTPUT, index, "--input")?;
    let port = (client.register_port("in", AudioIn::default())).map_err(refused)?;
    let own = port.name().map_err(refused)?;
    let mut client = Active::start(client)?;
    let (mut hearing, heard) = RingBuffer::new(RING_SECONDS * client.rate() as usize);
    client.run(move |scope| {
        // The ring is full only while nobody listens.
        hearing.push_entire_slice(port.as_slice(scope)).ok();
    });
    client.connect(&from, &own)?;
    log::info!("listening to {from}");
    // The zeros from before the connection would pass for a silent room.
    client.await_cycles(3);
    Ok((Running::Jack(client), heard))
}

fn from_device(device: &str, source: &Source) -> Result<(Running, Consumer<f32>)> {
    let mut stream = Stream::input(device, source, 1)?;
    let (mut hearing, heard) = RingBuffer::new(RING_SECONDS * stream.rate as usize);
    stream.run(move |block| {
        if let Ok(chunk) = hearing.write_chunk_uninit(block.len()) {
            chunk.fill_from_iter(block.iter().map(|pair| pair[0]));
        }
    });
    log::info!("listening to {}", source.label(&stream.device.entry.name));
    Ok((Running::System(stream), heard))
}
