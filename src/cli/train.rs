//! `windpulse train`: makes the fitted tables that are built into the binary.

use std::io::Write;
use std::path::PathBuf;

use crate::analysis::Instrument;
use crate::error::{Error, Result};
use crate::io::whole_file::WholeFile;

#[derive(clap::Args)]
pub struct Args {
    instrument: Instrument,
    /// The folder to write into; by default the instrument's own under src/analysis
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

pub fn run(args: Args) -> Result<()> {
    let profile = args.instrument.profile();
    let own = || PathBuf::from("src/analysis").join(profile.name);
    let path = args.out.unwrap_or_else(own).join("network.bin");
    // Opened first, so that a wrong folder does not waste the training.
    let mut file = WholeFile::create(&path)?;
    file.write_all(&(profile.train)()?)
        .map_err(|cause| Error::file(&path, cause))?;
    file.finish()
}
