//! From a tongued attack to the moment when its note is known, beside `aubionotes`.

use std::path::Path;
use std::process::Command;

use windpulse::{Analyser, Feature, Settings};

use crate::{Material, RATE, WINDPULSE, percentile, process};

/// Each instrument's registers, with sounding MIDI numbers to try.
const REGISTERS: [(&str, &str, &[u8]); 6] = [
    ("clarinet", "chalumeau", &[50, 53, 57, 60, 64]),
    ("clarinet", "clarion", &[69, 72, 75, 78, 81]),
    ("clarinet", "altissimo", &[84, 86, 88]),
    ("trombone", "pedal", &[32, 33, 34]),
    ("trombone", "low", &[41, 46, 50, 53]),
    ("trombone", "high", &[58, 62, 65, 70]),
];
/// The attack is where the sound first comes within 30 dB of its peak.
const ATTACK: f32 = 0.0316;
/// `aubionotes` stamps a note with the start of the block that revealed it.
const PEER_BLOCK: u32 = 256;

pub fn report(material: &Material) {
    let sound = material.scratch.path().join("attack.wav");
    for (_, register, notes) in REGISTERS.iter().filter(|row| row.0 == material.name) {
        let mut delays = [vec![], vec![]];
        for (&note, dynamic) in notes.iter().flat_map(|note| [(note, "p"), (note, "f")]) {
            let mut synth = Command::new(WINDPULSE);
            synth.arg("synth").arg(&sound).args([
                "--instrument",
                material.name,
                "--seconds",
                "0.8",
            ]);
            let played = synth
                .args(["--note", &note.to_string(), "--blowing", dynamic])
                .output();
            assert!(played.unwrap().status.success());

            let samples = process::decode(&sound);
            let peak = samples
                .iter()
                .fold(0.0, |peak, sample| sample.abs().max(peak));
            let attack = samples
                .iter()
                .position(|sample| sample.abs() >= ATTACK * peak)
                .unwrap();
            let attack = attack as f64 / f64::from(RATE);
            for (delays, onsets) in delays
                .iter_mut()
                .zip([ours(material, &samples), peers(&sound)])
            {
                let right = onsets
                    .iter()
                    .find(|(_, pitch)| (pitch - f64::from(note)).abs() < 1.0);
                delays.extend(right.map(|(time, _)| 1e3 * (time - attack)));
            }
        }
        let [ours, peer] = delays.map(|mut found| match (found.len(), 2 * notes.len()) {
            (0, _) => "found none".into(),
            (count, all) => format!(
                "{:.0} ms ({count} of {all} found)",
                percentile(&mut found, 0.5)
            ),
        });
        material.say(
            &format!("attack, {register}"),
            format!("median {ours}, aubionotes {peer}"),
        );
    }
}

/// The time and pitch of each onset.
fn ours(material: &Material, samples: &[f32]) -> Vec<(f64, f64)> {
    let mut onsets = vec![];
    let mut analyser = Analyser::new(&Settings::new(material.instrument), RATE).unwrap();
    analyser.process(samples, |frame| {
        if frame.get(Feature::Onset) > 0.0 {
            onsets.push((frame.time(), frame.get(Feature::Note).into()));
        }
    });
    onsets
}

fn peers(sound: &Path) -> Vec<(f64, f64)> {
    let mut command = Command::new("aubionotes");
    command
        .args(["-H", &PEER_BLOCK.to_string(), "-i"])
        .arg(sound);
    let onset = |line: &str| {
        let mut numbers = line
            .split_whitespace()
            .map_while(|word| word.parse::<f64>().ok());
        let (pitch, time) = (numbers.next()?, numbers.next()?);
        Some((time + f64::from(PEER_BLOCK) / f64::from(RATE), pitch))
    };
    String::from_utf8_lossy(&process::output(&mut command))
        .lines()
        .filter_map(onset)
        .collect()
}
