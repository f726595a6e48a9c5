//! `windpulse synth`: a physical model, played into a sound file.

use std::path::PathBuf;

use crate::acoustics::{Microphone, VOICE_RATE};
use crate::app::config::Config;
use crate::app::config::score::{self, Marks, Pitch};
use crate::app::config::value::number_within;
use crate::app::io::guard::{Kind, OutputGuard};
use crate::app::io::{setup, truth};
use crate::app::synth::{Model, Score, ScoreNote, Simulation};
use crate::error::{Error, Result};
use crate::instruments::{Instrument, Settings};

/// The length of a lone note, and of each of several.
const LONG_SECONDS: f64 = 2.0;
const SHORT_SECONDS: f64 = 0.6;

const EXAMPLES: &str = "\
Examples:
  windpulse synth phrase.wav
  windpulse synth note.wav --note Bb2 --instrument trombone --blowing pp,ff
  windpulse synth flutter.flac --technique flutter --truth my-corpus
  windpulse synth piece.wav --score piece.toml";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The microphone's signal: a .wav or .flac file
    out: PathBuf,
    /// What to play on [default: the score's, or the configuration's, or clarinet]
    #[arg(long, ignore_case = true)]
    instrument: Option<Instrument>,
    /// Which physical model
    #[arg(long, ignore_case = true, default_value = "full")]
    model: Model,
    /// Metres from the centre of the bell's mouth [default: 0.07,0]
    #[arg(long, value_name = "AHEAD,ASIDE", allow_hyphen_values = true)]
    microphone: Option<Microphone>,
    /// A configuration file, for its instrument, dimensions, temperature and microphone
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// The sound pressure that a sample of 1 stands for [default: one that suits the score]
    #[arg(long, value_name = "PA", value_parser = |text: &str| number_within(text, &(1.0..=1e5), "Pa"))]
    full_scale: Option<f64>,
    /// Also add the take, with its true flow, pitch and gestures, to this folder for `score`
    #[arg(long, value_name = "DIR")]
    truth: Option<PathBuf>,
    /// A TOML file of notes and gestures [default: the demo's phrase]
    #[arg(long, value_name = "FILE", conflicts_with_all = ["note", "seconds", "Marks"])]
    score: Option<PathBuf>,
    /// Sounding pitches, as names (C4 is middle C) or MIDI numbers, or `rest` [default: Bb3, or
    /// a figure that suits the technique]
    #[arg(long, value_name = "NOTE,...", value_delimiter = ',')]
    #[arg(help_heading = "Notes, instead of a score")]
    note: Vec<Pitch>,
    /// The length of each note [default: 2 for one, 0.6 for several]
    #[arg(long, help_heading = "Notes, instead of a score")]
    seconds: Option<f64>,
    #[command(flatten, next_help_heading = "Notes, instead of a score")]
    marks: Marks,
}

pub fn run(args: Args) -> Result<()> {
    let ending = args.out.extension().unwrap_or_default();
    if !["wav", "flac"]
        .iter()
        .any(|it| ending.eq_ignore_ascii_case(it))
    {
        return Err(
            Error::usage("give a name that ends in .wav or .flac").within(args.out.display())
        );
    }
    let file = args.config.as_deref().map(Config::read).transpose()?;
    let mut config = file.unwrap_or_default();
    OutputGuard::new(args.config.iter().chain(&args.score), &config)
        .claim(&args.out, Kind::Sound)?;
    let score = args.score(config.settings.instrument)?;
    config.settings.instrument = score.instrument;
    let settings = setup::settings(&config)?;
    let settings = Settings {
        microphone: args.microphone.or(settings.microphone),
        ..settings
    };

    let take = Simulation::record(score, args.model, &settings, args.full_scale)?;
    truth::recording(&[&take.microphone]).write(&args.out)?;
    tell!(
        "Wrote {}: {:.2} s of {}, with {:.0} Pa at full scale.",
        args.out.display(),
        take.microphone.len() as f64 / f64::from(VOICE_RATE),
        settings.instrument.profile().name,
        take.full_scale
    );
    if let Some(root) = &args.truth {
        let name = args.out.file_stem().unwrap_or_default().to_string_lossy();
        let sound = truth::add(root, &name, &take, &settings)?;
        tell!("Wrote {}, with its truth.", sound.display());
    }
    Ok(())
}

impl Args {
    fn score(&self, usual: Instrument) -> Result<Score> {
        if let Some(path) = &self.score {
            return score::read(path, self.instrument, usual);
        }
        let instrument = self.instrument.unwrap_or(usual);
        let mut pitches = self.note.clone();
        if pitches.is_empty() {
            if self.seconds.is_none() && self.marks == Marks::default() {
                return score::phrase(instrument);
            }
            let figures = self.marks.technique.iter().map(|it| it.figure());
            let figure = figures.max_by_key(|figure| figure.len());
            let figure = figure.unwrap_or(&[ScoreNote::USUAL_PITCH]);
            pitches.extend(figure.iter().map(|&pitch| Pitch(Some(pitch))));
        }
        let usual_seconds = if pitches.len() == 1 {
            LONG_SECONDS
        } else {
            SHORT_SECONDS
        };
        score::alike(
            instrument,
            &pitches,
            self.seconds.unwrap_or(usual_seconds),
            &self.marks,
        )
    }
}
