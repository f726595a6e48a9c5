//! A player who reads a score into a voice, one sample at a time.

use super::air::{AirSound, settled_rms};
use super::gestures::{Cue, TONGUE_SECONDS};
use super::{Curve, Dynamic, Score, ScoreNote, Technique};
use crate::acoustics::{Gesture, Grip, Sample, VOICE_RATE, Voice};
use crate::error::Result;
use crate::instruments::Settings;

const RATE: f64 = VOICE_RATE as f64;
/// Rests before the first note, and after the last while it dies away.
const OPENING_SECONDS: f64 = 0.01;
const CLOSING_SECONDS: f64 = 0.25;
/// How long the breath and the tongue take to follow their aim, in seconds.
const BREATH_LAG: f64 = 0.012;
const TONGUE_LAG: f64 = 0.002;
/// The peak at a sound check, as a share of full scale: −12 dB.
const HEADROOM: f64 = 0.25;
/// An air sound's RMS over a mezzo forte's: −24 dB.
const AIR_LEVEL: f64 = 0.06;

/// Which physical model plays.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Model {
    /// The fullest there is; the clarinet has tone holes and a reed with mass
    Full,
    /// That of the instrument's paper; the clarinet is a plain tube with a quasi-static reed
    Paper,
}

impl Model {
    fn voice(self, settings: &Settings) -> Result<Box<dyn Voice>> {
        let profile = settings.instrument.profile();
        match self {
            Self::Full => (profile.voice)(settings),
            Self::Paper => (profile.paper_voice)(settings),
        }
    }
}

/// The samples of a score, at [`VOICE_RATE`].
pub struct Performance {
    score: Score,
    voice: Box<dyn Voice>,
    /// The note being played, and the samples since it began.
    index: usize,
    age: u32,
    /// The partial that a lip slur has chosen for this note.
    slurred_partial: Option<u8>,
    /// What the player does now, without the ripple.
    gesture: Gesture,
    /// Only for a score with air sounds, with how much of it is heard now.
    air: Option<(AirSound, f64)>,
}

impl Performance {
    /// `score` on the instrument that `settings` describe.
    pub fn new(score: &Score, model: Model, settings: &Settings) -> Result<Self> {
        let air = if score.notes.iter().any(|note| note.has(Technique::Air)) {
            let rms = AIR_LEVEL * settled_rms(rehearse(Curve(vec![]), model, settings)?);
            Some((
                AirSound::new(model.voice(settings)?, score.instrument, rms),
                0.0,
            ))
        } else {
            None
        };
        let first = score.notes.iter().find_map(|note| note.pitch);
        let mut score = score.clone();
        score
            .notes
            .insert(0, ScoreNote::plain(None, OPENING_SECONDS));
        score.notes.push(ScoreNote::plain(None, CLOSING_SECONDS));
        Ok(Self {
            score,
            voice: model.voice(settings)?,
            index: 0,
            age: 0,
            slurred_partial: None,
            gesture: Gesture {
                note: first.unwrap_or(ScoreNote::USUAL_PITCH),
                partial: None,
                blowing: 0.0,
                embouchure: None,
                tongue: 1.0,
            },
            air,
        })
    }

    /// The pressure at the microphone, in pascals, to take as full scale. As at a sound check, it
    /// is set on one note: mezzo forte, or the loudest dynamic in `score` if that is louder.
    pub fn sound_check(score: &Score, model: Model, settings: &Settings) -> Result<f64> {
        let marked = score.notes.iter().flat_map(|note| &note.blowing.0).copied();
        let hardest = marked.fold(Dynamic::Mf.blowing(score.instrument), f64::max);
        let sound = rehearse(Curve(vec![hardest]), model, settings)?;
        let peak = sound.fold(1e-3, |peak, x| x.abs().max(peak));
        Ok(peak / HEADROOM)
    }

    /// What the player is doing.
    pub(super) fn gesture(&self) -> &Gesture {
        &self.gesture
    }

    /// The same, as the instrument has it.
    pub(super) fn grip(&self) -> Grip {
        self.voice.grip(&self.gesture)
    }

    fn begin_next_note(&mut self) {
        (self.index, self.age) = (self.index + 1, 0);
        let note = self.score.notes.get(self.index);
        let slur = note.filter(|note| note.has(Technique::LipSlur));
        // On one length of tube, partials go as their frequencies.
        self.slurred_partial = slur.and_then(|note| note.pitch).map(|pitch| {
            let ratio = ((pitch - self.gesture.note) / 12.0).exp2();
            (f64::from(self.grip().partial) * ratio).round().max(1.0) as u8
        });
    }

    /// What the score asks for now, and the ripple on the breath.
    fn aim(&self) -> Option<(Gesture, f64)> {
        let note = self.score.notes.get(self.index)?;
        let Some(pitch) = note.pitch else {
            let rest = Gesture {
                blowing: 0.0,
                // Once the breath has gone, the tongue is ready for the next note.
                tongue: self
                    .gesture
                    .tongue
                    .max(f64::from(self.gesture.blowing == 0.0)),
                ..self.gesture
            };
            return Some((rest, 0.0));
        };
        let before = self.score.notes[self.index - 1].pitch;
        let cue = Cue {
            instrument: self.score.instrument,
            note,
            pitch,
            slurred_from: before.filter(|_| note.is_slurred()),
        };
        let time = f64::from(self.age) / RATE;
        let mut aim = cue.gesture(time);
        aim.partial = aim.partial.or(self.slurred_partial);
        // Fingers and slide wait until the tongue has stopped the last note.
        if cue.slurred_from.is_none() && time < 0.5 * TONGUE_SECONDS {
            (aim.note, aim.partial) = (self.gesture.note, self.gesture.partial);
        }
        Some((aim, cue.ripple(time)))
    }
}

impl Iterator for Performance {
    type Item = Sample;

    fn next(&mut self) -> Option<Sample> {
        if f64::from(self.age) >= self.score.notes.get(self.index)?.seconds * RATE {
            self.begin_next_note();
        }
        let (aim, ripple) = self.aim()?;
        self.age += 1;
        self.gesture = Gesture {
            blowing: follow(self.gesture.blowing, aim.blowing, BREATH_LAG),
            tongue: follow(self.gesture.tongue, aim.tongue, TONGUE_LAG),
            ..aim
        };
        let mut sample = self.voice.play(&Gesture {
            blowing: self.gesture.blowing * (1.0 + ripple),
            ..self.gesture
        });
        if let Some((air, heard)) = &mut self.air {
            let note = &self.score.notes[self.index];
            let wanted = f64::from(note.has(Technique::Air)) * note.depth * (1.0 - aim.tongue);
            *heard = follow(*heard, wanted, BREATH_LAG);
            sample.microphone += *heard * air.blow(aim.note);
        }
        Some(sample)
    }
}

/// What the microphone hears of one short note.
fn rehearse(
    blowing: Curve,
    model: Model,
    settings: &Settings,
) -> Result<impl Iterator<Item = f64>> {
    const SECONDS: f64 = 0.3;
    let note = ScoreNote {
        blowing,
        ..ScoreNote::plain(Some(ScoreNote::USUAL_PITCH), SECONDS)
    };
    let score = Score {
        instrument: settings.instrument,
        notes: vec![note],
    };
    let samples = Performance::new(&score, model, settings)?.take((SECONDS * RATE) as usize);
    Ok(samples.map(|sample| sample.microphone))
}

/// One sample's step from `value` toward `aim`, which ends exactly on it.
fn follow(value: f64, aim: f64, lag: f64) -> f64 {
    if (aim - value).abs() < 1e-4 {
        aim
    } else {
        value + (aim - value) / (lag * RATE)
    }
}
