//! Pitch, voicing and notes.
//!
//! The sound is narrowed to the band of the lowest harmonics; [`follower`] picks a period from
//! its sliding autocorrelation, while [`gate`] keeps the room out; [`notes`] cuts the result into
//! notes. Nothing here allocates after it is made.

mod candidate;
mod correlation;
mod echo;
mod follower;
mod gate;
mod held;
mod notes;
mod repeat;
mod stillness;
mod tongue;
mod travel;

use self::follower::Follower;
use self::gate::Gate;
use self::notes::{Moment, Notes};
pub(super) use self::stillness::Stillness;
use super::{Feature, Frame, HOP, HOP_SECONDS, Listening, RATE};
use crate::dsp::simd::dot;
use crate::dsp::units::{hz_to_note, power_to_db};
use crate::dsp::{Biquad, History};

/// The ratio by which a note may lie outside the range: a semitone.
const OUT_OF_TUNE: f32 = 1.06;
const HIGHEST_HZ: f32 = 2400.0;
/// The band's corners, as shares of the lowest and the highest note. Low harmonics settle first in
/// an attack, and leave peaks broad enough to interpolate.
const LOW_CORNER: f32 = 0.6;
const HIGH_CORNER: f32 = 0.7;
/// A bell lets out little of the lowest fundamentals, so the band is lifted under this many times
/// the lowest note.
const LIFT: f32 = 2.3;
/// A range that reaches under the first frequency would let in the mains. Its band starts at the
/// second instead, with no lift, and its lowest notes are known by their harmonics.
const HUM_HZ: f32 = 80.0;
const OVER_HUM_HZ: f32 = 100.0;
/// A pedal note has little sound under this, however narrow the range that is asked for.
const LOWEST_HIGH_CORNER_HZ: f32 = 480.0;
/// The envelope is the power of as few whole periods as fill this many samples.
const SHORTEST_ENVELOPE: f32 = 80.0;
/// The mismatch at which `confidence` is 0.
const HOPELESS: f32 = 0.5;
/// A change of period under this share (2 cents) is jitter, and is averaged over this time.
const JITTER: f32 = 0.0012;
const STEADYING_SECONDS: f32 = 0.08;

pub struct PitchTracker {
    tuning: f32,
    filters: [Biquad; 3],
    band: History,
    gate: Gate,
    follower: Follower,
    notes: Notes,
    /// The period last reported, in samples.
    period: f32,
}

impl PitchTracker {
    pub fn new(listening: &Listening) -> Self {
        let (lowest, highest) = listening.frequencies.clone().into_inner();
        let longest = OUT_OF_TUNE * RATE / lowest;
        let [low_corner, lift_end] = if lowest < HUM_HZ {
            [OVER_HUM_HZ; 2]
        } else {
            [LOW_CORNER, LIFT].map(|share| (share * lowest).max(HUM_HZ))
        };
        Self {
            tuning: listening.tuning,
            filters: [
                Biquad::high_pass(low_corner / RATE),
                Biquad::low_shelf(low_corner / RATE, lift_end / RATE),
                Biquad::low_pass((HIGH_CORNER * highest).max(LOWEST_HIGH_CORNER_HZ) / RATE),
            ],
            band: History::new(2 * longest as usize + 8 * HOP),
            gate: Gate::new(listening),
            follower: Follower::new(RATE / (OUT_OF_TUNE * highest).min(HIGHEST_HZ)..=longest),
            notes: Notes::new(),
            period: 0.0,
        }
    }

    pub fn set_gate(&mut self, gate: Option<f32>) {
        self.gate.set_by_hand(gate);
    }

    /// Sets the frame's `voiced`, `onset`, `f0`, `note`, `confidence` and `event`, from its
    /// `level`. While voiced, `f0` lies between 25 and 2400 Hz. Every new note, slurred or not, has
    /// a `Start` event.
    pub fn track(&mut self, sound: &[f32], frame: &mut Frame) {
        let mut hop = [0.0; HOP];
        hop.copy_from_slice(&sound[sound.len() - HOP..]);
        self.filters
            .iter_mut()
            .for_each(|filter| filter.filter(&mut hop));

        self.band.push(&hop);

        let level = frame.get(Feature::Level);
        self.gate.hear(level);
        let held = self.follower.advance(self.band.samples(), &self.gate);
        self.gate.learn(held.map(|held| RATE / held.repeat.period));
        let was_voiced = frame.voiced();
        frame.set(Feature::Voiced, f32::from(held.is_some()));
        let Some(held) = held else {
            frame.set(Feature::Onset, 0.0);
            frame.set(Feature::Confidence, 0.0);
            frame.event = self.notes.rest(level);
            return;
        };
        let period = steady(self.period, held.repeat.period);
        self.period = period;
        let now = Moment {
            pitch: hz_to_note(RATE / period, self.tuning),
            confidence: (1.0 - held.repeat.mismatch / HOPELESS).max(0.0).powi(2),
            level: envelope(sound, period),
            leapt: held.is_new(),
            flutters: was_voiced && frame.get(Feature::Flutter) > 0.5,
        };
        frame.set(Feature::F0, RATE / period);
        frame.set(Feature::Note, now.pitch);
        frame.set(Feature::Confidence, now.confidence);
        let start = self.notes.play(now);
        frame.set(
            Feature::Onset,
            f32::from(start.as_ref().is_some_and(|start| start.attacked)),
        );
        frame.event = start.map(|start| start.event);
    }
}

/// The period to report next. A jitter of a cent or two is averaged away, and any larger move goes
/// straight through: the result is never more than five cents behind.
fn steady(reported: f32, measured: f32) -> f32 {
    let change = measured - reported;
    let jitters = change / (JITTER * measured);
    let share = (1.0 + jitters.powi(4)) * (HOP_SECONDS / STEADYING_SECONDS);
    reported + change * share.min(1.0)
}

/// The level of the newest whole periods in dBFS: quicker than `level`, and as free of ripple.
fn envelope(sound: &[f32], period: f32) -> f32 {
    let newest = &sound[sound.len() - whole_periods(period)..];
    power_to_db(dot(newest, newest) / newest.len() as f32)
}

/// The samples in the fewest whole periods that make a steady envelope.
pub(super) fn whole_periods(period: f32) -> usize {
    (period * (SHORTEST_ENVELOPE / period).ceil()).round() as usize
}
