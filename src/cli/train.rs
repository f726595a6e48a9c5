//! `windpulse train`: makes the fitted tables that are built into the binary.

use std::path::PathBuf;

use crate::analysis::Instrument;
use crate::error::Result;

#[derive(clap::Args)]
pub struct Args {
    instrument: Instrument,
    /// The folder to write into; by default the instrument's own under src/analysis
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

pub fn run(args: Args) -> Result<()> {
    let profile = args.instrument.profile();
    (profile.train)(
        &args
            .out
            .unwrap_or_else(|| PathBuf::from("src/analysis").join(profile.name)),
    )
}
