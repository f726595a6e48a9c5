//! Where each recording's outputs go. Everything is checked before anything is written.

use std::path::{Path, PathBuf};

use super::Args;
use crate::app::config::Config;
use crate::app::io::guard::{Kind, OutputGuard};
use crate::error::Result;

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
        let mut guard = OutputGuard::new(args.files.iter().chain(&args.shared.config), config);
        let tables = self
            .each
            .iter()
            .flat_map(|it| &it.csv)
            .chain(&self.joint_csv);
        for table in tables.filter(|it| *it != Path::new("-")) {
            guard.claim(table, Kind::Frames)?;
        }
        for Outputs { pulse, plot, .. } in &self.each {
            pulse
                .iter()
                .try_for_each(|it| guard.claim(it, Kind::Pulse))?;
            plot.iter()
                .try_for_each(|it| guard.claim(it, Kind::Picture))?;
        }
        Ok(())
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
