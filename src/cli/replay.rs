//! `windpulse replay`: the live analysis, on recordings.
use super::shared::SharedFlags;
use crate::analysis::Analyser;
use crate::error::{Error, Result};
use crate::io::{
    audio::{AudioReader, WavWriter},
    csv,
    outputs::Outputs,
    plot::Figure,
    setup,
};
use std::io::Write;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Args {
    file: PathBuf,
    #[arg(long)]
    csv: Option<PathBuf>,
    #[arg(long)]
    pulse: Option<PathBuf>,
    #[arg(long)]
    plot: Option<PathBuf>,
    #[arg(long)]
    fast: bool,
    #[command(flatten)]
    shared: SharedFlags,
}

pub fn run(args: Args) -> Result<()> {
    let config = args.shared.config()?;
    let settings = setup::settings(&config)?;
    let mut reader = AudioReader::open(&args.file)?;
    let mut analyser = Analyser::new(&settings, reader.rate)?;
    let mut outputs = Outputs::new(&config)?;
    let mut figure = args
        .plot
        .map(|path| Figure::new(&path, "", &settings))
        .transpose()?;
    let mut wav = args
        .pulse
        .map(|path| WavWriter::create(&path, reader.rate, 1))
        .transpose()?;
    let (mut text, mut pulse, start) = (vec![], vec![], std::time::Instant::now());
    csv::write_header(&mut text).map_err(Error::failed)?;
    while let Some(block) = reader.next_block()? {
        pulse.resize(block[0].len(), 0.0);
        analyser.process_into_buffer(&block[0], &mut pulse, |frame| {
            if !args.fast && !config.destinations.is_empty() {
                std::thread::sleep(
                    std::time::Duration::from_secs_f64(frame.time())
                        .saturating_sub(start.elapsed()),
                );
            }
            outputs.send(frame);
            figure.iter_mut().for_each(|figure| figure.add(frame));
            csv::write_row(&mut text, frame).ok();
        });
        wav.iter_mut().try_for_each(|wav| wav.write(&pulse))?;
    }
    outputs.release();
    match args.csv {
        Some(path) if path.as_os_str() == "-" => {
            std::io::stdout().write_all(&text).map_err(Error::failed)?
        }
        Some(path) => crate::io::whole_file::write(&path, &text)?,
        None => {}
    }
    figure.map_or(Ok(()), Figure::finish)?;
    wav.map_or(Ok(()), WavWriter::finish)
}
