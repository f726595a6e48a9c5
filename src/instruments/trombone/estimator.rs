//! One trombone with one rig: from a tone at the microphone to the network's outputs, and from
//! those to the flow. The live analysis and the sound check both use it.

use super::bell::BellModel;
use super::closure::Refinement;
use super::inputs;
use super::inverse::{Harmonics, Parameters, undo_colour, undo_steepening};
use super::model::Dimensions;
use super::outputs::{Outputs, Quantity};
use super::rig::Rig;
use super::round_trip::{RoundTrip, TunedBore};
use crate::dsp::network::Network;
use crate::instruments::Settings;

/// How far a rig is off with no sound check, and after one, in standard deviations.
pub const UNCHECKED: f32 = 1.0;
pub const CHECKED: f32 = 0.35;
/// At this [`Quantity::Distortion`], the phases are half trusted.
const HALF_TRUSTED: f32 = 0.25;
/// The lag is refined as if it were known to within this many radians. Further off, a flow that is
/// nearly a sine would pass for closed.
const MOST_DOUBT: f32 = 0.25;
/// The leak that the right lag leaves: with no distortion, and per unit of it.
const RIPPLE: (f32, f32) = (0.02, 0.35);
/// At either of these, `fit` is halved. Real anechoic trombone notes stay under 0.2 in both.
const HALF_FIT_DISTORTION: f32 = 0.5;
const HALF_FIT_LEAK: f32 = 0.3;

/// What the inverse gives.
pub struct Estimate {
    /// Z0·U, delayed as far as the wave in the slide is.
    pub flow: Harmonics,
    pub round_trip: RoundTrip,
    /// The RMS by which the flow moves while the lips are shut, over its size.
    leak: f32,
}

pub struct Estimator {
    pub bell: BellModel,
    pub rig: Rig,
    doubt: f32,
}

impl Estimator {
    pub fn new(trombone: &Dimensions, settings: &Settings, rig: Rig, doubt: f32) -> Self {
        let (trombone, air) = (rig.trombone(trombone), rig.air(settings.temperature));
        let distance = settings.microphone_place().distance();
        let bell = BellModel::new(&trombone, &air, distance, settings.bell.as_ref());
        Self { bell, rig, doubt }
    }

    /// The wave in the slide, still with the chain's colour, if the microphone has this `sign`.
    pub fn undo_bell(&self, f0: f32, sound: &Harmonics, sign: f32) -> Harmonics {
        sound.filtered(f0, |hz| self.bell.inverse(hz) * sign)
    }

    /// The network's outputs, and the wave's size in the microphone's units.
    pub fn describe(
        &self,
        network: &mut Network,
        f0: f32,
        coloured: &Harmonics,
        bore: &TunedBore,
    ) -> (Outputs, f32) {
        let wave = undo_colour(f0, coloured, &self.rig);
        let round_trip = bore.round_trip(&self.rig.cup(), &Parameters::PLAIN);
        let inputs = inputs::gather(f0, &wave, &round_trip, &self.rig, self.doubt);
        (Outputs::new(network.evaluate(&inputs)), wave.size())
    }

    pub fn invert(
        &self,
        f0: f32,
        coloured: &Harmonics,
        bore: &TunedBore,
        outputs: &Outputs,
    ) -> Estimate {
        let (rig, start) = (outputs.rig(&self.rig), outputs.parameters());
        let round_trip = bore.round_trip(&rig.cup(), &start);
        let wave = undo_colour(f0, coloured, &rig);
        let refinement = Refinement {
            f0,
            linear: &undo_steepening(&wave, start.warp, round_trip.harmonics()),
            round_trip: &round_trip,
            start,
            doubt: outputs.error(Quantity::Lag).min(MOST_DOUBT),
            ripple: RIPPLE.0 + RIPPLE.1 * outputs.of(Quantity::Distortion),
            closure: outputs.closure(),
        };
        let lag = refinement.lag();
        Estimate {
            flow: refinement.flow(lag),
            leak: refinement.leak(lag),
            round_trip,
        }
    }
}

impl Estimate {
    /// 1 less the waveform error to expect. It falls further as the physics fails to explain the
    /// sound: if the flow goes on while the lips are shut, if the harmonics have been scrambled, or
    /// if the wave would do as well upside down.
    pub fn fit(&self, outputs: &Outputs) -> f32 {
        let unexplained = outputs.of(Quantity::Distortion) / HALF_FIT_DISTORTION;
        let leak = self.leak / HALF_FIT_LEAK;
        let upright = 1.0 / (1.0 + (-outputs.upright()).exp());
        upright * (1.0 - outputs.of(Quantity::Error)).max(0.0)
            / (1.0 + unexplained.powi(4) + leak.powi(4))
    }
}

/// How far the room has left the phases alone, from 0 to 1.
pub fn trust(outputs: &Outputs) -> f32 {
    1.0 / (1.0 + (outputs.of(Quantity::Distortion) / HALF_TRUSTED).powi(4))
}
