//! Each technique leaves its mark on the sound itself, whatever the analysis makes of it.

use std::f64::consts::TAU;

use rustfft::num_complex::Complex64;

use crate::{Desk, INSTRUMENTS, midi_number};

const B_FLAT_HZ: f64 = 233.08;

struct Played {
    sound: Vec<f64>,
    /// The true pitch every 5 ms as a MIDI number; not finite where there is none.
    notes: Vec<f64>,
}

impl Played {
    fn new(instrument: &str, flags: &str) -> Self {
        let desk = Desk::new();
        desk.run(&format!(
            "synth x.wav --instrument {instrument} --truth t {flags}"
        ));
        let truth = |kind| format!("t/{instrument}-a/{kind}/x.truth.csv");
        let truths = ["notes", "phrases"].map(truth);
        let truth = truths.iter().find(|it| desk.path(it).exists()).unwrap();
        Self {
            sound: desk.sound("x.wav"),
            notes: desk
                .numbers(truth, "f0")
                .into_iter()
                .map(midi_number)
                .collect(),
        }
    }

    /// B♭3 for 1.5 s.
    fn note(instrument: &str, flags: &str) -> Self {
        Self::new(instrument, &format!("--seconds 1.5 {flags}"))
    }

    /// From 0.55 to 1.45 s.
    fn sustain(&self) -> &[f64] {
        &self.sound[26_400..69_600]
    }

    fn rms(&self) -> f64 {
        rms(self.sustain().iter().copied())
    }

    /// The RMS frequency of the spectrum, up to a constant.
    fn brightness(&self) -> f64 {
        rms(self.sustain().windows(2).map(|x| x[1] - x[0])) / self.rms()
    }

    /// How deeply the sound's power swings at `hz`.
    fn modulation(&self, hz: f64) -> f64 {
        let power: Vec<f64> = self.sustain().iter().map(|x| x * x).collect();
        amplitude(&power, hz) / self.rms().powi(2)
    }

    /// The lowest and highest pitch of the sustain, in cents from B♭3.
    fn cents(&self) -> (f64, f64) {
        let cents = self.notes[80..280].iter().map(|note| 100.0 * (note - 58.0));
        assert!(cents.clone().all(f64::is_finite), "{:?}", self.notes);
        (
            cents.clone().fold(1e9, f64::min),
            cents.fold(-1e9, f64::max),
        )
    }
}

fn rms(signal: impl ExactSizeIterator<Item = f64>) -> f64 {
    (signal.len() as f64).recip().sqrt() * signal.map(|x| x * x).sum::<f64>().sqrt()
}

/// The amplitude at `hz`, under a Hann window.
fn amplitude(signal: &[f64], hz: f64) -> f64 {
    let length = signal.len() as f64;
    let terms = signal.iter().zip(0..).map(|(x, n)| {
        let weight = 1.0 - (TAU * f64::from(n) / length).cos();
        Complex64::from_polar(weight * x, TAU * hz * f64::from(n) / 48_000.0)
    });
    2.0 * terms.sum::<Complex64>().norm() / length
}

#[test]
fn each_dynamic_is_louder_and_fortissimo_is_brighter() {
    for instrument in INSTRUMENTS {
        let takes = ["pp", "mp", "ff"]
            .map(|it| Played::note(instrument, &format!("--blowing {it} --full-scale 10000")));
        assert!(
            takes.is_sorted_by(|soft, loud| 1.1 * soft.rms() < loud.rms()),
            "{instrument}"
        );
        assert!(
            takes[2].brightness() > takes[0].brightness(),
            "{instrument}"
        );
        for (low, high) in takes.iter().map(Played::cents) {
            assert!(low > -30.0 && high < 30.0, "{instrument}: {low} to {high}");
        }
    }
}

#[test]
fn flutter_tongue_chops_the_sound_at_its_rate() {
    for instrument in INSTRUMENTS {
        let take = Played::note(instrument, "--technique flutter --rate 28");
        assert!(
            take.modulation(28.0) > 0.07,
            "{instrument}: {}",
            take.modulation(28.0)
        );
        assert!(take.modulation(20.0) < 0.02, "{instrument}");
    }
}

#[test]
fn singing_modulates_the_tone_at_the_sung_pitch() {
    for instrument in INSTRUMENTS {
        let sung = Played::note(instrument, "--technique growl --rate 140");
        let plain = Played::note(instrument, "");
        let (sung, plain) = (sung.modulation(140.0), plain.modulation(140.0));
        assert!(
            sung > 0.05 && plain < 0.005,
            "{instrument}: {sung}, {plain}"
        );
    }
}

#[test]
fn vibrato_swings_breath_and_pitch() {
    for instrument in INSTRUMENTS {
        let take = Played::note(instrument, "--technique vibrato --rate 6");
        let (low, high) = take.cents();
        assert!(
            (15.0..80.0).contains(&(high - low)),
            "{instrument}: {low} to {high}"
        );
        assert!(take.modulation(6.0) > 0.05, "{instrument}");
        assert!(
            take.modulation(6.0) > 5.0 * take.modulation(9.0),
            "{instrument}"
        );
    }
}

#[test]
fn a_bend_dips_by_sixty_cents() {
    for instrument in INSTRUMENTS {
        let (low, high) = Played::note(instrument, "--technique bend").cents();
        assert!(
            (high - low - 60.0).abs() < 15.0,
            "{instrument}: {low} to {high}"
        );
    }
}

#[test]
fn subtone_and_side_tonguing_are_softer_and_duller_and_keep_the_pitch() {
    let plain = Played::note("clarinet", "");
    for technique in ["subtone", "muffle"] {
        let take = Played::note("clarinet", &format!("--technique {technique}"));
        let (low, high) = take.cents();
        assert!(low > -30.0 && high < 30.0, "{technique}: {low} to {high}");
        assert!(take.rms() < 0.9 * plain.rms(), "{technique}");
        assert!(take.brightness() < 0.9 * plain.brightness(), "{technique}");
    }
}

#[test]
fn air_is_heard_without_a_tone() {
    for instrument in INSTRUMENTS {
        let take = Played::note(instrument, "--technique air");
        assert!(
            !take.notes.iter().any(|note| note.is_finite()),
            "{instrument}"
        );
        assert!(
            (3e-4..1e-2).contains(&take.rms()),
            "{instrument}: {}",
            take.rms()
        );
        assert!(
            amplitude(take.sustain(), B_FLAT_HZ) < 0.3 * take.rms(),
            "{instrument}"
        );
    }
}

#[test]
fn a_glissando_passes_through_every_pitch_between() {
    for instrument in INSTRUMENTS {
        let take = Played::new(instrument, "--technique glissando --note 58,54 --seconds 1");
        for wanted in (0..=16).map(|quarter| 54.0 + 0.25 * f64::from(quarter)) {
            let passes = take.notes.iter().any(|note| (note - wanted).abs() < 0.2);
            assert!(passes, "{instrument}: {wanted}");
        }
    }
}

#[test]
fn slurs_reach_each_note_without_a_gap_and_staccato_leaves_gaps() {
    for instrument in INSTRUMENTS {
        for (technique, gaps) in [("legato", 0), ("lip-slur", 0), ("staccato", 4)] {
            let take = Played::new(instrument, &format!("--technique {technique}"));
            for (notes, wanted) in take.notes.chunks(120).zip([53.0, 58.0, 62.0, 65.0, 58.0]) {
                assert!(
                    (notes[55] - wanted).abs() < 0.3,
                    "{instrument} {technique}: {notes:?}"
                );
            }
            let is_silent = |note: &f64| *note == f64::NEG_INFINITY;
            let ends =
                (take.notes[..540].windows(2)).filter(|x| !is_silent(&x[0]) && is_silent(&x[1]));
            assert_eq!(ends.count(), gaps, "{instrument} {technique}");
        }
    }
}
