use super::*;
use crate::instruments::clarinet::model::Clarinet;

fn gesture(note: f64, blowing: f64) -> Gesture {
    Gesture {
        note,
        partial: None,
        blowing,
        embouchure: None,
        tongue: 0.0,
    }
}

/// Holds a gesture, and gives the mouthpiece pressure of its last 50 ms.
fn hold(voice: &mut dyn Voice, gesture: Gesture, seconds: f64) -> Vec<f64> {
    let mut pressure: Vec<_> = (0..(seconds * RATE) as usize)
        .map(|_| voice.play(&gesture).pressure)
        .collect();
    pressure.split_off(pressure.len() - 2400)
}

fn peak(wave: &[f64]) -> f64 {
    wave.iter().fold(0.0, |peak, x| x.abs().max(peak))
}

/// The MIDI number of a loud wave, from its upward zero crossings; NaN for a faint one.
fn sounding_note(wave: &[f64]) -> f64 {
    let crossings: Vec<_> = (0..wave.len() - 1)
        .filter(|&n| wave[n] < 0.0 && wave[n + 1] >= 0.0)
        .map(|n| n as f64 + wave[n] / (wave[n] - wave[n + 1]))
        .collect();
    match crossings[..] {
        [first, .., last] if peak(wave) > 500.0 => {
            let hz = RATE * (crossings.len() - 1) as f64 / (last - first);
            69.0 + 12.0 * (hz / 440.0).log2()
        }
        _ => f64::NAN,
    }
}

fn assert_in_tune(errors: impl Iterator<Item = (u8, f64)>) {
    let cents: Vec<_> = errors
        .map(|(note, sounded)| (note, (100.0 * (sounded - f64::from(note))).round()))
        .collect();
    assert!(cents.iter().all(|(_, off)| off.abs() < 30.0), "{cents:?}");
}

#[test]
fn every_fingering_of_both_clarinets_sounds_within_30_cents() {
    for bore in [Clarinet::in_b_flat(), Clarinet::in_a()].map(Bore::of) {
        for blowing in [0.52, 0.7] {
            assert_in_tune(bore.clarinet.fingerings.iter().map(|fingering| {
                let held = gesture(fingering.note.into(), blowing);
                let wave = hold(&mut voice(bore.clone()), held, 0.3);
                (fingering.note, sounding_note(&wave))
            }));
        }
    }
}

#[test]
fn slurs_cross_the_registers_both_ways() {
    let mut voice = voice(Bore::built_in());
    assert_in_tune(
        [55, 74, 55, 68, 69, 86, 62, 81, 90, 50]
            .into_iter()
            .map(|note| {
                let wave = hold(&mut voice, gesture(note.into(), 0.58), 0.25);
                (note, sounding_note(&wave))
            }),
    );
}

#[test]
fn the_papers_waveguide_plays_in_tune() {
    assert_in_tune((50..=74).map(|note| {
        let mut voice = paper_voice(Bore::built_in());
        let wave = hold(&mut voice, gesture(note.into(), 0.6), 0.3);
        (note, sounding_note(&wave))
    }));
}

#[test]
fn a_fraction_of_a_note_bends_the_pitch() {
    let mut voice = voice(Bore::built_in());
    let [plain, bent] =
        [57.0, 56.6].map(|note| sounding_note(&hold(&mut voice, gesture(note, 0.55), 0.3)));
    assert!((plain - bent - 0.4).abs() < 0.05, "{plain} to {bent}");
}

#[test]
fn nothing_sounds_below_a_third_of_the_closing_pressure_or_once_the_tongue_is_on() {
    let mut voice = voice(Bore::built_in());
    assert!(peak(&hold(&mut voice, gesture(57.0, 0.32), 0.5)) < 50.0);
    assert!(peak(&hold(&mut voice, gesture(57.0, 0.55), 0.3)) > 2000.0);
    let tongued = Gesture {
        tongue: 1.0,
        ..gesture(57.0, 0.55)
    };
    assert!(peak(&hold(&mut voice, tongued, 0.4)) < 10.0);
}

#[test]
fn wild_gestures_leave_it_finite_and_it_dies_away_without_breath() {
    let mut random = fastrand::Rng::with_seed(5);
    let mut voice = voice(Bore::built_in());
    for _ in 0..300 {
        let mut wild = |most: f64| match random.u8(..12) {
            0 => f64::NAN,
            1 => f64::INFINITY,
            _ => most * random.f64(),
        };
        let gesture = Gesture {
            embouchure: Some(wild(1.0)),
            tongue: wild(0.5),
            ..gesture(40.0 + wild(60.0), wild(1.5))
        };
        assert!((0..200).all(|_| voice.play(&gesture).pressure.abs() < 1e5));
    }
    assert!(peak(&hold(&mut voice, gesture(50.0, 0.0), 1.0)) < 0.01);
}
