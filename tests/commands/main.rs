//! The binary, run as a user runs it on files.

mod layout;
mod notes;
mod replay;
mod score;
mod usage;
mod warnings;

use std::path::{Path, PathBuf};
use std::process::Command;

fn corpus() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/corpus")
}

/// A folder to work in, with a low clarinet note as `low.flac` and a high one as `high.flac`.
struct Desk(tempfile::TempDir);

struct Outcome {
    code: Option<i32>,
    out: String,
    log: String,
}

impl Desk {
    fn new() -> Self {
        let desk = Self(tempfile::tempdir().unwrap());
        for (name, note) in [("low.flac", "50-1.flac"), ("high.flac", "72-1.flac")] {
            std::fs::copy(
                corpus().join("clarinet-a/notes").join(note),
                desk.path(name),
            )
            .unwrap();
        }
        desk
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn text(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    fn names(&self) -> Vec<String> {
        let entries = std::fs::read_dir(self.0.path()).unwrap();
        let mut names: Vec<String> = entries
            .map(|it| it.unwrap().file_name().into_string().unwrap())
            .collect();
        names.sort();
        names
    }

    /// A shell line, in which `windpulse` is the binary and `$CORPUS` the test data.
    fn command(&self, line: &str) -> Command {
        let binary = Path::new(env!("CARGO_BIN_EXE_windpulse"));
        let path = format!(
            "{}:{}",
            binary.parent().unwrap().display(),
            std::env::var("PATH").unwrap()
        );
        let mut command = Command::new("bash");
        command
            .args(["-o", "pipefail", "-c", line])
            .current_dir(self.0.path());
        command
            .env("PATH", path)
            .env("CORPUS", corpus())
            .env_remove("RUST_LOG");
        command
    }

    fn run(&self, line: &str) -> Outcome {
        let output = self.command(line).output().unwrap();
        let [out, log] = [output.stdout, output.stderr].map(|it| String::from_utf8(it).unwrap());
        Outcome {
            code: output.status.code(),
            out,
            log,
        }
    }

    /// Gives what the line printed. It must succeed, and log nothing but the quality of the fit.
    fn succeeds(&self, line: &str) -> String {
        let Outcome { code, out, log } = self.run(line);
        let is_quiet = log.lines().all(|it| it.contains("the fit is poor"));
        assert!(code == Some(0) && is_quiet, "{line}: {code:?}, {log}");
        out
    }

    /// The line must end with this code and one line that names the cause, and leave no file.
    fn refuses(&self, line: &str, expected_code: i32, cause: &str) {
        let before = self.names();
        let Outcome { code, out, log } = self.run(line);
        assert_eq!(
            (code, out.as_str()),
            (Some(expected_code), ""),
            "{line}: {log}"
        );
        assert!(
            log.starts_with("error: ") && log.lines().count() == 1 && log.contains(cause),
            "{line}: {log}"
        );
        assert_eq!(self.names(), before, "{line}");
    }
}
