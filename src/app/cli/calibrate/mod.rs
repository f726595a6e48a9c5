//! `windpulse calibrate`: the sound check, live or from a recording.

mod listen;

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use indicatif::{ProgressBar, ProgressFinish};

use super::shared::{SharedFlags, SourceFlags};
use crate::Analyser;
use crate::analysis::Feature;
use crate::app::config::value::InputChannel;
use crate::app::io::audio::AudioReader;
use crate::app::io::guard::{Kind, OutputGuard};
use crate::app::io::{plot, setup};
use crate::app::mapping::{Calibrator, Outcome};
use crate::dsp::units::note_name;
use crate::error::Result;
use crate::instruments::Settings;

const DEFAULT_FILE: &str = "calibration.toml";

#[derive(clap::Args)]
pub struct Args {
    /// A recording of a few seconds of silence, and a chromatic scale played softly and then loudly
    /// [default: listen live]
    #[arg(conflicts_with = "source")]
    file: Option<PathBuf>,
    /// The recording's or the input's channel, from 1 [default: 1]
    #[arg(long, value_name = "N")]
    channel: Option<InputChannel>,
    #[command(flatten)]
    source: SourceFlags,
    /// Where to write it [default: the configuration's `calibration`, or calibration.toml]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Also draw what was learnt, as SVG or PNG
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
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
    let mut guard = OutputGuard::new(args.file.iter().chain(&args.shared.config), &config);
    guard.claim(&out, Kind::Calibration)?;
    if let Some(plot) = &args.plot {
        guard.claim(plot, Kind::Picture)?;
    }

    let settings = setup::settings(&config)?;
    let mut calibrator = Calibrator::new(&settings);
    let channel = args.channel.map(|number| number.0);
    let source = args.source.over(&config.live.source, channel);
    match &args.file {
        Some(file) => read(
            file,
            channel.map_or(1, usize::from),
            &settings,
            &mut calibrator,
        )?,
        None => listen::listen(&source, &settings, &mut calibrator)?,
    }
    let bar = ProgressBar::new(100).with_finish(ProgressFinish::AndClear);
    let outcome = calibrator.finish(&mut |done| bar.set_position((100.0 * done) as u64))?;
    drop(bar);
    io::stdout()
        .write_all(summary(&calibrator, &outcome).as_bytes())
        .ok();
    // A poor check, which may not be stored, needs its picture most.
    let drawn = (args.plot.as_ref()).map_or(Ok(()), |path| plot::sound_check(path, &outcome));
    setup::store(&outcome.calibration, &out)?;

    let mut summary = format!("Wrote {}.\n", out.display());
    if configured.as_ref() != Some(&out) {
        let instrument = settings.instrument.profile().name;
        let config = args.shared.config.as_deref().map(quoted);
        summary += &format!(
            "Use it with: windpulse run {}--instrument {instrument} --calibration {}\n",
            config.map_or(String::new(), |path| format!("--config {path} ")),
            quoted(&out)
        );
    }
    // The work is done even if nobody reads of it.
    io::stdout().write_all(summary.as_bytes()).ok();
    drawn
}

/// A path as one word of a shell's command.
fn quoted(path: &Path) -> String {
    let path = path.display().to_string();
    shlex::try_quote(&path).map_or_else(|_| path.clone(), Into::into)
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

fn name(note: f32) -> String {
    note_name(note.round() as i32)
}

fn summary(heard: &Calibrator, outcome: &Outcome) -> String {
    let Outcome {
        calibration,
        verdict,
    } = outcome;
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
    let lacking = verdict.lacking_text(calibration.instrument);
    let mut rows = vec![
        (
            "Notes",
            format!(
                "{:.0} s, from {lowest} to {highest} (sounding)",
                heard.seconds_played()
            ),
        ),
        (
            "Level",
            format!(
                "{softest:.0} to {loudest:.0} dBFS, with a peak of {:.0}",
                heard.peak()
            ),
        ),
        ("Noise floor", floor),
        ("Polarity", polarity.into()),
    ];
    if !lacking.is_empty() {
        rows.push((
            "Not heard",
            format!("{lacking} (written); filled in from the other notes"),
        ));
    }
    let grade = verdict.grade.name();
    rows.push((
        "Verdict",
        format!("{grade}, with a fit of {:.2}", verdict.fit),
    ));
    rows.extend(verdict.advice.iter().map(|advice| ("", advice.clone())));
    let lines = rows
        .iter()
        .map(|(label, text)| format!("{label:13}{text}\n"));
    lines.collect()
}
