//! Cuts a few seconds of frames into notes, looking both ways.
//!
//! A note is a stretch of one clear pitch with enough evidence. The thresholds were set on real
//! melodies of the Philharmonia Orchestra's samples and of Bach10. Lengths are in hops of 2.5 ms.

use std::ops::Range;

use crate::analysis::{Feature, Frame, NoteEvent};

/// With less `confidence` a frame has no say in the pitch.
pub const CLEAR: f32 = 0.6;
/// In semitones. A stretch ends this far from its mean; neighbours nearer than `SAME_PITCH` are
/// one note, as the two halves of a wide vibrato are. A trill's notes lie 0.8 or more apart.
const STRETCH_REACH: f32 = 0.6;
pub const SAME_PITCH: f32 = 0.7;
/// A note needs so many hops of full evidence.
const EVIDENCE: f32 = 10.0;
/// A frame's evidence goes from none to full over these: its confidence; its dB under the loudest
/// frame within `NEARBY`, which discounts scoops and echoes; and its semitones in 15 ms.
const CONFIDENCES: [f32; 2] = [0.7, 0.95];
const QUIETNESS: [f32; 2] = [14.0, 4.0];
const SPEEDS: [f32; 2] = [0.5, 0.25];
const NEARBY: usize = 40;
/// The tongue makes the level dip by so many dB from both sides, each of `DIP_SIDE`. A radio
/// microphone that mutes falls at once by more than `MUTE_DB`.
const DIP_DB: f32 = 8.0;
const DIP_SIDE: usize = 48;
const DIP_WIDTH: usize = 12;
const MUTE_DB: f32 = 40.0;
/// `flutter` is known this long after its first beat.
const FLUTTER_DELAY: usize = 120;
/// An attack may sound an octave below, or a twelfth either way, or scoop, for this long.
const LONGEST_FLAW: usize = 40;
/// A stretch is part of a glide if its last third lies so many semitones from its first.
const GLIDE: f32 = 0.55;
/// A note starts where it comes within these dB of its peak, which is 5 %, or where it has risen
/// by `RISE_DB` from the dip before it. That is at most `SLOWEST_ATTACK` before its tone is clear.
const ATTACK_DB: f32 = 26.0;
const RISE_DB: f32 = 4.0;
const SLOWEST_ATTACK: usize = 60;
/// How late a slur's new pitch is.
const PITCH_LAG: usize = 4;

/// A note, as places among the frames.
pub struct Segment {
    pub start: usize,
    /// Where its pitch is clear.
    pub tone: Range<usize>,
    pub end: usize,
    /// As a MIDI number.
    pub pitch: f32,
    /// The highest of its attack, in dBFS.
    pub level: f32,
    pub is_tongued: bool,
}

#[derive(Clone)]
struct Stretch {
    span: Range<usize>,
    pitch: f32,
}

/// The frames, a column for each thing that matters.
struct Columns {
    voiced: Vec<bool>,
    pitch: Vec<f32>,
    confidence: Vec<f32>,
    level: Vec<f32>,
    peak: Vec<f32>,
    evidence: Vec<f32>,
    tongue: Vec<bool>,
    /// A note was sent live.
    sent: Vec<bool>,
}

/// The notes in order, and each frame's pitch.
pub fn find(frames: &[Frame]) -> (Vec<Segment>, Vec<f32>) {
    let columns = Columns::new(frames);
    let stretches = columns.well_founded(&columns.join(columns.stretches()));
    let stretches = columns.join(columns.without_passing(stretches));
    (columns.segments(&stretches), columns.pitch)
}

/// From 0 at the first of the ends to 1 at the second.
fn ramp(value: f32, [none, full]: [f32; 2]) -> f32 {
    ((value - none) / (full - none)).clamp(0.0, 1.0)
}

fn around(values: &[f32], at: usize, before: usize, after: usize) -> &[f32] {
    &values[at.saturating_sub(before)..values.len().min(at + after + 1)]
}

fn highest(values: &[f32]) -> f32 {
    values.iter().copied().fold(f32::MIN, f32::max)
}

fn lowest(values: &[f32]) -> f32 {
    values.iter().copied().fold(f32::MAX, f32::min)
}

impl Columns {
    fn new(frames: &[Frame]) -> Self {
        let column = |feature| -> Vec<f32> { frames.iter().map(|it| it.get(feature)).collect() };
        let [pitch, confidence, level, peak, flutter] = [
            Feature::Note,
            Feature::Confidence,
            Feature::Level,
            Feature::Peak,
            Feature::Flutter,
        ]
        .map(column);
        let evidence = |at: usize| {
            let near = around(&pitch, at, 3, 3);
            f32::from(frames[at].voiced())
                * ramp(confidence[at], CONFIDENCES)
                * ramp(
                    highest(around(&level, at, NEARBY, NEARBY)) - level[at],
                    QUIETNESS,
                )
                * ramp((near[near.len() - 1] - near[0]).abs(), SPEEDS)
        };
        let is_tongue = |at: usize| {
            let rim = || {
                highest(around(&level, at, DIP_SIDE, 0))
                    .min(highest(around(&level, at, 0, DIP_SIDE)))
            };
            level[at] <= lowest(around(&level, at, DIP_WIDTH, DIP_WIDTH))
                && rim() - level[at] > DIP_DB
                && rim() - lowest(around(&peak, at, DIP_WIDTH, 3)) < MUTE_DB
                && highest(around(&flutter, at, 0, FLUTTER_DELAY)) < 0.5
        };
        let is_start = |frame: &Frame| matches!(frame.event(), Some(NoteEvent::Start { .. }));
        let mut columns = Self {
            sent: frames.iter().map(is_start).collect(),
            voiced: frames.iter().map(Frame::voiced).collect(),
            evidence: (0..frames.len()).map(evidence).collect(),
            tongue: (0..frames.len()).map(is_tongue).collect(),
            pitch,
            confidence,
            level,
            peak,
        };
        let attacks = (0..frames.len()).filter(|&at| is_start(&frames[at]) && frames[at].tongued);
        attacks.for_each(|at| columns.add_tongue_before(at));
        columns
    }

    /// The live notes know lighter strokes of the tongue than a dip alone would prove.
    fn add_tongue_before(&mut self, sent: usize) {
        let (from, to) = (
            sent.saturating_sub(SLOWEST_ATTACK),
            self.level.len().min(sent + DIP_WIDTH),
        );
        if !self.is_parted(from, to - 1) {
            let dip = self.quietest(sent.saturating_sub(NEARBY), sent);
            self.tongue[dip] = true;
        }
    }

    fn quietest(&self, first: usize, last: usize) -> usize {
        let by_level = |a: &usize, b: &usize| self.level[*a].total_cmp(&self.level[*b]);
        (first..=last).rev().min_by(by_level).unwrap_or(last)
    }

    /// Whether a rest or the tongue comes between the end of one stretch and the start of the next.
    fn is_parted(&self, end: usize, start: usize) -> bool {
        (end..=start).any(|at| self.tongue[at] || !self.voiced[at])
    }

    /// Its pitch is the median, with each frame weighted by its evidence.
    fn stretch(&self, span: Range<usize>) -> Stretch {
        let weighted = |at: usize| (self.pitch[at], self.evidence[at] + 1e-3);
        let mut pitches: Vec<(f32, f32)> = span.clone().map(weighted).collect();
        pitches.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let mut left = 0.5 * pitches.iter().map(|it| it.1).sum::<f32>();
        let middle = pitches.iter().find(|it| {
            left -= it.1;
            left <= 0.0
        });
        let pitch = middle.map_or(0.0, |it| it.0);
        Stretch { span, pitch }
    }

    fn stretches(&self) -> Vec<Stretch> {
        let (mut spans, mut mean, mut count) = (Vec::<Range<usize>>::new(), 0.0, 0.0);
        for at in
            (0..self.pitch.len()).filter(|&at| self.voiced[at] && self.confidence[at] >= CLEAR)
        {
            let is_near = (self.pitch[at] - mean).abs() <= STRETCH_REACH;
            match spans.last_mut() {
                Some(span) if is_near && !self.is_parted(span.end, at) => span.end = at + 1,
                _ => {
                    spans.push(at..at + 1);
                    count = 0.0;
                }
            }
            count += 1.0;
            mean += (self.pitch[at] - mean) / count;
        }
        spans.into_iter().map(|span| self.stretch(span)).collect()
    }

    /// Makes one of neighbours that have the same pitch and nothing between them.
    fn join(&self, stretches: Vec<Stretch>) -> Vec<Stretch> {
        let mut joined: Vec<Stretch> = Vec::new();
        for next in stretches {
            match joined.last_mut() {
                Some(last)
                    if (last.pitch - next.pitch).abs() < SAME_PITCH
                        && !self.is_parted(last.span.end, next.span.start) =>
                {
                    *last = self.stretch(last.span.start..next.span.end);
                }
                _ => joined.push(next),
            }
        }
        joined
    }

    /// Those with evidence enough. Between two rests or strokes of the tongue, where a note was
    /// sent live, the best is kept however short: a staccatissimo may last 20 ms.
    fn well_founded(&self, stretches: &[Stretch]) -> Vec<Stretch> {
        let evidence = |it: &Stretch| self.evidence[it.span.clone()].iter().sum::<f32>();
        let mut kept = Vec::new();
        for slurred in stretches.chunk_by(|a, b| !self.is_parted(a.span.end, b.span.start)) {
            let was_sent = self.sent[slurred[0].span.start..slurred[slurred.len() - 1].span.end]
                .contains(&true);
            let best = slurred.iter().map(evidence).fold(0.0, f32::max);
            let needed = if was_sent {
                best.clamp(1.0, EVIDENCE)
            } else {
                EVIDENCE
            };
            kept.extend(slurred.iter().filter(|it| evidence(it) >= needed).cloned());
        }
        kept
    }

    /// Leaves out the pitches that are only passed: in a glide, or on the way into a note.
    fn without_passing(&self, stretches: Vec<Stretch>) -> Vec<Stretch> {
        let (mut kept, mut rest) = (Vec::<Stretch>::new(), stretches.into_iter().peekable());
        while let Some(this) = rest.next() {
            let Range { start, end } = this.span;
            let last = kept.last().filter(|it| !self.is_parted(it.span.end, start));
            let next = rest.peek().filter(|it| !self.is_parted(end, it.span.start));
            let travel = self.travel(&this.span);
            let glides = |step: f32| travel.abs() > GLIDE && travel * step > 0.0;
            let is_flaw = next.is_some_and(|next| {
                let step = next.pitch - this.pitch;
                let is_register =
                    (step - 12.0).abs() < SAME_PITCH || (18.0..21.0).contains(&step.abs());
                end - start < LONGEST_FLAW
                    && 2 * next.span.len() > 3 * (end - start)
                    && (is_register || glides(step))
            });
            if !is_flaw && !last.is_some_and(|last| glides(this.pitch - last.pitch)) {
                kept.push(this);
            }
        }
        kept
    }

    /// The semitones from the first third of a span to the last, if the middle lies well between.
    fn travel(&self, span: &Range<usize>) -> f32 {
        let third = span.len() / 3;
        let mean = |n: usize| {
            self.pitch[span.start + n * third..][..third]
                .iter()
                .sum::<f32>()
        };
        let [first, second] = [mean(1) - mean(0), mean(2) - mean(1)];
        let is_even = (0.25..4.0).contains(&(first / second));
        if is_even {
            (first + second) / third as f32
        } else {
            0.0
        }
    }

    fn segments(&self, stretches: &[Stretch]) -> Vec<Segment> {
        let mut segments: Vec<Segment> = Vec::new();
        for Stretch { span, pitch } in stretches {
            let (start, is_tongued) = self.start(span, segments.last().map(|it| &it.tone));
            if let Some(last) = segments.last_mut() {
                last.end = last.end.min(start);
            }
            let sounding = self.voiced[span.end..].iter().take_while(|&&it| it);
            segments.push(Segment {
                start,
                tone: span.start.max(start)..span.end,
                end: span.end + sounding.count(),
                pitch: *pitch,
                level: highest(&self.level[span.start..span.end.min(span.start + 2 * NEARBY)]),
                is_tongued,
            });
        }
        segments
    }

    /// Where the note of this tone begins, and whether with an attack.
    fn start(&self, tone: &Range<usize>, last: Option<&Range<usize>>) -> (usize, bool) {
        let first = tone.start;
        let floor = last
            .map_or(0, |last| last.start + last.len() / 2 + 1)
            .min(first);
        let after_last = last.map_or(0, |last| last.end.saturating_sub(DIP_WIDTH));
        let earliest = first
            .saturating_sub(SLOWEST_ATTACK)
            .max(after_last)
            .max(floor);
        let dip = self.quietest(earliest, first);
        let body = highest(&self.level[first..tone.end.min(first + NEARBY)]);
        if let Some(last) = last
            && !self.is_parted(last.end, first)
            && body - self.level[dip] <= DIP_DB
        {
            let change = last.end.max(first.saturating_sub(SLOWEST_ATTACK / 3));
            return (change.saturating_sub(PITCH_LAG).max(floor), false);
        }
        let audible = highest(&self.peak[first..tone.end.min(first + 5 * NEARBY)]) - ATTACK_DB;
        let mut start = (tone.clone().find(|&at| self.peak[at] >= audible)).unwrap_or(first);
        let has_risen = |at: usize| at > dip && self.level[at - 1] > self.level[dip] + RISE_DB;
        // A low note's first pulses come only once in several hops.
        while has_risen(start) && highest(around(&self.peak, start - 1, DIP_WIDTH, 0)) > audible {
            start -= 1;
        }
        (start.max(floor), true)
    }
}
