//! The bore's impulse responses as the slide moves, and the way from mouthpiece to microphone.

use std::collections::HashMap;
use std::f64::consts::TAU;

use rustfft::num_complex::Complex64;

use super::RATE;
use crate::acoustics::duct::{Air, wall_loss};
use crate::instruments::trombone::model::air_column::Past;
use crate::instruments::trombone::model::shock::Steepener;
use crate::instruments::trombone::model::{Dimensions, Responses, Setting, haste};

/// The sound fades out up to here, in Hz.
const BAND: f64 = 14_000.0;
/// Responses are worked out for extensions this far apart, in metres, and blended in between.
const NOTCH: f64 = 0.005;
/// The extensions that the responses have room for, in metres.
const TRAVEL: (f64, f64) = (-0.6, 2.2);
/// The samples by which steepening may move a crest: enough for 25 kPa over 3.5 m.
const REACH: usize = 104;
/// The wall's loss over the first half of the bore takes this many taps, and this much delay.
const LOSS_TAPS: usize = 256;
const LOSS_DELAY: usize = 16;

/// The impulse responses at one setting, last tap first.
#[derive(Clone, Default)]
struct Kernels {
    echo: Vec<f32>,
    /// From halfway down the bore to the microphone, with the delay of the whole way.
    radiation: Vec<f32>,
}

/// A bore of changing length. The outgoing wave steepens once, after half of the wall's loss.
pub struct Slide {
    trombone: Dimensions,
    air: Air,
    responses: Responses,
    notches: HashMap<(i32, bool), Kernels>,
    setting: Setting,
    kernels: Kernels,
    /// The samples by which each pascal arrives early.
    haste: f64,
    first_loss: Vec<f32>,
    sent: Past,
    steepener: Steepener,
    steepened: Past,
}

impl Slide {
    /// Silent until it is first moved.
    pub fn new(trombone: &Dimensions, air: &Air, distance: f64) -> Self {
        let mut responses = Responses::new(trombone, air, distance, RATE, BAND);
        let loss = responses.impulse(false, |_, hz| first_loss(trombone, air, hz));
        Self {
            trombone: *trombone,
            air: *air,
            responses,
            notches: HashMap::new(),
            setting: Setting::default(),
            kernels: Kernels::default(),
            haste: 0.0,
            first_loss: loss[loss.len() - LOSS_TAPS..].to_vec(),
            sent: Past::default(),
            steepener: Steepener::new(REACH),
            steepened: Past::default(),
        }
    }

    /// Moves the slide by `share` of the way to `goal`. The valve turns at the same pace.
    pub fn move_toward(&mut self, goal: Setting, share: f64) {
        let extension = goal.extension.clamp(TRAVEL.0, TRAVEL.1);
        self.setting.extension += share * (extension - self.setting.extension);
        self.setting.valve = goal.valve;
        self.haste = haste(&self.air) * self.trombone.steepening_length(self.setting) * RATE;

        let place = self.setting.extension / NOTCH;
        let keys = [0, 1].map(|next| (place.floor() as i32 + next, goal.valve));
        for key in keys {
            if !self.notches.contains_key(&key) {
                let kernels = self.kernels_at(key);
                self.notches.insert(key, kernels);
            }
        }
        let [shorter, longer] = keys.map(|key| &self.notches[&key]);
        let between = (place - place.floor()) as f32;
        // Fading from the last responses hides the steps in which the slide moves.
        let fade = (4.0 * share).min(1.0) as f32;
        let blend = |taps: &mut Vec<f32>, shorter: &[f32], longer: &[f32]| {
            taps.resize(shorter.len(), 0.0);
            for ((tap, shorter), longer) in taps.iter_mut().zip(shorter).zip(longer) {
                *tap += fade * (shorter + between * (longer - shorter) - *tap);
            }
        };
        blend(&mut self.kernels.echo, &shorter.echo, &longer.echo);
        blend(
            &mut self.kernels.radiation,
            &shorter.radiation,
            &longer.radiation,
        );
    }

    pub fn echo(&self) -> &[f32] {
        &self.kernels.echo
    }

    /// Takes the wave that leaves the mouthpiece, and gives the pressure at the microphone.
    pub fn radiate(&mut self, outgoing: f64) -> f64 {
        let halfway = self.sent.convolve(outgoing, &self.first_loss);
        let steepened = self.steepener.next(halfway, self.haste);
        self.steepened.convolve(steepened, &self.kernels.radiation)
    }

    fn kernels_at(&mut self, (notch, valve): (i32, bool)) -> Kernels {
        let extension = f64::from(notch) * NOTCH;
        let (trombone, air) = (&self.trombone, &self.air);
        let radiation = self.responses.impulse(valve, |bore, hz| {
            let applied = first_loss(trombone, air, hz) * delay(REACH as f64 + 0.5, hz);
            bore.radiated(extension) / applied
        });
        Kernels {
            echo: self.responses.echo(Setting { extension, valve }),
            radiation,
        }
    }
}

/// What happens to the wave before it steepens.
fn first_loss(trombone: &Dimensions, air: &Air, hz: f64) -> Complex64 {
    let half = 0.5 * trombone.steepening_length(Setting::default());
    wall_loss(air, trombone.upper_slide.radius, half, hz) * delay(LOSS_DELAY as f64, hz)
}

fn delay(samples: f64, hz: f64) -> Complex64 {
    Complex64::cis(-TAU * hz * samples / RATE)
}
