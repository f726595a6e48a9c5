//! The trombone's [`Inverter`]. One hop describes the tone, and the next sets the filter.

use super::breath::{Blown, Breath, Sensitivity};
use super::estimator::{CHECKED, Estimator, UNCHECKED, trust};
use super::inverse::Harmonics;
use super::mean_tone::MeanTone;
use super::model::{Dimensions, Series};
use super::outputs::{Outputs, Quantity};
use super::rig::Rig;
use super::round_trip::TunedBore;
use super::slide::{Evidence, SlideTracker, TUNING_SLIDE};
use super::sound_check::{BORE_LENGTH, SENSITIVITY};
use super::steadiness::Steadiness;
use crate::analysis::inverse::PolarityVote;
use crate::analysis::{Feature, Frame, HOP, HOP_SECONDS, Inverter, RATE, Tone};
use crate::dsp::HarmonicFilter;
use crate::dsp::network::Network;
use crate::instruments::Settings;

/// Hops from one fit to the next, which is also how long a change of filter takes.
const FIT_HOPS: u32 = 4;
/// The same on a note that is held still.
const HELD_FIT_HOPS: u32 = 8;
/// The least share of the mean outputs that a fit renews. The tone has been averaged already.
const FOLLOWING: f32 = 0.4;
/// A sound smaller than this has no shape.
const SILENT: f32 = 1e-9;

/// A tone that the network has described, and that waits for its filter.
struct Moment {
    f0: f32,
    coloured: Harmonics,
}

pub struct TromboneInverter {
    estimator: Estimator,
    network: Network,
    /// The running mean over this note.
    outputs: Outputs,
    polarity: PolarityVote,
    slide: SlideTracker,
    bore: TunedBore,
    sensitivity: Option<Sensitivity>,
    breath: Breath,
    /// Since the last fit.
    hops: u32,
    steadiness: Steadiness,
    waiting: Option<Moment>,
    tone: MeanTone,
    filter: HarmonicFilter,
}

impl TromboneInverter {
    pub fn new(trombone: &Dimensions, settings: &Settings) -> Self {
        let (usual, learnt) = (Rig::of(trombone), settings.learnt.as_ref());
        let (rig, doubt) = learnt.map_or((usual, UNCHECKED), |it| (usual.corrected(it), CHECKED));
        let estimator = Estimator::new(trombone, settings, rig, doubt);
        let length = learnt.map_or(TUNING_SLIDE, |it| it.correction(BORE_LENGTH, 0) as f32);
        let measured = learnt.filter(|it| it.corrections.contains_key(SENSITIVITY));
        let sensitivity = measured.map(|it| Sensitivity {
            offset: it.correction(SENSITIVITY, 0).clamp(-20.0, 20.0) as f32,
            clarity: it.correction(SENSITIVITY, 1).clamp(0.0, 1.0) as f32,
        });
        let (bell, pedal) = (&estimator.bell, trombone.pedal);
        Self {
            network: super::network(),
            outputs: Outputs::TYPICAL,
            polarity: PolarityVote::new(settings.polarity),
            slide: SlideTracker::new(trombone, length.clamp(-2.0, 2.0), |hz| bell.bore(false, hz)),
            bore: TunedBore::new(bell, Series::usual(trombone, pedal), pedal as f32),
            sensitivity,
            breath: Breath::new(sensitivity),
            hops: u32::MAX,
            steadiness: Steadiness::NEW_NOTE,
            waiting: None,
            tone: MeanTone::NEW_NOTE,
            filter: HarmonicFilter::new(FIT_HOPS as usize * HOP),
            estimator,
        }
    }

    /// Sets the Player features and the slide. `seconds` have passed since the last time.
    fn describe(&mut self, f0: f32, sound: Harmonics, seconds: f32, frame: &mut Frame) -> Moment {
        let series = self.slide.choose(&Evidence {
            f0,
            seconds,
            lag: self.outputs.of(Quantity::Lag),
            trust: trust(&self.outputs),
        });
        if !self.bore.serves(series, f0) {
            self.bore = TunedBore::new(&self.estimator.bell, series, f0);
        }
        let sign = self.polarity.sign();
        let renewal = self.steadiness.renewal(f0, sound.size());
        self.tone.follow(&sound, f0 * seconds, renewal);
        let coloured = self.estimator.undo_bell(f0, &self.tone.harmonics(), sign);
        let (now, size) = (self.estimator).describe(&mut self.network, f0, &coloured, &self.bore);
        self.outputs.follow(&now, renewal.max(FOLLOWING));
        let (outputs, trust) = (&self.outputs, trust(&self.outputs));
        self.polarity.add(sign * now.upright(), trust);

        let blown = Blown::new(f0, &sound, size, outputs);
        let extension = self.bore.extension(outputs.of(Quantity::Lag));
        let doubt = outputs.error(Quantity::Lag) / trust.sqrt();
        for (feature, value) in [
            (Feature::Partial, series.partial as f32),
            (Feature::Slide, self.slide.place(extension, doubt, seconds)),
            (
                Feature::Blowing,
                self.breath.follow(&blown, seconds, renewal),
            ),
            (Feature::Embouchure, outputs.of(Quantity::Embouchure)),
            (Feature::Brassiness, outputs.of(Quantity::Brassiness)),
            (Feature::Polarity, self.polarity.sign()),
        ] {
            frame.set(feature, value);
        }
        Moment { f0, coloured }
    }

    /// Sets the filter and the Bore features.
    fn design(&mut self, moment: &Moment, frame: &mut Frame) {
        let f0 = moment.f0;
        let estimate = (self.estimator).invert(f0, &moment.coloured, &self.bore, &self.outputs);
        let gains = self.tone.gains_to(&estimate.flow);
        self.filter.set(RATE / f0, &gains);
        frame.set(Feature::Loss, estimate.round_trip.loss());
        frame.set(Feature::Cutoff, f0 * estimate.round_trip.cutoff());
        frame.set(Feature::Fit, estimate.fit(&self.outputs));
    }
}

impl Inverter for TromboneInverter {
    fn listen(&mut self, tone: &Tone<'_>, frame: &mut Frame) {
        if let Some(moment) = self.waiting.take().filter(|_| self.hops == 1) {
            return self.design(&moment, frame);
        }
        let seconds = self.hops as f32 * HOP_SECONDS;
        let leaps = self.slide.leaps(tone.f0, seconds);
        let held = self.steadiness.is_held() && !leaps;
        let due = if held { HELD_FIT_HOPS } else { FIT_HOPS };
        if self.hops < due && !(leaps && tone.age == 0) {
            return;
        }
        let sound = Harmonics::in_band(tone.f0, tone.harmonics);
        if sound.size() < SILENT {
            return;
        }
        if leaps {
            (self.steadiness, self.tone) = (Steadiness::NEW_NOTE, MeanTone::NEW_NOTE);
            self.breath.start_note(seconds);
        }
        self.waiting = Some(self.describe(tone.f0, sound, seconds, frame));
        self.hops = 0;
    }

    fn invert(&mut self, sound: &[f32], flow: &mut [f32; HOP]) {
        self.hops = self.hops.saturating_add(1);
        self.filter.process(sound, flow);
    }

    fn delay(&self, period: f32) -> f32 {
        period
    }

    fn reset(&mut self) {
        (self.outputs, self.hops, self.waiting) = (Outputs::TYPICAL, u32::MAX, None);
        (self.steadiness, self.tone) = (Steadiness::NEW_NOTE, MeanTone::NEW_NOTE);
        self.breath = Breath::new(self.sensitivity);
        self.polarity.reset();
        self.slide.reset();
        self.filter.reset();
    }
}
