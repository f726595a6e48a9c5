use super::*;

fn steady(note: f64, blowing: f64) -> Gesture {
    Gesture {
        note,
        partial: None,
        blowing,
        embouchure: None,
        tongue: 0.0,
    }
}

fn play(trombone: &Dimensions, seconds: f64, gesture: impl Fn(f64) -> Gesture) -> Vec<Sample> {
    let mut player = Trombonist::new(trombone, &Air::default(), 0.07);
    (0..(seconds * RATE) as usize)
        .map(|n| player.play(&gesture(n as f64 / RATE)))
        .collect()
}

/// How many cents above `note` the tone is at `time`, by the lag within a fifth at which the
/// mouthpiece's pressure repeats best.
fn cents_off(sound: &[Sample], time: f64, note: f64) -> f64 {
    let period = RATE / (440.0 * ((note - 69.0) / 12.0).exp2());
    let start = (time * RATE - period) as usize;
    let change = |lag: usize| -> f64 {
        (start..start + 2 * period as usize)
            .map(|n| (sound[n].pressure - sound[n + lag].pressure).powi(2))
            .sum()
    };
    let lags = (period / 1.5) as usize..(period * 1.5) as usize;
    let lag = lags
        .min_by(|&a, &b| change(a).total_cmp(&change(b)))
        .unwrap();
    let [before, at, after] = [lag - 1, lag, lag + 1].map(change);
    1200.0 * (period / (lag as f64 + 0.5 * (before - after) / (before - 2.0 * at + after))).log2()
}

fn loudness(sound: &[Sample], from: f64, to: f64) -> f64 {
    let span = &sound[(from * RATE) as usize..(to * RATE) as usize];
    (span
        .iter()
        .map(|sample| sample.microphone.powi(2))
        .sum::<f64>()
        / span.len() as f64)
        .sqrt()
}

#[test]
fn every_register_plays_in_tune_soft_and_loud() {
    for note in [28, 34, 40, 46, 47, 53, 57, 62, 67, 70, 74, 77].map(f64::from) {
        for blowing in [0.8, 12.0] {
            let sound = play(&Dimensions::default(), 0.4, |_| steady(note, blowing));
            let cents = cents_off(&sound, 0.3, note);
            assert!(
                cents.abs() < 8.0,
                "note {note} at {blowing} kPa: {cents:.0} cents"
            );
            assert!(loudness(&sound, 0.3, 0.4) > 0.2);
        }
    }
}

#[test]
fn a_bass_trombone_plays_its_valve_notes() {
    for note in [36.0, 38.0, 26.0] {
        let sound = play(&Dimensions::bass(), 0.6, |_| steady(note, 3.0));
        assert!(cents_off(&sound, 0.5, note).abs() < 10.0, "note {note}");
    }
}

#[test]
fn a_glissando_is_followed_all_the_way() {
    let note = |time: f64| 58.0 - 6.0 * (time - 0.3).clamp(0.0, 1.0);
    let sound = play(&Dimensions::default(), 1.4, |time| steady(note(time), 4.0));
    for time in [0.3, 0.5, 0.7, 0.9, 1.1, 1.3] {
        let cents = cents_off(&sound, time, note(time));
        assert!(cents.abs() < 20.0, "at {time} s: {cents:.0} cents");
    }
}

#[test]
fn lip_slurs_reach_each_partial_without_a_break() {
    let notes = [46.0, 53.0, 58.0, 62.0, 65.0, 58.0, 46.0];
    let sound = play(&Dimensions::default(), 2.1, |time| {
        steady(notes[(time / 0.3) as usize], 4.0)
    });
    for (index, note) in notes.into_iter().enumerate().skip(1) {
        let start = 0.3 * index as f64;
        let cents = cents_off(&sound, start + 0.2, note);
        assert!(cents.abs() < 15.0, "note {note}: {cents:.0} cents");
        assert!(
            loudness(&sound, start, start + 0.05)
                > 0.2 * loudness(&sound, start + 0.2, start + 0.3)
        );
    }
}

#[test]
fn the_tongue_holds_back_a_note_and_stops_it() {
    let sound = play(&Dimensions::default(), 0.7, |time| Gesture {
        tongue: if (0.1..0.4).contains(&time) { 0.0 } else { 1.0 },
        ..steady(58.0, 4.0)
    });
    let full = loudness(&sound, 0.3, 0.4);
    assert!(loudness(&sound, 0.0, 0.1) < 1e-6 * full);
    assert!(loudness(&sound, 0.15, 0.17) > 0.5 * full);
    assert!(loudness(&sound, 0.55, 0.7) < 0.02 * full);
}

#[test]
fn any_gesture_gives_finite_sound() {
    let sound = play(&Dimensions::bass(), 2.0, |time| {
        let mut random = Rng::with_seed((time * 20.0) as u64);
        Gesture {
            note: 127.0 * random.f64(),
            partial: random.bool().then(|| random.u8(..20)),
            blowing: 40.0 * random.f64() - 5.0,
            embouchure: random.bool().then(|| 3.0 * random.f64()),
            tongue: 3.0 * random.f64() - 2.0,
        }
    });
    assert!(
        sound
            .iter()
            .all(|sample| sample.microphone.abs() < 2e4 && sample.pressure.abs() < 1e6)
    );
}
