//! `windpulse check`: says what would keep `run`, with the same flags, from working.

use std::io::Write;

use crate::app::service::diagnostics::{self, Verdict};
use crate::error::Result;

#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    /// Check only the configuration and the files that it names, not the input or the network
    #[arg(long)]
    config_only: bool,
    #[command(flatten)]
    run: super::run::Args,
}

pub fn run(args: Args) -> Result<()> {
    let config = args.run.config()?;
    let mut faults = Vec::new();
    let mut report = |subject: &str, verdict| {
        let (mark, text) = match verdict {
            Verdict::Good(text) => ("ok", text),
            Verdict::Doubtful(text) => ("warning", text),
            Verdict::Bad(error) => {
                faults.push(error.clone().within(subject));
                ("FAILED", error.to_string())
            }
        };
        // The exit code still tells, if the reader has gone.
        writeln!(std::io::stdout(), "{mark:<8}{subject:<15}{text}").ok();
    };
    report("configuration", Verdict::Good("valid".into()));
    diagnostics::files(&config, &mut report);
    if !args.config_only {
        diagnostics::surroundings(&config, &mut report);
    }
    faults.into_iter().next().map_or(Ok(()), Err)
}
