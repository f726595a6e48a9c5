//! One live input, block by block, for a command that listens for a while and ends.

use std::thread;
use std::time::{Duration, Instant};

use jack::{AudioIn, PortFlags};
use rtrb::{Consumer, RingBuffer};

use super::client::{self, Active, refused};
use crate::error::{Error, Result};

const RING_SECONDS: usize = 4;
const POLL: Duration = Duration::from_millis(10);
/// A server that runs no cycle for this long is gone.
const PATIENCE: Duration = Duration::from_secs(5);

pub struct Capture {
    client: Active,
    rate: u32,
    heard: Consumer<f32>,
    block: Vec<f32>,
}

impl Capture {
    /// Listens to the port `input`, or else to the sound card's first.
    pub fn open(input: Option<&str>) -> Result<Self> {
        let client = client::open("windpulse-listen")?;
        let source = client::find_port(&client, input, PortFlags::IS_OUTPUT, 0, "--input")?;
        let port = (client.register_port("in", AudioIn::default())).map_err(refused)?;
        let own = port.name().map_err(refused)?;
        let rate = client.sample_rate();
        let (mut hearing, heard) = RingBuffer::new(RING_SECONDS * rate as usize);
        let client = Active::start(client, move |scope| {
            // The ring is full only while nobody listens.
            hearing.push_entire_slice(port.as_slice(scope)).ok();
        })?;
        client.connect(&source, &own)?;
        log::info!("listening to {source}");
        // The zeros from before the connection would pass for a silent room.
        client.await_cycles(3);
        let mut capture = Self {
            client,
            rate,
            heard,
            block: Vec::new(),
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
            if self.client.is_lost() || start.elapsed() > PATIENCE {
                return Err(Error::failed(
                    "the JACK server stopped; start it, and try again",
                ));
            }
            thread::sleep(POLL);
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
