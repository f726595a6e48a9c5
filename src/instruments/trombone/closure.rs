//! Refines the round trip by the one thing that is known of the flow: shut lips pass none.

use std::f32::consts::TAU;

use argmin::core::{CostFunction, Executor, State};
use argmin::solver::brent::BrentOpt;

use super::inverse::{Harmonics, Parameters, undo_bore};
use super::round_trip::RoundTrip;
use crate::dsp::simd::sum_harmonics;

/// The flow is looked at in so many points, over this share of the closure; its ends are rounded.
const POINTS: usize = 8;
const MIDDLE: f32 = 0.8;
/// The search reaches so many likely errors from its start, and ends within so many radians.
const REACH: f32 = 2.0;
const TOLERANCE: f32 = 0.01;
const ITERATIONS: u64 = 5;

/// When the lips are shut.
#[derive(Clone, Copy, Debug)]
pub struct Closure {
    /// Its share of the period.
    pub share: f32,
    /// The radians from the trough of the flow's fundamental to its middle.
    pub offset: f32,
}

/// One moment's inverse, with the lag left open.
pub struct Refinement<'a> {
    pub f0: f32,
    pub linear: &'a Harmonics,
    pub round_trip: &'a RoundTrip,
    pub start: Parameters,
    /// The likely error of the start's lag, in radians.
    pub doubt: f32,
    /// The ripple that the room would leave even with the right lag, over the flow's size.
    pub ripple: f32,
    pub closure: Closure,
}

impl Refinement<'_> {
    pub fn flow(&self, lag: f32) -> Harmonics {
        let parameters = Parameters { lag, ..self.start };
        undo_bore(self.f0, self.linear, self.round_trip, &parameters)
    }

    /// The likeliest lag.
    pub fn lag(&self) -> f32 {
        let (start, reach) = (self.start.lag, REACH * self.doubt);
        let solver = BrentOpt::new(start - reach, start + reach)
            .set_tolerance(f32::EPSILON.sqrt(), TOLERANCE);
        let search = Executor::new(self, solver)
            .configure(|state| state.max_iters(ITERATIONS))
            .timer(false);
        let found = search.run().ok();
        found
            .and_then(|found| found.state.get_best_param().copied())
            .unwrap_or(start)
    }

    /// The RMS by which the flow moves while the lips are shut, over its size.
    pub fn leak(&self, lag: f32) -> f32 {
        let flow = self.flow(lag);
        let width = TAU * MIDDLE * self.closure.share;
        let first = (-flow[0].conj()).arg() + self.closure.offset - 0.5 * width;
        let mut shut = [0.0; POINTS];
        sum_harmonics(
            &flow.advanced(first),
            (width / (POINTS - 1) as f32).into(),
            &mut shut,
        );
        let floor = shut.iter().sum::<f32>() / POINTS as f32;
        let power: f32 = shut.iter().map(|x| (x - floor).powi(2)).sum();
        (power / POINTS as f32).sqrt() / flow.size()
    }
}

impl CostFunction for &Refinement<'_> {
    type Param = f32;
    type Output = f32;

    fn cost(&self, &lag: &f32) -> Result<f32, argmin::core::Error> {
        Ok((self.leak(lag) / self.ripple).powi(2) + ((lag - self.start.lag) / self.doubt).powi(2))
    }
}

#[cfg(test)]
mod tests {
    use std::f32::consts::PI;

    use super::*;
    use crate::acoustics::duct::Air;
    use crate::instruments::trombone::bell::BellModel;
    use crate::instruments::trombone::model::{Dimensions, Series};
    use crate::instruments::trombone::rig::Rig;
    use crate::instruments::trombone::round_trip::TunedBore;

    #[test]
    fn the_closure_finds_the_slide_from_a_wrong_guess() {
        let (trombone, f0, lag) = (Dimensions::default(), 150.0, 0.3);
        let bell = BellModel::new(&trombone, &Air::default(), 0.07, None);
        let round_trip = TunedBore::new(&bell, Series::usual(&trombone, 150.0), f0)
            .round_trip(&Rig::of(&trombone).cup(), &Parameters::PLAIN);
        // Half a sine that lasts for 0.6 of the period.
        let flow = |k: f32| (0.6 * PI * k).cos() / (1.0 - (1.2 * k).powi(2));
        let waves = round_trip.gains(lag).zip(1_u8..);
        let refinement = Refinement {
            f0,
            linear: &waves.map(|(gain, k)| flow(k.into()) / gain).collect(),
            round_trip: &round_trip,
            start: Parameters {
                lag: 0.42,
                ..Parameters::PLAIN
            },
            doubt: 0.1,
            ripple: 0.005,
            closure: Closure {
                share: 0.4,
                offset: 0.0,
            },
        };
        let found = refinement.lag();
        assert!((found - lag).abs() < 0.03, "{found}");
    }
}
