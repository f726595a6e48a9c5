//! `windpulse demo`: the live analysis, with a physical model in place of the player.

mod lines;
mod panel;
mod scope;
mod synthesiser;

use std::collections::VecDeque;
use std::io::{self, IsTerminal};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use super::interrupt::Interrupt;
use super::shared::SharedFlags;
use crate::Analyser;
use crate::acoustics::VOICE_RATE;
use crate::analysis::Frame;
use crate::app::config::value::{DeviceName, Listen};
use crate::app::config::{Config, score};
use crate::app::io::outputs::{Outputs, State};
use crate::app::io::setup;
use crate::app::service::Meter;
use crate::app::service::audio::Speaker;
use crate::app::service::monitor::{self, Monitor};
use crate::app::synth::{Model, Performance};
use crate::error::{Error, Result};
use lines::Lines;
use panel::Panel;
use synthesiser::Synthesiser;

/// Samples played and analysed between two looks at the clock: 5 ms.
const BLOCK: usize = VOICE_RATE as usize / 200;
/// How many samples of the true flow are kept: two periods of the lowest note.
const FLOW_HISTORY: usize = VOICE_RATE as usize / 15;
/// After a longer stall, such as Ctrl-Z, it goes on from where it was and does not catch up.
const LONGEST_STALL: Duration = Duration::from_millis(500);

const WHAT_NEXT: &str = "
windpulse demo --loop --monitor   keep playing while you patch
windpulse demo --listen           hear the phrase, and a synthesiser that it plays
windpulse run --monitor           listen to a real instrument";

#[derive(clap::Args)]
pub struct Args {
    /// Play the phrase aloud, and then a synthesiser that its features drive
    #[arg(long)]
    listen: bool,
    /// Play on this output of the system's [default: JACK if it runs, or the default output]
    #[arg(long, value_name = "NAME", requires = "listen")]
    device: Option<DeviceName>,
    /// Play again and again, until Ctrl-C
    #[arg(long = "loop")]
    repeat: bool,
    /// Serve the monitor page
    #[arg(long, value_name = "ADDRESS", num_args = 0..=1, default_missing_value = monitor::DEFAULT_ADDRESS)]
    monitor: Option<Listen>,
    /// Play this file of notes and gestures, as `synth` does
    #[arg(long, value_name = "FILE")]
    score: Option<PathBuf>,
    /// Which physical model plays
    #[arg(long, ignore_case = true, default_value = "full")]
    model: Model,
    #[command(flatten)]
    shared: SharedFlags,
}

/// What there is to show of one frame.
struct Scene<'a> {
    frame: &'a Frame,
    outputs: &'a Outputs,
    /// The model's newest samples of flow, which the analysis does not get.
    true_flow: &'a VecDeque<f32>,
}

/// A way to show the playing on standard output.
trait View {
    /// Takes every frame.
    fn show(&mut self, scene: &Scene) -> io::Result<()>;
}

pub fn run(args: Args) -> Result<()> {
    let mut config = args.shared.config()?;
    let usual = config.settings.instrument;
    let score = match &args.score {
        Some(path) => score::read(path, args.shared.instrument, usual)?,
        None => score::phrase(usual)?,
    };
    config.settings.instrument = score.instrument;
    if config.destinations.is_empty() {
        config.destinations.push(Default::default());
    }
    let settings = setup::settings(&config)?;
    let full_scale = Performance::sound_check(&score, args.model, &settings)?;
    let analyser = Analyser::new(&settings, VOICE_RATE)?;
    // Before any thread starts, as asking PipeWire for a period requires.
    let device = args.device.as_ref().map(|name| name.0.as_str());
    let speaker = args
        .listen
        .then(|| Speaker::open(device, VOICE_RATE))
        .transpose();
    let speaker = speaker.map_err(|error| {
        Error::failed(format!(
            "{error}; `windpulse synth phrase.wav` writes the phrase to a file"
        ))
    })?;
    let mut outputs = Outputs::new(&config)?;
    outputs.await_addresses();
    let address = args.monitor.map(|it| it.0).or(config.live.monitor);
    let monitor = address.map(Monitor::start).transpose()?;
    let stop = Interrupt::catch()?;

    tell!(
        "A simulated {} plays{}. From its sound alone,\n\
         windpulse recovers the pulse of air and sends it as OSC.",
        settings.instrument.profile().name,
        if args.listen { " twice" } else { ", silently" }
    );
    if args.listen {
        tell!("First you hear the instrument, and then a synthesiser that follows its breath.");
    }
    let mut stage = Stage::new(analyser, outputs, monitor, speaker, &config);
    stage.report();
    let mut play = || {
        for turn in 1.. {
            let performance = Performance::new(&score, args.model, &settings)?;
            stage.synthesiser =
                (args.listen && turn % 2 == 0).then(|| Synthesiser::new(VOICE_RATE));
            let is_whole = stage.present(performance, full_scale, &stop)?;
            if !(is_whole && (args.repeat || (args.listen && turn == 1))) {
                break;
            }
        }
        stage.speaker.as_mut().map_or(Ok(()), Speaker::finish)
    };
    let outcome = play();
    stage.outputs.release();
    drop(stage);
    outcome?;
    tell!("{WHAT_NEXT}");
    Ok(())
}

/// The analysis and all that listens to it, kept to playing speed.
struct Stage {
    analyser: Analyser,
    outputs: Outputs,
    monitor: Option<Monitor>,
    /// It sets the pace, and plays the synthesiser if there is one, or else the instrument.
    speaker: Option<Speaker>,
    synthesiser: Option<Synthesiser>,
    view: Box<dyn View>,
    true_flow: VecDeque<f32>,
    meter: Meter,
    /// What the status calls the input.
    input: String,
    /// When the next block would have been played.
    due: Instant,
}

impl Stage {
    fn new(
        analyser: Analyser,
        outputs: Outputs,
        monitor: Option<Monitor>,
        speaker: Option<Speaker>,
        config: &Config,
    ) -> Self {
        let instrument = config.settings.instrument;
        let is_capable = std::env::var_os("TERM").is_none_or(|name| name != "dumb")
            && anstyle_query::windows::enable_ansi_colors() != Some(false);
        Self {
            analyser,
            outputs,
            monitor,
            speaker,
            synthesiser: None,
            view: if io::stdout().is_terminal() && is_capable && Panel::fits() {
                Box::new(Panel::new())
            } else {
                let addresses = config.destinations.iter().map(|it| &it.address);
                addresses.for_each(|address| tell!("OSC goes to {address}."));
                Box::new(Lines::default())
            },
            true_flow: vec![0.0; FLOW_HISTORY].into(),
            meter: Meter::new(),
            input: format!("simulated {}", instrument.profile().name),
            due: Instant::now(),
        }
    }

    /// Says whether it came to the end, with no signal and with someone still reading.
    fn present(
        &mut self,
        mut performance: Performance,
        full_scale: f64,
        stop: &Interrupt,
    ) -> Result<bool> {
        let mut sound = Vec::with_capacity(BLOCK);
        while !stop.has_come() {
            sound.clear();
            for sample in performance.by_ref().take(BLOCK) {
                sound.push((sample.microphone / full_scale) as f32);
                self.true_flow.pop_front();
                self.true_flow.push_back(sample.flow as f32);
            }
            if sound.is_empty() {
                return Ok(true);
            }
            self.play(&sound)?;
            if self.analyse(&sound).is_err() {
                break;
            }
            if self.meter.remaining().is_zero() {
                self.report();
            }
        }
        Ok(false)
    }

    /// Returns when the sound is due, whether or not it is heard.
    fn play(&mut self, sound: &[f32]) -> Result<()> {
        match (&mut self.speaker, &mut self.synthesiser) {
            (Some(speaker), None) => speaker.play(sound),
            (Some(speaker), Some(synthesiser)) => {
                synthesiser.follow(self.outputs.controls());
                speaker.play(&Vec::from_iter(
                    sound.iter().map(|_| synthesiser.next_sample()),
                ))
            }
            (None, _) => {
                self.await_playing_of(sound.len());
                Ok(())
            }
        }
    }

    fn await_playing_of(&mut self, samples: usize) {
        if self.due.elapsed() > LONGEST_STALL {
            self.due = Instant::now();
        }
        self.due += Duration::from_secs_f64(samples as f64 / f64::from(VOICE_RATE));
        std::thread::sleep(self.due.saturating_duration_since(Instant::now()));
    }

    fn analyse(&mut self, sound: &[f32]) -> io::Result<()> {
        let (start, mut shown) = (Instant::now(), Ok(()));
        self.analyser.process(sound, |frame| {
            self.outputs.send(frame);
            if let Some(monitor) = &mut self.monitor {
                monitor.show(frame, &self.outputs);
            }
            self.meter.add_frame(frame);
            if shown.is_ok() {
                shown = self.view.show(&Scene {
                    frame,
                    outputs: &self.outputs,
                    true_flow: &self.true_flow,
                });
            }
        });
        self.meter.add_work(start.elapsed());
        shown
    }

    fn report(&mut self) {
        let status = self
            .meter
            .read(State::Running, self.input.clone(), VOICE_RATE);
        self.outputs.send_status(&status);
        if let Some(monitor) = &mut self.monitor {
            monitor.report(&status, &self.outputs);
        }
    }
}
