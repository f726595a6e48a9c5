//! `windpulse train`: makes the fitted tables that are built into the binary.

use std::path::PathBuf;

use crate::app::io::whole_file::{self, WholeFile};
use crate::error::Result;
use crate::instruments::Instrument;

#[derive(clap::Args)]
pub struct Args {
    instrument: Instrument,
    /// The folder to write into; by default the instrument's own under src/instruments
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

pub fn run(args: Args) -> Result<()> {
    let profile = args.instrument.profile();
    let own = || PathBuf::from("src/instruments").join(profile.folder);
    let path = args.out.unwrap_or_else(own).join("network.bin");
    // Tried first, so that a wrong folder does not waste the training.
    drop(WholeFile::create(&path)?);
    whole_file::write(&path, &(profile.train)()?)
}
