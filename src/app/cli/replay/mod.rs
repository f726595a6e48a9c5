//! `windpulse replay`: the live analysis, on recordings.

mod diagnosis;
mod inputs;
mod listeners;
mod note_list;
mod places;
mod playback;
mod writers;

use std::num::NonZeroUsize;
use std::ops::Range;
use std::path::PathBuf;

use indicatif::{ProgressBar, ProgressFinish};
use tempfile::TempPath;

use super::interrupt::Interrupt;
use super::parallel;
use super::shared::SharedFlags;
use crate::app::config::Config;
use crate::app::config::value::Listen;
use crate::app::io::setup;
use crate::app::io::text_output::TextOutput;
use crate::app::service::monitor;
use crate::error::{Error, Result};
use crate::instruments::Settings;
use listeners::Listeners;
use places::{Places, Plan, Texts};
use playback::Playback;

const MORE_HELP: &str = "\
With no output asked for, the notes are listed. With several recordings, give each output a folder, \
or a name in which {} stands for the recording's; a plain --csv or --notes gets one table with a \
`file` column.

Examples:
  windpulse replay take.wav --midi take.mid
  windpulse replay takes --instrument trombone --notes all.csv --plot 'plots/{}.png'";

#[derive(clap::Args)]
#[command(after_help = MORE_HELP)]
pub struct Args {
    /// Sound files, or folders of them; - is standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The channel that has the microphone, counted from 1
    #[arg(long, value_name = "N", default_value = "1")]
    channel: NonZeroUsize,
    /// Begin here, in seconds or as 1:30; times still count from the recording's start
    #[arg(long, value_name = "S", value_parser = seconds, allow_hyphen_values = true)]
    from: Option<f64>,
    /// End here
    #[arg(long, value_name = "S", value_parser = seconds, allow_hyphen_values = true)]
    to: Option<f64>,
    /// Write the notes as a MIDI file, with their bend and controllers
    #[arg(long, value_name = "FILE.mid")]
    midi: Option<PathBuf>,
    /// Write a row for each note, with its median features; - is standard output
    #[arg(long, value_name = "FILE.csv")]
    notes: Option<PathBuf>,
    /// Write every frame's features; - is standard output
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    /// Write the estimated flow as sound
    #[arg(long, value_name = "FILE.wav")]
    pulse: Option<PathBuf>,
    /// Draw the features, the pulses and the bore's fit, as PNG or SVG
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// Show it in the monitor page, at playing speed
    #[arg(long, value_name = "ADDRESS", num_args = 0..=1, default_missing_value = monitor::DEFAULT_ADDRESS)]
    monitor: Option<Listen>,
    /// Send OSC as fast as the analysis goes, not at playing speed
    #[arg(long)]
    fast: bool,
    #[command(flatten)]
    shared: SharedFlags,
}

fn seconds(text: &str) -> std::result::Result<f64, &'static str> {
    let mut parts = text.split(':').map(|part| part.trim().parse::<f64>().ok());
    parts
        .try_fold(0.0, |sum, part| {
            Some(60.0 * sum + part.filter(|it| *it >= 0.0)?)
        })
        .filter(|sum| *sum < 1e9 && text.matches(':').count() < 3)
        .ok_or("expected a time from 0 up, as in 90, 1:30 or 1:02:30.5")
}

/// What is the same for every recording.
struct Job {
    config: Config,
    settings: Settings,
    /// Counted from 1.
    channel: usize,
    /// In seconds.
    span: Range<f64>,
    is_of_several: bool,
    interrupt: Interrupt,
}

/// What came of one recording: its warnings, or why it could not be opened.
type Report = Result<Vec<String>>;

pub fn run(args: Args) -> Result<()> {
    let span = args.from.unwrap_or(0.0)..args.to.unwrap_or(f64::INFINITY);
    if span.is_empty() {
        return Err(Error::usage(
            "--to must be later than --from, which is 0 unless given",
        ));
    }
    let config = args.shared.config()?;
    let plan = Plan::new(&args, &config)?;
    let job = Job {
        settings: setup::settings(&config)?,
        channel: args.channel.get(),
        span,
        is_of_several: plan.is_of_several,
        interrupt: Interrupt::catch()?,
        config,
    };
    let mut listeners = Listeners::new(&args, &job)?;
    let mut joint = plan.joint.open(true)?;
    let (count, mut refused) = (plan.each.len(), 0);
    let progress = if count > 1 && !plan.joint.is_printed() {
        ProgressBar::new(count as u64).with_finish(ProgressFinish::AndClear)
    } else {
        ProgressBar::hidden()
    };
    let mut tell = |report: Report| {
        progress.inc(1);
        match report {
            Ok(warnings) => warnings
                .iter()
                .for_each(|it| progress.suspend(|| log::warn!("{it}"))),
            Err(error) if job.is_of_several => {
                progress.suspend(|| super::report(&error));
                refused += 1;
            }
            Err(error) => return Err(error),
        }
        Ok(())
    };
    let is_wanted = |joint: &Texts<TextOutput>| {
        plan.each[0].has_outputs() || joint.iter().any(TextOutput::is_open)
    };
    if listeners.is_some() || count == 1 {
        for places in &plan.each {
            tell(replay(&job, places, &mut joint, listeners.as_mut())?)?;
        }
    } else {
        let work = |places: &Places| replay_aside(&job, places, &plan.joint);
        parallel::in_order(&plan.each, work, |outcome| {
            let (report, parts) = outcome?;
            for (whole, part) in joint.iter_mut().zip(parts) {
                whole.append(&part)?;
            }
            tell(report).map(|()| is_wanted(&joint))
        })?;
    }
    if refused < count {
        joint.finish()?;
    }
    if refused > 0 {
        return Err(Error::failed(format!(
            "{refused} of {count} files were left out"
        )));
    }
    Ok(())
}

/// A failure here ends the whole command.
fn replay(
    job: &Job,
    places: &Places,
    joint: &mut Texts<TextOutput>,
    listeners: Option<&mut Listeners>,
) -> Result<Report> {
    match Playback::open(&places.recording, job) {
        Ok(playback) => playback.play(places, joint, listeners).map(Ok),
        Err(refusal) if job.interrupt.has_come() => Err(refusal),
        Err(refusal) => Ok(Err(refusal)),
    }
}

/// Leaves the recording's part of each joint table in a file, to await its turn.
fn replay_aside(
    job: &Job,
    places: &Places,
    joint: &Texts<PathBuf>,
) -> Result<(Report, Vec<TempPath>)> {
    let mut drafts = Vec::new();
    let mut parts = joint.try_map(|_, path| {
        let (part, draft) = TextOutput::part_of(path)?;
        drafts.push(draft);
        Ok(part)
    })?;
    let report = replay(job, places, &mut parts, None)?;
    parts.finish()?;
    Ok((report, drafts))
}
