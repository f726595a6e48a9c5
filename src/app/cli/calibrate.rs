//! `windpulse calibrate`: learns a player's ranges and the room's noise, live or from a recording.

use std::io::{self, IsTerminal, Write};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, Receiver};
use std::thread;

use indicatif::{ProgressBar, ProgressFinish};

use super::inputs::Inputs;
use super::shared::SharedFlags;
use crate::Analyser;
use crate::analysis::{Feature, Frame};
use crate::app::config::Config;
use crate::app::config::value::PortName;
use crate::app::io::audio::AudioReader;
use crate::app::io::{setup, whole_file};
use crate::app::mapping::{Calibration, Calibrator};
use crate::app::service::Capture;
use crate::dsp::units::note_name;
use crate::error::Result;
use crate::instruments::Settings;

const DEFAULT_FILE: &str = "calibration.toml";
/// In seconds of input, like the other times here.
const SILENCE: f32 = 3.0;
const SILENCE_PATIENCE: f32 = 15.0;
/// The playing ends with a rest this long, or with a longer one if there has been little of it.
const LAST_REST: f32 = 3.0;
const LAST_REST_IF_LITTLE: f32 = 20.0;
const LITTLE_PLAYING: f32 = 4.0;
const LONGEST_PLAYING: f32 = 120.0;

#[derive(clap::Args)]
pub struct Args {
    /// A recording with a few seconds of silence, and notes from soft to loud and low to high
    /// [default: listen through JACK]
    file: Option<PathBuf>,
    /// The recording's channel, from 1 [default: 1]
    #[arg(long, value_name = "N", requires = "file")]
    channel: Option<NonZeroUsize>,
    /// The JACK port that carries the microphone [default: the configuration's, or the first capture port]
    #[arg(long, value_name = "PORT", conflicts_with = "file")]
    input: Option<PortName>,
    /// Where to write it [default: the configuration's `calibration`, or calibration.toml]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    #[command(flatten)]
    shared: SharedFlags,
}

pub fn run(args: Args) -> Result<()> {
    // The old calibration may be missing or wrong, and must not shape the new one.
    let mut config = args.shared.config()?;
    let configured = config.calibration.take();
    let out = args
        .out
        .clone()
        .or(configured.clone())
        .unwrap_or(DEFAULT_FILE.into());
    // Found out before the player has played.
    Inputs::new(args.file.iter().chain(&args.shared.config), &config).refuse_as_output(&out)?;
    drop(whole_file::WholeFile::create(&out)?);

    let settings = setup::settings(&config)?;
    let mut calibrator = Calibrator::new(&settings);
    match &args.file {
        Some(file) => read(
            file,
            args.channel.map_or(1, usize::from),
            &settings,
            &mut calibrator,
        )?,
        None => listen(&args, &config, &settings, &mut calibrator)?,
    }
    let calibration = calibrator.finish()?;
    whole_file::write(&out, calibration.text().as_bytes())?;

    let mut summary = summary(&calibrator, &calibration);
    summary += &format!("Wrote {}.\n", out.display());
    if configured.as_ref() != Some(&out) {
        let instrument = settings.instrument.profile().name;
        summary += &format!(
            "Use it with: windpulse run --instrument {instrument} --calibration {}\n",
            out.display()
        );
    }
    // The work is done even if nobody reads of it.
    io::stdout().write_all(summary.as_bytes()).ok();
    for fault in faults(&calibrator, &calibration) {
        log::warn!("{fault}");
    }
    Ok(())
}

fn read(
    file: &Path,
    channel: usize,
    settings: &Settings,
    calibrator: &mut Calibrator,
) -> Result<()> {
    let mut reader = AudioReader::open(file)?;
    reader.require_channel(channel)?;
    let mut analyser =
        Analyser::new(settings, reader.rate).map_err(|error| error.within(file.display()))?;
    while let Some(block) = reader.next_block()? {
        analyser.process(&block[channel - 1], |frame| calibrator.add(frame));
    }
    Ok(())
}

fn listen(
    args: &Args,
    config: &Config,
    settings: &Settings,
    calibrator: &mut Calibrator,
) -> Result<()> {
    let input = args
        .input
        .as_ref()
        .map(|port| &port.0)
        .or(config.live.input.as_ref());
    let mut capture = Capture::open(input.map(String::as_str))?;
    let rate = capture.rate();
    let mut analyser = Analyser::new(settings, rate)?;
    let enter = presses_of_enter();
    // Says whether the step was completed, and not cut short by the clock or the player.
    let mut listen_until = |longest: f32, is_done: fn(&Calibrator) -> bool| -> Result<bool> {
        // It draws only on a terminal, and clears itself.
        let status = ProgressBar::new_spinner().with_finish(ProgressFinish::AndClear);
        let mut samples_left = (longest * rate as f32) as usize;
        while samples_left > 0 && !is_done(calibrator) && enter.try_recv().is_err() {
            let (block, mut newest) = (capture.next_block()?, None);
            analyser.process(block, |frame| {
                calibrator.add(frame);
                newest = Some(describe(frame));
            });
            if let Some(now) = newest {
                status.set_message(format!(
                    "{now}   {:.0} s of notes so far",
                    calibrator.seconds_played()
                ));
            }
            samples_left = samples_left.saturating_sub(block.len());
        }
        Ok(is_done(calibrator))
    };

    tell!("1. Stay silent for {SILENCE} seconds.");
    if !listen_until(SILENCE_PATIENCE, |heard| heard.seconds_resting() >= SILENCE)? {
        log::warn!(
            "it did not fall silent; if the notes are not yours, start again with --gate above their level"
        );
    }
    tell!(
        "2. Now play for about 20 seconds: a long note from your softest to your loudest,\n   \
         then a scale from your lowest note to your highest, soft and then loud.\n   \
         To finish, rest for {LAST_REST} seconds or press Enter."
    );
    listen_until(LONGEST_PLAYING, |heard| {
        let is_little = heard.seconds_played() < LITTLE_PLAYING;
        heard.seconds_resting()
            >= if is_little {
                LAST_REST_IF_LITTLE
            } else {
                LAST_REST
            }
    })
    .map(drop)
}

/// For a room that never falls silent. Only a terminal is read.
fn presses_of_enter() -> Receiver<()> {
    let (press, presses) = mpsc::channel();
    if io::stdin().is_terminal() {
        thread::spawn(move || {
            io::stdin()
                .lines()
                .map_while(io::Result::ok)
                .try_for_each(|_| press.send(()))
        });
    }
    presses
}

fn describe(frame: &Frame) -> String {
    let note = frame.voiced().then(|| name(frame.get(Feature::Note)));
    format!(
        "{:<4}{:4.0} dBFS",
        note.unwrap_or_default(),
        frame.get(Feature::Level)
    )
}

fn name(note: f32) -> String {
    note_name(note.round() as i32)
}

fn summary(heard: &Calibrator, calibration: &Calibration) -> String {
    let [lowest, highest] = heard.extent(Feature::Note).unwrap_or_default().map(name);
    let [softest, loudest] = heard.extent(Feature::Level).unwrap_or_default();
    let floor = calibration
        .noise_floor
        .map_or("not measured".into(), |floor| format!("{floor:.0} dBFS"));
    let polarity = calibration
        .polarity
        .map_or("not clear; it will be found while you play", |polarity| {
            polarity.name()
        });
    format!(
        "Notes        {:.0} s, from {lowest} to {highest} (sounding)\n\
         Level        {softest:.0} to {loudest:.0} dBFS, with a peak of {:.0}\n\
         Noise floor  {floor}\n\
         Polarity     {polarity}\n",
        heard.seconds_played(),
        heard.peak(),
    )
}

/// What would make a second try worth its time.
fn faults(heard: &Calibrator, calibration: &Calibration) -> impl Iterator<Item = &'static str> {
    let [lowest, highest] = heard.extent(Feature::Note).unwrap_or_default();
    let [softest, loudest] = heard.extent(Feature::Level).unwrap_or_default();
    let floor = calibration.noise_floor;
    [
        (heard.peak() > -0.1, "the input clipped; turn the gain down and calibrate again"),
        (heard.peak() < -30.0, "the loudest note peaked below -30 dBFS; turn the gain up and calibrate again"),
        (heard.fits_poorly(), "the pulse fitted poorly; check --instrument and --microphone, and keep the microphone close to the bell"),
 (floor.is_none(), "there was no silence, so the gate will follow the room by itself"),
        (floor.is_some_and(|floor| softest - floor < 15.0), "the softest notes are less than 15 dB above the room; bring the microphone closer"),
        (loudest - softest < 10.0, "the playing spanned less than 10 dB; calibrate again, from your softest to your loudest"),
        (highest - lowest < 7.0, "the playing spanned less than a fifth; calibrate again, from your lowest note to your highest"),
    ]
    .into_iter()
    .filter_map(|(is_so, fault)| is_so.then_some(fault))
}
