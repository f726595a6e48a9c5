//! Smyth & Abel's method (2012): divide by the bell's T_B, then cancel the bore's round trip.

mod fit;
mod running;

use rustfft::num_complex::Complex32;

pub use fit::{Autocorrelation, RoundTripLoss};

use super::{Feature, Frame, HISTORY, HOP, Inverter, Polarity, RATE, Tone};
use crate::dsp::least_squares::Descent;
use crate::dsp::{HarmonicFilter, History, MorphingFir, Response};
use fit::MOST_HARMONICS;
use running::RunningPowers;

/// Hops from one fit to the next, which is also how long a change of filter takes.
const FIT_HOPS: u32 = 4;
/// The inverse stops here: above, a real bell beams and one microphone says little.
const TOP_HZ: f32 = 6000.0;
/// The inverse of T_B gains at most about this much more at a harmonic than at 3 kHz.
const LARGEST_BOOST: f32 = 1000.0;

/// The inverse filter of eq. 3, as two filters in a row.
pub struct PaperInverter {
    bell: InverseBell,
    polarity: f32,
    running: RunningPowers,
    loss: RoundTripLoss,
    descent: Descent,
    gains: Vec<Complex32>,
    taps: Vec<f32>,
    /// 1/T_B, which gives the wave that travels down the bore.
    bell_filter: HarmonicFilter,
    outgoing: History,
    /// 1 − z^−2M·η.
    loop_filter: MorphingFir,
}

impl PaperInverter {
    pub fn new(bell: Response, polarity: Option<Polarity>) -> Self {
        let fade = FIT_HOPS as usize * HOP;
        Self {
            bell: InverseBell::new(bell),
            polarity: polarity.map_or(1.0, Polarity::sign),
            running: RunningPowers::new(),
            loss: RoundTripLoss::TYPICAL,
            descent: Descent::new(2),
            gains: Vec::with_capacity(MOST_HARMONICS),
            taps: Vec::with_capacity(HISTORY),
            bell_filter: HarmonicFilter::new(fade),
            outgoing: History::new(HISTORY),
            loop_filter: MorphingFir::new(fade),
        }
    }
}

impl Inverter for PaperInverter {
    fn listen(&mut self, tone: &Tone<'_>, frame: &mut Frame) {
        if !tone.age.is_multiple_of(FIT_HOPS) {
            return;
        }
        let gains = self.bell.gains(tone.f0).take(MOST_HARMONICS);
        self.gains.clear();
        self.gains.extend(gains.map(|gain| gain * self.polarity));
        let powers = self.running.advance(tone).iter().copied();
        let autocorrelation = self.bell.autocorrelation(tone.f0, powers);
        self.loss = autocorrelation.refine(self.loss, &mut self.descent);
        self.bell_filter.set(tone.period(), &self.gains);
        (self.loss).cancelling_taps(tone.period() / 2.0, &mut self.taps);
        self.loop_filter.set(&self.taps);

        frame.set(Feature::Loss, self.loss.magnitude(tone.f0));
        frame.set(Feature::Cutoff, self.loss.half_power_hz());
        frame.set(Feature::Fit, autocorrelation.cancelled_share(self.loss));
        frame.set(Feature::Polarity, self.polarity);
    }

    fn invert(&mut self, sound: &[f32], flow: &mut [f32; HOP]) {
        self.bell_filter.process(sound, flow);
        self.outgoing.push(flow);
        self.loop_filter.process(self.outgoing.samples(), flow);
    }

    fn reset(&mut self) {
        self.loss = RoundTripLoss::TYPICAL;
        self.running.reset();
        self.bell_filter.reset();
        self.outgoing.reset();
        self.loop_filter.reset();
    }

    fn delay(&self, period: f32) -> f32 {
        period
    }
}

/// 1/T_B, regularised so that a null in a measurement does not become a whistle.
pub struct InverseBell {
    transmission: Response,
    floor: f32,
}

impl InverseBell {
    pub fn new(transmission: Response) -> Self {
        let floor = (transmission.at(3000.0).norm() / (2.0 * LARGEST_BOOST)).max(1e-9);
        Self {
            transmission,
            floor,
        }
    }

    /// The autocorrelation of the wave inside the bore, from the power at the microphone's harmonics.
    pub fn autocorrelation(&self, f0: f32, powers: impl Iterator<Item = f32>) -> Autocorrelation {
        let inside = powers.zip(self.gains(f0));
        Autocorrelation::new(f0, inside.map(|(power, gain)| power * gain.norm_sqr()))
    }

    fn gains(&self, f0: f32) -> impl Iterator<Item = Complex32> {
        (1..=(TOP_HZ.min(RATE / 2.0) / f0) as usize).map(move |k| {
            let transmission = self.transmission.at(k as f32 * f0);
            transmission.conj() / (transmission.norm_sqr() + self.floor * self.floor)
        })
    }
}
