//! The command line: one file a command, which parses, calls the library and prints.

mod calibrate;
mod check;
mod demo;
mod measure;
mod replay;
mod run;
mod shared;
mod synth;
mod train;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// Control a computer with a clarinet or trombone: the pulse of air through the reed or lips,
/// recovered from one microphone and sent as OSC.
#[derive(Parser)]
#[command(name = "windpulse", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Analyse a phrase from the built-in instrument; needs no JACK, microphone or file
    Demo(demo::Args),
    /// Analyse a microphone live, as a JACK client
    Run(run::Args),
    /// Analyse recordings
    Replay(replay::Args),
    /// Play a physical model into a sound file
    Synth(synth::Args),
    /// Measure a bell's reflection and transmission on a tube
    Measure(measure::Args),
    /// Learn a player's ranges and the room's noise floor
    Calibrate(calibrate::Args),
    /// Validate the configuration and say what is wrong with the set-up
    Check(check::Args),
    /// Fit an instrument's built-in tables to its physical model
    #[command(hide = true)]
    Train(train::Args),
}

/// Runs the command that the process was started with.
pub fn main() -> ExitCode {
    let cli = Cli::parse();
    env_logger::Builder::from_env(
        env_logger::Env::default().default_filter_or("warn,windpulse=info"),
    )
    .format_target(false)
    .init();
    let outcome = match cli.command {
        Command::Demo(args) => demo::run(args),
        Command::Run(args) => run::run(args),
        Command::Replay(args) => replay::run(args),
        Command::Synth(args) => synth::run(args),
        Command::Measure(args) => measure::run(args),
        Command::Calibrate(args) => calibrate::run(args),
        Command::Check(args) => check::run(args),
        Command::Train(args) => train::run(args),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::from(error.exit_code())
        }
    }
}
