//! Playing whose pitches and levels are known exactly.

use std::f32::consts::TAU;
use std::path::Path;

use windpulse::{Analyser, Frame, Instrument, Method, Settings};

pub const RATE: usize = 48_000;
pub const ROOM_DBFS: f32 = -70.0;
/// The MIDI number and the level in dBFS of each note.
pub const NOTES: [(u8, f32); 3] = [(57, -32.0), (66, -12.0), (62, -22.0)];
const HARMONICS: [f32; 5] = [1.0, 0.2, 0.6, 0.15, 0.3];

pub fn hertz(note: f32) -> f32 {
    440.0 * ((note - 69.0) / 12.0).exp2()
}

/// The room's noise.
pub fn rest(seconds: f32) -> Vec<f32> {
    let mut random = fastrand::Rng::with_seed(1);
    let width = 12f32.sqrt() * 10f32.powf(ROOM_DBFS / 20.0);
    (0..(seconds * RATE as f32) as usize)
        .map(|_| width * (random.f32() - 0.5))
        .collect()
}

/// A reedy tone in that room.
pub fn note(number: u8, dbfs: f32, seconds: f32) -> Vec<f32> {
    let power: f32 = HARMONICS.iter().map(|size| size * size / 2.0).sum();
    let gain = 10f32.powf(dbfs / 20.0) / power.sqrt();
    let mut samples = rest(seconds);
    for (n, sample) in samples.iter_mut().enumerate() {
        let time = n as f64 / RATE as f64;
        let angle = TAU * (f64::from(hertz(number.into())) * time).fract() as f32;
        let edge = ((time as f32).min(seconds - time as f32) / 0.01).min(1.0);
        let tone: f32 = (1u8..)
            .zip(HARMONICS)
            .map(|(k, size)| size * (f32::from(k) * angle).sin())
            .sum();
        *sample += edge * gain * tone;
    }
    samples
}

/// [`NOTES`], each followed by a short rest.
pub fn phrase(seconds_each: f32) -> Vec<f32> {
    let notes = NOTES
        .iter()
        .flat_map(|&(number, dbfs)| [note(number, dbfs, seconds_each), rest(0.2)]);
    [rest(0.2)].into_iter().chain(notes).flatten().collect()
}

pub fn write(path: &Path, samples: &[f32]) {
    let spec = hound::WavSpec {
        channels: 1,
        sample_rate: RATE as u32,
        bits_per_sample: 32,
        sample_format: hound::SampleFormat::Float,
    };
    let mut writer = hound::WavWriter::create(path, spec).unwrap();
    samples
        .iter()
        .for_each(|&sample| writer.write_sample(sample).unwrap());
    writer.finalize().unwrap();
}

/// The last frame that the library gives for these samples, by the paper's method.
pub fn last_frame(samples: &[f32]) -> Frame {
    let mut settings = Settings::new(Instrument::Clarinet);
    settings.method = Method::Paper;
    let mut last = None;
    Analyser::new(&settings, RATE as u32)
        .unwrap()
        .process(samples, |frame| last = Some(frame.clone()));
    last.unwrap()
}
