//! The trombone's [`Inverter`]: it reads each tone, fits the instrument, and sets the filter.

use std::f64::consts::PI;

use rustfft::num_complex::Complex32;

use super::bell::BellModel;
use super::breath::Breath;
use super::clues::{self, Pose};
use super::flow::{FlowEstimator, Moment};
use super::networks::Networks;
use super::reading::{Quantity, Reader, Reading};
use super::round_trip::RoundTrip;
use super::slide::{Evidence, SlideTracker};
use super::steadiness::Steadiness;
use crate::acoustics::duct::Air;
use crate::acoustics::trombone::{Bore, Dimensions, Mouthpiece};
use crate::analysis::{Feature, Frame, HOP, HOP_SECONDS, Inverter, Polarity, Settings, Tone};
use crate::dsp::HarmonicFilter;

/// Hops from one fit to the next, which is also how long a change of filter takes.
const FIT_HOPS: u32 = 4;
/// The flow is recovered up to here. Above, little is left of it but what the bore has made.
const TOP_HZ: f32 = 3500.0;
const MOST_HARMONICS: usize = 48;
/// At this distortion, or this surprise, `fit` is halved.
const HALF_FIT: f32 = 0.3;
/// The log odds that one fit can add for a polarity, and that can be saved up.
const POLARITY_ODDS: (f32, f32) = (3.0, 150.0);
/// At this [`Quantity::Distortion`], the phases are half trusted.
const HALF_TRUSTED: f32 = 0.17;
/// A harmonic fainter than this share of the tone is not boosted to what was expected of it.
const FAINTEST: f32 = 1e-3;

/// Undoes the bell, the steepening, the bore and the mouthpiece.
pub struct TromboneInverter {
    trombone: Dimensions,
    bell: BellModel,
    reader: Reader,
    mean: Reading,
    /// As set by the user.
    polarity: Option<Polarity>,
    /// The log odds so far that the microphone does not invert.
    upright: f32,
    slide: SlideTracker,
    round_trip: RoundTrip,
    estimator: FlowEstimator,
    breath: Breath,
    /// Since the last fit.
    hops: u32,
    steadiness: Steadiness,
    /// The harmonics that enter the bell.
    wave: Vec<Complex32>,
    /// For each harmonic, the running means of the flow times the sound's conjugate, and of the
    /// sound's power. Their ratio is the gain that best turns the one into the other.
    spectra: Vec<(Complex32, f32)>,
    gains: Vec<Complex32>,
    filter: HarmonicFilter,
}

impl TromboneInverter {
    pub fn new(trombone: &Dimensions, settings: &Settings) -> Self {
        let air = Air::at(settings.temperature);
        let distance = settings.microphone_place().distance();
        let bell = BellModel::new(trombone, &air, distance, settings.bell.as_ref());
        let networks = Networks::built_in();
        Self {
            trombone: *trombone,
            reader: Reader::new(networks.reading),
            mean: Reading::TYPICAL,
            polarity: settings.polarity,
            upright: 0.0,
            slide: SlideTracker::new(trombone, |hz| {
                Bore::new(trombone, &air, false, bell.termination(hz), hz)
            }),
            bell,
            round_trip: RoundTrip::new(trombone, &air),
            estimator: FlowEstimator::default(),
            breath: Breath::new(networks.brightness),
            hops: u32::MAX,
            steadiness: Steadiness::NEW_NOTE,
            wave: Vec::new(),
            spectra: Vec::new(),
            gains: Vec::new(),
            filter: HarmonicFilter::new(FIT_HOPS as usize * HOP),
        }
    }

    fn fit(&mut self, tone: &Tone<'_>, seconds: f32, frame: &mut Frame) {
        let f0 = tone.f0;
        let sound = &tone.harmonics[..tone.harmonics.len().min((clues::TOP_HZ / f0) as usize)];
        self.bell.undo(f0, sound, &mut self.wave);
        let (reading, pose) = self.reader.read(f0, &self.wave);
        let renewal = self.steadiness.renewal(f0, pose.size);
        self.mean.follow(&reading, renewal);
        let mean = self.mean;
        let trust = 1.0 / (1.0 + (mean.of(Quantity::Distortion) / HALF_TRUSTED).powi(4));
        let polarity = self.find_polarity(reading.upright(&pose), trust);

        let series = self.slide.choose(&Evidence {
            f0,
            seconds,
            lag: mean.of(Quantity::Lag),
            trust,
        });
        let count = ((TOP_HZ / f0) as usize).clamp(3, MOST_HARMONICS);
        self.round_trip
            .tune(series, f0, count, &self.bell, &self.mouthpiece());
        let moment = Moment {
            f0,
            wave: &self.wave,
            pose,
            polarity,
            reading: &reading,
            mean: &mean,
        };
        let estimate = self.estimator.estimate(&moment, &self.round_trip);
        let (lag, surprise) = (estimate.lag, estimate.surprise);
        follow_gains(
            &mut self.spectra,
            estimate.flow,
            sound,
            renewal,
            &mut self.gains,
        );
        self.filter.set(tone.period(), &self.gains);

        let doubt = mean.error(Quantity::Lag as usize) / trust.sqrt();
        let clarity = 1.0
            / (1.0
                + (mean.of(Quantity::Distortion) / HALF_FIT).powi(2)
                + (surprise / HALF_FIT).powi(2));
        let blowing = self.blowing(f0, sound, &reading, &pose, trust, seconds);
        for (feature, value) in [
            (Feature::Loss, self.round_trip.loss()),
            (Feature::Cutoff, f0 * self.round_trip.cutoff()),
            (Feature::Fit, clarity * (0.6 + 0.4 * self.slide.certainty())),
            (Feature::Partial, series.partial as f32),
            (
                Feature::Slide,
                self.slide
                    .place(self.round_trip.extension(lag), doubt, seconds),
            ),
            (Feature::Blowing, blowing),
            (Feature::Embouchure, mean.of(Quantity::Embouchure)),
            (Feature::Brassiness, mean.of(Quantity::Brassiness)),
            (Feature::Polarity, polarity),
        ] {
            frame.set(feature, value);
        }
    }

    /// 1 or −1, after adding this fit's log odds of 1 to those saved up.
    fn find_polarity(&mut self, odds: f32, trust: f32) -> f32 {
        let (each, saved) = POLARITY_ODDS;
        self.upright = (self.upright + trust * odds.clamp(-each, each)).clamp(-saved, saved);
        self.polarity.map_or(self.upright.signum(), Polarity::sign)
    }

    /// The mouthpiece that the tone suggests.
    fn mouthpiece(&self) -> Mouthpiece {
        let area = PI * self.trombone.upper_slide.radius.powi(2);
        Mouthpiece {
            volume: area * f64::from(self.mean.of(Quantity::CupDepth)),
            resonance: self.mean.of(Quantity::CupResonance).into(),
            ..self.trombone.mouthpiece
        }
    }

    fn blowing(
        &mut self,
        f0: f32,
        sound: &[Complex32],
        reading: &Reading,
        pose: &Pose,
        trust: f32,
        seconds: f32,
    ) -> f32 {
        let rough = self.breath.by_brightness(f0, sound);
        let shaped = rough * (reading.of(Quantity::Blowing) / rough).powf(trust);
        let steady = self.steadiness.weight();
        self.breath.follow(pose.size, shaped, steady, seconds)
    }
}

/// Renews the running `spectra`, and writes the `gains` that turn `sound` into `flow`.
fn follow_gains(
    spectra: &mut Vec<(Complex32, f32)>,
    flow: &[Complex32],
    sound: &[Complex32],
    renewal: f32,
    gains: &mut Vec<Complex32>,
) {
    let scale = clues::size(sound).recip();
    spectra.resize(flow.len(), (Complex32::ZERO, 0.0));
    gains.clear();
    for ((cross, power), (flow, sound)) in spectra.iter_mut().zip(flow.iter().zip(sound)) {
        let (flow, sound) = (flow * scale, sound * scale);
        *cross += (flow * sound.conj() - *cross) * renewal;
        *power += (sound.norm_sqr() - *power) * renewal;
        gains.push(*cross / (*power + FAINTEST * FAINTEST));
    }
}

impl Inverter for TromboneInverter {
    fn listen(&mut self, tone: &Tone<'_>, frame: &mut Frame) {
        let seconds = self.hops as f32 * HOP_SECONDS;
        let leaps = self.slide.leaps(tone.f0, seconds);
        if self.hops < FIT_HOPS && !(leaps && tone.age == 0) {
            return;
        }
        if leaps {
            self.steadiness = Steadiness::NEW_NOTE;
            self.breath.forget();
        }
        self.fit(tone, seconds, frame);
        self.hops = 0;
    }

    fn invert(&mut self, sound: &[f32], flow: &mut [f32; HOP]) {
        self.hops = self.hops.saturating_add(1);
        self.filter.process(sound, flow);
    }

    fn delay(&self, period: f32) -> f32 {
        period
    }
}
