//! `demo --listen`, recorded from the system's audio.

use crate::phrase::{RATE, hertz};
use crate::process::{Process, WINDPULSE, free_port};
use crate::pulse::{Pulse, recorded};
use crate::receivers::{harmonic_shares, has_period, power};

const SCORE: &str = "tempo = 60\nnotes = [{ note = 'A3', beats = 2, blowing = ['p', 'ff'] }, { note = 'rest', beats = 0.6 }]";

#[test]
fn the_demo_plays_the_clarinet_and_then_a_synthesiser_that_follows_its_breath() {
    let server = Pulse::start();
    let (score, tape) = (server.path("score.toml"), server.path("tape"));
    std::fs::write(&score, SCORE).unwrap();
    let _recorder = server.record(&tape);
    let mut command = server.command(WINDPULSE);
    command
        .args([
            "demo",
            "--listen",
            "--osc",
            &free_port().to_string(),
            "--score",
        ])
        .arg(&score);
    let (code, log) = Process::start(&mut command).finish();
    assert_eq!(code, 0, "{log}");

    // The model plays a few cents off the tempered pitch.
    let periods = (-20..=20).map(|step| RATE as f64 / f64::from(hertz(57.0 + step as f32 / 40.0)));
    let sound = recorded(&tape);
    // Each steady stretch's power, and the share of it in the even and in the upper harmonics.
    let stretches = sound.chunks_exact(RATE / 20).filter_map(|window| {
        let fitting = periods.clone().filter(|&period| has_period(window, period));
        let shares = fitting.map(|period| harmonic_shares(window, period));
        let shares = shares.max_by(|a, b| a.iter().sum::<f32>().total_cmp(&b.iter().sum()))?;
        Some([power(window), shares[1], shares[3..].iter().sum()])
    });
    let stretches: Vec<_> = stretches.collect();
    // A low clarinet note has next to no second harmonic, and a sawtooth a strong one.
    let turn = stretches.iter().rposition(|it| it[1] < 0.05).unwrap() + 1;
    let (clarinet, synthesiser) = stretches.split_at(turn);
    assert!(
        clarinet.len() > 15 && synthesiser.len() > 15,
        "{stretches:?}"
    );
    // In the crescendo it grows louder, and brighter.
    let (early, late) = synthesiser.split_at(synthesiser.len() / 2);
    for measure in [0, 2] {
        let least = early.iter().map(|it| it[measure]).fold(f32::MAX, f32::min);
        assert!(late[0][measure] > 1.5 * least, "{synthesiser:?}");
    }
    assert!(sound.iter().all(|sample| sample.abs() < 0.99), "it clips");

    server.unplug();
    let (code, log) = Process::start(&mut command).finish();
    assert!(code == 1 && log.contains("windpulse synth"), "{log}");
}
