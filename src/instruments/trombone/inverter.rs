//! The trombone's [`Inverter`]: it reads each tone, fits the instrument, and sets the filter.

use std::f64::consts::PI;

use rustfft::num_complex::Complex32;

use super::bell::BellModel;
use super::breath::{Blown, Breath};
use super::clues;
use super::flow::{Estimate, FlowEstimator, Moment};
use super::gains::Gains;
use super::reading::{Quantity, Reader, Reading};
use super::round_trip::RoundTrip;
use super::slide::{Evidence, SlideTracker};
use super::steadiness::Steadiness;
use crate::acoustics::duct::Air;
use crate::analysis::networks::Networks;
use crate::analysis::{Feature, Frame, HOP, HOP_SECONDS, Inverter, Polarity, RATE, Tone};
use crate::dsp::HarmonicFilter;
use crate::instruments::Settings;
use crate::instruments::trombone::model::{Bore, Dimensions, Mouthpiece};

/// Hops from one fit to the next, which is also how long a change of filter takes.
const FIT_HOPS: u32 = 4;
/// The flow is recovered up to here. Above, little is left of it but what the bore has made.
const TOP_HZ: f32 = 3500.0;
const MOST_HARMONICS: usize = 48;
/// At this distortion, or this surprise, `fit` is halved.
const HALF_FIT: f32 = 0.35;
/// The share of `fit` that goes when the partial is a pure guess; a tie of two takes half of it.
const TIE: f32 = 0.4;
/// The log odds that one fit can add for a polarity, and that can be saved up.
const POLARITY_ODDS: (f32, f32) = (3.0, 150.0);
/// At this [`Quantity::Distortion`], the phases are half trusted.
const HALF_TRUSTED: f32 = 0.17;
/// A wave smaller than this has no shape to read.
const SILENT: f32 = 1e-9;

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
    gains: Gains,
    filter: HarmonicFilter,
}

impl TromboneInverter {
    pub fn new(trombone: &Dimensions, settings: &Settings) -> Self {
        let air = Air::at(settings.temperature);
        let distance = settings.microphone_place().distance();
        let bell = BellModel::new(trombone, &air, distance, settings.bell.as_ref());
        let networks = Networks::built_in(super::NETWORKS);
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
            gains: Gains::default(),
            filter: HarmonicFilter::new(FIT_HOPS as usize * HOP),
        }
    }

    /// Reads the tone, and sets the filter and the features. `seconds` have passed since last time.
    fn fit(&mut self, f0: f32, sound: &[Complex32], seconds: f32, frame: &mut Frame) {
        let (reading, pose) = self.reader.read(f0, &self.wave);
        let renewal = self.steadiness.renewal(f0, pose.size);
        self.mean.follow(&reading, renewal);
        let distortion = self.mean.of(Quantity::Distortion);
        let trust = 1.0 / (1.0 + (distortion / HALF_TRUSTED).powi(4));
        let polarity = self.find_polarity(reading.upright(&pose), trust);

        let lag = self.mean.of(Quantity::Lag);
        let series = self.slide.choose(&Evidence {
            f0,
            seconds,
            lag,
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
            mean: &self.mean,
        };
        let Estimate {
            flow,
            lag,
            surprise,
        } = self.estimator.estimate(&moment, &self.round_trip);
        self.filter
            .set(RATE / f0, self.gains.follow(flow, sound, renewal));

        let doubt = self.mean.error(Quantity::Lag as usize) / trust.sqrt();
        let slide = self
            .slide
            .place(self.round_trip.extension(lag), doubt, seconds);
        let clarity = 1.0 / (1.0 + (distortion.hypot(surprise) / HALF_FIT).powi(2));
        let fit = clarity * (1.0 - TIE * (1.0 - self.slide.certainty()));
        let blown = Blown {
            f0,
            sound,
            size: pose.size,
            by_shape: reading.of(Quantity::Blowing),
            trust,
            steady: self.steadiness.weight(),
        };
        for (feature, value) in [
            (Feature::Loss, self.round_trip.loss()),
            (Feature::Cutoff, f0 * self.round_trip.cutoff()),
            (Feature::Fit, fit),
            (Feature::Partial, series.partial as f32),
            (Feature::Slide, slide),
            (Feature::Blowing, self.breath.follow(&blown, seconds)),
            (Feature::Embouchure, self.mean.of(Quantity::Embouchure)),
            (Feature::Brassiness, self.mean.of(Quantity::Brassiness)),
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
}

impl Inverter for TromboneInverter {
    fn listen(&mut self, tone: &Tone<'_>, frame: &mut Frame) {
        let seconds = self.hops as f32 * HOP_SECONDS;
        let leaps = self.slide.leaps(tone.f0, seconds);
        if self.hops < FIT_HOPS && !(leaps && tone.age == 0) {
            return;
        }
        let count = tone.harmonics.len().min((clues::TOP_HZ / tone.f0) as usize);
        let sound = &tone.harmonics[..count];
        self.bell.undo(tone.f0, sound, &mut self.wave);
        if clues::size(&self.wave) < SILENT {
            return;
        }
        if leaps {
            self.steadiness = Steadiness::NEW_NOTE;
            self.gains.forget();
            self.breath.loosen();
        }
        self.fit(tone.f0, sound, seconds, frame);
        self.hops = 0;
    }

    fn invert(&mut self, sound: &[f32], flow: &mut [f32; HOP]) {
        self.hops = self.hops.saturating_add(1);
        self.filter.process(sound, flow);
    }

    fn reset(&mut self) {}

    fn delay(&self, period: f32) -> f32 {
        period
    }
}
