//! The tube rig, live through JACK: plays a sweep and records both microphones in step with it.

use std::time::{Duration, Instant};

use jack::{AudioIn, AudioOut, Port, PortFlags, ProcessScope};
use rtrb::{Consumer, Producer, RingBuffer};

use super::client::{self, Active, find_port, refused};
use crate::app::measure::{Sweep, SweepTake};
use crate::error::{Error, Result};

/// Silence before the sweep, in which the key's click dies away and the noise is heard.
const BEFORE_SECONDS: f64 = 0.5;
/// Silence after it, for the sound card's delay and the tube's echoes.
const AFTER_SECONDS: f64 = 1.0;
/// A server that runs no cycle for this long is gone.
const PATIENCE: Duration = Duration::from_secs(10);

/// The ports to connect to; `None` is the sound card's own.
pub struct Ports<'a> {
    pub speaker: Option<&'a str>,
    pub inside: Option<&'a str>,
    pub outside: Option<&'a str>,
}

/// A connected JACK client, silent between takes.
pub struct Rig {
    client: Active,
    to_play: Producer<f32>,
    heard: Consumer<[f32; 2]>,
}

/// The audio callback. It records one frame for each sample that it plays.
struct Duplex {
    speaker: Port<AudioOut>,
    inside: Port<AudioIn>,
    outside: Port<AudioIn>,
    to_play: Consumer<f32>,
    heard: Producer<[f32; 2]>,
}

impl Duplex {
    fn process(&mut self, scope: &ProcessScope) {
        let microphones = self
            .inside
            .as_slice(scope)
            .iter()
            .zip(self.outside.as_slice(scope));
        for (out, (inside, outside)) in self.speaker.as_mut_slice(scope).iter_mut().zip(microphones)
        {
            *out = self.to_play.pop().map_or(0.0, |sample| {
                // The two rings are equally long, so there is room.
                self.heard.push([*inside, *outside]).ok();
                sample
            });
        }
    }
}

impl Rig {
    pub fn connect(ports: &Ports) -> Result<Self> {
        let client = client::open("windpulse-measure")?;
        let speaker = find_port(&client, ports.speaker, PortFlags::IS_INPUT, 0, "--speaker")?;
        let inside = find_port(&client, ports.inside, PortFlags::IS_OUTPUT, 0, "--inside")?;
        let outside = find_port(&client, ports.outside, PortFlags::IS_OUTPUT, 1, "--outside")?;

        let longest = (BEFORE_SECONDS + Sweep::LONGEST_SECONDS + AFTER_SECONDS).ceil() as usize;
        let (to_play, playing) = RingBuffer::new(longest * client.sample_rate() as usize);
        let (hearing, heard) = RingBuffer::new(to_play.slots());
        let mut duplex = Duplex {
            speaker: client
                .register_port("speaker", AudioOut::default())
                .map_err(refused)?,
            inside: client
                .register_port("inside", AudioIn::default())
                .map_err(refused)?,
            outside: client
                .register_port("outside", AudioIn::default())
                .map_err(refused)?,
            to_play: playing,
            heard: hearing,
        };
        let own = |port: &str| format!("{}:{port}", client.name());
        let wires = [
            (own("speaker"), speaker),
            (inside, own("inside")),
            (outside, own("outside")),
        ];
        let client = Active::start(client, move |scope| duplex.process(scope))?;
        for (from, to) in wires {
            client.connect(&from, &to)?;
            log::info!("connected {from} to {to}");
        }
        Ok(Self {
            client,
            to_play,
            heard,
        })
    }

    pub fn rate(&self) -> u32 {
        self.client.client().sample_rate()
    }

    /// Plays `sweep`, and tells `progress` what share of the take is done.
    pub fn record(&mut self, sweep: &[f32], mut progress: impl FnMut(f64)) -> Result<SweepTake> {
        let rate = self.rate();
        let silence = |seconds: f64| std::iter::repeat_n(0.0, (seconds * f64::from(rate)) as usize);
        let signal = silence(BEFORE_SECONDS)
            .chain(sweep.iter().copied())
            .chain(silence(AFTER_SECONDS));
        let length = signal.clone().count();
        let lost = || {
            Error::failed(
                "the JACK server stopped or changed its rate; start it, and measure again",
            )
        };
        let earlier_xruns = self.client.xruns();
        // All at once, so that the callback never runs dry within a take.
        self.to_play
            .write_chunk_uninit(length)
            .map_err(|_| lost())?
            .fill_from_iter(signal);

        let (mut recorded, mut last_news) = (0, Instant::now());
        while recorded < length {
            std::thread::sleep(Duration::from_millis(50));
            if self.heard.slots() > recorded {
                (recorded, last_news) = (self.heard.slots(), Instant::now());
                progress(recorded as f64 / length as f64);
            } else if self.client.is_lost() || last_news.elapsed() > PATIENCE {
                return Err(lost());
            }
        }
        let xruns = self.client.xruns() - earlier_xruns;
        if xruns > 0 {
            log::warn!(
                "JACK reported {xruns} xruns during the sweep; if the plot is ragged, use a longer period"
            );
        }
        let frames = std::iter::from_fn(|| self.heard.pop().ok());
        let (inside, outside) = frames.map(|[inside, outside]| (inside, outside)).unzip();
        Ok(SweepTake {
            rate,
            inside,
            outside,
        })
    }
}
