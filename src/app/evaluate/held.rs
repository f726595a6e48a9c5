//! The measures of one held note, simulated or real.

use std::ops::Range;

use super::heard::HeardNote;
use super::{
    Analysis, Facts, Figures, Harmonics, NOTE_SOURCES, SAME_NOTE, Signal, Statistic, cents_apart,
    is_on_pitch,
};
use crate::analysis::{Feature, Frame, Valve};
use crate::dsp::units::hz_to_note;
use crate::error::Result;
use crate::instruments::{Instrument, Settings};

/// In seconds: where a simulated note has settled, where a real one has, and the moment at which a
/// real one passes 5 % of its peak. A simulated one is silent before `SILENT_UNTIL`.
const SIMULATED: Range<f64> = 0.35..0.6;
pub(super) const REAL: Range<f64> = 0.7..1.5;
const ATTACK: f64 = 0.1;
const SILENT_UNTIL: f64 = 0.05;
/// A real note's waveform is taken over so short a time that its pitch stands still.
const BRIEF_SECONDS: f64 = 0.08;
/// A real note is named, not measured, so it may lie this many cents from its name.
const NAMED_CENTS: f32 = 70.0;
/// A note this soft is also played 12 dB lower, as it would be beside a loud one.
const SOFT_DYNAMIC: f32 = 2.0;
const SOFTER: f32 = 0.2512;

pub struct NoteResult {
    pub facts: Facts,
    pub instrument: Instrument,
    pub pulse: Harmonics,
    pub microphone: Harmonics,
    pub flow: Option<Harmonics>,
    /// The settled median of each feature.
    medians: [f32; Feature::COUNT],
    /// The live note, if it was right and the only one.
    pub(super) alone: Option<HeardNote>,
    pub(super) softer_velocity: Option<u8>,
    pub figures: Figures,
}

impl NoteResult {
    /// Judges the note over `span`, or else where its kind has settled.
    pub fn new(
        facts: &Facts,
        sound: Signal,
        flow: Option<Signal>,
        settings: &Settings,
        span: Option<Range<f64>>,
    ) -> Result<Self> {
        let span = span.unwrap_or(if facts.dynamic.is_some() {
            REAL
        } else {
            SIMULATED
        });
        let analysis = Analysis::of(sound, settings)?;
        let (shown, f0) = match facts.f0.filter(|_| flow.is_some()) {
            Some(f0) => (span.clone(), f0),
            None => {
                let start = span.start + 0.375 * (span.end - span.start);
                let shown = if flow.is_some() {
                    span.clone()
                } else {
                    start..start + BRIEF_SECONDS
                };
                let heard = Some(analysis.settled(Feature::F0, &shown));
                (
                    shown,
                    heard
                        .filter(|it| it.is_finite())
                        .or(facts.f0)
                        .unwrap_or(f32::INFINITY),
                )
            }
        };
        let mut result = Self {
            facts: facts.clone(),
            instrument: settings.instrument,
            pulse: Harmonics::of((&analysis.pulse, sound.1), f0, &shown),
            microphone: Harmonics::of(sound, f0, &shown),
            flow: flow.map(|flow| Harmonics::of(flow, f0, &shown)),
            medians: std::array::from_fn(|n| analysis.settled(Feature::ALL[n], &span)),
            alone: None,
            softer_velocity: None,
            figures: Figures::default(),
        };
        match (facts.dynamic, facts.f0) {
            (Some(_), Some(f0)) => result.judge_real(&analysis, f0, &span, settings),
            _ if facts.closed_quotient.is_some() => result.judge_forced(),
            _ => result.judge_simulated(&analysis),
        }
        if facts.dynamic.is_some_and(|it| it <= SOFT_DYNAMIC) {
            let softer: Vec<f32> = sound.0.iter().map(|sample| SOFTER * sample).collect();
            let [live, _] = Analysis::of((&softer, sound.1), settings)?.notes(settings);
            result.softer_velocity = live.first().map(|note| note.velocity);
        }
        Ok(result)
    }

    /// Infinite if the note was missed.
    pub fn median(&self, feature: Feature) -> f32 {
        self.medians[feature as usize]
    }

    /// Of the pulse or the microphone, in percent.
    pub fn waveform_error(&self, estimate: &Harmonics) -> Option<f32> {
        Some(100.0 * estimate.error(self.flow.as_ref()?))
    }

    pub fn cents(&self) -> Option<f32> {
        Some(cents_apart(self.median(Feature::F0), self.facts.f0?))
    }

    pub fn is_partial_right(&self) -> Option<bool> {
        Some(self.median(Feature::Partial) == self.facts.mode?)
    }

    /// Of `blowing` or `embouchure`, in its unit.
    pub fn error(&self, feature: Feature) -> Option<f32> {
        Some((self.median(feature) - self.truth(feature)?).abs())
    }

    fn truth(&self, feature: Feature) -> Option<f32> {
        let facts = &self.facts;
        let value = if feature == Feature::Blowing {
            facts.blowing
        } else {
            facts.embouchure
        };
        Some((self.instrument.profile().from_truth)(
            feature, value?, facts.f0?,
        ))
    }

    fn judge_simulated(&mut self, analysis: &Analysis) {
        let (mut figures, name) = (Figures::default(), self.instrument.profile().name);
        let (Facts { room, kind, .. }, error) = (&self.facts, self.waveform_error(&self.pulse));
        figures.add(
            format!("{name} pulse, {room}: waveform error %"),
            &[50],
            error,
        );
        figures.add(
            format!("{name} pulse, {room}, {kind}: waveform error %"),
            &[50],
            error,
        );
        let miss = error.map(|error| (1.0 - error / 100.0 - self.median(Feature::Fit)).abs());
        figures.add(
            format!("{name} pulse: `fit` against 1 less the error"),
            &[90],
            miss,
        );
        figures.add(format!("{name} pitch: error in cents"), &[95], self.cents());
        figures.add_share(format!("{name} `partial`: right"), self.is_partial_right());
        for feature in [Feature::Blowing, Feature::Embouchure] {
            figures.add(
                format!("{name} `{}`: error", feature.name()),
                &[50],
                self.error(feature),
            );
        }
        let pair = self
            .truth(Feature::Blowing)
            .map(|truth| [self.median(Feature::Blowing), truth]);
        let percent = pair.map(|[got, truth]| 100.0 * (got / truth - 1.0).abs());
        figures.add(format!("{name} `blowing`: error %"), &[50], percent);
        figures.add_pairs(
            format!("{name} `blowing`"),
            Statistic::RankCorrelation,
            pair,
        );
        if room == "dry" {
            let early = analysis
                .during(&(0.0..SILENT_UNTIL))
                .iter()
                .map(Frame::voiced);
            figures.add_share(format!("{name} pitch: voiced before the attack"), early);
        }
        self.figures = figures;
    }

    /// A note whose flow was prescribed, not blown.
    fn judge_forced(&mut self) {
        let (name, error) = (
            self.instrument.profile().name,
            self.waveform_error(&self.pulse),
        );
        let pair =
            (self.facts.closed_quotient).map(|it| [self.median(Feature::ClosedQuotient), it]);
        self.figures.add(
            format!("{name} pulse, forced: waveform error %"),
            &[50],
            error,
        );
        let name = format!("{name} pulse, forced: `closed_quotient`");
        self.figures
            .add_pairs(name, Statistic::RankCorrelation, pair);
    }

    fn judge_real(&mut self, analysis: &Analysis, f0: f32, span: &Range<f64>, settings: &Settings) {
        let (mut figures, profile) = (Figures::default(), self.instrument.profile());
        let (name, pitch) = (
            format!("real {}", profile.name),
            hz_to_note(f0, settings.tuning),
        );
        let named = analysis
            .during(span)
            .iter()
            .map(|it| is_on_pitch(it, f0, NAMED_CENTS));
        figures.add_share(format!("{name} pitch: frames on the named note"), named);
        let fit = Some(self.median(Feature::Fit)).filter(|it| it.is_finite());
        figures.add(
            format!("{name} `fit`, {}", self.facts.folder),
            &[25, 50],
            [fit.unwrap_or(0.0)],
        );
        let clipped = analysis.pulse.iter().filter(|it| it.abs() >= 0.999).count();
        figures.add_share(
            format!("{name} pulse: notes that clip"),
            [1000 * clipped > analysis.pulse.len()],
        );
        if matches!(profile.valve, Valve::Lips) {
            let error = only_position(pitch).map(|it| (self.median(Feature::Slide) - it).abs());
            figures.add(format!("{name} `slide`: error in positions"), &[90], error);
        }
        let alone = analysis.notes(settings).map(|notes| match notes[..] {
            [note] if (f32::from(note.number) - pitch).abs() < SAME_NOTE => Some(note),
            _ => None,
        });
        for (source, note) in NOTE_SOURCES.iter().zip(alone) {
            let name = format!("{name} notes, {source}");
            figures.add_share(
                format!("{name}: one played, that one alone sent"),
                [note.is_some()],
            );
            let delay = note.map(|it| 1000.0 * (it.start - ATTACK) as f32);
            figures.add(format!("{name}: ms after the attack"), &[10, 50, 90], delay);
        }
        (self.alone, self.figures) = (alone[0], figures);
    }
}

/// The slide's position for the notes that trombonists play in one place only.
fn only_position(pitch: f32) -> Option<f32> {
    let in_first = match pitch.round() as i32 {
        40..=46 => 46.0,
        47..=52 => 53.0,
        54..=56 => 58.0,
        _ => return None,
    };
    Some(1.0 + in_first - pitch.round())
}
