//! What the analysis costs in processor time and memory.

use std::fs::File;
use std::hint::black_box;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

use windpulse::{Analyser, Settings};

use crate::{Material, RATE, WINDPULSE, percentile, process, verdict};

const ROUNDS: usize = 5;
const JOINED_MINUTES: usize = 2;

fn replay(material: &Material) -> Command {
    let mut command = Command::new(WINDPULSE);
    command.args(["replay", "--instrument", material.name]);
    command
}

/// The peer is slow to start, so the phrases are also joined into one file, where that hardly counts.
pub fn cpu(material: &Material) {
    let paths: Vec<&Path> = material
        .phrases
        .iter()
        .map(|it| it.path.as_path())
        .collect();
    compare(material, "CPU, each phrase", &paths, material.seconds());
    let joined = long_take(material, JOINED_MINUTES);
    compare(
        material,
        "CPU, joined",
        &[&joined],
        60.0 * JOINED_MINUTES as f64,
    );
}

/// Each program is started anew for each file, and writes its table to a file. They take turns.
fn compare(material: &Material, what: &str, sounds: &[&Path], seconds: f64) {
    let table = material.scratch.path().join("table");
    let mut costs = [vec![], vec![]];
    for _ in 0..ROUNDS {
        let mut round = [0.0; 2];
        for sound in sounds {
            let (mut ours, mut peer) = (replay(material), Command::new("aubiopitch"));
            ours.arg(sound).arg("--csv").arg(&table);
            peer.args(["-p", "yinfast", "-B", "2048", "-H", "128", "-i"])
                .arg(sound);
            peer.stdout(File::create(table.with_extension("peer")).unwrap());
            for (sum, command) in round.iter_mut().zip([&mut ours, &mut peer]) {
                *sum += process::cost(|| drop(process::output(command)));
            }
        }
        costs
            .iter_mut()
            .zip(round)
            .for_each(|(costs, cost)| costs.push(cost));
    }
    let [ours, peer] = costs.map(|mut costs| 100.0 * percentile(&mut costs, 0.5) / seconds);
    let ratio = ours / peer;
    material.say(
        what,
        format!(
            "{ours:.2} % of a core, aubiopitch {peer:.2} %: ratio {ratio:.2} (at most 0.25: {})",
            verdict(ratio <= 0.25)
        ),
    );
}

/// The phrases round and round, in a WAV file.
fn long_take(material: &Material, minutes: usize) -> PathBuf {
    let path = material.scratch.path().join("long.wav");
    let spec = hound::WavSpec {
        channels: 1,
        sample_rate: RATE,
        bits_per_sample: 16,
        sample_format: hound::SampleFormat::Int,
    };
    let mut wav = hound::WavWriter::create(&path, spec).unwrap();
    for sample in material
        .samples()
        .iter()
        .cycle()
        .take(minutes * 60 * RATE as usize)
    {
        wav.write_sample((sample * 32_767.0) as i16).unwrap();
    }
    wav.finalize().unwrap();
    path
}

/// Every phrase gets a new analyser, so the first fit of each note is among the hops. A hop does the
/// same work in every round, so its least time leaves out the system's interruptions.
pub fn hops(material: &Material) {
    const HOP: usize = RATE as usize / 400;
    let mut times = vec![];
    for phrase in &material.phrases {
        let mut least = vec![f64::INFINITY; phrase.samples.len() / HOP];
        for _ in 0..ROUNDS {
            let mut analyser = Analyser::new(&Settings::new(material.instrument), RATE).unwrap();
            let mut pulse = [0.0; HOP];
            for (hop, least) in phrase.samples.chunks_exact(HOP).zip(&mut least) {
                let start = Instant::now();
                analyser.process_into_buffer(hop, &mut pulse, |frame| {
                    black_box(frame);
                });
                *least = least.min(1e6 * start.elapsed().as_secs_f64());
            }
        }
        times.extend(least);
    }
    let mean = times.iter().sum::<f64>() / times.len() as f64;
    let [slow, slowest] = [0.999, 1.0].map(|share| percentile(&mut times, share));
    let ratio = slow / mean;
    material.say("one hop", format!(
        "mean {mean:.0} µs, 99.9th percentile {slow:.0} µs: ratio {ratio:.1} (at most 8: {}), slowest {slowest:.0} µs",
        verdict(ratio <= 8.0)
    ));
}

pub fn memory(material: &Material) {
    let [(short_seconds, short), (long_seconds, long)] = [1, 60].map(|minutes| {
        let take = long_take(material, minutes);
        let mut peak = 0.0f64;
        let seconds = process::cost(|| {
            let mut command = replay(material);
            command
                .arg(&take)
                .args(["--csv", "/dev/null", "--pulse", "/dev/null"]);
            let mut child = command.spawn().unwrap();
            while child.try_wait().unwrap().is_none() {
                std::thread::sleep(Duration::from_millis(20));
                peak = peak.max(process::megabytes(child.id(), "VmHWM"));
            }
            assert!(child.wait().unwrap().success());
        });
        std::fs::remove_file(take).unwrap();
        (seconds, peak)
    });
    material.say("1 and 60 minutes", format!(
        "{short:.1} and {long:.1} MB (under 25 and level: {}), {short_seconds:.1} and {long_seconds:.1} s",
        verdict(long < 25.0 && long < short + 1.0)
    ));
}
