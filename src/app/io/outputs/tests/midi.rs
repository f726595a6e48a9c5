use std::collections::BTreeSet;
use std::f32::consts::TAU;

use rtrb::{Consumer, RingBuffer};

use super::{held, silent, slurred, tongued};
use crate::Analyser;
use crate::analysis::{Feature, Frame};
use crate::app::config::Config;
use crate::app::io::outputs::Outputs;
use crate::dsp::units::note_to_hz;

fn config(midi: &str) -> Config {
    Config {
        midi: toml::from_str(midi).unwrap(),
        ..Config::default()
    }
}

fn connect(outputs: &mut Outputs, slots: usize) -> Consumer<[u8; 3]> {
    let (ring, port) = RingBuffer::new(slots);
    outputs.connect_midi(ring);
    port
}

fn drain(port: &mut Consumer<[u8; 3]>) -> Vec<[u8; 3]> {
    std::iter::from_fn(|| port.pop().ok()).collect()
}

/// The messages on connecting, and those for the frames and the end of the input.
fn play(midi: &str, frames: impl IntoIterator<Item = Frame>) -> [Vec<[u8; 3]>; 2] {
    let mut outputs = Outputs::new(&config(midi)).unwrap();
    let mut port = connect(&mut outputs, 4096);
    let greeting = drain(&mut port);
    frames.into_iter().for_each(|frame| outputs.send(&frame));
    outputs.release();
    [greeting, drain(&mut port)]
}

/// Each key that goes down, and as a negative number each that comes up.
fn keys(messages: &[[u8; 3]]) -> Vec<i16> {
    let key = |&[status, key, _]: &[u8; 3]| match status & 0xF0 {
        0x90 => Some(i16::from(key)),
        0x80 => Some(-i16::from(key)),
        _ => None,
    };
    messages.iter().filter_map(key).collect()
}

#[test]
fn breath_and_bend_are_in_place_before_the_note_starts() {
    let [greeting, messages] = play("", [tongued(60.375)]);
    assert!(
        greeting
            .windows(3)
            .any(|set| set == [[0xB0, 101, 0], [0xB0, 100, 0], [0xB0, 6, 12]])
    );
    // −33 dBFS is half of the usual range, and 3/8 of a semitone is 256 steps of 8192 to the octave.
    assert_eq!(
        messages[6..],
        [
            [0xB0, 2, 64],
            [0xE0, 0, 66],
            [0x90, 60, 90],
            [0x80, 60, 64],
            [0xB0, 2, 0]
        ]
    );
}

#[test]
fn the_bend_range_precedes_the_first_note_and_any_after_a_long_rest() {
    let rest = |hops| std::iter::repeat_n(silent(), hops);
    let note = || [tongued(60.0)].into_iter();
    let [_, messages] = play(
        "",
        note()
            .chain(rest(100))
            .chain(note())
            .chain(rest(500))
            .chain(note()),
    );
    let order: String = (messages.iter())
        .filter_map(|message| match message {
            [0xB0, 6, 12] => Some('R'),
            [0x90, ..] => Some('n'),
            _ => None,
        })
        .collect();
    assert_eq!(order, "RnnRn");
}

#[test]
fn a_reload_and_an_exit_leave_bend_and_controllers_neutral() {
    let old = "channel = 2\ncontrollers = { 1 = 'level', 7 = 'level', 11 = 'level', 74 = 'level' }";
    let ends: [fn(&mut Outputs); 2] = [Outputs::close, |outputs| {
        outputs.reconfigure(&config("")).unwrap()
    }];
    for end in ends {
        let mut outputs = Outputs::new(&config(old)).unwrap();
        let mut port = connect(&mut outputs, 256);
        outputs.send(&tongued(60.3));
        end(&mut outputs);
        let messages = drain(&mut port);
        let last = |number| {
            messages
                .iter()
                .rfind(|it| it[..2] == [0xB1, number])
                .unwrap()[2]
        };
        assert_eq!([1, 7, 11, 74].map(last), [0, 100, 127, 64]);
        assert_eq!(
            messages.iter().rfind(|it| it[0] == 0xE1),
            Some(&[0xE1, 0, 64])
        );
        assert_eq!(keys(&messages), [60, -60]);
    }
}

#[test]
fn the_bend_stays_small_through_leaps_that_the_analyser_hears() {
    let notes = [57, 67, 55, 74, 73, 62];
    let mut phase = 0.0;
    let sound: Vec<f32> = (notes.iter())
        .flat_map(|&note| [note_to_hz(f32::from(note), 440.0); 3200])
        .map(|hz| {
            phase = (phase + TAU * hz / 16_000.0) % TAU;
            0.1 * phase.sin() + 0.05 * (3.0 * phase).sin()
        })
        .collect();
    let mut frames = Vec::new();
    let mut analyser = Analyser::new(&Config::default().settings, 16_000).unwrap();
    analyser.process(&sound, |frame| frames.push(frame.clone()));
    let [_, messages] = play("", frames);
    let struck: Vec<_> = keys(&messages).into_iter().filter(|&key| key > 0).collect();
    assert_eq!(struck, notes);
    // A semitone is 64/12 steps of the upper byte.
    let widest = (messages.iter().filter(|it| it[0] == 0xE0)).map(|it| it[2].abs_diff(64));
    assert!(widest.max().unwrap() <= 6);
}

#[test]
fn a_slur_overlaps_its_notes_and_a_tongued_note_does_not() {
    let [_, messages] = play("", [tongued(60.0), slurred(67.0), tongued(64.0), silent()]);
    assert_eq!(keys(&messages), [60, 67, -60, -67, 64, -64]);
}

#[test]
fn a_glissando_is_one_note_as_far_as_the_bend_reaches() {
    let glissando = || {
        [tongued(58.0)]
            .into_iter()
            .chain((0..=600).map(|n| held(58.0 - n as f32 / 100.0)))
    };
    let [_, wide] = play("", glissando());
    assert_eq!(keys(&wide), [58, -58]);
    assert_eq!(
        wide.iter().rfind(|message| message[0] == 0xE0).unwrap()[2],
        32
    );
    let [_, narrow] = play("bend_range = 2", glissando());
    assert_eq!(keys(&narrow), [58, 56, -58, 54, -56, -54]);
}

#[test]
fn any_feature_goes_to_any_controller_on_any_channel() {
    let mut frame = tongued(60.0);
    frame.set(Feature::Flutter, 1.0);
    let [_, messages] = play(
        "channel = 16\nbend_range = 0\ncontrollers.74 = 'flutter'",
        [frame],
    );
    assert_eq!(messages, [[0xBF, 74, 127], [0x9F, 60, 90], [0x8F, 60, 64]]);
}

#[test]
fn a_new_server_ends_the_note_that_the_old_one_left() {
    let mut outputs = Outputs::new(&config("")).unwrap();
    let _lost = connect(&mut outputs, 64);
    outputs.send(&tongued(60.0));
    outputs.release();
    assert_eq!(keys(&drain(&mut connect(&mut outputs, 64))), [-60]);
}

#[test]
fn no_note_hangs_whatever_happens_and_however_full_the_ring() {
    let configs = ["", "channel = 5\nbend_range = 1"].map(config);
    let mut notes = 0;
    for seed in 0..200 {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut outputs = Outputs::new(&configs[0]).unwrap();
        let mut port = connect(&mut outputs, random.usize(8..40));
        let mut messages = Vec::new();
        for _ in 0..300 {
            let note = 58.0 + 5.0 * random.f32();
            match random.u8(..20) {
                0..3 => outputs.send(&tongued(note)),
                3..6 => outputs.send(&slurred(note)),
                6..8 => outputs.send(&silent()),
                8 => outputs.reconfigure(&configs[random.usize(..2)]).unwrap(),
                9 => outputs.announce_midi(),
                10 => outputs.release(),
                11..14 => messages.extend(drain(&mut port)),
                _ => outputs.send(&held(note)),
            }
        }
        outputs.send(&silent());
        messages.extend(drain(&mut port));

        let mut down = BTreeSet::new();
        for [status, key, value] in messages {
            assert!(key < 128 && value < 128);
            match status & 0xF0 {
                0x90 => {
                    assert!(down.insert((status & 15, key)), "seed {seed}: struck twice");
                    notes += 1;
                }
                0x80 => drop(down.remove(&(status & 15, key))),
                _ => {}
            }
        }
        assert!(down.is_empty(), "seed {seed}: {down:?} hang");
    }
    assert!(notes > 1000, "{notes}");
}
