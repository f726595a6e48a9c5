//! The tube rig, live: plays a sweep, and records both microphones meanwhile.
//!
//! Under JACK the take is in step with the sweep. The system's input and output are two streams, so
//! there the delay differs from take to take, as it does in takes from another program.

use std::time::{Duration, Instant};

use jack::{AudioIn, AudioOut, Client, PortFlags};
use rtrb::{Consumer, Producer, RingBuffer};

use super::backend::{Backend, Running};
use super::client::{Active, find_port, refused};
use super::system::Stream;
use crate::app::config::Source;
use crate::app::config::value::Period;
use crate::app::measure::{Sweep, SweepTake};
use crate::error::{Error, Result};

/// Silence before the sweep, in which the key's click dies away and the noise is heard.
const BEFORE_SECONDS: f64 = 0.5;
/// Silence after it, for the sound card's delay and the tube's echoes.
const AFTER_SECONDS: f64 = 1.0;
/// An input that gives nothing for this long is gone.
const PATIENCE: Duration = Duration::from_secs(10);
/// One lost block spoils a take, and delay does it no harm.
const PERIOD: Period = Period(40.0);

/// What to connect to; `None` is the sound card's own. Through the system, `speaker` is a device.
pub struct Ports<'a> {
    pub speaker: Option<&'a str>,
    pub inside: Option<&'a str>,
    pub outside: Option<&'a str>,
}

/// Connected, and silent between takes.
pub struct Rig {
    input: Running,
    /// `None` if `input` plays too.
    output: Option<Running>,
    rate: u32,
    to_play: Producer<f32>,
    heard: Consumer<[f32; 2]>,
}

/// A ring that holds the longest take.
fn ring<T>(rate: u32) -> (Producer<T>, Consumer<T>) {
    let seconds = (BEFORE_SECONDS + Sweep::LONGEST_SECONDS + AFTER_SECONDS).ceil();
    RingBuffer::new(seconds as usize * rate as usize)
}

impl Rig {
    /// The microphones are on the source's channel and the next, unless `ports` says otherwise.
    pub fn connect(source: &Source, ports: &Ports) -> Result<Self> {
        let source = Source {
            period: source.period.or(Some(PERIOD)),
            ..source.clone()
        };
        match Backend::choose(&source, "windpulse-measure")? {
            Backend::Jack(client) => Self::through_jack(client, source.channel_index(), ports),
            Backend::System(device) => Self::through_system(&device, &source, ports),
        }
    }

    fn through_jack(client: Client, first: usize, ports: &Ports) -> Result<Self> {
        let (playing, heard) = (PortFlags::IS_INPUT, PortFlags::IS_OUTPUT);
        let own = |port: &str| format!("{}:{port}", client.name());
        let wires = [
            (
                own("speaker"),
                find_port(&client, ports.speaker, playing, 0, "--speaker")?,
            ),
            (
                find_port(&client, ports.inside, heard, first, "--inside")?,
                own("inside"),
            ),
            (
                find_port(&client, ports.outside, heard, first + 1, "--outside")?,
                own("outside"),
            ),
        ];
        let microphone = |name| {
            client
                .register_port(name, AudioIn::default())
                .map_err(refused)
        };
        let mut speaker =
            (client.register_port("speaker", AudioOut::default())).map_err(refused)?;
        let (inside, outside) = (microphone("inside")?, microphone("outside")?);

        let mut client = Active::start(client)?;
        let rate = client.rate();
        let ((to_play, mut playing), (mut hearing, heard)) = (ring(rate), ring(rate));
        client.run(move |scope| {
            let microphones = inside.as_slice(scope).iter().zip(outside.as_slice(scope));
            for (out, (inside, outside)) in speaker.as_mut_slice(scope).iter_mut().zip(microphones)
            {
                *out = playing.pop().map_or(0.0, |sample| {
                    // The two rings are equally long, so there is room.
                    hearing.push([*inside, *outside]).ok();
                    sample
                });
            }
        });
        for (from, to) in wires {
            client.connect(&from, &to)?;
            log::info!("connected {from} to {to}");
        }
        Ok(Self {
            input: Running::Jack(client),
            output: None,
            rate,
            to_play,
            heard,
        })
    }

    fn through_system(device: &str, source: &Source, ports: &Ports) -> Result<Self> {
        let mut input = Stream::input(device, source, 2)?;
        let (rate, period) = (input.rate, source.period.unwrap_or(PERIOD));
        let mut output = Stream::output(ports.speaker.unwrap_or(device), Some(rate), period)
            .map_err(|error| error.within("the loudspeaker (--speaker)"))?;
        let ((to_play, mut playing), (mut hearing, heard)) = (ring(rate), ring(rate));
        input.run(move |block| {
            // The ring is full only between takes.
            hearing.push_entire_slice(block).ok();
        });
        output.run(move |block| block.fill_with(|| [playing.pop().unwrap_or(0.0), 0.0]));
        let first = source.channel_index() + 1;
        log::info!(
            "playing on channel 1 of {}, and listening to channels {first} and {} of {}",
            output.device.title(),
            first + 1,
            input.device.title()
        );
        Ok(Self {
            input: Running::System(input),
            output: Some(Running::System(output)),
            rate,
            to_play,
            heard,
        })
    }

    pub fn rate(&self) -> u32 {
        self.rate
    }

    /// Plays `sweep`, and tells `progress` what share of the take is done.
    pub fn record(&mut self, sweep: &[f32], mut progress: impl FnMut(f64)) -> Result<SweepTake> {
        let rate = self.rate;
        let silence = |seconds: f64| std::iter::repeat_n(0.0, (seconds * f64::from(rate)) as usize);
        let signal = silence(BEFORE_SECONDS)
            .chain(sweep.iter().copied())
            .chain(silence(AFTER_SECONDS));
        let length = signal.clone().count();
        let streams = || std::iter::once(&self.input).chain(&self.output);
        let xruns = || streams().map(|it| it.events().xruns()).sum::<u32>();
        let check = |is_overdue| {
            (streams().try_for_each(|stream| stream.check(rate, is_overdue)))
                .map_err(|error| Error::failed(format!("{error}; see to it, and measure again")))
        };
        let earlier_xruns = xruns();
        while self.heard.pop().is_ok() {}
        // All at once, so that the callback never runs dry within a take.
        match self.to_play.write_chunk_uninit(length) {
            Ok(chunk) => _ = chunk.fill_from_iter(signal),
            Err(_) => check(true)?,
        }

        let (mut recorded, mut last_news) = (0, Instant::now());
        while recorded < length {
            std::thread::sleep(Duration::from_millis(50));
            if self.heard.slots() > recorded {
                (recorded, last_news) = (self.heard.slots().min(length), Instant::now());
                progress(recorded as f64 / length as f64);
            }
            check(last_news.elapsed() > PATIENCE)?;
        }
        if let xruns @ 1.. = xruns() - earlier_xruns {
            log::warn!(
                "there were {xruns} xruns during the sweep; if the plot is ragged, use a longer period"
            );
        }
        let frames = std::iter::from_fn(|| self.heard.pop().ok()).take(length);
        let (inside, outside) = frames.map(|[inside, outside]| (inside, outside)).unzip();
        Ok(SweepTake {
            rate,
            inside,
            outside,
        })
    }
}
