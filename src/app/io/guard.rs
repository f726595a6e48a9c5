//! Keeps an output from destroying anything but an earlier output of its own kind.
//!
//! Every file that a user names for writing is claimed here before any work is done.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use super::bell;
pub use super::kind::Kind;
use super::kind::{self, Content};
use super::text_output::STANDARD;
use super::whole_file::{WholeFile, identity};
use crate::app::config::Config;
use crate::error::{Error, Result};

/// The files that one command reads, and those that it will write.
#[derive(Default)]
pub struct OutputGuard {
    inputs: HashSet<PathBuf>,
    outputs: HashSet<PathBuf>,
}

impl OutputGuard {
    /// The inputs are these files, and those that the configuration names.
    pub fn new<'a>(files: impl Iterator<Item = &'a PathBuf>, config: &'a Config) -> Self {
        let bell_files = (config.bell.iter()).flat_map(|folder| {
            [bell::TRANSMISSION, bell::REFLECTION, bell::CONDITIONS].map(|name| folder.join(name))
        });
        let named = files.chain(&config.calibration).chain(&config.dimensions);
        let existing = (named.cloned().chain(bell_files)).filter(|file| file.is_file());
        Self {
            inputs: existing.map(|file| identity(&file)).collect(),
            outputs: HashSet::new(),
        }
    }

    /// Fails if `path` is an input or another output, has the name of another kind of file, holds
    /// something else, or cannot be written. Nothing is changed on disk.
    pub fn claim(&mut self, path: &Path, kind: Kind) -> Result<()> {
        let refuse = |cause: String| Err(Error::usage(cause).within(path.display()));
        if path == Path::new(STANDARD) {
            let is_table = matches!(kind, Kind::Frames | Kind::Notes);
            if is_table && self.outputs.insert(path.into()) {
                return Ok(());
            }
            return refuse(format!(
                "standard output takes one table alone; name a file for {}",
                kind.name()
            ));
        }
        if path.is_dir() {
            return refuse(format!("is a folder; name a file for {}", kind.name()));
        }
        // Devices such as /dev/null may be written any number of times.
        if path.exists() && !path.is_file() {
            return Ok(());
        }
        let place = identity(path);
        if self.inputs.contains(&place) {
            return refuse("is an input, and would be overwritten; choose another name".into());
        }
        if let Some(other) = kind.misnamed_as(path) {
            let (name, ending) = (kind.name(), kind.endings().join(" or ."));
            return refuse(format!(
                "is named as {other}, but {name} would be written; end the name in .{ending}"
            ));
        }
        if kind == Kind::Picture && !kind.suits_name(path) {
            return refuse("a plot's name must end in .png or .svg".into());
        }
        let other = match kind::content(path) {
            Content::Nothing => None,
            Content::Own(kinds) => (!kinds.contains(&kind)).then(|| kinds[0].name()),
            Content::Foreign(other) => Some(other),
            Content::Unknown => (!kind.suits_name(path)).then_some("something else"),
        };
        if let Some(other) = other {
            return refuse(format!(
                "holds {other}, which {} would overwrite; choose another name, or delete it first",
                kind.name()
            ));
        }
        if !self.outputs.insert(place) {
            return refuse(
                "would be written twice; give each output a name of its own, with {} for the recording's"
                    .into(),
            );
        }
        WholeFile::create(path).map(drop)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn claim(name: &str, old: &[u8], kind: Kind) -> Result<()> {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join(name);
        std::fs::write(&path, old).unwrap();
        let outcome = OutputGuard::default().claim(&path, kind);
        assert_eq!(std::fs::read(&path).unwrap(), old);
        outcome
    }

    #[test]
    fn a_calibration_replaces_a_calibration_and_no_configuration() {
        let data = Path::new(env!("CARGO_MANIFEST_DIR"));
        for (file, is_calibration) in [
            ("tests/data/calibration-format-1.toml", true),
            ("tests/data/config/0.1-calibration.toml", true),
            ("tests/data/config/0.1.toml", false),
            ("tests/data/config/0.1-dimensions.toml", false),
            ("config/scores/clarinet.toml", false),
        ] {
            let old = std::fs::read(data.join(file)).unwrap();
            let allows = |kind| claim("a.toml", &old, kind).is_ok();
            assert_eq!(allows(Kind::Calibration), is_calibration, "{file}");
            assert_eq!(allows(Kind::Configuration), !is_calibration, "{file}");
        }
        let short = b"format = 1\ninstrument = 'trombone'\n";
        assert!(claim("a.toml", short, Kind::Calibration).is_err());
    }

    #[test]
    fn a_table_replaces_only_a_table_of_its_kind() {
        let frames = b"time,voiced,onset,f0\n";
        assert!(claim("a.txt", frames, Kind::Frames).is_ok());
        assert!(claim("a.csv", frames, Kind::Notes).is_err());
        assert!(claim("a.csv", b"start,end,note\n0,1,60\n", Kind::Notes).is_err());
        assert!(claim("thesis", b"Chapter 1\n", Kind::Frames).is_err());
        assert!(claim("thesis", b"", Kind::Frames).is_ok());
    }

    #[test]
    fn a_path_through_a_missing_folder_is_the_same_file() {
        let folder = tempfile::tempdir().unwrap();
        let [plain, winding] = ["a.csv", "new/../a.csv"].map(|it| folder.path().join(it));
        assert_eq!(identity(&plain), identity(&winding));
    }
}
