//! Speed, delay and memory, beside aubio. `scripts/bench [CORPUS] [SECTION...]` runs it.

mod attacks;
#[allow(dead_code, reason = "the tests use the rest")]
#[path = "../../tests/support/jack.rs"]
mod jack;
mod live;
mod offline;
mod process;

use std::path::{Path, PathBuf};

use windpulse::Instrument;

const WINDPULSE: &str = env!("CARGO_BIN_EXE_windpulse");
const RATE: u32 = 48_000;

type Section = (&'static str, fn(&Material));
const SECTIONS: [Section; 7] = [
    ("cpu", offline::cpu),
    ("hops", offline::hops),
    ("datagram", live::datagram),
    ("attacks", attacks::report),
    ("pulse", live::pulse_delay),
    ("memory", offline::memory),
    ("eight", live::eight),
];

/// One instrument's phrases.
struct Material {
    name: &'static str,
    instrument: Instrument,
    phrases: Vec<Phrase>,
    scratch: tempfile::TempDir,
}

struct Phrase {
    path: PathBuf,
    /// At [`RATE`].
    samples: Vec<f32>,
}

impl Material {
    fn load(corpus: &Path, name: &'static str, instrument: Instrument) -> Self {
        let list = std::fs::read_to_string(corpus.join("phrases.csv"))
            .expect("the corpus has phrases.csv");
        let files = list.lines().filter_map(|row| row.split(',').next());
        let phrase = |file| {
            let path = corpus.join(file);
            Phrase {
                samples: process::decode(&path),
                path,
            }
        };
        let phrases = files
            .filter(|file| file.starts_with(name))
            .map(phrase)
            .collect();
        Self {
            name,
            instrument,
            phrases,
            scratch: tempfile::tempdir().unwrap(),
        }
    }

    /// Every phrase, one after another.
    fn samples(&self) -> Vec<f32> {
        self.phrases
            .iter()
            .flat_map(|phrase| &phrase.samples)
            .copied()
            .collect()
    }

    fn seconds(&self) -> f64 {
        let samples: usize = self.phrases.iter().map(|phrase| phrase.samples.len()).sum();
        samples as f64 / f64::from(RATE)
    }

    fn say(&self, what: &str, figures: String) {
        println!("{:<9}{what:<20}{figures}", self.name);
    }
}

/// The value below which this share of the values lie.
fn percentile(values: &mut [f64], share: f64) -> f64 {
    values.sort_by(f64::total_cmp);
    let rank = (share * values.len() as f64).ceil() as usize;
    values.get(rank.max(1) - 1).copied().unwrap_or(f64::NAN)
}

fn verdict(is_met: bool) -> &'static str {
    if is_met { "met" } else { "MISSED" }
}

fn main() {
    let words = std::env::args()
        .skip(1)
        .filter(|word| !word.starts_with("--"));
    let (wanted, folders): (Vec<_>, Vec<_>) =
        words.partition(|word| SECTIONS.iter().any(|(name, _)| name == word));
    let corpus = Path::new(folders.first().map_or("tests/data/corpus", String::as_str));
    let materials = [
        ("clarinet", Instrument::Clarinet),
        ("trombone", Instrument::Trombone),
    ]
    .map(|(name, instrument)| Material::load(corpus, name, instrument));
    for material in &materials {
        material.say(
            "material",
            format!(
                "{} phrases, {:.0} s",
                material.phrases.len(),
                material.seconds()
            ),
        );
    }
    for (name, measure) in SECTIONS {
        if wanted.is_empty() || wanted.iter().any(|word| word == name) {
            materials.iter().for_each(measure);
        }
    }
}
