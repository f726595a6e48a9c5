//! `windpulse score`: replays a folder with known truth, and prints the errors.

mod report;

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::{Path, PathBuf};

use indicatif::{ProgressBar, ProgressFinish};

use super::parallel;
use super::shared::SharedFlags;
use crate::Analyser;
use crate::app::evaluate::{
    Figures, Impostors, NoteResult, PhraseResult, Signal, compare_notes, judge_case, passed_tone,
};
use crate::app::io::audio::{AudioReader, Recording};
use crate::app::io::corpus::{Corpus, Entry};
use crate::app::io::guard::{Kind, OutputGuard};
use crate::app::io::{plot, setup};
use crate::app::mapping::Calibrator;
use crate::error::{Error, Result};
use crate::instruments::Settings;

#[derive(clap::Args)]
pub struct Args {
    /// A folder with notes.csv or phrases.csv, as `synth` writes
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// The seconds between which each note has settled [default: 0.35,0.6, or 0.7,1.5 for a note
    /// with a `dynamic`]
    #[arg(long, value_name = "FROM,TO", value_parser = span)]
    settled: Option<Range<f64>>,
    /// Use the modelled bell even where the folder has a measured one
    #[arg(long, conflicts_with = "bell")]
    modelled_bell: bool,
    /// Do not calibrate, even where the folder has a sound check
    #[arg(long)]
    no_sound_check: bool,
    /// Draw some notes' pulses against their true flow, or else beside the microphone's wave
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// The plot's title [default: the folder's name]
    #[arg(long, value_name = "TEXT", requires = "plot")]
    title: Option<String>,
    #[command(flatten)]
    shared: SharedFlags,
}

fn span(text: &str) -> std::result::Result<Range<f64>, &'static str> {
    let ends = text
        .split_once(',')
        .map(|(from, to)| (from.trim().parse::<f64>(), to.trim().parse::<f64>()));
    match ends {
        Some((Ok(from), Ok(to)))
            if (0.0..600.0).contains(&from) && (0.05..=10.0).contains(&(to - from)) =>
        {
            Ok(from..to)
        }
        _ => Err("expected two times in seconds, from 0.05 to 10 s apart, as in 0.35,0.6"),
    }
}

struct Scorer<'a> {
    corpus: &'a Corpus,
    /// Of each folder that is scored.
    settings: BTreeMap<&'a str, Settings>,
    progress: ProgressBar,
}

pub fn run(args: Args) -> Result<()> {
    let config = args.shared.config()?;
    if let Some(plot) = &args.plot {
        OutputGuard::new(args.shared.config.iter(), &config).claim(plot, Kind::Picture)?;
    }
    let corpus = Corpus::open(&args.folder, args.shared.instrument)?;
    let calibrates = !args.no_sound_check && config.calibration.is_none();
    let scorer = Scorer::new(&args, &corpus, &setup::settings(&config)?, calibrates)?;

    let notes = scorer.each(&corpus.notes, |entry, sound, settings| {
        let flow = entry.flow()?;
        NoteResult::new(
            &entry.facts,
            sound,
            flow.as_ref().map(signal),
            settings,
            args.settled.clone(),
        )
    })?;
    let phrases = scorer.each(&corpus.phrases, |entry, sound, settings| {
        PhraseResult::new(
            &entry.facts,
            sound,
            &entry.phrase_truth(settings.instrument)?,
            settings,
        )
    })?;
    let cases = scorer.each(&corpus.cases, |entry, sound, settings| {
        let name = entry.path.file_stem().unwrap_or_default().to_string_lossy();
        judge_case(
            &name,
            sound,
            &entry.phrase_truth(settings.instrument)?.labels,
            settings,
        )
    })?;
    let mut figures = scorer.probes()?;
    drop(scorer);
    (notes.iter().map(|it| &it.figures).chain(&cases)).for_each(|it| figures.merge(it));
    compare_notes(&notes, &mut figures);
    PhraseResult::gather(&phrases, &mut figures);
    super::print(&report::text(&notes, &phrases, &figures))?;
    args.plot.as_deref().map_or(Ok(()), |path| {
        let title = args
            .title
            .clone()
            .unwrap_or_else(|| args.folder.display().to_string());
        plot::pulses(path, &title, &notes, &phrases)
    })
}

fn signal(recording: &Recording) -> Signal<'_> {
    (&recording.channels[0], recording.rate)
}

impl<'a> Scorer<'a> {
    fn new(args: &Args, corpus: &'a Corpus, usual: &Settings, calibrates: bool) -> Result<Self> {
        let folder = |entry: &'a Entry| Some((entry.facts.folder.as_str(), entry.instrument?));
        let mut folders: Vec<_> = corpus.entries().filter_map(folder).collect();
        folders.retain(|it| args.shared.instrument.is_none_or(|only| only == it.1));
        if folders.is_empty() {
            let wanted = args
                .shared
                .instrument
                .map_or("clarinet or trombone", |it| it.profile().name);
            return Err(Error::file(
                &args.folder,
                format!("has no recording of a {wanted}; check its `instrument` column"),
            ));
        }
        let progress = ProgressBar::new(folders.len() as u64).with_finish(ProgressFinish::AndClear);
        progress.tick();
        folders.sort_by_key(|it| it.0);
        folders.dedup();
        let settings = parallel::map(&folders, |&(folder, instrument)| {
            let mut settings = Settings {
                instrument,
                ..usual.clone()
            };
            corpus.complete(folder, &mut settings, !args.modelled_bell)?;
            if let Some(path) = corpus.sound_check(folder).filter(|_| calibrates) {
                calibrate(&path, &mut settings)?;
            }
            Ok((folder, settings))
        })?;
        Ok(Self {
            corpus,
            settings: settings.into_iter().collect(),
            progress,
        })
    }

    /// Judges those of the entries that are scored.
    fn each<T: Send>(
        &self,
        entries: &[Entry],
        judge: impl Fn(&Entry, Signal, &Settings) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let scored = entries
            .iter()
            .filter_map(|it| Some((it, self.settings.get(&*it.facts.folder)?)));
        parallel::map(&scored.collect::<Vec<_>>(), |(entry, settings)| {
            self.progress.inc(1);
            let sound = entry.sound()?;
            if !Analyser::RATES.contains(&sound.rate) {
                let cause = format!(
                    "a rate of {} Hz cannot be analysed; resample it",
                    sound.rate
                );
                return Err(Error::file(&entry.path, cause));
            }
            judge(entry, signal(&sound), settings)
        })
    }

    /// Adds a tone to each folder's first dry note, and tries its impostors on it.
    fn probes(&self) -> Result<Figures> {
        let mut found = Vec::new();
        for (&folder, settings) in &self.settings {
            let notes = || self.corpus.notes.iter();
            let dry = notes().find(|it| it.facts.folder == folder && it.facts.room == "dry");
            if let Some((entry, f0)) = dry.and_then(|it| Some((it, it.facts.f0?))) {
                found.push(passed_tone(signal(&entry.sound()?), f0, settings)?);
            }
            let impostors = Impostors { settings, folder };
            let others: Vec<&Entry> = notes().filter(|it| impostors.include(&it.facts)).collect();
            if !others.is_empty() {
                found.extend(parallel::map(&others, |it| {
                    impostors.judge(signal(&it.sound()?))
                })?);
                found.push(impostors.judge_synthetic()?);
            }
        }
        let mut figures = Figures::default();
        found.iter().for_each(|it| figures.merge(it));
        Ok(figures)
    }
}

/// Gives the settings what `calibrate` learns from a recording.
fn calibrate(path: &Path, settings: &mut Settings) -> Result<()> {
    let (mut reader, about) = (AudioReader::open(path)?, |error: Error| {
        error.within(path.display())
    });
    let mut analyser = Analyser::new(settings, reader.rate).map_err(about)?;
    let mut calibrator = Calibrator::new(settings);
    while let Some(block) = reader.next_block()? {
        analyser.process(&block[0], |frame| calibrator.add(frame));
    }
    let outcome = calibrator.finish(&mut |_| {}).map_err(about)?;
    outcome.calibration.apply(settings)
}
