//! A score for `synth` and `demo`, from a TOML file or from flags.

use std::ops::RangeInclusive;
use std::path::Path;
use std::str::FromStr;

use serde::Deserialize;
use toml::Spanned;

use super::value::{self, Choice, Parsed};
use super::{explain, text};
use crate::analysis::Feature;
use crate::app::synth::{Curve, Dynamic, Score, ScoreNote, Technique};
use crate::error::{self, Error, Result};
use crate::instruments::Instrument;

const FORMAT: u32 = 1;
const NOTE_SECONDS: RangeInclusive<f64> = 0.06..=120.0;
/// A take is held in memory.
const LONGEST_SECONDS: f64 = 300.0;

/// Read first, since a later format may have other keys.
#[derive(Deserialize)]
struct Version {
    format: Option<u32>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Keys {
    #[serde(rename = "format")]
    _format: Option<u32>,
    instrument: Option<Parsed<Choice<Instrument>>>,
    tempo: Option<f64>,
    notes: Vec<Spanned<Entry>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Entry {
    note: Parsed<Pitch>,
    beats: Option<f64>,
    blowing: Option<Parsed<List<Breath>>>,
    embouchure: Option<Parsed<List<f64>>>,
    partial: Option<u8>,
    technique: Option<Parsed<List<Choice<Technique>>>>,
    rate: Option<f64>,
    depth: Option<f64>,
}

/// How a note is to be played, before it is known on what.
#[derive(Clone, Default, PartialEq, clap::Args)]
pub struct Marks {
    /// pp to ff, or the mouth pressure as `blowing` reads; several are spread over the note [default: mf]
    #[arg(long, value_name = "VALUE,...", value_delimiter = ',')]
    blowing: Vec<Breath>,
    /// As `embouchure` reads; several are spread over the note [default: an ordinary one]
    #[arg(long, value_name = "VALUE,...", value_delimiter = ',')]
    embouchure: Vec<f64>,
    /// The resonance to play on, as `partial` reads [default: the usual one]
    #[arg(long, value_name = "N")]
    partial: Option<u8>,
    /// How to play each note
    #[arg(
        long,
        value_name = "NAME,...",
        value_delimiter = ',',
        ignore_case = true
    )]
    pub technique: Vec<Technique>,
    /// The frequency of the vibrato, the flutter or the sung note
    #[arg(long, value_name = "HZ")]
    rate: Option<f64>,
    /// The strength of the techniques [default: 1]
    #[arg(long, value_name = "FACTOR")]
    depth: Option<f64>,
}

/// Reads the score at `path`. It is for `wanted`, or else the instrument it names, or else `usual`.
pub fn read(path: &Path, wanted: Option<Instrument>, usual: Instrument) -> Result<Score> {
    parse(&text::read(path)?, path, wanted, usual)
}

/// The phrase that `demo` plays.
pub fn phrase(instrument: Instrument) -> Result<Score> {
    let name = Path::new("the built-in phrase");
    parse(instrument.profile().phrase, name, None, instrument)
}

/// Notes of one length that are all played alike.
pub fn alike(
    instrument: Instrument,
    pitches: &[Pitch],
    seconds: f64,
    marks: &Marks,
) -> Result<Score> {
    let notes = pitches
        .iter()
        .map(|&pitch| marks.on(pitch, seconds, instrument));
    score(instrument, notes.collect::<Result<_>>()?)
}

fn parse(
    source: &str,
    path: &Path,
    wanted: Option<Instrument>,
    usual: Instrument,
) -> Result<Score> {
    let version: Version = explain::parse(source, path, &[])?;
    let in_file = |error: Error| error.within(path.display());
    if let Some(format) = version.format.filter(|&format| format != FORMAT) {
        return Err(in_file(Error::usage(format!(
            "this score has format {format}, and this windpulse reads {FORMAT}; update windpulse"
        ))));
    }
    let keys: Keys = explain::parse(source, path, &["format", "instrument", "tempo"])?;
    let instrument = wanted
        .or(keys.instrument.map(|key| key.0.0))
        .unwrap_or(usual);
    let tempo = within("tempo", keys.tempo.unwrap_or(60.0), 10.0..=600.0).map_err(in_file)?;
    let notes = keys.notes.into_iter().map(|entry| {
        let line = explain::line_number(source, entry.span().start);
        let entry = entry.into_inner();
        let marks = Marks {
            blowing: List::items(entry.blowing),
            embouchure: List::items(entry.embouchure),
            partial: entry.partial,
            technique: List::items(entry.technique).iter().map(|it| it.0).collect(),
            rate: entry.rate,
            depth: entry.depth,
        };
        let seconds = entry.beats.unwrap_or(1.0) * 60.0 / tempo;
        (marks.on(entry.note.0, seconds, instrument))
            .map_err(|error| text::error_at(path, line, &error.to_string()))
    });
    score(instrument, notes.collect::<Result<_>>()?).map_err(in_file)
}

fn score(instrument: Instrument, notes: Vec<ScoreNote>) -> Result<Score> {
    let score = Score { instrument, notes };
    if score.notes.iter().all(|note| note.pitch.is_none()) {
        return Err(Error::usage("there is no note to play; add one"));
    }
    within(
        "the whole length in seconds",
        score.seconds(),
        0.0..=LONGEST_SECONDS,
    )?;
    Ok(score)
}

impl Marks {
    fn on(&self, Pitch(pitch): Pitch, seconds: f64, instrument: Instrument) -> Result<ScoreNote> {
        // A model may be pushed beyond ordinary playing, by these factors.
        let check = |feature: Feature, value: f64, below: f64, above: f64| {
            let (least, most) = instrument.range_of(feature).into_inner();
            let round = |limit: f64| (100.0 * limit).round() / 100.0;
            let name = format!("the {}'s {}", instrument.profile().name, feature.name());
            within(
                &name,
                value,
                round(below * f64::from(least))..=round(above * f64::from(most)),
            )
        };
        let curve = |values: Result<Vec<f64>>| values.map(Curve);
        let blowing = self.blowing.iter().map(|breath| match *breath {
            Breath::Dynamic(dynamic) => Ok(dynamic.blowing(instrument)),
            Breath::Exact(value) => check(Feature::Blowing, value, 0.0, 2.0),
        });
        let embouchure =
            (self.embouchure.iter()).map(|&value| check(Feature::Embouchure, value, 0.5, 1.5));
        if let Some(partial) = self.partial {
            check(Feature::Partial, partial.into(), 1.0, 1.0)?;
        }
        Ok(ScoreNote {
            pitch: pitch
                .map(|pitch| check(Feature::Note, pitch, 1.0, 1.0))
                .transpose()?,
            seconds: within("a note's length in seconds", seconds, NOTE_SECONDS)?,
            blowing: curve(blowing.collect())?,
            embouchure: curve(embouchure.collect())?,
            partial: self.partial,
            techniques: self.technique.clone(),
            rate: self
                .rate
                .map(|hz| within("rate", hz, 0.1..=2000.0))
                .transpose()?,
            depth: within("depth", self.depth.unwrap_or(1.0), 0.0..=4.0)?,
        })
    }
}

fn within(name: &str, value: f64, allowed: RangeInclusive<f64>) -> Result<f64> {
    error::within(name, value, allowed).map(|()| value)
}

/// A sounding pitch as a MIDI number, or a rest.
#[derive(Clone, Copy)]
pub struct Pitch(pub Option<f64>);

impl FromStr for Pitch {
    type Err = String;

    fn from_str(text: &str) -> std::result::Result<Self, String> {
        if text.eq_ignore_ascii_case("rest") {
            return Ok(Self(None));
        }
        text.parse()
            .map(|value::Note(note)| Self(Some(note.into())))
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Breath {
    Dynamic(Dynamic),
    Exact(f64),
}

impl FromStr for Breath {
    type Err = String;

    fn from_str(text: &str) -> std::result::Result<Self, String> {
        let dynamic = text.parse().map(|Choice(dynamic)| Self::Dynamic(dynamic));
        (dynamic.or_else(|_| text.parse().map(Self::Exact)))
            .map_err(|_| format!("`{text}` is not pp, p, mp, mf, f, ff or a number"))
    }
}

/// One value, or several with commas between.
struct List<T>(Vec<T>);

impl<T> List<T> {
    fn items(key: Option<Parsed<Self>>) -> Vec<T> {
        key.map_or_else(Vec::new, |Parsed(list)| list.0)
    }
}

impl<T: FromStr> FromStr for List<T> {
    type Err = T::Err;

    fn from_str(text: &str) -> std::result::Result<Self, T::Err> {
        let items = text.split(',').map(|item| item.trim().parse());
        items.collect::<std::result::Result<_, _>>().map(Self)
    }
}
