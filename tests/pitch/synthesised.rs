//! The physical models play each technique, through `windpulse synth`.

use windpulse::Feature::{self, Bend, Breath, Flutter, Growl, Muffle, Subtone, VibratoRate};
use windpulse::Instrument::{self, Clarinet, Trombone};

use crate::sound::Sound;
use crate::techniques::present;
use crate::{Heard, INSTRUMENTS, hz, windpulse};

fn play(instrument: Instrument, flags: &str) -> Heard {
    let folder = tempfile::tempdir().unwrap();
    let words = format!("synth take.wav --instrument {instrument:?} --seconds 1.3 {flags}");
    windpulse(folder.path(), &words);
    let samples = hound::WavReader::open(folder.path().join("take.wav"))
        .unwrap()
        .into_samples::<f32>();
    Heard::on(
        instrument,
        &Sound(samples.map(|it| it.unwrap().into()).collect()),
    )
}

#[test]
fn each_technique_shows_alone_and_on_its_note() {
    let cases: [(_, _, _, &[Feature]); 8] = [
        (Clarinet, 58, "", &[]),
        (Clarinet, 58, "--technique flutter", &[Flutter]),
        (Clarinet, 58, "--technique growl", &[Growl]),
        (Clarinet, 58, "--technique subtone", &[Subtone]),
        (Clarinet, 58, "--technique muffle", &[Muffle]),
        (Trombone, 53, "", &[]),
        (Trombone, 53, "--technique flutter", &[Flutter]),
        (Trombone, 53, "--technique growl", &[Growl]),
    ];
    for (instrument, note, flags, expected) in cases {
        let heard = play(instrument, &format!("--note {note} {flags}"));
        assert_eq!(present(&heard), expected, "{instrument:?} {flags}");
        assert!(
            heard.worst_cents(hz(note), 0.4..1.2) < 70.0,
            "{instrument:?} {flags}"
        );
        assert_eq!(heard.onsets().len(), 1, "{instrument:?} {flags}");
    }
}

#[test]
fn vibrato_and_bend_are_measured_as_played() {
    for instrument in INSTRUMENTS {
        let rate =
            play(instrument, "--technique vibrato --rate 6.2").median(VibratoRate, 0.9..1.25);
        assert!((rate - 6.2).abs() < 0.2, "{instrument:?}: {rate} Hz");
        // The model bends 60 cents down.
        let bend = play(instrument, "--technique bend").sorted(Bend, 0.5..1.2)[0];
        assert!((bend + 60.0).abs() < 15.0, "{instrument:?}: {bend} cents");
    }
}

#[test]
fn an_air_sound_is_breath_and_no_note() {
    let heard = play(Clarinet, "--technique air");
    assert!(heard.is_silent());
    let under_all = heard.median(Feature::Level, 0.5..1.2) - heard.median(Breath, 0.5..1.2);
    assert!((0.0..3.0).contains(&under_all), "{under_all} dB");
}
