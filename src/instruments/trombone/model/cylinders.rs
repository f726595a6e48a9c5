//! The trombone as many cylinders, for steady tones: Thompson & Strong (2001).
//!
//! The incoming wave is linear; the outgoing one steepens in every cylinder.

use realfft::RealFftPlanner;
use rustfft::num_complex::Complex64;

use super::steepening::Burgers;
use super::{Dimensions, Lumped, Setting};
use crate::acoustics::duct::{Air, Propagation, State, TwoPort, monopole};

/// Longer tubes are cut up, so that wall loss and steepening take turns often.
const LONGEST: f64 = 0.25;
/// The most by which one cylinder of a cone or of the bell is wider than the last.
const WIDENING: f64 = 1.04;
/// Steepening is saved up over the bell's short cylinders until it is worth this many metres.
const SHORTEST_STEP: f64 = 0.08;

/// What leaves the instrument for a given pressure in the mouthpiece.
pub struct FarField {
    /// The harmonics at the listener, in Pa (eq. 9).
    pub pressure: Vec<Complex64>,
    /// Of the wave that enters the bore, in metres (eq. 18).
    pub shock_distance: f64,
}

/// One setting of the slide and valve, as the length and radius of each cylinder.
pub struct Cylinders {
    air: Air,
    mouthpiece: Lumped,
    cylinders: Vec<(f64, f64)>,
    mouth_radius: f64,
}

impl Cylinders {
    /// Cuts `trombone` into about 80 cylinders.
    pub fn new(trombone: &Dimensions, air: &Air, setting: Setting) -> Self {
        let mut cylinders = Vec::new();
        let steps_between = |near: f64, far: f64| ((far / near).ln().abs() / WIDENING.ln()).ceil();
        for tube in trombone.tubes(setting).filter(|tube| tube.length != 0.0) {
            let (near, far) = (tube.radius, tube.far_radius());
            let steps = steps_between(near, far).max((tube.length.abs() / LONGEST).ceil());
            let radius = |step| near + (far - near) * (step as f64 + 0.5) / steps;
            cylinders.extend((0..steps as usize).map(|step| (tube.length / steps, radius(step))));
        }
        let bell = trombone.bell;
        let horn = bell.cones(steps_between(bell.throat_radius, bell.mouth_radius) as usize);
        let cylinder =
            |ends: &[(f64, f64)]| (ends[1].0 - ends[0].0, (ends[0].1 * ends[1].1).sqrt());
        cylinders.extend(horn.profile().windows(2).map(cylinder));
        Self {
            air: *air,
            mouthpiece: Lumped::new(&trombone.mouthpiece, air),
            cylinders,
            mouth_radius: bell.mouth_radius,
        }
    }

    /// The sound `distance` metres from the bell when the pressure in the cup has the harmonics
    /// `cup` of `f0`, in Pa. Only the lower half of them come out true once a shock has formed.
    pub fn far_field(
        &self,
        f0: f64,
        cup: &[Complex64],
        distance: f64,
        planner: &mut RealFftPlanner<f64>,
    ) -> FarField {
        let frequencies = || (1..=cup.len()).map(|h| f0 * h as f64);
        let linear: Vec<_> = frequencies().map(|hz| self.outgoing(hz)).collect();
        // Each harmonic as the flow that it would send out of the mouth if nothing steepened.
        let mut flows: Vec<_> = cup
            .iter()
            .zip(&linear)
            .map(|(p, (unit, _))| p / unit)
            .collect();
        let wave_in = |cylinder: usize, flows: &[Complex64]| -> Vec<Complex64> {
            let waves = flows.iter().zip(&linear);
            waves
                .map(|(flow, (_, unit))| flow * unit[cylinder])
                .collect()
        };
        let mut burgers = Burgers::new(&self.air, f0, cup.len(), planner);
        let shock_distance = burgers.shock_distance(&wave_in(0, &flows));
        let mut owed = 0.0;
        for (cylinder, (length, _)) in self.cylinders.iter().enumerate() {
            owed += length;
            if owed >= SHORTEST_STEP {
                let mut wave = wave_in(cylinder, &flows);
                burgers.advance(&mut wave, std::mem::take(&mut owed), shock_distance);
                for ((flow, p), (_, unit)) in flows.iter_mut().zip(wave).zip(&linear) {
                    *flow = p / unit[cylinder];
                }
            }
        }
        let radiated = |(flow, hz)| flow * monopole(&self.air, distance, hz);
        FarField {
            pressure: flows.into_iter().zip(frequencies()).map(radiated).collect(),
            shock_distance,
        }
    }

    /// The linear solution for a unit flow out of the mouth: the pressure in the cup, and P⁺ at
    /// the input of each cylinder. The ratios of these are eq. 6 and 7.
    fn outgoing(&self, hz: f64) -> (Complex64, Vec<Complex64>) {
        let mut state = State::open_end(&self.air, self.mouth_radius, hz);
        let mut waves = vec![Complex64::ZERO; self.cylinders.len()];
        for (wave, &(length, radius)) in waves.iter_mut().zip(&self.cylinders).rev() {
            let tube = Propagation::new(&self.air, radius, hz);
            state = TwoPort::line(&tube, length) * state;
            *wave = 0.5 * (state.pressure + tube.impedance * state.flow);
        }
        ((self.mouthpiece.two_port(hz) * state).pressure, waves)
    }
}
