//! `measure` from recorded takes.

use std::f64::consts::TAU;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::tube::{BellFiles, End, Rig};

/// A folder with a sweep, and the takes of a rig closed and with its bell.
struct Bench {
    folder: tempfile::TempDir,
    rig: Rig,
    sweep: Vec<f32>,
}

impl Bench {
    fn new(rig: Rig) -> Self {
        let (rate, seconds) = (f64::from(rig.rate), 2.4);
        let growth = (0.42 * rate / 30.0).ln() / seconds;
        let sweep = (0..(seconds * rate) as u32)
            .map(|n| {
                (0.5 * (TAU * 30.0 * (growth * f64::from(n) / rate).exp_m1() / growth).sin()) as f32
            })
            .collect();
        let bench = Self {
            folder: tempfile::tempdir().unwrap(),
            rig,
            sweep,
        };
        bench.write(
            "sweep",
            &bench.sweep.iter().map(|x| [*x]).collect::<Vec<_>>(),
        );
        bench.record("closed", rig, End::Closed);
        // Another take, another delay of the sound card.
        bench.record(
            "with-bell",
            Rig {
                delay: 0.01207,
                ..rig
            },
            End::Bell,
        );
        bench
    }

    fn heard(&self, rig: Rig, end: End) -> Vec<[f32; 2]> {
        let silence = vec![0.0; rig.rate as usize / 3];
        rig.with(end).play(&[&self.sweep[..], &silence].concat())
    }

    fn record(&self, name: &str, rig: Rig, end: End) {
        self.write(name, &self.heard(rig, end));
    }

    fn write<const CHANNELS: usize>(&self, name: &str, frames: &[[f32; CHANNELS]]) {
        let spec = hound::WavSpec {
            channels: CHANNELS as u16,
            sample_rate: self.rig.rate,
            bits_per_sample: 32,
            sample_format: hound::SampleFormat::Float,
        };
        let mut file = hound::WavWriter::create(self.folder.path().join(name), spec).unwrap();
        frames
            .iter()
            .flatten()
            .for_each(|x| file.write_sample(*x).unwrap());
        file.finalize().unwrap();
    }

    fn out(&self) -> PathBuf {
        self.folder.path().join("bell")
    }

    fn run(&self, words: &str) -> (Option<i32>, String) {
        let output = Command::new(env!("CARGO_BIN_EXE_windpulse"))
            .current_dir(self.folder.path())
            .args(words.split_whitespace())
            .output()
            .unwrap();
        (
            output.status.code(),
            String::from_utf8(output.stderr).unwrap(),
        )
    }

    fn measure_as(&self, length: f64, radius: f64, flags: &str) -> (Option<i32>, String) {
        self.run(&format!(
            "measure --sweep sweep --closed closed --with-bell with-bell --out bell \
             --tube-length {length} --tube-radius {radius} {flags}"
        ))
    }

    fn measure(&self, flags: &str) -> (Option<i32>, String) {
        self.measure_as(self.rig.length, self.rig.radius, flags)
    }

    /// Measures, and gives the log and the errors of R_B and T_B from 200 Hz to 7 kHz.
    #[track_caller]
    fn errors(&self, flags: &str) -> (String, [f64; 2]) {
        let (code, log) = self.measure(&format!("--overwrite {flags}"));
        assert_eq!(code, Some(0), "{log}");
        let errors =
            BellFiles::read(&self.out()).errors(&BellFiles::corpus(self.rig.bell), 200.0, 7000.0);
        println!("{} {flags}: errors {errors:.4?}\n{log}", self.rig.bell);
        (log, errors)
    }

    #[track_caller]
    fn assert_accurate(&self, flags: &str) -> String {
        let (log, errors) = self.errors(flags);
        assert!(errors.iter().all(|error| *error < 0.05), "{errors:?}");
        log
    }

    #[track_caller]
    fn assert_refused(&self, cause: &str) {
        let (code, log) = self.measure("");
        assert!(code == Some(1) && log.contains(cause), "{code:?} {log}");
        assert!(!self.out().exists());
    }
}

fn conditions(folder: &Path) -> toml::Table {
    fs::read_to_string(folder.join("measurement.toml"))
        .unwrap()
        .parse()
        .unwrap()
}

#[test]
fn recovers_both_bells_without_a_warning() {
    for rig in [Rig::CLARINET, Rig::TROMBONE] {
        let log = Bench::new(rig).assert_accurate("");
        assert!(!log.contains("WARN"), "{log}");
    }
}

#[test]
#[ignore = "needs WINDPULSE_CORPUS, the full corpus with its rigs"]
fn recovers_the_bells_of_the_finite_element_rigs() {
    let corpus = std::env::var_os("WINDPULSE_CORPUS").expect("WINDPULSE_CORPUS is set");
    for (instrument, radius) in [("clarinet-a", 0.0074), ("trombone-a", 0.01)] {
        let rig = Path::new(&corpus).join(instrument).join("rig");
        let out = tempfile::tempdir().unwrap();
        let words = format!(
            "measure --sweep sweep.flac --closed closed.flac --with-bell with-bell.flac \
             --tube-length 2 --tube-radius {radius} --out"
        );
        let mut command = Command::new(env!("CARGO_BIN_EXE_windpulse"));
        command
            .current_dir(rig)
            .args(words.split(' '))
            .arg(out.path());
        assert!(command.output().unwrap().status.success());
        let errors =
            BellFiles::read(out.path()).errors(&BellFiles::corpus(instrument), 200.0, 7000.0);
        println!("{instrument}: {errors:?}");
        assert!(errors.iter().all(|error| *error < 0.01), "{errors:?}");
    }
}

#[test]
fn writes_a_sweep_that_another_program_can_play() {
    let mut bench = Bench::new(Rig::CLARINET);
    let words = "measure --write-sweep sweep --seconds 2.4 --level -6";
    assert_eq!(bench.run(words).0, Some(0));
    let mut file = hound::WavReader::open(bench.folder.path().join("sweep")).unwrap();
    bench.sweep = file.samples().map(Result::unwrap).collect();
    bench.record("closed", bench.rig, End::Closed);
    bench.record("with-bell", bench.rig, End::Bell);
    bench.assert_accurate("");
}

#[test]
fn extends_the_trombone_bell_to_its_pedal_notes() {
    let bench = Bench::new(Rig::TROMBONE);
    bench.assert_accurate("");
    let errors =
        BellFiles::read(&bench.out()).errors(&BellFiles::corpus("trombone-a"), 40.0, 200.0);
    println!("{errors:?}");
    assert!(errors[0] < 0.05 && errors[1] < 0.1, "{errors:?}");
}

#[test]
fn works_at_other_rates_lengths_and_temperatures() {
    for (rate, length, speed) in [
        (44_100, 3.0, 338.0),
        (96_000, 1.5, 350.0),
        (22_050, 2.0, 344.0),
    ] {
        Bench::new(Rig {
            rate,
            length,
            speed,
            ..Rig::TROMBONE
        })
        .assert_accurate("");
    }
}

#[test]
fn corrects_for_a_step_between_tube_and_bell() {
    let bench = Bench::new(Rig {
        radius: 0.01,
        ..Rig::CLARINET
    });
    assert!(bench.errors("").1.iter().all(|error| *error > 0.1));
    bench.assert_accurate("--bell-radius 0.0074");
}

#[test]
fn matches_the_microphones_in_gain_and_polarity() {
    let rig = Rig {
        gains: [1.0, -4.0],
        ..Rig::CLARINET
    };
    let bench = Bench::new(rig);
    bench.record("both", rig, End::SideBySide);
    assert!(
        bench
            .assert_accurate("--side-by-side both")
            .contains("opposite polarities")
    );
    let gain = conditions(&bench.out())["conditions"]["outside_gain"]
        .as_float()
        .unwrap();
    assert!((gain - 12.04).abs() < 0.1);
    assert!(
        bench
            .measure("--overwrite --side-by-side with-bell")
            .1
            .contains("side by side")
    );
}

#[test]
fn finds_the_loudspeaker_the_walls_the_open_end_and_a_closed_cone() {
    let bench = Bench::new(Rig::TROMBONE);
    bench.record("open", bench.rig, End::Open);
    bench.record("cone", bench.rig, End::ClosedCone);
    bench.assert_accurate("--open open --closed-cone cone --cone 0.127,0.092");
    let table = fs::read_to_string(bench.out().join("spectra.csv")).unwrap();
    let mut rows = table.lines().map(|row| row.split(','));
    let names: Vec<&str> = rows.next().unwrap().collect();
    for row in rows.step_by(20).take(15) {
        let row: Vec<f64> = row.map(|cell| cell.parse().unwrap()).collect();
        let size = |name: &str| {
            let column = names
                .iter()
                .position(|other| *other == format!("{name}_re"))
                .unwrap();
            row[column].hypot(row[column + 1])
        };
        let (hz, s) = (
            row[0],
            rustfft::num_complex::Complex64::new(0.0, row[0] / 350.0),
        );
        for (name, expected) in [
            (
                "speaker_reflection",
                (0.9 - 0.6 * s / (1.0 + 1.3 * s + s * s)).norm(),
            ),
            ("round_trip_loss", (-4.0 * 3e-3 * hz.sqrt()).exp()),
            (
                "open_reflection",
                1.0 / (1.2 * TAU * hz / 344.0 * 0.01).hypot(1.0),
            ),
            ("closed_cone_reflection", 1.0),
        ] {
            assert!(
                (size(name) - expected).abs() < 0.03,
                "{name} at {hz} Hz: {}",
                size(name)
            );
        }
    }
    let plot = fs::read_to_string(bench.out().join("measurement.svg")).unwrap();
    assert!(plot.contains("Closed cone: reflection") && plot.contains("modelled trombone"));
}

#[test]
fn the_folder_serves_as_a_bell_and_can_be_measured_again_from_its_own_takes() {
    let bench = Bench::new(Rig::CLARINET);
    bench.assert_accurate("--microphone 0.12,-0.04");
    let stored = conditions(&bench.out());
    assert_eq!(stored["format"].as_integer(), Some(1));
    assert_eq!(stored["microphone"], toml::Value::from(vec![0.12, -0.04]));
    // Sound travels at 344 m/s at 21 °C.
    assert!((stored["conditions"]["echo_temperature"].as_float().unwrap() - 21.0).abs() < 1.0);
    assert_eq!(
        bench.run("replay with-bell --bell bell --csv frames.csv").0,
        Some(0)
    );

    let (code, log) = bench.run(
        "measure --sweep bell/sweep.wav --closed bell/closed.wav --with-bell bell/with-bell.wav \
         --tube-length 2 --tube-radius 0.0074 --out again",
    );
    assert_eq!(code, Some(0), "{log}");
    let transmission = |folder: &str| {
        fs::read(
            bench
                .folder
                .path()
                .join(folder)
                .join("bell-transmission.wav"),
        )
        .unwrap()
    };
    assert!(transmission("bell") == transmission("again"));
}

#[test]
fn replaces_a_measurement_only_when_asked_and_spares_other_files() {
    let bench = Bench::new(Rig::CLARINET);
    bench.record("open", bench.rig, End::Open);
    assert_eq!(bench.measure("--open open").0, Some(0));
    fs::write(bench.out().join("notes.txt"), "mine").unwrap();
    let (code, log) = bench.measure("--microphone 0.2,0");
    assert!(code == Some(2) && log.contains("--overwrite"), "{log}");
    assert_eq!(
        bench
            .measure_as(3.0, 0.0074, "--overwrite --microphone 0.2,0")
            .0,
        Some(1)
    );
    assert_eq!(
        conditions(&bench.out())["microphone"][0].as_float(),
        Some(0.07)
    );

    assert_eq!(bench.measure("--overwrite --microphone 0.2,0").0, Some(0));
    assert_eq!(
        conditions(&bench.out())["microphone"][0].as_float(),
        Some(0.2)
    );
    assert!(bench.out().join("notes.txt").exists() && !bench.out().join("open.wav").exists());
}

#[test]
fn names_each_fault_of_the_channels() {
    let bench = Bench::new(Rig::CLARINET);
    let belled = bench.heard(bench.rig, End::Bell);
    type Spoil = fn([f32; 2]) -> [f32; 2];
    let faults: [(Spoil, &str); 7] = [
        (
            |[a, b]| [(9.0 * a).clamp(-1.0, 1.0), b],
            "clipping on channel 1",
        ),
        (
            |[a, b]| [a, (300.0 * b).clamp(-0.3, 0.3)],
            "clipping on channel 2",
        ),
        (|[_, b]| [0.0, b], "loudspeaker) is silent"),
        (|[a, _]| [a, 0.0], "outside microphone) is silent"),
        (
            |[a, _]| [a, 0.01 * (fastrand::f32() - 0.5)],
            "not this sweep",
        ),
        (|[a, b]| [b, a], "swapped"),
        (|[a, _]| [a, a], "same moment"),
    ];
    fastrand::seed(1);
    for (spoil, cause) in faults {
        bench.write(
            "with-bell",
            &belled.iter().copied().map(spoil).collect::<Vec<_>>(),
        );
        bench.assert_refused(cause);
    }
    bench.write(
        "with-bell",
        &belled.iter().map(|[a, _]| [*a]).collect::<Vec<_>>(),
    );
    bench.assert_refused("one channel");
    bench.write("with-bell", &belled[..80_000]);
    bench.assert_refused("part of the sweep");
    let closed = bench.heard(bench.rig, End::Closed);
    bench.write(
        "closed",
        &closed.iter().map(|[a, b]| [*b, *a]).collect::<Vec<_>>(),
    );
    bench.assert_refused("closed: the channels are swapped");
}

#[test]
fn names_a_take_that_is_not_of_the_closed_tube() {
    for rig in [Rig::CLARINET, Rig::TROMBONE] {
        let bench = Bench::new(rig);
        for end in [End::Open, End::Bell] {
            bench.record("closed", rig, end);
            bench.assert_refused("not that of a closed tube");
        }
    }
}

#[test]
fn noise_first_narrows_the_band_and_then_is_refused() {
    let (log, _) = Bench::new(Rig {
        noise: 2e-4,
        ..Rig::CLARINET
    })
    .errors("");
    assert!(log.contains("could be measured"), "{log}");
    Bench::new(Rig {
        noise: 3e-3,
        ..Rig::CLARINET
    })
    .assert_refused("poor signal-to-noise ratio on channel 2");
}

#[test]
fn names_a_length_or_radius_that_contradicts_the_echoes() {
    let bench = Bench::new(Rig::CLARINET);
    for (length, flags) in [(1.0, ""), (2.2, ""), (4.0, ""), (2.04, "--temperature 21")] {
        let (code, log) = bench.measure_as(length, 0.0074, flags);
        assert!(
            code == Some(1) && log.contains("contradicts the echoes, which give 2.00 m"),
            "{log}"
        );
    }
    assert!(bench.measure_as(2.0, 0.0148, "").1.contains("radius 0.007"));
    assert_eq!(bench.measure_as(200.0, 0.0074, "").0, Some(2));
}

#[test]
fn warns_of_a_loudspeaker_that_rings_too_long_or_has_changed() {
    let (log, _) = Bench::new(Rig {
        length: 1.0,
        speaker_hz: 150.0,
        ..Rig::CLARINET
    })
    .errors("");
    assert!(log.contains("still rings"), "{log}");
    let bench = Bench::new(Rig::CLARINET);
    // A faint echo, half a millisecond late, ripples the loudspeaker's response.
    let heard = bench.heard(bench.rig, End::Bell);
    let echoed = heard
        .windows(25)
        .map(|x| [x[24][0] + 0.12 * x[0][0], x[24][1]]);
    bench.write("with-bell", &echoed.collect::<Vec<_>>());
    assert!(bench.errors("").0.contains("sounds different"));
}

#[test]
fn refuses_a_take_that_lost_samples() {
    let bench = Bench::new(Rig::TROMBONE);
    for at in [50_000, 70_000, 85_000] {
        let mut heard = bench.heard(bench.rig, End::Bell);
        heard.drain(at..at + 256);
        bench.write("with-bell", &heard);
        bench.assert_refused("lost samples");
    }
}

#[test]
fn an_offset_and_faint_hum_do_no_harm() {
    let bench = Bench::new(Rig::TROMBONE);
    for (name, end) in [("closed", End::Closed), ("with-bell", End::Bell)] {
        let mut heard = bench.heard(bench.rig, end);
        for (both, n) in heard.iter_mut().zip(0..) {
            let hum = 5e-5 * (TAU * 150.0 * f64::from(n) / 48_000.0).sin();
            *both = both.map(|x| x + 0.01 + hum as f32);
        }
        bench.write(name, &heard);
    }
    bench.assert_accurate("");
}
