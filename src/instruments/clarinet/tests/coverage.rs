//! Whether real clarinets sound like some clarinet of the training population.

use std::process::Command;

use fastrand::Rng;
use rustfft::num_complex::Complex32;

use super::stand::{Take, settings};
use crate::analysis::inverse::HeldNotes;
use crate::dsp::complex::size;
use crate::instruments::clarinet::model::Bore;
use crate::instruments::clarinet::training::{hear, population::play};

/// Each real note's pitch and harmonics.
fn real_notes() -> Vec<(f64, Vec<Complex32>)> {
    let root = std::env::var("WINDPULSE_RECORDINGS").expect("WINDPULSE_RECORDINGS is set");
    let folders = ["clarinet-iowa", "clarinet-sol"].map(|name| format!("{root}/{name}"));
    let files = folders.iter().flat_map(|it| std::fs::read_dir(it).unwrap());
    let files = files.map(|file| file.unwrap().path());
    let notes = files.filter(|path| path.to_string_lossy().contains("hz-"));
    let held = notes.filter_map(|path| {
        let mut ffmpeg = Command::new("ffmpeg");
        let ffmpeg = ffmpeg.arg("-i").arg(path);
        let output = ffmpeg.args("-ar 48000 -f f32le -".split(' ')).output();
        let bytes = output.unwrap().stdout;
        let sound = bytes.as_chunks().0.iter().map(|&x| f32::from_le_bytes(x));
        let heard = Take::recorded(sound.collect()).heard_with(&settings());
        let mut held = HeldNotes::default();
        heard.frames.iter().for_each(|frame| held.add(frame));
        held.chosen().pop()
    });
    held.map(|note| (note.f0.into(), note.harmonics)).collect()
}

#[test]
#[ignore = "needs WINDPULSE_RECORDINGS, a folder with clarinet-iowa and clarinet-sol"]
fn real_harmonics_lie_inside_the_training_population() {
    let (bore, random) = (Bore::built_in(), &mut Rng::with_seed(7));
    let played = play(&bore, &bore, 4000, random);
    let heard: Vec<_> = played.iter().map(|note| hear(note, random)).collect();
    let real = real_notes();
    for k in 0..12 {
        let level = |harmonics: &[Complex32]| harmonics[k].norm() / size(harmonics);
        let covered = real.iter().filter(|(f0, _)| f0 * (k + 1) as f64 <= 5000.0);
        let inside = covered.map(|(f0, harmonics)| {
            let is_near = |n: &usize| (played[*n].response.hz / f0).log2().abs() < 1.5 / 12.0;
            let near = || (0..played.len()).filter(is_near).map(|n| level(&heard[n]));
            let below = near().filter(|&other| other < level(harmonics)).count();
            (0.01..0.99).contains(&(below as f32 / near().count() as f32))
        });
        let inside: Vec<bool> = inside.collect();
        let share = inside.iter().filter(|&&is| is).count() as f32 / inside.len() as f32;
        println!("harmonic {}: {share:.2} of {} notes", k + 1, inside.len());
        assert!(share > 0.7);
    }
}
