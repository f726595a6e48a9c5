//! The command line: one file a command, which parses, calls the library and prints.

/// Like `eprintln!`, which would panic when nobody is left to read.
macro_rules! tell {
    ($($words:tt)*) => {{
        use std::io::Write as _;
        writeln!(std::io::stderr(), $($words)*).ok();
    }};
}

mod calibrate;
mod check;
mod demo;
mod devices;
mod features;
mod interrupt;
mod manual;
mod measure;
mod parallel;
mod replay;
mod run;
mod score;
mod shared;
mod synth;
mod train;

use std::io::{self, Write};
use std::process::ExitCode;

use clap::error::ErrorKind;
use clap::{Parser, Subcommand};

use crate::error::{Error, Result};

/// Control a computer with a clarinet or trombone: the pulse of air through the reed or lips,
/// recovered from one microphone and sent as OSC and MIDI.
#[derive(Parser)]
#[command(name = "windpulse", version, max_term_width = 100, after_help = closing_help())]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Analyse a phrase from the built-in instrument; needs no JACK, microphone or file
    Demo(demo::Args),
    /// Analyse a microphone live, and send OSC and MIDI
    Run(run::Args),
    /// List the audio inputs and the MIDI outputs
    Devices,
    /// Analyse recordings
    Replay(replay::Args),
    /// Replay a folder with known truth, and print the errors
    Score(score::Args),
    /// Play a physical model into a sound file
    Synth(synth::Args),
    /// Measure a bell's reflection and transmission on a tube
    Measure(measure::Args),
    /// The sound check: learn the microphone, the instrument, the player and the room
    Calibrate(calibrate::Args),
    /// Validate the configuration and say what is wrong with the set-up
    Check(check::Args),
    /// List the features, with their units and meanings
    Features(features::Args),
    /// Write the manual pages and the shells' completions
    #[command(hide = true)]
    Manual(manual::Args),
    /// Fit an instrument's built-in tables to its physical model
    #[command(hide = true)]
    Train(train::Args),
}

fn closing_help() -> String {
    format!(
        "Features, each a CSV column and the OSC address /windpulse/NAME:\n{}\n\
         MIDI: `run` plays notes, pitch bend and breath (controller 2) on a port called \
         windpulse, and on any that --midi-to names.\n\n\
         Exit codes: 0 done, 1 failed, 2 wrong usage or configuration. Logs go to stderr, and \
         RUST_LOG=debug shows more.",
        features::names_by_group()
    )
}

/// Runs the command that the process was started with.
pub fn main() -> ExitCode {
    // The decoders' own logs would repeat, less clearly, what the reader says.
    let wanted = std::env::var("RUST_LOG").unwrap_or_else(|_| "warn,windpulse=info".into());
    env_logger::Builder::new()
        .parse_filters(&format!("symphonia=off,{wanted}"))
        .format_target(false)
        .init();
    match Cli::try_parse()
        .map_err(misuse)
        .and_then(|cli| run(cli.command))
    {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            report(&error);
            ExitCode::from(error.exit_code())
        }
    }
}

fn run(command: Command) -> Result<()> {
    match command {
        Command::Demo(args) => demo::run(args),
        Command::Run(args) => run::run(args),
        Command::Devices => devices::run(),
        Command::Replay(args) => replay::run(args),
        Command::Score(args) => score::run(args),
        Command::Synth(args) => synth::run(args),
        Command::Measure(args) => measure::run(args),
        Command::Calibrate(args) => calibrate::run(args),
        Command::Check(args) => check::run(args),
        Command::Features(args) => features::run(args),
        Command::Manual(args) => manual::run(args),
        Command::Train(args) => train::run(args),
    }
}

/// Puts the parser's complaint on one line. A request for help is answered, and ends the process.
fn misuse(complaint: clap::Error) -> Error {
    if !complaint.use_stderr()
        || complaint.kind() == ErrorKind::DisplayHelpOnMissingArgumentOrSubcommand
    {
        complaint.exit();
    }
    let text = complaint.to_string();
    let paragraphs = text.trim_start_matches("error: ").split("\n\n");
    let said = paragraphs.take_while(|it| !it.starts_with("Usage:") && !it.starts_with("For more"));
    let said: Vec<String> = said
        .map(|it| it.split_whitespace().collect::<Vec<_>>().join(" "))
        .collect();
    Error::usage(format!(
        "{}; see --help",
        said.join("; ").replace("tip: ", "")
    ))
}

fn report(error: &Error) {
    tell!("error: {error}");
}

/// Prints a command's result. A reader that has gone is no failure.
fn print(text: &str) -> Result<()> {
    match io::stdout().write_all(text.as_bytes()) {
        Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::failed(cause).within("standard output"))
        }
        _ => Ok(()),
    }
}
