//! What the `Analyser` promises to whoever embeds it.

use std::f64::consts::{PI, TAU};

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use windpulse::{Analyser, Bell, Feature, Frame, Instrument, Method, Settings};

fn every_kind() -> impl Iterator<Item = Settings> {
    [Instrument::Clarinet, Instrument::Trombone]
        .into_iter()
        .flat_map(|instrument| {
            [Method::Best, Method::Paper].map(|method| {
                let mut settings = Settings::new(instrument);
                settings.method = method;
                settings
            })
        })
}

/// The frames and the pulse, with the sound fed in blocks of these sizes in turn.
fn analyse(
    settings: &Settings,
    rate: u32,
    sound: &[f32],
    blocks: &[usize],
) -> (Vec<Frame>, Vec<f32>) {
    let mut analyser = Analyser::new(settings, rate).unwrap();
    let (mut frames, mut pulse, mut done) = (vec![], vec![0.0; sound.len()], 0);
    for size in blocks.iter().cycle() {
        let block = done..(done + size).min(sound.len());
        done = block.end;
        analyser.process_into_buffer(&sound[block.clone()], &mut pulse[block], |frame| {
            frames.push(frame.clone())
        });
        if done == sound.len() {
            break;
        }
    }
    (frames, pulse)
}

/// A reedy note from 0.05 to 0.45 s, and a fifth above it from 0.55 to 0.95 s.
fn two_notes(rate: u32) -> Vec<f32> {
    let sample = |t: f64| {
        let (f0, since) = if t < 0.5 {
            (174.6, t - 0.05)
        } else {
            (261.6, t - 0.55)
        };
        let envelope = (since.min(0.4 - since) / 0.01).clamp(0.0, 1.0);
        let harmonic = |k: f64| (TAU * k * f0 * t + k * k).sin() * (0.3 + k % 2.0) / k;
        (0.1 * envelope * (1..=12).map(f64::from).map(harmonic).sum::<f64>()) as f32
    };
    (0..rate)
        .map(|n| sample(f64::from(n) / f64::from(rate)))
        .collect()
}

fn assert_finite(frames: &[Frame], pulse: &[f32]) {
    for frame in frames {
        for &feature in Feature::ALL {
            assert!(frame.get(feature).is_finite(), "{}", feature.name());
        }
        assert!(
            frame
                .pulse()
                .iter()
                .all(|point| (0.0..=1.0).contains(point))
        );
    }
    assert!(pulse.iter().all(|sample| sample.abs() <= 1.0));
}

#[test]
fn the_block_size_changes_no_frame_and_no_sample_of_the_pulse() {
    for (settings, rate) in every_kind().zip([44_100, 48_000, 22_050, 96_000]) {
        let sound = two_notes(rate);
        let whole = analyse(&settings, rate, &sound, &[sound.len()]);
        assert!(whole.0.iter().filter(|frame| frame.voiced()).count() > 280);
        for blocks in [&[1024, 256, 2048, 16, 139][..], &[1], &[0, 7]] {
            assert!(
                analyse(&settings, rate, &sound, blocks) == whole,
                "{blocks:?} at {rate} Hz"
            );
        }
    }
}

#[test]
fn after_a_reset_the_frames_and_the_pulse_are_those_of_a_new_analyser() {
    let sound = two_notes(44_100);
    for settings in every_kind() {
        let mut analyser = Analyser::new(&settings, 44_100).unwrap();
        // It stops in the middle of a note, and of a hop.
        let earlier: Vec<f32> = sound[20_000..35_007]
            .iter()
            .map(|x| 0.01 - 2.0 * x)
            .collect();
        analyser.process(&earlier, |_| {});
        analyser.reset();
        let (mut frames, mut pulse) = (vec![], vec![0.0; sound.len()]);
        analyser.process_into_buffer(&sound, &mut pulse, |frame| frames.push(frame.clone()));
        let is_same = (frames, pulse) == analyse(&settings, 44_100, &sound, &[512]);
        assert!(is_same, "{:?}, {:?}", settings.instrument, settings.method);
    }
}

#[test]
fn a_frame_uses_the_sample_at_its_time_and_none_later() {
    for settings in every_kind() {
        let sound = two_notes(44_100);
        let (frames, pulse) = analyse(&settings, 44_100, &sound, &[512]);
        for count in [26, 101, 230] {
            let newest = (frames[count - 1].time() * 44_100.0).round() as usize;
            let (cut_frames, cut_pulse) = analyse(&settings, 44_100, &sound[..=newest], &[512]);
            assert!(cut_frames == frames[..count] && cut_pulse == pulse[..=newest]);
            assert_eq!(
                analyse(&settings, 44_100, &sound[..newest], &[512]).0.len(),
                count - 1
            );
        }
        assert!(
            frames
                .windows(2)
                .all(|pair| pair[1].time() - pair[0].time() < 0.003)
        );
    }
}

#[test]
fn one_tone_has_the_same_features_at_every_rate() {
    let tolerances = [
        (Feature::Note, 0.005),
        (Feature::Level, 0.1),
        (Feature::Flow, 0.3),
        (Feature::H1H2, 0.5),
        (Feature::OpenQuotient, 0.02),
        (Feature::Partial, 0.0),
        (Feature::Embouchure, 0.02),
    ];
    for settings in every_kind() {
        let settled = |rate| {
            analyse(&settings, rate, &two_notes(rate), &[256])
                .0
                .swap_remove(160)
        };
        let usual = settled(48_000);
        assert!((usual.get(Feature::F0) - 174.6).abs() < 0.1);
        for rate in [16_000, 44_100, 96_000, 192_000] {
            let frame = settled(rate);
            for (feature, tolerance) in tolerances {
                let (got, expected) = (frame.get(feature), usual.get(feature));
                assert!(
                    (got - expected).abs() <= tolerance,
                    "{} at {rate} Hz: {got}, not {expected}",
                    feature.name()
                );
            }
        }
    }
}

#[test]
fn a_rate_out_of_range_is_refused() {
    for (rate, side) in [(0, "too low"), (7_999, "too low"), (384_001, "too high")] {
        let error = Analyser::new(&Settings::new(Instrument::Clarinet), rate)
            .err()
            .unwrap();
        assert!(error.to_string().contains(side), "{error}");
    }
}

#[test]
fn silence_noise_and_samples_that_are_no_numbers_are_unvoiced() {
    let mut random = fastrand::Rng::with_seed(2);
    let mut sound = vec![0.0; 4800];
    sound.extend((0..24_000).map(|_| random.f32() - 0.5));
    sound.extend([f32::NAN, f32::INFINITY, f32::NEG_INFINITY, 1e-42].repeat(2400));
    for settings in every_kind() {
        let (frames, pulse) = analyse(&settings, 48_000, &sound, &[256]);
        assert_finite(&frames, &pulse);
        assert!(
            frames
                .iter()
                .all(|frame| !frame.voiced() && frame.get(Feature::F0) == 0.0)
        );
    }
}

#[test]
fn values_that_need_a_tone_hold_through_a_rest() {
    for settings in every_kind() {
        let (frames, _) = analyse(&settings, 48_000, &two_notes(48_000), &[256]);
        let end = frames
            .windows(2)
            .position(|pair| pair[0].voiced() && !pair[1].voiced())
            .unwrap();
        let rest: Vec<&Frame> = frames[end + 1..]
            .iter()
            .take_while(|it| !it.voiced())
            .collect();
        assert!(rest.len() > 10);
        for feature in [Feature::F0, Feature::Flow, Feature::Loss, Feature::Blowing] {
            assert!(
                rest.iter()
                    .all(|frame| frame.get(feature) == frames[end].get(feature)),
                "{}",
                feature.name()
            );
        }
    }
}

/// Smyth & Abel's eq. 2 with a transparent bell: a narrow pulse goes round a loop whose η is a
/// binomial filter, of magnitude gain·cos(πf/rate)^order. A microphone hears no steady flow, and
/// the missing mean raises the estimate by a few times the pulse's share of the period.
#[test]
fn the_papers_fit_recovers_a_known_round_trip_loss() {
    const RATE: f64 = 48_000.0;
    for (period, gain, order) in [(320, 0.9, 120), (280, 0.7, 200), (200, 0.94, 80)] {
        let binomial = (0..order).fold(vec![-gain], |taps: Vec<f64>, _| {
            let padded = [&[0.0], &taps[..], &[0.0]].concat();
            padded
                .windows(2)
                .map(|pair| 0.5 * (pair[0] + pair[1]))
                .collect()
        });
        let mut wave = vec![0.0; 48_000];
        for n in 0..wave.len() {
            let pulse = (PI * (n % period).min(8) as f64 / 8.0).sin().powi(2);
            let lags = (period / 2 - order / 2..)
                .zip(&binomial)
                .filter(|&(lag, _)| (1..=n).contains(&lag));
            wave[n] = 0.2 * pulse + lags.map(|(lag, tap)| tap * wave[n - lag]).sum::<f64>();
        }
        let mut settings = Settings::new(Instrument::Clarinet);
        settings.method = Method::Paper;
        settings.bell = Some(Bell::new(&[1.0], 48_000).unwrap());
        let sound: Vec<f32> = wave.iter().map(|&x| x as f32).collect();
        let frame = analyse(&settings, 48_000, &sound, &[256]).0.pop().unwrap();

        let loss = gain * (PI / period as f64).cos().powi(order as i32);
        let cutoff = RATE / PI * 0.5f64.powf(0.5 / order as f64).acos();
        let got = |feature| f64::from(frame.get(feature));
        assert!(
            (got(Feature::Loss) - loss).abs() < 0.05,
            "loss {} for {loss}",
            got(Feature::Loss)
        );
        assert!(
            (got(Feature::Cutoff) / cutoff - 1.0).abs() < 0.1,
            "cutoff {} for {cutoff}",
            got(Feature::Cutoff)
        );
    }
}

/// A stretch of something that a cable, a plug-in or a broken file might deliver.
fn stretch() -> impl Strategy<Value = Vec<f32>> {
    let size = prop_oneof![1e-4f32..1.0, prop::num::f32::ANY];
    let tone = (8.0f32..600.0, 0.97f32..1.03, size, 0..4u8, 1..4000usize);
    let tone = tone.prop_map(|(period, glide, size, shape, length)| {
        let sample = |n: usize| {
            let phase = ((n as f32).powf(glide) / period).fract();
            size * match shape {
                0 => (std::f32::consts::TAU * phase).sin(),
                1 => phase,
                2 => (phase - 0.5).signum(),
                _ => f32::from(phase < 0.05),
            }
        };
        (0..length).map(sample).collect()
    });
    let anything = prop::num::f32::ANY;
    prop_oneof![
        4 => tone,
        1 => prop::collection::vec(anything, 1..200),
        1 => (anything, 1..2000usize).prop_map(|(value, length)| vec![value; length]),
    ]
}

proptest! {
    #![proptest_config(Config { cases: 40, rng_seed: RngSeed::Fixed(9), failure_persistence: None, max_shrink_iters: 50, ..Config::default() })]

    #[test]
    fn any_samples_give_finite_frames_and_a_later_note_is_still_found(
        stretches in prop::collection::vec(stretch(), 1..8),
        rate in prop_oneof![Just(16_000u32), 16_000u32..50_000],
    ) {
        let sound = [stretches.concat(), vec![0.0; rate as usize], two_notes(rate)].concat();
        for settings in every_kind() {
            let (frames, pulse) = analyse(&settings, rate, &sound, &[333]);
            assert_finite(&frames, &pulse);
            let late = &frames[frames.len() - 60];
            prop_assert!(late.voiced() && (late.get(Feature::F0) - 261.6).abs() < 1.0);
        }
    }
}
