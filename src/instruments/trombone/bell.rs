//! The way from the slide to the microphone, through the measured bell or else the model's.

use std::f64::consts::TAU;

use rustfft::num_complex::{Complex32, Complex64};

use super::TOP_HZ;
use super::model::{Bore, Dimensions};
use crate::acoustics::Bell;
use crate::acoustics::duct::{Air, Termination};
use crate::dsp::Response;
use crate::dsp::complex::{narrow, widen};

const STEP_HZ: f32 = 15.0;
/// Above this the bell returns too little to matter.
const REFLECTS_TO_HZ: f32 = 3000.0;
/// A measured reflection is timed against the model's below this, where both are strong.
const TIMED_TO_HZ: f32 = 600.0;
/// A null in a measured T_B is followed down to this share of its size at 1 kHz.
const DEEPEST_NULL: f32 = 0.003;

/// One trombone, as the inverse believes it to be.
pub struct BellModel {
    pub trombone: Dimensions,
    pub air: Air,
    /// R_B, less `echo_delay` seconds, so that it can be interpolated.
    reflection: Response,
    echo_delay: f64,
    /// The pressure at the microphone per unit wave in the lower slide, with no delay. That is
    /// about halfway along the steepening, and no move of the slide changes it.
    radiated: Response,
    /// Where that is smaller than this, it is not divided by.
    floor: f32,
}

impl BellModel {
    /// For a microphone `distance` metres from the mouth.
    pub fn new(trombone: &Dimensions, air: &Air, distance: f64, measured: Option<&Bell>) -> Self {
        let top_hz = TOP_HZ + 2.0 * STEP_HZ;
        let (horn, echo_delay) = (trombone.horn(), 2.0 * trombone.bell.length / air.speed);
        let mut bell = Self {
            trombone: *trombone,
            air: *air,
            reflection: tabulate(REFLECTS_TO_HZ, echo_delay, |hz| {
                horn.termination(air, distance, hz).reflection
            }),
            echo_delay,
            radiated: match measured {
                Some(bell) => bell.transmission.clone(),
                None => modelled_transmission(trombone, air, distance, top_hz + STEP_HZ),
            },
            floor: 0.0,
        };
        if let Some(reflection) = measured.and_then(|bell| bell.reflection.as_ref()) {
            bell.echo_delay += lead(reflection, &bell.reflection);
            bell.reflection = reflection.clone();
        }
        bell.radiated = tabulate(top_hz, trombone.slide_to_bell() / air.speed, |hz| {
            widen(bell.radiated.at(hz as f32)) / bell.bore(false, hz).in_lower_slide()
        });
        bell.floor = (DEEPEST_NULL * bell.radiated.at(1000.0).norm()).max(1e-9);
        bell
    }

    /// The wave in the lower slide per unit pressure at a flat microphone.
    pub fn inverse(&self, hz: f32) -> Complex32 {
        let radiated = self.radiated.at(hz);
        radiated.conj() / (radiated.norm_sqr() + self.floor * self.floor)
    }

    /// The instrument at `hz`, for its waves inside: it radiates nothing.
    pub fn bore(&self, valve: bool, hz: f64) -> Bore {
        let reflection = widen(self.reflection.at(hz as f32));
        let bell = Termination {
            // No bell returns more than it gets, whatever a measurement says.
            reflection: reflection / reflection.norm_sqr().sqrt().max(1.0)
                * Complex64::cis(-TAU * hz * self.echo_delay),
            transmission: Complex64::ZERO,
        };
        Bore::new(&self.trombone, &self.air, valve, bell, hz)
    }
}

/// T_B of the modelled bell up to `top_hz`, less its delay.
pub fn modelled_transmission(
    trombone: &Dimensions,
    air: &Air,
    distance: f64,
    top_hz: f32,
) -> Response {
    let (horn, flight) = (
        trombone.horn(),
        (trombone.bell.length + distance) / air.speed,
    );
    tabulate(top_hz, flight, |hz| {
        horn.termination(air, distance, hz).transmission
    })
}

/// A `response` up to `top_hz`, less `delay` seconds.
fn tabulate(top_hz: f32, delay: f64, response: impl Fn(f64) -> Complex64) -> Response {
    Response::from_fn(STEP_HZ, top_hz, |hz| {
        narrow(response(hz.into()) * Complex64::cis(TAU * f64::from(hz) * delay))
    })
}

/// The seconds by which `measured`, whose own delay was lost, comes before `modelled`.
fn lead(measured: &Response, modelled: &Response) -> f64 {
    let (mut phase, mut moment, mut spread) = (0.0, 0.0, 0.0);
    for step in 6..=(TIMED_TO_HZ / STEP_HZ) as u16 {
        let hz = f32::from(step) * STEP_HZ;
        phase += (measured.at(hz) * modelled.at(hz).conj() * Complex32::cis(-phase)).arg();
        moment += phase * hz;
        spread += hz * hz;
    }
    f64::from(moment / spread) / TAU
}
