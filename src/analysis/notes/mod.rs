//! Cuts the pitch into notes, as a keyboard would send them. Nothing here allocates.
//!
//! A tone is the player's unless [`background`] finds otherwise, and lasts until its [`release`].
//! `voiced`, `onset` and `f0` follow it at once. A note cannot be taken back, so it waits: each
//! attack by the [`tongue`], and each move away from the [`sounding`] note, opens the question of
//! a name, and [`evidence`] closes it.

mod background;
mod evidence;
mod phrase;
mod release;
mod sounding;
mod thresholds;
mod tongue;
mod travel;
mod velocity;

use rustfft::num_complex::Complex32;

use self::background::Background;
use self::evidence::{Approach, Evidence, Loudness};
use self::phrase::Phrase;
use self::release::Release;
use self::sounding::Sounding;
use self::thresholds::{Attack, CHANGE, DOUBT, SIZE, STAGE};
use self::tongue::{Tongue, Touch};
use self::travel::Travel;
use self::velocity::expected_velocity;
pub use self::velocity::velocity;
use super::pitch::{Pitch, Stillness, stopwatch};
use super::{Feature, Frame, HOP_SECONDS, Listening, NoteEvent};

pub struct Notes {
    valve: Attack,
    /// How far a note can be bent, in semitones.
    reach: f32,
    background: Background,
    tongue: Tongue,
    evidence: Evidence,
    phrase: Option<Phrase>,
    at_rest: Stillness,
    /// For how many seconds the tone has been clean.
    clean: f32,
    /// And no note has sounded.
    rested: f32,
    /// The level of the last notes, in dBFS.
    playing: f32,
}

impl Notes {
    pub fn new(listening: &Listening) -> Self {
        Self {
            valve: Attack::of(listening.valve),
            reach: listening.bend_range.max(CHANGE.hysteresis_semitones),
            background: Background::new(listening.valve),
            tongue: Tongue::new(),
            evidence: Evidence::new(listening),
            phrase: None,
            at_rest: Stillness::default(),
            clean: 0.0,
            rested: f32::INFINITY,
            playing: SIZE.usual_dbfs,
        }
    }

    /// Takes a hop without a pitch.
    pub fn rest(&mut self, frame: &mut Frame) {
        (self.clean, self.rested) = (0.0, self.rested + HOP_SECONDS);
        self.tongue.listen(frame.get(Feature::Level), false);
        self.background.listen(frame.get(Feature::Level), false);
        self.fall_silent(frame);
    }

    /// Takes a hop with a pitch, and sets the frame's `voiced`, `onset`, `f0`, `note`,
    /// `confidence`, age and event.
    pub fn play(&mut self, pitch: &Pitch, harmonics: &[Complex32], frame: &mut Frame) {
        self.listen(pitch, frame);
        if !self.is_played(pitch, harmonics) {
            return self.fall_silent(frame);
        }
        let (mut phrase, is_first) = match self.phrase.take() {
            Some(phrase) => (phrase, false),
            None => (Phrase::new(pitch), true),
        };
        let is_onset = is_first || phrase.is_tongued(pitch, &self.tongue, self.at_rest.seconds());
        if is_onset {
            phrase.attack = Some(0.0);
            self.tongue.restart();
            self.evidence.clear();
        }
        frame.set(Feature::Voiced, 1.0);
        frame.set(Feature::Onset, f32::from(is_onset));
        frame.set(Feature::F0, pitch.f0);
        frame.set(Feature::Note, pitch.note);
        frame.set(Feature::Confidence, pitch.confidence());
        phrase.set_age(pitch, is_onset, frame);

        if let Some(key) = self.name(&mut phrase, pitch) {
            self.start(key, &mut phrase, pitch, harmonics, frame);
        }
        frame.key_pitch = phrase.note.as_ref().map_or(pitch.note, |note| note.bent);
        self.phrase = Some(phrase);
    }

    fn listen(&mut self, pitch: &Pitch, frame: &Frame) {
        self.clean = stopwatch(
            self.clean,
            pitch.mismatch < STAGE.clean && !pitch.leapt && !self.tongue.is_falling(),
        );
        self.tongue.listen(pitch.level, self.is_clean());
        if frame.voiced() && frame.get(Feature::Flutter) > 0.5 {
            self.tongue.pass_beat();
        }
        let is_clear = pitch.mismatch < CHANGE.clear;
        self.at_rest
            .watch(pitch.note, f32::from(is_clear) * CHANGE.at_rest_semitones);
        self.evidence.follow(pitch);
        let note = self.phrase.as_ref().and_then(|it| it.note.as_ref());
        self.rested = stopwatch(self.rested, note.is_none());
        self.background.listen(pitch.level, note.is_some());
        if let Some(sharp) = note.and_then(Sounding::sharpness) {
            self.evidence.tune(sharp);
        }
        if let Some(peak) = note.and_then(Sounding::peak) {
            self.playing += (peak - self.playing) * (HOP_SECONDS / SIZE.following_seconds);
        }
    }

    fn is_clean(&self) -> bool {
        self.clean > STAGE.clean_seconds
    }

    /// Whether the tone is the player's.
    fn is_played(&mut self, pitch: &Pitch, harmonics: &[Complex32]) -> bool {
        let (is_clean, is_clear) = (self.is_clean(), pitch.mismatch < CHANGE.clear);
        let Some(phrase) = &mut self.phrase else {
            // Under a new attack, the pitch that was ringing on is stale.
            let is_fresh = pitch.leapt || is_clear;
            return !self.background.is_distant(pitch, harmonics)
                && !self
                    .background
                    .is_tail(pitch, is_clean, self.tongue.is_rising())
                && is_fresh;
        };
        let is_slur =
            is_clear && phrase.note.is_some() && !phrase.is_at(pitch, CHANGE.hysteresis_semitones);
        let is_new = is_slur && !self.background.is_related(pitch);
        let is_released =
            phrase.release.has_come(pitch, is_slur) && !is_new && !self.tongue.is_rising();
        !is_released && (phrase.note.is_some() || !self.background.is_distant(pitch, harmonics))
    }

    fn fall_silent(&mut self, frame: &mut Frame) {
        for feature in [Feature::Voiced, Feature::Onset, Feature::Confidence] {
            frame.set(feature, 0.0);
        }
        frame.age = frame.age.saturating_add(1);
        if let Some(phrase) = self.phrase.take().filter(|it| it.note.is_some()) {
            self.background
                .ring_on(phrase.release.level(), frame.get(Feature::Level));
            frame.event = Some(NoteEvent::End);
        }
    }

    /// The key of the note that starts on this hop, if one does.
    fn name(&mut self, phrase: &mut Phrase, pitch: &Pitch) -> Option<f32> {
        let (depth, is_attack) = (self.tongue.depth(), phrase.attack.is_some());
        let approach = match (&mut phrase.attack, &mut phrase.note) {
            (Some(seconds), _) => {
                *seconds += HOP_SECONDS;
                Some(if self.rested > DOUBT.echo_seconds {
                    Approach::Entry
                } else {
                    Approach::Attack
                })
            }
            (None, note) => note.as_mut()?.follow(pitch, depth),
        };
        let Some(approach) = approach else {
            self.evidence.clear();
            let note = phrase.note.as_ref()?;
            let key = self.evidence.name_of(pitch.note);
            return ((note.bent - note.key).abs() > self.reach && key != note.key).then_some(key);
        };
        if self.tongue.is_dying() && !is_attack {
            self.evidence.clear();
        }
        let loudness = Loudness {
            under_playing: self.playing - pitch.level,
            in_dip: if self.tongue.is_rising() || self.is_clean() {
                0.0
            } else {
                depth
            },
            has_peaked: is_attack
                && depth > DOUBT.peaked_db
                && self.tongue.peak() > self.playing - DOUBT.full_size_db,
        };
        let key = self.evidence.weigh(pitch, approach, &loudness)?;
        let is_same = phrase.note.as_ref().is_some_and(|note| note.key == key);
        (is_attack || !is_same).then_some(key)
    }

    fn start(
        &mut self,
        key: f32,
        phrase: &mut Phrase,
        pitch: &Pitch,
        harmonics: &[Complex32],
        frame: &mut Frame,
    ) {
        // A new pitch can be sure before the sound has sprung back from the tongue.
        if phrase.attack.is_none()
            && self.tongue.touch() == Some(Touch::Stop)
            && !phrase.travel.is_lip_slur()
        {
            frame.set(Feature::Onset, 1.0);
            phrase.attack = Some(frame.age as f32 * HOP_SECONDS + HOP_SECONDS);
            self.tongue.restart();
        }
        let attack = phrase.attack.take();
        frame.event = Some(NoteEvent::Start {
            note: key as u8,
            velocity: expected_velocity(
                &self.valve,
                pitch,
                harmonics,
                &self.tongue,
                attack.is_some(),
            ),
        });
        frame.tongued = attack.is_some();
        frame.note_delay = attack.map_or(frame.age as f32 * HOP_SECONDS, |it| it - HOP_SECONDS);
        if (pitch.note - phrase.place).abs() > CHANGE.hysteresis_semitones {
            (frame.age, phrase.place) = (0, pitch.note);
        }
        phrase.note = Some(Sounding::new(key, pitch));
        phrase.release = Release::new(pitch);
        phrase.travel = Travel::new(pitch.note);
        self.background.remember(key);
        if attack.is_none() {
            self.tongue.restart();
        }
        self.evidence.clear();
    }
}
