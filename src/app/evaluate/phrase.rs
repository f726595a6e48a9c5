//! The measures of a phrase, simulated or real.

use std::f64::consts::TAU;

use rustfft::num_complex::Complex64;

use super::heard::HeardNote;
use super::tracking::{Tracking, TruthRow};
use super::{Analysis, Facts, Figures, NOTE_SOURCES, SAME_NOTE, Signal, Statistic};
use crate::analysis::{Feature, Frame};
use crate::dsp::{median, quantiles};
use crate::error::Result;
use crate::instruments::{Instrument, Settings};

/// In seconds. A gesture is judged from `SETTLED` to `ENDING` before the end, `GESTURE_LAG` late.
const SETTLED: f64 = 0.4;
const ENDING: f64 = 0.295;
const GESTURE_LAG: f64 = 0.03;
/// A vibrato's rate is judged from here.
const VIBRATO_KNOWN: f64 = 1.0;
/// A note that starts so long before its label is still that note.
const EARLY: f64 = 0.15;
/// In a case of a known fault, how far a note's start and end may lie from their labels.
const CASE_TOLERANCES: [f64; 2] = [0.1, 0.2];
/// A note shorter than this says nothing of the breath.
const SHORTEST_EVEN: f64 = 0.18;
const TECHNIQUES: [Feature; 4] = [
    Feature::Flutter,
    Feature::Growl,
    Feature::Subtone,
    Feature::Muffle,
];

/// A note that was played. In a melody it covers the repeats of its pitch.
pub struct Label {
    pub start: f64,
    pub end: f64,
    /// As a MIDI number.
    pub pitch: f32,
}

/// Either may be empty.
pub struct PhraseTruth {
    pub rows: Vec<TruthRow>,
    pub labels: Vec<Label>,
}

/// Through a phrase: the time, the feature, and the truth.
pub type Gesture = Vec<(f64, f32, f32)>;

pub struct PhraseResult {
    pub facts: Facts,
    pub instrument: Instrument,
    pub tracking: Tracking,
    pub blowing: Gesture,
    pub embouchure: Gesture,
    /// How far `blowing` moves in a real swell, and between the notes of an even melody.
    swell: Option<f32>,
    steps: Vec<f32>,
    figures: Figures,
}

impl PhraseResult {
    pub fn new(
        facts: &Facts,
        sound: Signal,
        truth: &PhraseTruth,
        settings: &Settings,
    ) -> Result<Self> {
        let analysis = Analysis::of(sound, settings)?;
        let end = truth.rows.last().map_or(0.0, |row| row.time) - ENDING;
        let gesture = |feature, played: fn(&TruthRow) -> Option<f32>| {
            let rows = truth
                .rows
                .iter()
                .filter(|row| (SETTLED..end).contains(&row.time) && row.f0 != 0.0);
            let point = |row: &TruthRow| {
                Some((
                    row.time,
                    analysis.known_at(row.time + GESTURE_LAG)?.get(feature),
                    played(row)?,
                ))
            };
            rows.filter_map(point).collect()
        };
        let mut result = Self {
            facts: facts.clone(),
            instrument: settings.instrument,
            tracking: Tracking::of(&analysis, &truth.rows),
            blowing: gesture(Feature::Blowing, |row| row.blowing),
            embouchure: gesture(Feature::Embouchure, |row| row.embouchure),
            swell: None,
            steps: Vec::new(),
            figures: Figures::default(),
        };
        // Only a simulation knows the player's breath.
        if truth.rows.iter().any(|row| row.blowing.is_some()) {
            result.judge_simulated(&analysis, end);
        } else {
            result.judge_real(&analysis, &truth.labels);
            result.judge_melody(&analysis, &truth.labels, settings);
        }
        Ok(result)
    }

    /// The figures of each phrase, and those that compare phrases.
    pub fn gather(phrases: &[Self], figures: &mut Figures) {
        for phrase in phrases {
            figures.merge(&phrase.figures);
            let alike = phrases
                .iter()
                .filter(|it| it.facts.folder == phrase.facts.folder);
            if let Some(swell) = median(alike.filter_map(|it| it.swell)) {
                let name = phrase.instrument.profile().name;
                let name = format!("real {name} `blowing`: from note to note, % of a swell");
                figures.add(
                    name,
                    &[90],
                    phrase.steps.iter().map(|step| 100.0 * step / swell),
                );
            }
        }
    }

    fn judge_simulated(&mut self, analysis: &Analysis, end: f64) {
        let (name, technique) = (self.instrument.profile().name, self.facts.kind.as_str());
        let (figures, tracking) = (&mut self.figures, &self.tracking);
        figures.add_share(
            format!("{name} pitch: phrase frames within 50 cents"),
            tracking.on_pitch.clone(),
        );
        if matches!(technique, "legato" | "staccato") {
            figures.add(
                format!("{name} pitch: ms to lock"),
                &[50, 90],
                tracking.lock_milliseconds.clone(),
            );
        }
        // The truth does not tell how many attacks these have.
        let has_several = matches!(technique, "legato" | "staccato" | "plain" | "mixed" | "");
        if self.facts.room == "dry" && !has_several {
            let onsets: f32 = analysis
                .frames
                .iter()
                .map(|it| it.get(Feature::Onset))
                .sum();
            figures.add_share(
                format!("{name} pitch: phrases of one attack that have one onset"),
                [onsets == 1.0],
            );
        }
        if matches!(technique, "swell" | "lipping" | "legato") {
            for (feature, gesture) in [("blowing", &self.blowing), ("embouchure", &self.embouchure)]
            {
                let errors = gesture.iter().map(|(_, got, truth)| (got - truth).abs());
                figures.add(
                    format!("{name} `{feature}` during {technique}: error"),
                    &[50, 90],
                    errors,
                );
            }
        }
        let flutter = analysis.settled(Feature::Flutter, &(SETTLED..end));
        let is_right = flutter.is_finite() && (flutter > 0.5) == (technique == "flutter");
        figures.add_share(
            format!("{name} techniques: flutter tongue told from the rest"),
            [is_right],
        );
        if technique == "vibrato" {
            let rate = analysis.settled(Feature::VibratoRate, &(VIBRATO_KNOWN..end));
            let error = strongest_rate(&self.blowing).map(|truth| (rate - truth).abs());
            figures.add(
                format!("{name} techniques: error of `vibrato_rate` in Hz"),
                &[100],
                error,
            );
        }
    }

    fn judge_real(&mut self, analysis: &Analysis, labels: &[Label]) {
        let (frames, figures) = (&analysis.frames, &mut self.figures);
        let name = format!("real {}", self.instrument.profile().name);
        figures.add_share(
            format!("{name} pitch: phrase frames within 50 cents"),
            self.tracking.on_pitch.clone(),
        );
        let loudest = frames
            .iter()
            .map(|it| it.get(Feature::Level))
            .fold(f32::MIN, f32::max);
        let is_within = |db: f32| move |frame: &&Frame| frame.get(Feature::Level) > loudest - db;
        match self.facts.kind.as_str() {
            "swell" => {
                // The first fifth of a second is the attack.
                let sounding = frames
                    .iter()
                    .filter(|it| it.voiced())
                    .skip(80)
                    .filter(is_within(30.0));
                let pairs: Vec<_> = sounding
                    .map(|it| [Feature::Blowing, Feature::Level].map(|f| it.get(f)))
                    .collect();
                let ends = quantiles(pairs.iter().map(|it| it[0]), [0.05, 0.95]);
                self.swell = ends.map(|[low, high]| high - low);
                let follows = Statistic::RankCorrelation.of(&pairs).unwrap_or(0.0);
                figures.add(
                    format!("{name} `blowing`: rank correlation with a swell's level"),
                    &[0],
                    [follows],
                );
            }
            "flutter" => {
                let loud = analysis
                    .during(&(SETTLED..f64::MAX))
                    .iter()
                    .filter(is_within(15.0));
                let lit = loud.map(|it| {
                    [
                        f32::from(it.get(Feature::Flutter) > 0.5 && it.get(Feature::Growl) < 0.5),
                        1.0,
                    ]
                });
                let share = Statistic::Ratio(1)
                    .of(&lit.collect::<Vec<_>>())
                    .map(|it| [it, 1.0]);
                let name =
                    format!("{name} techniques: fluttered frames with `flutter` and no `growl` %");
                figures.add_pairs(name, Statistic::PERCENT, share);
            }
            kind => {
                let is_on = |frame: &Frame, feature| frame.voiced() && frame.get(feature) > 0.5;
                let switches = |it| {
                    frames
                        .windows(2)
                        .filter(|pair| !is_on(&pair[0], it) && is_on(&pair[1], it))
                        .count()
                };
                let count: usize = TECHNIQUES.into_iter().map(switches).sum();
                let pair = frames.last().map(|last| [count as f32, last.time() as f32]);
                figures.add_pairs(
                    format!("{name} techniques: switched on in plain playing, a minute"),
                    Statistic::Ratio(60),
                    pair,
                );
                let long = labels
                    .iter()
                    .filter(|it| kind == "joined" && it.end - it.start > SHORTEST_EVEN);
                let late_half = |it: &Label| it.start.midpoint(it.end)..it.end - GESTURE_LAG;
                let blown: Vec<f32> = long
                    .map(|it| analysis.settled(Feature::Blowing, &late_half(it)))
                    .collect();
                self.steps = blown
                    .windows(2)
                    .map(|pair| (pair[1] - pair[0]).abs().min(f32::MAX))
                    .collect();
            }
        }
    }

    fn judge_melody(&mut self, analysis: &Analysis, labels: &[Label], settings: &Settings) {
        let Some(end) = labels.iter().map(|it| it.end).reduce(f64::max) else {
            return;
        };
        let is_match = |note: &HeardNote, label: &Label| {
            (f32::from(note.number) - label.pitch).abs() < SAME_NOTE
                && note.start > label.start - EARLY
                && note.start < label.end
        };
        for (source, mut notes) in NOTE_SOURCES.iter().zip(analysis.notes(settings)) {
            notes.retain(|note| note.start < end);
            let stray = notes
                .iter()
                .filter(|note| !labels.iter().any(|it| is_match(note, it)));
            let offset = |label: &Label| {
                let note = notes.iter().find(|note| is_match(note, label))?;
                Some(1000.0 * (note.start - label.start).abs() as f32)
            };
            let offsets: Vec<f32> = labels.iter().filter_map(offset).collect();
            let wrong = stray.count() + labels.len() - offsets.len();
            let name = format!("real {} melodies, {source}", self.instrument.profile().name);
            let pair = [wrong as f32, labels.len() as f32];
            self.figures.add_pairs(
                format!("{name}: notes stray or missed, per 100"),
                Statistic::PERCENT,
                [pair],
            );
            self.figures.add(
                format!("{name}: ms from the label's start"),
                &[50, 90],
                offsets,
            );
        }
    }
}

/// The frequency at which the truth swings most, to a hundredth of a hertz, if it swings.
fn strongest_rate(gesture: &Gesture) -> Option<f32> {
    let mean = gesture.iter().map(|it| it.2).sum::<f32>() / gesture.len() as f32;
    let swing = |hz: f64| {
        let turned = gesture
            .iter()
            .map(|it| f64::from(it.2 - mean) * Complex64::cis(TAU * hz * it.0));
        (hz, turned.sum::<Complex64>().norm() / gesture.len() as f64)
    };
    let swings = (100..1500).map(|n| swing(f64::from(n) / 100.0));
    let (hz, size) = swings.max_by(|a, b| a.1.total_cmp(&b.1))?;
    (size > 1e-3).then_some(hz as f32)
}

/// A recording of a known fault passes if its notes are just those of its labels.
pub fn judge_case(
    case: &str,
    sound: Signal,
    labels: &[Label],
    settings: &Settings,
) -> Result<Figures> {
    let mut figures = Figures::default();
    let is_right = |(note, label): (&HeardNote, &Label)| {
        (f32::from(note.number) - label.pitch).abs() < 0.5
            && (note.start - label.start).abs() < CASE_TOLERANCES[0]
            && (note.end - label.end).abs() < CASE_TOLERANCES[1]
    };
    for (source, notes) in NOTE_SOURCES
        .iter()
        .zip(Analysis::of(sound, settings)?.notes(settings))
    {
        let passes = notes.len() == labels.len() && notes.iter().zip(labels).all(is_right);
        figures.add_share(
            format!("reported faults, {source}: cases with just the right notes"),
            [passes],
        );
        if !passes {
            let pair = [notes.len() as f32, 1.0];
            figures.add_pairs(
                format!("reported faults, {source}: notes in the failed case {case}"),
                Statistic::Ratio(1),
                [pair],
            );
        }
    }
    Ok(figures)
}
