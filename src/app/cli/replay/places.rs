//! Where each recording's outputs go. Everything is checked before anything is written.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use super::Args;
use crate::app::cli::inputs::{Inputs, identity};
use crate::app::config::Config;
use crate::error::{Error, Result};

const SOUND_EXTENSIONS: &[&str] = &[
    "wav", "aif", "aiff", "aifc", "flac", "caf", "mp3", "ogg", "m4a",
];

/// The files that one recording makes.
#[derive(Default)]
pub struct Outputs {
    pub csv: Option<PathBuf>,
    pub pulse: Option<PathBuf>,
    pub plot: Option<PathBuf>,
}

impl Outputs {
    pub fn all(&self) -> impl Iterator<Item = &PathBuf> {
        [&self.csv, &self.pulse, &self.plot].into_iter().flatten()
    }
}

pub struct Places {
    pub each: Vec<Outputs>,
    /// The one table of several recordings.
    pub joint_csv: Option<PathBuf>,
}

impl Places {
    pub fn plan(args: &Args, config: &Config) -> Result<Self> {
        check_kinds(args)?;
        let is_shared =
            |asked: &PathBuf| args.files.len() > 1 && named(asked, &args.files[0], "") == *asked;
        let joint_csv = args.csv.clone().filter(is_shared);
        let own_csv = args.csv.as_ref().filter(|_| joint_csv.is_none());
        let outputs = |file: &PathBuf| Outputs {
            csv: own_csv.map(|asked| named(asked, file, ".csv")),
            pulse: args
                .pulse
                .as_ref()
                .map(|asked| named(asked, file, ".pulse.wav")),
            plot: args.plot.as_ref().map(|asked| named(asked, file, ".png")),
        };
        let places = Self {
            each: args.files.iter().map(outputs).collect(),
            joint_csv,
        };
        places.check_clashes(args, config)?;
        Ok(places)
    }

    pub fn is_empty(&self) -> bool {
        self.all().next().is_none()
    }

    fn all(&self) -> impl Iterator<Item = &PathBuf> {
        self.each
            .iter()
            .flat_map(Outputs::all)
            .chain(&self.joint_csv)
    }

    fn check_clashes(&self, args: &Args, config: &Config) -> Result<()> {
        let inputs = Inputs::new(args.files.iter().chain(&args.shared.config), config);
        let mut written = HashSet::new();
        // Devices such as /dev/null may be written any number of times.
        for output in self
            .all()
            .filter(|output| output.is_file() || !output.exists())
        {
            inputs.refuse_as_output(output)?;
            if !written.insert(identity(output)) {
                let cause = "would be written twice; give a folder, or put {} in the name for each recording's";
                return Err(Error::usage(cause).within(output.display()));
            }
        }
        Ok(())
    }
}

/// Catches `--csv *.wav`, which would put a table in the first recording's place.
fn check_kinds(args: &Args) -> Result<()> {
    let sound_extension = |path: &Path| {
        let extension = path.extension()?.to_str()?.to_lowercase();
        SOUND_EXTENSIONS
            .contains(&extension.as_str())
            .then_some(extension)
    };
    let refuse = |path: &Path, cause: &str| Err(Error::usage(cause).within(path.display()));
    match (&args.csv, &args.pulse) {
        (Some(csv), _) if sound_extension(csv).is_some() => refuse(
            csv,
            "--csv would overwrite a sound file's name with a table; give it its own, or -",
        ),
        (_, Some(pulse))
            if pulse == Path::new("-") || sound_extension(pulse).is_some_and(|it| it != "wav") =>
        {
            refuse(
                pulse,
                "--pulse writes a WAV file; give it a name that ends in .wav",
            )
        }
        _ => Ok(()),
    }
}

/// The output that `asked` stands for: a file in that folder, or the name with `{}` filled in.
fn named(asked: &Path, recording: &Path, suffix: &str) -> PathBuf {
    let stem = recording.file_stem().unwrap_or_default().to_string_lossy();
    match asked.to_str() {
        Some(pattern) if pattern.contains("{}") => pattern.replace("{}", &stem).into(),
        name if asked.is_dir() || name.is_some_and(|name| name.ends_with('/')) => {
            asked.join(format!("{stem}{suffix}"))
        }
        _ => asked.into(),
    }
}
