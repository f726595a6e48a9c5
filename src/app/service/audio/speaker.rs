//! Plays sound through JACK if a server runs, and otherwise through the system.

use std::thread;
use std::time::{Duration, Instant};

use jack::{AudioOut, Client, PortFlags};
use rtrb::{Consumer, Producer, RingBuffer};

use super::backend::Running;
use super::client::{self, Active, refused};
use super::device::DEFAULT;
use super::system::Stream;
use crate::app::config::value::Period;
use crate::dsp::Resampler;
use crate::error::Result;

/// Nobody plays along, so safety counts for more than speed.
const PERIOD: Period = Period(25.0);
/// How much sound waits in the ring, beyond two periods.
const RESERVE: Duration = Duration::from_millis(100);
const POLL: Duration = Duration::from_millis(5);
const PATIENCE: Duration = Duration::from_secs(5);

pub struct Speaker {
    running: Running,
    rate: u32,
    ring: Producer<f32>,
    resampler: Resampler,
}

impl Speaker {
    /// A speaker for sound at `rate` Hz, on this device if one is named.
    pub fn open(device: Option<&str>, rate: u32) -> Result<Self> {
        let jack = device
            .is_none()
            .then(|| client::open("windpulse-demo", Some(PERIOD)));
        let (ring, sound) = RingBuffer::new(1 << 18);
        let running = match jack.and_then(Result::ok) {
            Some(client) => to_ports(client, sound)?,
            None => to_device(device.unwrap_or(DEFAULT), sound)?,
        };
        Ok(Self {
            rate: running.rate(),
            resampler: Resampler::new(rate, running.rate()),
            running,
            ring,
        })
    }

    /// Queues the sound, and waits until it is nearly due, so that the device sets the pace.
    pub fn play(&mut self, sound: &[f32]) -> Result<()> {
        self.resampler.push(sound);
        while self.resampler.lacking(1) == 0 {
            let mut sample = [0.0];
            self.resampler.pull(&mut sample);
            self.ring.push(sample[0]).ok();
        }
        self.await_queue_of(RESERVE + 2 * self.running.period())
    }

    /// Waits until all has been played.
    pub fn finish(&mut self) -> Result<()> {
        self.await_queue_of(Duration::ZERO)?;
        self.running.events().await_cycles(3, RESERVE);
        Ok(())
    }

    fn await_queue_of(&self, length: Duration) -> Result<()> {
        let (most, start) = (length.as_secs_f64() * f64::from(self.rate), Instant::now());
        while self.ring.buffer().capacity() - self.ring.slots() > most as usize {
            self.running.check(self.rate, start.elapsed() > PATIENCE)?;
            thread::sleep(POLL);
        }
        Ok(())
    }
}

fn to_ports(client: Client, mut sound: Consumer<f32>) -> Result<Running> {
    let mut port = (client.register_port("out", AudioOut::default())).map_err(refused)?;
    let own = port.name().map_err(refused)?;
    let flags = PortFlags::IS_INPUT | PortFlags::IS_PHYSICAL;
    let speakers = client::ports_of_others(&client, client::AUDIO, flags);
    let mut client = Active::start(client)?;
    client.run(move |scope| {
        sound
            .pop_partial_slice(port.as_mut_slice(scope))
            .1
            .fill(0.0)
    });
    if speakers.is_empty() {
        log::warn!("JACK has no playback port; connect {own} by hand");
    }
    (speakers.iter().take(2)).try_for_each(|speaker| client.connect(&own, speaker))?;
    client.await_cycles(2);
    Ok(Running::Jack(client))
}

fn to_device(device: &str, mut sound: Consumer<f32>) -> Result<Running> {
    let mut stream = Stream::output(device, None, PERIOD)?;
    stream.run(move |block| block.fill_with(|| [sound.pop().unwrap_or(0.0); 2]));
    Ok(Running::System(stream))
}
