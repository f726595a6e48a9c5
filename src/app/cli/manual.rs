//! `windpulse manual`: the manual pages and completions that a package installs.

use std::path::PathBuf;

use clap::CommandFactory;
use clap_complete::Shell;

use crate::error::{Error, Result};

#[derive(clap::Args)]
pub struct Args {
    /// The folder to write into
    folder: PathBuf,
}

pub fn run(Args { folder }: Args) -> Result<()> {
    let write = || -> std::io::Result<()> {
        std::fs::create_dir_all(&folder)?;
        clap_mangen::generate_to(super::Cli::command(), &folder)?;
        for shell in [Shell::Bash, Shell::Zsh, Shell::Fish] {
            clap_complete::generate_to(shell, &mut super::Cli::command(), "windpulse", &folder)?;
        }
        Ok(())
    };
    write().map_err(|cause| Error::file(&folder, cause))
}
