//! `windpulse replay`: the live analysis, on recordings.

mod notes;
mod places;
mod take;

use std::num::NonZeroUsize;
use std::path::PathBuf;

use super::interrupt::Interrupt;
use super::shared::SharedFlags;
use crate::app::io::csv::CsvWriter;
use crate::app::io::setup;
use crate::error::{Error, Result};
use places::Places;
use take::{Job, Take};

#[derive(clap::Args)]
#[command(
    after_help = "With no output asked for, the notes are listed. With several files, give \
    each output a folder, or a name in which {} stands for the recording's; a plain --csv gets one \
    table with a `file` column."
)]
pub struct Args {
    /// WAV, AIFF, FLAC, CAF, MP3, Ogg or M4A, at 16 to 192 kHz; - is standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The channel that has the microphone, counted from 1
    #[arg(long, value_name = "N", default_value = "1")]
    channel: NonZeroUsize,
    /// Write every frame's features; - is standard output
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    /// Write the estimated flow as sound
    #[arg(long, value_name = "FILE.wav")]
    pulse: Option<PathBuf>,
    /// Draw the features, the pulses and the bore's fit, as PNG or SVG
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// Send OSC as fast as the analysis goes, not at playing speed
    #[arg(long)]
    fast: bool,
    #[command(flatten)]
    shared: SharedFlags,
}

pub fn run(args: Args) -> Result<()> {
    let config = args.shared.config()?;
    let places = Places::plan(&args, &config)?;
    let job = Job {
        settings: setup::settings(&config)?,
        channel: args.channel.get(),
        is_paced: !args.fast && !config.destinations.is_empty(),
        lists_notes: places.is_empty() && config.destinations.is_empty(),
        is_one_of_several: args.files.len() > 1,
        interrupt: Interrupt::catch()?,
        config,
    };
    let joint = places.joint_csv.as_deref();
    let mut joint = joint
        .map(|path| CsvWriter::create(path, true))
        .transpose()?;
    let mut refused = 0;
    for (path, outputs) in args.files.iter().zip(&places.each) {
        match Take::open(path, &job) {
            Ok(take) => take.replay(outputs, joint.as_mut())?,
            Err(error) if job.is_one_of_several => {
                super::report(&error);
                refused += 1;
            }
            Err(error) => return Err(error),
        }
    }
    let count = args.files.len();
    if refused < count {
        joint.map_or(Ok(()), CsvWriter::finish)?;
    }
    if refused > 0 {
        return Err(Error::failed(format!(
            "{refused} of {count} files were left out"
        )));
    }
    Ok(())
}
