//! Sounds to play into the daemon.

use std::f32::consts::TAU;
use std::path::{Path, PathBuf};

use symphonia::core::formats::TrackType;
use symphonia::core::io::MediaSourceStream;

use crate::jack::{Player, Server};

/// The pitch of [`tone`] in Hz, and its MIDI number.
pub const HZ: f32 = 220.0;
pub const NOTE: u8 = 57;

/// One second of a hollow tone, which joins up with itself.
pub fn tone(rate: u32) -> Vec<f32> {
    let partial = |n: u32, k: f32| (TAU * (k * HZ * n as f32 / rate as f32).fract()).sin() / k;
    (0..rate)
        .map(|n| 0.2 * [1.0, 3.0, 5.0].map(|k| partial(n, k)).iter().sum::<f32>())
        .collect()
}

/// A client that holds the tone on `NAME:out`.
pub fn drone(server: &Server, name: &str, rate: u32) -> Player {
    let player = server.player(name, tone(rate));
    player.play_for_ever();
    player
}

/// The middle of the range of `note` in a calibration.
pub fn learnt_pitch(calibration: &Path) -> f32 {
    let table: toml::Table = std::fs::read_to_string(calibration)
        .unwrap()
        .parse()
        .unwrap();
    let ends = table["ranges"]["note"].as_array().unwrap();
    ends.iter()
        .map(|end| end.as_float().unwrap() as f32 / 2.0)
        .sum()
}

pub fn data(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/data")
        .join(name)
}

/// The samples and the rate of a mono file.
pub fn read(path: &Path) -> (Vec<f32>, u32) {
    let file = Box::new(std::fs::File::open(path).unwrap());
    let stream = MediaSourceStream::new(file, Default::default());
    let probe = symphonia::default::get_probe();
    let mut format = (probe.probe(
        &Default::default(),
        stream,
        Default::default(),
        Default::default(),
    ))
    .unwrap();
    let track = format.default_track(TrackType::Audio).unwrap();
    let parameters = track
        .codec_params
        .as_ref()
        .unwrap()
        .audio()
        .unwrap()
        .clone();
    let codecs = symphonia::default::get_codecs();
    let mut decoder = codecs
        .make_audio_decoder(&parameters, &Default::default())
        .unwrap();
    let (mut samples, mut block) = (Vec::new(), Vec::<f32>::new());
    while let Some(packet) = format.next_packet().unwrap() {
        decoder
            .decode(&packet)
            .unwrap()
            .copy_to_vec_interleaved(&mut block);
        samples.extend(&block);
    }
    (samples, parameters.sample_rate.unwrap())
}
