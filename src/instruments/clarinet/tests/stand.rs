//! Plays a modelled clarinet to the whole analyser, and keeps the truth beside what it heard.

use std::ops::Range;

use crate::Analyser;
use crate::acoustics::duct::Air;
use crate::acoustics::{Gesture, Microphone, VOICE_RATE, Voice};
use crate::analysis::{Feature, Frame};
use crate::dsp::HarmonicAnalyser;
use crate::instruments::clarinet::model::{Bore, voice};
use crate::instruments::clarinet::training::population::another_make;
use crate::instruments::{Instrument, Settings};
use crate::training::waveform_error;

pub const RATE: f64 = VOICE_RATE as f64;
pub const NOTE_SECONDS: f64 = 0.5;
pub const SETTLED: Range<f64> = 0.35..NOTE_SECONDS;
const FULL_SCALE_PASCALS: f64 = 40.0;

/// Not the clarinet that the analysis assumes: its holes lie elsewhere and its air is warmer.
pub fn other_clarinet(microphone: Microphone) -> Bore {
    let mut bore = another_make(&Bore::built_in(), &mut fastrand::Rng::with_seed(3));
    (bore.air, bore.microphone) = (Air::at(29.0), microphone);
    bore
}

pub fn gesture(note: f64, blowing: f64, embouchure: f64) -> Gesture {
    Gesture {
        note,
        partial: None,
        blowing,
        embouchure: Some(embouchure),
        tongue: 0.0,
    }
}

pub fn settings() -> Settings {
    Settings::new(Instrument::Clarinet)
}

#[derive(Clone)]
pub struct Take {
    pub sound: Vec<f32>,
    flow: Vec<f32>,
}

impl Take {
    /// On the other clarinet, with the microphone where the analysis expects it.
    pub fn of(seconds: f64, gestures: impl Fn(f64) -> Gesture) -> Self {
        Self::on(other_clarinet(Microphone::default()), seconds, gestures)
    }

    pub fn on(bore: Bore, seconds: f64, gestures: impl Fn(f64) -> Gesture) -> Self {
        let mut voice = voice(bore);
        let (sound, flow) = (0..(seconds * RATE) as usize)
            .map(|n| voice.play(&gestures(n as f64 / RATE)))
            .map(|sample| {
                (
                    (sample.microphone / FULL_SCALE_PASCALS) as f32,
                    sample.flow as f32,
                )
            })
            .unzip();
        Self { sound, flow }
    }

    /// With no known flow.
    pub fn recorded(sound: Vec<f32>) -> Self {
        let flow = Vec::new();
        Self { sound, flow }
    }

    pub fn amplified(mut self, gain: f32) -> Self {
        self.sound.iter_mut().for_each(|sample| *sample *= gain);
        self
    }

    /// Through a stage microphone that inverts, with a fourth-order low cut at 110 Hz.
    pub fn on_stage(mut self) -> Self {
        let omega = std::f64::consts::TAU * 110.0 / RATE;
        for damping in [0.765, 1.848] {
            let (mut band, mut low) = (0.0, 0.0);
            for sample in &mut self.sound {
                low += omega * band;
                let high = f64::from(*sample) - low - damping * band;
                band += omega * high;
                *sample = high as f32;
            }
        }
        self.amplified(-1.0)
    }

    pub fn heard(&self) -> Heard {
        self.heard_with(&settings())
    }

    pub fn heard_with(&self, settings: &Settings) -> Heard {
        let mut heard = Heard {
            frames: vec![],
            pulse: vec![0.0; self.sound.len()],
            flow: self.flow.clone(),
        };
        let mut analyser = Analyser::new(settings, VOICE_RATE).unwrap();
        analyser.process_into_buffer(&self.sound, &mut heard.pulse, |frame| {
            heard.frames.push(frame.clone())
        });
        heard
    }
}

pub struct Heard {
    pub frames: Vec<Frame>,
    pub pulse: Vec<f32>,
    flow: Vec<f32>,
}

impl Heard {
    pub fn track(&self, feature: Feature, span: Range<f64>) -> Vec<f32> {
        let inside = self
            .frames
            .iter()
            .filter(|frame| span.contains(&frame.time));
        inside.map(|frame| frame.get(feature)).collect()
    }

    pub fn settled(&self, feature: Feature) -> f32 {
        median(self.track(feature, SETTLED))
    }

    /// The pulse's error, as a share of the true flow.
    pub fn error(&self, span: Range<f64>) -> f32 {
        let f0 = median(self.track(Feature::F0, span.clone()));
        let [start, end] = [span.start, span.end].map(|seconds| (seconds * RATE) as usize);
        let (period, length) = (RATE as f32 / f0, (end - start).min(2400) as f32);
        let [pulse, flow] = [&self.pulse, &self.flow].map(|wave| {
            let mut analyser = HarmonicAnalyser::default();
            let count = (4000.0 / f0) as usize;
            (analyser.measure(&wave[..end], period, length - period, count)).to_vec()
        });
        waveform_error(&pulse, &flow)
    }

    pub fn pulse_in(&self, span: Range<f64>) -> &[f32] {
        &self.pulse[(span.start * RATE) as usize..(span.end * RATE) as usize]
    }
}

/// Of two middle values the greater, which is the stricter for an error.
pub fn median(values: impl IntoIterator<Item = f32>) -> f32 {
    let mut values: Vec<_> = values.into_iter().collect();
    values.sort_by(f32::total_cmp);
    values[values.len() / 2]
}

pub fn largest(values: impl IntoIterator<Item = f32>) -> f32 {
    values.into_iter().fold(0.0, |most, x| x.abs().max(most))
}

pub fn largest_step(values: &[f32]) -> f32 {
    largest(values.windows(2).map(|pair| pair[1] - pair[0]))
}
