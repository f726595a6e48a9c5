//! `windpulse synth` and `windpulse demo`, run as a user would.

mod demo;
mod files;
mod techniques;

use std::path::PathBuf;
use std::process::Command;

const INSTRUMENTS: [&str; 2] = ["clarinet", "trombone"];

/// A folder to work in.
struct Desk(tempfile::TempDir);

impl Desk {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, text: &str) {
        std::fs::write(self.path(name), text).unwrap();
    }

    fn command(&self, words: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_windpulse"));
        command
            .current_dir(self.0.path())
            .args(words.split_whitespace());
        command
    }

    /// Standard output of a command that must succeed.
    #[track_caller]
    fn run(&self, words: &str) -> String {
        let output = self.command(words).output().unwrap();
        let log = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.success(), "{words}: {log}");
        String::from_utf8(output.stdout).unwrap()
    }

    fn sound(&self, name: &str) -> Vec<f64> {
        let mut file = hound::WavReader::open(self.path(name)).unwrap();
        file.samples::<f32>().map(|x| x.unwrap().into()).collect()
    }

    /// The cells of one column of a CSV file.
    fn column(&self, file: &str, name: &str) -> Vec<String> {
        let text = std::fs::read_to_string(self.path(file)).unwrap();
        let mut rows = text.lines().map(|row| row.split(','));
        let place = rows
            .next()
            .unwrap()
            .position(|other| other == name)
            .unwrap();
        rows.map(|mut row| row.nth(place).unwrap().into()).collect()
    }

    fn numbers(&self, file: &str, name: &str) -> Vec<f64> {
        let cells = self.column(file, name);
        cells.iter().map(|cell| cell.parse().unwrap()).collect()
    }
}

fn midi_number(hz: f64) -> f64 {
    69.0 + 12.0 * (hz / 440.0).log2()
}
