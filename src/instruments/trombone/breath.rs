//! The mouth's pressure, whatever the microphone's gain.
//!
//! The wave's shape gives the pressure in pascals, since it shows the steepening; in a room the
//! brightness gives it roughly. The level gives no pascals, but follows every change at once. So the
//! level is what moves `blowing`, and the other two calibrate it, as a Kalman filter would. All
//! pressures and levels here are natural logarithms, of kPa and of amplitudes.

use super::inverse::Harmonics;
use super::outputs::{Outputs, Quantity};

/// How the pressure grows with the microphone's level in the model. Steepening keeps it under 1.
const LEVEL_SLOPE: f32 = 0.5;
/// The standard deviations of a note's pressure as its brightness tells it, and as its level does
/// once the sensitivity is known: those of simulated notes.
const BRIGHTNESS_ERROR: f32 = 0.7;
const LEVEL_ERROR: f32 = 0.15;
/// At this [`Quantity::Distortion`] the shape and the brightness count alike. Real notes in a room
/// are put in order by their brightness far better than by their shape.
const HALF_TRUSTED: f32 = 0.2;
/// The variance of the sensitivity with no sound check and after one, and what each note adds.
const UNKNOWN: f32 = 1e5;
const MEASURED: f32 = 0.01;
const DRIFT: f32 = 0.0025;
/// A clear note that disagrees by more than this shows that the gain has been changed.
const GAIN_CHANGE: f32 = 0.7;
/// The seconds that a note's evidence lasts, in a room and where its shape is clear, and the steady
/// seconds in which it half counts.
const MEMORY: f32 = 1.0;
const CLEAR_MEMORY: f32 = 0.25;
const GLIMPSE: f32 = 0.02;
/// In a room, this share of a step in level from one note to the next is put down to the room's
/// modes. It halves the steps in real, even melodies. A rest of this many seconds ends a phrase,
/// and a note's level is that of as many at its start.
const ROOM_SHARE: f32 = 0.5;
const PHRASING: f32 = 0.3;
/// The seconds in which `blowing` follows. It falls more slowly by up to `HOLD` while the tone
/// breaks off, since the breath goes on through a slur or a tongue.
const FOLLOWING: f32 = 0.02;
const HOLD: f32 = 0.5;
/// Nobody blows harder, in kPa.
const HARDEST: f32 = 30.0;

/// One moment of a note.
#[derive(Clone, Copy)]
pub struct Blown {
    /// Of the sound at the microphone.
    level: f32,
    /// The pressure from the wave's size in the slide, but for the microphone's gain.
    by_wave: f32,
    by_brightness: f32,
    /// The pressure from the shape and the brightness, and the share of it that is the shape's.
    absolute: f32,
    trust: f32,
    /// Of that pressure.
    variance: f32,
}

impl Blown {
    /// `size` is that of the wave in the slide, in the microphone's units.
    pub fn new(f0: f32, sound: &Harmonics, size: f32, outputs: &Outputs) -> Self {
        let trust = 1.0 / (1.0 + (outputs.of(Quantity::Distortion) / HALF_TRUSTED).powi(8));
        let by_shape = outputs.of(Quantity::Blowing).ln();
        let by_brightness = by_brightness(f0, sound);
        Self {
            by_brightness,
            level: sound.size().ln(),
            by_wave: (size / outputs.of(Quantity::Yield)).ln(),
            absolute: trust * by_shape + (1.0 - trust) * by_brightness,
            trust,
            variance: trust * outputs.error(Quantity::Blowing).powi(2)
                + (1.0 - trust) * BRIGHTNESS_ERROR.powi(2),
        }
    }

    /// The pressure but for the microphone's gain.
    fn relative(&self, clarity: f32) -> f32 {
        clarity * self.by_wave + (1.0 - clarity) * LEVEL_SLOPE * self.level
    }
}

/// Over the training's notes, the pressure is in proportion to the spectral centroid, within a
/// factor of 1.6.
fn by_brightness(f0: f32, sound: &Harmonics) -> f32 {
    // Noise, which would pass for brightness, is taken to be this much at each harmonic.
    let noise = 0.002 * sound.size();
    let (mut sum, mut moment) = (f32::MIN_POSITIVE, f32::MIN_POSITIVE);
    for (harmonic, k) in sound.iter().zip(1_u8..) {
        let clear = (harmonic.norm_sqr().sqrt() - noise).max(0.0);
        (sum, moment) = (sum + clear, moment + clear * f32::from(k));
    }
    (moment / sum * f0 / 290.0).ln() - 0.12 * (f0 / 180.0).ln()
}

/// What ties the level to the pressure, on one rig.
#[derive(Clone, Copy)]
pub struct Sensitivity {
    /// The pressure less [`Blown::relative`].
    pub offset: f32,
    /// 1 where the room leaves the wave in the slide as it was, and 0 where only the level is left.
    pub clarity: f32,
}

impl Sensitivity {
    /// From a sound check, which has at least one note.
    pub fn of(notes: &[Blown]) -> Self {
        let mean =
            |of: &dyn Fn(&Blown) -> f32| notes.iter().map(of).sum::<f32>() / notes.len() as f32;
        // A stage's hall leaves it whole, and the odd clear note in a room counts for nothing.
        let clarity = (2.0 * mean(&|note| note.trust) - 0.3).clamp(0.0, 1.0);
        let weight = |note: &Blown| note.variance.recip();
        // Over a whole scale only their biases are left, which are independent.
        let pressure = |note: &Blown| 0.5 * (note.absolute + note.by_brightness);
        let offset = mean(&|note| weight(note) * (pressure(note) - note.relative(clarity)));
        Self {
            offset: offset / mean(&weight),
            clarity,
        }
    }
}

/// The weighted means over one note, in which its loud and steady moments count most.
#[derive(Clone, Copy, Default)]
struct NoteMeans {
    seconds: f32,
    loudest: f32,
    weight: f32,
    offset: f32,
    trust: f32,
    variance: f32,
    /// Of its start alone.
    level: f32,
    /// The share of its difference from the phrase's level that is put down to the room.
    joined: f32,
}

#[derive(Clone, Copy)]
pub struct Breath {
    sensitivity: Sensitivity,
    /// Of the sensitivity's offset.
    variance: f32,
    note: NoteMeans,
    /// The level that the notes before have had.
    phrase: Option<f32>,
    pressure: Option<f32>,
}

impl Breath {
    pub fn new(measured: Option<Sensitivity>) -> Self {
        Self {
            sensitivity: measured.unwrap_or(Sensitivity {
                offset: 0.0,
                clarity: 0.0,
            }),
            variance: measured.map_or(UNKNOWN, |_| MEASURED),
            note: NoteMeans::default(),
            phrase: None,
            pressure: None,
        }
    }

    /// Learns from the last note, which ended `rest` seconds ago.
    pub fn start_note(&mut self, rest: f32) {
        let (last, (share, _)) = (self.note, self.shares());
        self.sensitivity.offset += share * (last.offset - self.sensitivity.offset);
        self.variance = self.variance * (1.0 - share) + DRIFT;
        if last.weight > 0.2 * GLIMPSE {
            let phrase = self.phrase.unwrap_or(last.level);
            self.phrase = Some(last.level + last.joined * (phrase - last.level));
        }
        let joined = (1.0 - (rest / PHRASING).powi(2)).max(0.0);
        self.phrase = self.phrase.filter(|_| joined > 0.0);
        self.note = NoteMeans {
            joined: ROOM_SHARE * (1.0 - self.sensitivity.clarity) * joined,
            ..NoteMeans::default()
        };
    }

    /// How much of this note's disagreement is put down to the sensitivity, and to that and the
    /// note's own level together.
    fn shares(&self) -> (f32, f32) {
        let NoteMeans { weight, trust, .. } = self.note;
        if weight == 0.0 {
            return (0.0, 0.0);
        }
        let surprise = (self.note.offset - self.sensitivity.offset).powi(2) - GAIN_CHANGE.powi(2);
        let lasting =
            self.variance + trust * surprise.max(0.0) * (0.25 * weight / GLIMPSE).min(1.0);
        let own = lasting + LEVEL_ERROR.powi(2);
        let total = own + self.note.variance * (1.0 + GLIMPSE / weight);
        (lasting / total, own / total)
    }

    /// The pressure in kPa, `seconds` after the last moment, of which this one renews a share.
    pub fn follow(&mut self, now: &Blown, seconds: f32, renewal: f32) -> f32 {
        let (note, step) = (&mut self.note, seconds.clamp(0.0025, 0.02));
        let relative = now.relative(self.sensitivity.clarity);
        note.loudest = match note.seconds {
            0.0 => now.level,
            _ => now.level.max(note.loudest - step / MEMORY),
        };
        let weight =
            step * (1.0 - renewal).powi(8).max(1e-2) * (2.0 * (now.level - note.loudest)).exp();
        let forgetting = (1.0 - note.trust) / MEMORY + note.trust / CLEAR_MEMORY;
        note.weight = note.weight * (1.0 - step * forgetting) + weight;
        let share = weight / note.weight;
        note.offset += share * (now.absolute - relative - note.offset);
        note.trust += share * (now.trust - note.trust);
        note.variance += share * (now.variance - note.variance);
        if note.seconds < PHRASING {
            note.level += share * (now.level - note.level);
        }
        note.seconds += step;

        let sure = (note.weight / (0.2 * GLIMPSE)).min(1.0);
        let leap = self.phrase.map_or(0.0, |phrase| note.level - phrase);
        let room = sure * note.joined * LEVEL_SLOPE * leap;
        let offset = self.sensitivity.offset;
        let goal = relative + offset + (self.note.offset - offset) * self.shares().1 - room;
        let last = self.pressure.unwrap_or(goal);
        let hold = HOLD * renewal * renewal * f32::from(goal < last && seconds < PHRASING);
        let pressure = goal + (last - goal) * (-seconds / (FOLLOWING + hold)).exp();
        self.pressure = Some(pressure);
        pressure.exp().min(HARDEST)
    }
}
