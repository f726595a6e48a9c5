//! Blows one fingering until its tone has settled, and measures it.

use std::f32::consts::TAU;

use rustfft::num_complex::Complex32;

use crate::dsp::{HarmonicAnalyser, periodicity};
use crate::instruments::clarinet::model::{
    Blow, Bore, Cane, DynamicReed, Fingering, Reed, TapDesigner, Trail,
};
use crate::instruments::clarinet::spectrum::{MOST_HARMONICS, Spectrum, shifted};

/// Half the voice's rate and a short reflection, since thousands of notes are played.
const RATE: f32 = 24_000.0;
const TAPS: usize = 288;
const LONGEST_SECONDS: f32 = 0.35;
/// Periods from one look at the tone to the next.
const PERIODS: f32 = 6.0;
/// A tone whose amplitude changes by less than this share a second has settled. At the end of its
/// time, ten times as much will do.
const SETTLED: f32 = 0.4;
/// In closing pressures.
const FAINTEST: f32 = 0.02;

/// A bore with one fingering held.
pub struct Column {
    reflection: Vec<f32>,
    jet_loss: f64,
    hz: f32,
}

impl Column {
    pub fn new(bore: &Bore, fingering: &Fingering) -> Self {
        let designer = TapDesigner::new(RATE.into(), TAPS);
        let reflections =
            (designer.frequencies()).map(|hz| bore.response(fingering, hz).reflection);
        Self {
            reflection: designer.taps(reflections),
            jet_loss: bore.clarinet.jet_loss,
            hz: bore.resonance(fingering) as f32,
        }
    }

    /// The settled outgoing wave and flow, in closing pressures; `None` if the note dies,
    /// squeaks or leaves its register.
    pub fn play(&self, cane: Cane, blow: &Blow) -> Option<[Spectrum; 2]> {
        let mut reed = DynamicReed::new(cane, RATE.into());
        let mut period = RATE / self.hz;
        // Starting from a wave at the right pitch picks the register and saves the attack.
        let mut trail = Trail::new(TAPS);
        for n in 0..TAPS {
            trail.push(0.45 * blow.blowing * f64::from((TAU * n as f32 / period).sin()));
        }
        let stretch = (PERIODS * period) as usize;
        let seconds = stretch as f32 / RATE;
        let [mut outgoing, mut flow] = [(); 2].map(|()| vec![0.0; stretch]);
        let mut analyser = HarmonicAnalyser::default();
        let (mut before, mut growth) = (Complex32::from(0.3), f32::INFINITY);
        for look in 0..(LONGEST_SECONDS / seconds) as usize {
            let kept = (-self.jet_loss * f64::from(before.norm())).exp();
            for n in 0..stretch {
                let returning = kept * trail.through(&self.reflection);
                let mouthpiece = reed.step(blow, returning);
                trail.push(mouthpiece.pressure - returning);
                outgoing[n] = (mouthpiece.pressure - returning) as f32;
                flow[n] = mouthpiece.flow as f32;
            }
            let now = analyser.measure(&outgoing, period, 0.0, 1)[0];
            if !(FAINTEST..2.0).contains(&now.norm()) {
                return None;
            }
            let change = (now / before * Complex32::cis(-TAU * stretch as f32 / period)).ln();
            before = now;
            if look > 0 {
                period = 1.0 / (1.0 / period + change.im / (TAU * stretch as f32));
                growth = (change.re / seconds).abs().max(0.5 * growth.min(10.0));
            }
            if !(0.95..1.05).contains(&(period * self.hz / RATE)) {
                return None;
            }
            if growth < SETTLED.max(SETTLED * self.hz / 400.0) {
                break;
            }
        }
        let (product, power) = periodicity::<32>(&flow, period);
        let count = ((0.3 * period) as usize).min(MOST_HARMONICS);
        let measure = |wave: Vec<f32>| {
            let harmonics = analyser.measure(&wave, period, 2.5 * period, count);
            shifted(harmonics, Complex32::ONE, 1.0)
        };
        (growth < 10.0 * SETTLED && product > 0.999 * power).then(|| [outgoing, flow].map(measure))
    }
}
