//! Where each recording's outputs go. Everything is checked before anything is written.

use std::ffi::OsString;
use std::path::{Path, PathBuf, is_separator};

use super::{Args, inputs};
use crate::app::config::Config;
use crate::app::io::csv;
use crate::app::io::guard::{Kind, OutputGuard};
use crate::app::io::text_output::{STANDARD, TextOutput};
use crate::error::Result;

/// The outputs that several recordings can share.
#[derive(Clone, Copy)]
pub enum Text {
    Frames,
    Notes,
    /// The notes, printed for a person.
    List,
}

/// Something for each [`Text`] that is wanted.
pub struct Texts<T>(pub [Option<T>; 3]);

impl<T> Texts<T> {
    pub fn iter(&self) -> impl Iterator<Item = &T> {
        self.0.iter().flatten()
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = &mut T> {
        self.0.iter_mut().flatten()
    }

    pub fn try_map<U>(&self, mut make: impl FnMut(Text, &T) -> Result<U>) -> Result<Texts<U>> {
        let mut one = |text: Text| {
            self.0[text as usize]
                .as_ref()
                .map(|it| make(text, it))
                .transpose()
        };
        Ok(Texts([
            one(Text::Frames)?,
            one(Text::Notes)?,
            one(Text::List)?,
        ]))
    }
}

impl Texts<PathBuf> {
    pub fn open(&self, are_joint: bool) -> Result<Texts<TextOutput>> {
        self.try_map(|text, path| {
            let header = match text {
                Text::Frames => csv::frames_header(are_joint),
                Text::Notes => csv::notes_header(are_joint),
                Text::List => String::new(),
            };
            TextOutput::create(path, header)
        })
    }

    pub fn is_printed(&self) -> bool {
        self.iter().any(|path| path == Path::new(STANDARD))
    }

    fn claim(&self, guard: &mut OutputGuard) -> Result<()> {
        let mut tables = self.0.iter().zip([Kind::Frames, Kind::Notes]);
        tables.try_for_each(|(path, kind)| path.iter().try_for_each(|it| guard.claim(it, kind)))
    }
}

impl Texts<TextOutput> {
    pub fn finish(self) -> Result<()> {
        self.0
            .into_iter()
            .flatten()
            .try_for_each(TextOutput::finish)
    }
}

/// One recording, and the outputs that are its own.
pub struct Places {
    pub recording: PathBuf,
    pub texts: Texts<PathBuf>,
    pub midi: Option<PathBuf>,
    pub pulse: Option<PathBuf>,
    pub plot: Option<PathBuf>,
}

impl Places {
    pub fn has_outputs(&self) -> bool {
        self.texts.iter().count() > 0 || self.files().count() > 0
    }

    fn files(&self) -> impl Iterator<Item = (&PathBuf, Kind)> {
        let files = [
            (&self.midi, Kind::Midi),
            (&self.pulse, Kind::Pulse),
            (&self.plot, Kind::Picture),
        ];
        (files.into_iter()).filter_map(|(path, kind)| Some((path.as_ref()?, kind)))
    }
}

pub struct Plan {
    /// At least one.
    pub each: Vec<Places>,
    pub joint: Texts<PathBuf>,
    /// A folder counts as several, whatever it holds.
    pub is_of_several: bool,
}

impl Plan {
    pub fn new(args: &Args, config: &Config) -> Result<Self> {
        let inputs = inputs::find(&args.files)?;
        let is_of_several = args.files.len() > 1 || args.files.iter().any(|it| it.is_dir());
        let asked = [&args.csv, &args.notes, &args.midi, &args.pulse, &args.plot];
        let is_heard = !config.destinations.is_empty() || args.monitor.is_some();
        let list = (asked.iter().all(|it| it.is_none()) && !is_heard).then(|| STANDARD.into());
        let texts = [
            (&args.csv, ".csv"),
            (&args.notes, ".notes.csv"),
            (&list, ""),
        ];
        let is_joint =
            |asked: &&PathBuf| is_of_several && for_each(asked, Path::new(""), "").is_none();
        let places =
            |input: &inputs::Input| {
                let own = |asked: Option<&PathBuf>, ending| {
                    asked.map(|it| for_each(it, &input.name, ending).unwrap_or_else(|| it.clone()))
                };
                Places {
                    recording: input.path.clone(),
                    texts: Texts(texts.map(|(asked, ending)| {
                        own(asked.as_ref().filter(|it| !is_joint(it)), ending)
                    })),
                    midi: own(args.midi.as_ref(), ".mid"),
                    pulse: own(args.pulse.as_ref(), ".pulse.wav"),
                    plot: own(args.plot.as_ref(), ".png"),
                }
            };
        let plan = Self {
            each: inputs.iter().map(places).collect(),
            joint: Texts(texts.map(|(asked, _)| asked.as_ref().filter(is_joint).cloned())),
            is_of_several,
        };
        let read = inputs.iter().map(|it| &it.path).chain(&args.shared.config);
        let mut guard = OutputGuard::new(read, config);
        plan.joint.claim(&mut guard)?;
        for places in &plan.each {
            places.texts.claim(&mut guard)?;
            (places.files()).try_for_each(|(path, kind)| guard.claim(path, kind))?;
        }
        Ok(plan)
    }
}

/// A recording's own output, if `asked` is a folder or has `{}` in it.
fn for_each(asked: &Path, name: &Path, ending: &str) -> Option<PathBuf> {
    let (text, mut file) = (asked.to_str().unwrap_or_default(), OsString::from(name));
    if text.contains("{}") {
        let parts: Vec<OsString> = text.split("{}").map(OsString::from).collect();
        return Some(parts.join(&file).into());
    }
    file.push(ending);
    (asked.is_dir() || text.ends_with(is_separator)).then(|| asked.join(file))
}
