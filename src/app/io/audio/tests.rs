//! The reader against ffmpeg, on files as programs save them and as accidents leave them.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};

use super::*;

const SOUND: &str = "aevalsrc=0.5*sin(1400*t)|0.3*sin(2300*t)+0.1:s=44100:d=0.5";

fn ffmpeg(input: &[&str], output: &[&str]) -> Vec<u8> {
    let mut command = Command::new("ffmpeg");
    command
        .args(["-v", "quiet", "-nostdin"])
        .args(input)
        .args(output);
    command.output().expect("ffmpeg is installed").stdout
}

/// Has ffmpeg write each kind of file, under a name that says nothing about it.
fn encode(folder: &Path, source: &str, kinds: &[&str]) -> Vec<PathBuf> {
    let paths: Vec<PathBuf> = (0..kinds.len())
        .map(|n| folder.join(format!("{n}.txt")))
        .collect();
    let outputs = kinds.iter().zip(&paths);
    let outputs = outputs.flat_map(|(kind, path)| kind.split(' ').chain(path.to_str()));
    ffmpeg(&["-f", "lavfi", "-i", source], &outputs.collect::<Vec<_>>());
    paths
}

fn by_ffmpeg(path: &Path) -> Vec<f32> {
    let bytes = ffmpeg(&["-i", path.to_str().unwrap()], &["-f", "f32le", "-"]);
    bytes
        .as_chunks()
        .0
        .iter()
        .copied()
        .map(f32::from_le_bytes)
        .collect()
}

fn interleaved(path: &Path) -> Vec<f32> {
    let channels = Recording::read(path, 1000.0).unwrap().channels;
    let frames = (0..channels[0].len()).map(|n| channels.iter().map(move |channel| channel[n]));
    frames.flatten().collect()
}

fn distance(a: &[f32], b: &[f32]) -> f32 {
    a.iter()
        .zip(b)
        .map(|(a, b)| (a - b).abs())
        .fold(0.0, f32::max)
}

fn assert_like_ffmpeg(path: &Path, kind: &str) {
    let (ours, theirs) = (interleaved(path), by_ffmpeg(path));
    assert_eq!(ours.len(), theirs.len(), "{kind}");
    assert!(distance(&ours, &theirs) < 1e-6, "{kind}");
}

fn flaw(path: &Path) -> Option<String> {
    let mut reader = AudioReader::open(path).unwrap();
    while reader.next_block().unwrap().is_some() {}
    reader.flaw()
}

const LOSSLESS: &[&str] = &[
    "-f wav -c pcm_u8",
    "-f wav -c pcm_s16le -write_bext 1",
    "-f wav -c pcm_s24le -rf64 always",
    "-f wav -c pcm_s32le",
    "-f wav -c pcm_f32le",
    "-f wav -c pcm_f64le",
    "-f wav -c pcm_mulaw",
    "-f w64 -c pcm_s24le",
    "-f w64 -c pcm_f32le",
    "-f aiff -c pcm_s24be",
    "-f aiff -c pcm_f32be",
    "-f flac",
    "-f caf -c pcm_s24le",
    "-f caf -c alac",
    "-f ipod -c alac",
    "-f ogg -c flac",
];
const LOSSY: &[&str] = &["-f mp3", "-f ogg -c libvorbis", "-f ipod -c aac", "-f adts"];

#[test]
fn lossless_files_give_ffmpegs_samples_and_no_warning() {
    let folder = tempfile::tempdir().unwrap();
    for (path, kind) in encode(folder.path(), SOUND, LOSSLESS).iter().zip(LOSSLESS) {
        assert_like_ffmpeg(path, kind);
        assert_eq!(flaw(path), None, "{kind}");
    }
}

#[test]
fn lossy_files_give_ffmpegs_sound_at_the_same_time() {
    let folder = tempfile::tempdir().unwrap();
    for (path, kind) in encode(folder.path(), SOUND, LOSSY).iter().zip(LOSSY) {
        let (ours, theirs) = (interleaved(path), by_ffmpeg(path));
        assert!(ours.len().abs_diff(theirs.len()) <= 4096, "{kind}");
        // AAC fills some bands with noise of the decoder's own.
        assert!(
            distance(&ours, &theirs) < 0.02,
            "{kind}: {}",
            distance(&ours, &theirs)
        );
        assert_eq!(flaw(path), None, "{kind}");
    }
}

/// What has no decoder here, with the name that an error gives it.
const CONVERTED: [(&str, &str); 7] = [
    ("-f ogg -c libopus", "Opus"),
    ("-f webm -c libopus", "Opus"),
    ("-f mp4 -c libopus", "MP4"),
    ("-f ipod -c aac -ac 6", "MP4"),
    ("-f asf -c wmav2", "WMA"),
    ("-f wv", "WavPack"),
    ("-f ac3", "AC-3"),
];
const NO_FFMPEG: &str = "/no/such/ffmpeg";

#[test]
fn other_formats_go_through_ffmpeg_or_are_named_with_the_way_out() {
    let folder = tempfile::tempdir().unwrap();
    let paths = encode(folder.path(), SOUND, &CONVERTED.map(|it| it.0));
    for (path, (kind, name)) in paths.iter().zip(CONVERTED) {
        assert_like_ffmpeg(path, kind);
        let error = AudioReader::open_with(path, NO_FFMPEG).err().unwrap();
        let expected = format!("{name} that needs ffmpeg; install");
        assert!(error.to_string().contains(&expected), "{kind}: {error}");
    }
}

#[test]
fn what_is_written_comes_back_through_ffmpeg_and_the_reader() {
    let folder = tempfile::tempdir().unwrap();
    let samples: Vec<f32> = (0..5001).map(|n| (0.1 * n as f32).sin()).collect();
    let recording = Recording {
        rate: 48_000,
        channels: vec![samples.clone()],
    };
    for name in ["take.wav", "take.flac"] {
        let path = folder.path().join(name);
        recording.write(&path).unwrap();
        assert_like_ffmpeg(&path, name);
        assert!(distance(&interleaved(&path), &samples) < 1e-6, "{name}");
    }
}

#[test]
fn a_multitrack_file_keeps_its_channels_apart() {
    let folder = tempfile::tempdir().unwrap();
    let levels: Vec<String> = (0..40).map(|n| format!("{n}/64")).collect();
    let source = format!("aevalsrc={}:s=48000:d=0.1", levels.join("|"));
    for path in encode(folder.path(), &source, &["-f wav -c pcm_s24le", "-f aiff"]) {
        let channels = Recording::read(&path, 1.0).unwrap().channels;
        assert_eq!(channels.len(), 40);
        for (n, channel) in channels.iter().enumerate() {
            assert_eq!(channel, &[n as f32 / 64.0; 4800]);
        }
    }
}

#[test]
fn a_take_that_was_cut_off_is_read_to_its_end_with_a_warning() {
    let folder = tempfile::tempdir().unwrap();
    let kinds = ["-f wav -c pcm_s24le", "-f aiff", "-f flac"];
    for (path, kind) in encode(folder.path(), SOUND, &kinds).iter().zip(kinds) {
        let (whole, bytes) = (interleaved(path), fs::read(path).unwrap());
        fs::write(path, &bytes[..bytes.len() * 3 / 4]).unwrap();
        let part = interleaved(path);
        assert!(
            part.len() > whole.len() / 3 && whole.starts_with(&part),
            "{kind}"
        );
        assert!(
            flaw(path).is_some_and(|flaw| flaw.contains("cut short")),
            "{kind}"
        );
    }
}

#[test]
fn a_wav_file_with_a_wrong_length_is_read_to_its_end_with_a_warning() {
    let folder = tempfile::tempdir().unwrap();
    let path = &encode(folder.path(), SOUND, &["-f wav -c pcm_s24le"])[0];
    let (whole, mut bytes) = (interleaved(path), fs::read(path).unwrap());

    fs::write(path, &bytes[..bytes.len() - 1]).unwrap();
    assert_eq!(interleaved(path), whole[..whole.len() - 2]);
    assert!(flaw(path).unwrap().contains("cut short"));

    let length = bytes.windows(4).position(|name| name == b"data").unwrap() + 4;
    for unset in [0, 0xFF] {
        bytes[4..8].fill(unset);
        bytes[length..length + 4].fill(unset);
        fs::write(path, &bytes).unwrap();
        assert_eq!(interleaved(path), whole);
        assert!(flaw(path).unwrap().contains("no length"));
    }
}

#[test]
fn what_cannot_be_read_is_refused_with_its_cause() {
    let folder = tempfile::tempdir().unwrap();
    let paths = encode(folder.path(), SOUND, &["-f wav"]);
    let (text, empty) = (
        folder.path().join("notes.wav"),
        folder.path().join("empty.wav"),
    );
    fs::write(&text, "bring the second microphone").unwrap();
    fs::write(&empty, "").unwrap();
    for (path, cause) in [
        (paths[0].as_path(), "longer than the limit"),
        (&text, "not WAV, AIFF"),
        (&empty, "empty"),
        (&folder.path().join("absent"), "no such file"),
        (folder.path(), "a folder"),
    ] {
        let error = Recording::read(path, 0.1).err().unwrap().to_string();
        assert!(
            error.contains(cause) && error.contains(path.to_str().unwrap()),
            "{error}"
        );
    }
}

#[test]
fn a_damaged_header_gives_an_error_or_whole_blocks() {
    let folder = tempfile::tempdir().unwrap();
    let paths = encode(
        folder.path(),
        &SOUND.replace("d=0.5", "d=0.06"),
        &[LOSSLESS, LOSSY].concat(),
    );
    let files: Vec<Vec<u8>> = paths.iter().map(|path| fs::read(path).unwrap()).collect();
    let byte = prop_oneof![Just(0), Just(0xFF), any::<u8>()];
    let damage = prop::collection::vec((0..160usize, any::<bool>(), byte), 1..5);
    let config = Config {
        cases: 1500,
        rng_seed: RngSeed::Fixed(7),
        failure_persistence: None,
        ..Config::default()
    };
    let cases = (prop::sample::select(files), damage, 0..40_000usize);
    let outcome = TestRunner::new(config).run(&cases, |(mut bytes, damage, kept)| {
        for (at, from_end, byte) in damage {
            // M4A has its header at the end.
            let at = if from_end {
                bytes.len().saturating_sub(4 * at + 1)
            } else {
                at
            };
            bytes[at] = byte;
        }
        fs::write(&paths[0], &bytes[..kept.min(bytes.len())]).unwrap();
        let reader = AudioReader::open_with(&paths[0], NO_FFMPEG);
        match reader.and_then(|reader| reader.read_all(10.0)) {
            Ok(Recording { channels, .. }) => {
                prop_assert!(
                    channels
                        .iter()
                        .all(|it| !it.is_empty() && it.len() == channels[0].len())
                );
            }
            Err(error) => prop_assert_eq!(error.to_string().lines().count(), 1),
        }
        Ok(())
    });
    outcome.unwrap();
}

#[test]
#[ignore = "needs WINDPULSE_FORMATS, a folder of folders of sound files"]
fn public_test_files_give_ffmpegs_samples() {
    let root = std::env::var_os("WINDPULSE_FORMATS").expect("WINDPULSE_FORMATS is set");
    let folders = fs::read_dir(root).unwrap().flatten();
    let files =
        folders.flat_map(|folder| fs::read_dir(folder.path()).into_iter().flatten().flatten());
    let is_sound = |path: &PathBuf| {
        let extension = path.extension().and_then(|it| it.to_str());
        matches!(extension, Some("wav" | "aiff" | "aifc" | "flac" | "caf"))
    };
    let paths: Vec<PathBuf> = files.map(|file| file.path()).filter(is_sound).collect();
    assert!(!paths.is_empty());
    for path in paths {
        let name = path.to_str().unwrap();
        if name.contains("24bit-4byte") {
            // ffmpeg takes these two frames for floats, and gives zeros.
            assert_eq!(interleaved(&path).len(), 4, "{name}");
        } else {
            assert_like_ffmpeg(&path, name);
        }
    }
}
