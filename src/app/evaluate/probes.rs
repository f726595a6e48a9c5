//! The measures that put a sound of their own to the analysis.

use std::f32::consts::TAU;

use super::held::REAL;
use super::pairs::CHALUMEAU_TOP_HZ;
use super::{Analysis, Facts, Figures, Harmonics, Signal};
use crate::analysis::Feature;
use crate::error::Result;
use crate::instruments::Settings;

/// Between two harmonics, and 37 dB under the note.
const TONE_RATIO: f32 = 2.4;
const TONE_SIZE: f32 = 0.02;
/// Both families play from here to the top of the clarinet's chalumeau.
const LOWEST_SHARED_HZ: f32 = 140.0;
const RATE: u32 = 44_100;

/// A faint tone added to a note must come out in the pulse, as it does through a filter.
pub fn passed_tone(sound: Signal, f0: f32, settings: &Settings) -> Result<Figures> {
    let ((samples, rate), hz) = (sound, TONE_RATIO * f0);
    let rms = (samples.iter().map(|x| x * x).sum::<f32>() / samples.len() as f32).sqrt();
    let with_tone =
        |(n, x): (usize, &f32)| x + TONE_SIZE * rms * (TAU * hz / rate as f32 * n as f32).sin();
    let samples: Vec<f32> = samples.iter().enumerate().map(with_tone).collect();
    let pulse = Analysis::of((&samples, rate), settings)?.pulse;
    let level = Harmonics::of((&pulse, rate), hz, &(0.35..0.6)).first_level();
    let (mut figures, name) = (Figures::default(), settings.instrument.profile().name);
    figures.add(
        format!("{name} pulse: dB of a tone added at -37 dB"),
        &[50],
        [level],
    );
    Ok(figures)
}

/// `fit` on sounds that the instrument of these settings never made.
pub struct Impostors<'a> {
    pub settings: &'a Settings,
    pub folder: &'a str,
}

impl Impostors<'_> {
    /// Whether this is a real note of another instrument, from the same collection: `saxophone-iowa`
    /// for `clarinet-iowa`.
    pub fn include(&self, facts: &Facts) -> bool {
        let [ours, theirs] = [self.folder, &facts.folder].map(|it| it.split_once('-'));
        ours.zip(theirs)
            .is_some_and(|(a, b)| a.0 != b.0 && a.1 == b.1)
            && facts.dynamic.is_some()
            && facts
                .f0
                .is_some_and(|it| it > LOWEST_SHARED_HZ && it < CHALUMEAU_TOP_HZ)
    }

    pub fn judge(&self, sound: Signal) -> Result<Figures> {
        let fit = Analysis::of(sound, self.settings)?.settled(Feature::Fit, &REAL);
        let (mut figures, name) = (Figures::default(), self.settings.instrument.profile().name);
        let name = format!("real {name} `fit`, other sounds taken for {}", self.folder);
        figures.add(name, &[90], [if fit.is_finite() { fit } else { 0.0 }]);
        Ok(figures)
    }

    /// A sine and a sawtooth, at three pitches.
    pub fn judge_synthetic(&self) -> Result<Figures> {
        let mut figures = Figures::default();
        for (hz, count) in [165.0, 220.0, 330.0]
            .into_iter()
            .flat_map(|hz| [(hz, 1), (hz, 20)])
        {
            let sample = |n: u32| {
                let cycles = (hz * f64::from(n) / f64::from(RATE)).fract() as f32;
                let harmonic = |k: u8| (TAU * cycles * f32::from(k)).sin() / f32::from(k);
                0.2 * f32::from(n > RATE / 10) * (1..=count).map(harmonic).sum::<f32>()
            };
            let samples: Vec<f32> = (0..RATE * 8 / 5).map(sample).collect();
            figures.merge(&self.judge((&samples, RATE))?);
        }
        Ok(figures)
    }
}
