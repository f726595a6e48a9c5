//! The bore and mouthpiece between the lips and the bell, at the harmonics of one note.
//!
//! The flow is the wave that enters the bell times `forward`·(1 − η·z^−2M), as in Smyth & Abel
//! (2012), eq. 3. The slide only turns η: by k times the lag at harmonic k, where the lag is the
//! radians by which the round trip is longer than resonance needs.

use std::f32::consts::FRAC_1_SQRT_2;

use argmin::core::{CostFunction, Executor, State};
use argmin::solver::brent::BrentOpt;
use rustfft::num_complex::Complex32;

use super::bell::BellModel;
use super::narrow;
use crate::acoustics::duct::{Air, TwoPort};
use crate::dsp::simd::powers;
use crate::instruments::trombone::model::{Bore, Dimensions, Lumped, Mouthpiece, Series};

/// The bore is worked out again when the pitch has moved by this share.
const DRIFT: f32 = 0.01;
/// The extensions that are worked out, in metres: somewhat more than a slide has.
const EXTENSIONS: (f64, f64) = (-0.8, 2.0);
/// The fit looks this many standard deviations from its start, to within so many radians.
const SEARCH: f32 = 2.5;
const TOLERANCE: f32 = 0.02;
const ITERATIONS: u64 = 8;

/// One harmonic's way through the instrument.
#[derive(Clone, Copy)]
struct Path {
    /// The flow per unit wave entering the bell if nothing came back, less the delay.
    forward: Complex32,
    /// η·z^−2M at resonance.
    echo: Complex32,
}

/// What is known of one harmonic, for the fit.
#[derive(Clone, Copy)]
pub struct Target {
    /// As it would enter the bell if it had not steepened.
    pub wave: Complex32,
    /// The flow that lips would be expected to give.
    pub flow: Complex32,
    /// The variance of the difference between that and the inverse's flow.
    pub variance: f32,
}

/// The linear instrument, set for one note.
pub struct RoundTrip {
    trombone: Dimensions,
    air: Air,
    /// The note for which the bore was worked out.
    note: Option<(Series, f32)>,
    /// The extension that resonates with that note, and what a radian of lag adds, in metres.
    extension: (f64, f64),
    /// The bore alone: the outgoing wave at its entrance, and its reflection.
    bore: Vec<Path>,
    /// With the mouthpiece.
    paths: Vec<Path>,
    /// The harmonic whose lag is meant.
    tuned: f32,
}

impl RoundTrip {
    pub fn new(trombone: &Dimensions, air: &Air) -> Self {
        Self {
            trombone: *trombone,
            air: *air,
            note: None,
            extension: (0.0, 0.0),
            bore: Vec::new(),
            paths: Vec::new(),
            tuned: 1.0,
        }
    }

    /// Sets the instrument to resonate on `series` at `f0`, for `count` harmonics: three or more.
    pub fn tune(
        &mut self,
        series: Series,
        f0: f32,
        count: usize,
        bell: &BellModel,
        mouthpiece: &Mouthpiece,
    ) {
        let hz = match self.note {
            Some((last, hz))
                if last == series && (f0 / hz - 1.0).abs() < DRIFT && count <= self.bore.len() =>
            {
                hz
            }
            _ => {
                // One more harmonic may come into the band before the pitch has drifted far.
                self.work_out_bore(series, f0.into(), count + 1, bell);
                self.note = Some((series, f0));
                f0
            }
        };
        let (lumped, z0) = (
            Lumped::new(mouthpiece, &self.air),
            self.trombone.impedance(&self.air),
        );
        self.paths.clear();
        self.paths
            .extend(self.bore[..count].iter().zip(1_u16..).map(|(bore, k)| {
                let TwoPort { c, d, .. } = lumped.two_port((hz * f32::from(k)).into());
                let (sent, returned) = (narrow(d + c * z0), narrow(d - c * z0));
                Path {
                    forward: bore.forward * sent,
                    echo: bore.echo * returned / sent,
                }
            }));
        self.tuned = series.tuned_harmonic() as f32;
        let turns = self.turns(self.paths[series.tuned_harmonic() - 1].echo.arg());
        self.paths
            .iter_mut()
            .zip(turns)
            .for_each(|(path, turn)| path.echo *= turn);
    }

    fn work_out_bore(&mut self, series: Series, f0: f64, count: usize, bell: &BellModel) {
        let (trombone, air) = (&self.trombone, &self.air);
        let bore_at = |hz| Bore::new(trombone, air, series.valve, bell.termination(hz), hz);
        let tuned = bore_at(f0 * series.tuned_harmonic() as f64);
        let extension = series
            .setting(trombone, f0, |_| tuned)
            .extension
            .clamp(EXTENSIONS.0, EXTENSIONS.1);
        let z0 = trombone.impedance(air);
        let travel = bore_at(f0).travel(extension);
        self.bore.clear();
        self.bore.extend((1..=count).map(|k| {
            let state = bore_at(f0 * k as f64).entrance(extension);
            Path {
                forward: narrow(state.outgoing(z0) * travel.powi(k as i32)),
                echo: narrow(state.reflection(z0)),
            }
        }));
        self.extension = (extension, tuned.extension_for_phase(1.0));
    }

    /// For how many harmonics it is tuned.
    pub fn harmonics(&self) -> usize {
        self.paths.len()
    }

    /// What a `lag` does to the echo of each harmonic.
    fn turns(&self, lag: f32) -> impl Iterator<Item = Complex32> + use<> {
        powers((-lag / self.tuned).into()).skip(1)
    }

    /// For each harmonic, the flow per unit wave entering the bell: with the echo, and without.
    pub fn gains(&self, lag: f32) -> impl Iterator<Item = (Complex32, Complex32)> {
        let gains = |(path, turn): (&Path, Complex32)| {
            (path.forward * (1.0 - path.echo * turn), path.forward)
        };
        self.paths.iter().zip(self.turns(lag)).map(gains)
    }

    /// The likeliest lag, given the `targets` and a `guess` with a standard deviation of `doubt`.
    pub fn fit(&self, targets: &[Target], guess: f32, doubt: f32) -> f32 {
        let misfit = Misfit {
            round_trip: self,
            targets,
            guess,
            doubt,
        };
        let solver = BrentOpt::new(guess - SEARCH * doubt, guess + SEARCH * doubt)
            .set_tolerance(f32::EPSILON.sqrt(), TOLERANCE);
        let solved = Executor::new(misfit, solver)
            .configure(|state| state.max_iters(ITERATIONS))
            .timer(false)
            .run();
        solved
            .ok()
            .and_then(|solved| solved.state.get_best_param().copied())
            .unwrap_or(guess)
    }

    /// The tube that the slide adds at this `lag`, in metres.
    pub fn extension(&self, lag: f32) -> f64 {
        self.extension.0 + self.extension.1 * f64::from(lag)
    }

    /// The magnitude of η at the fundamental.
    pub fn loss(&self) -> f32 {
        self.paths[0].echo.norm()
    }

    /// Where η is 3 dB smaller than at the fundamental, as a harmonic's number with a fraction.
    pub fn cutoff(&self) -> f32 {
        let corner = FRAC_1_SQRT_2 * self.loss();
        let sizes = self.paths.iter().map(|path| path.echo.norm_sqr().sqrt());
        let crossing = sizes
            .clone()
            .zip(sizes.skip(1))
            .zip(1_u16..)
            .find(|((_, above), _)| *above < corner);
        crossing.map_or(self.paths.len() as f32, |((below, above), k)| {
            f32::from(k) + (below - corner) / (below - above)
        })
    }
}

/// The negative log likelihood of a lag.
struct Misfit<'a> {
    round_trip: &'a RoundTrip,
    targets: &'a [Target],
    guess: f32,
    doubt: f32,
}

impl CostFunction for Misfit<'_> {
    type Param = f32;
    type Output = f32;

    fn cost(&self, lag: &f32) -> Result<f32, argmin::core::Error> {
        let harmonics = self.targets.iter().zip(self.round_trip.gains(*lag));
        let miss = |(target, (gain, _)): (&Target, (Complex32, _))| {
            (target.wave * gain - target.flow).norm_sqr() / target.variance
        };
        Ok(harmonics.map(miss).sum::<f32>() + 0.5 * ((lag - self.guess) / self.doubt).powi(2))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const F0: f32 = 150.0;
    const THIRD: Series = Series {
        partial: 3,
        valve: false,
    };

    /// The model tuned to D3, and the flow per unit wave from the whole chain of two-ports when the
    /// slide stands `lag` radians further out.
    fn tuned_and_exact(lag: f32) -> (RoundTrip, Vec<Complex32>) {
        let (trombone, air) = (Dimensions::default(), Air::default());
        let bell = BellModel::new(&trombone, &air, 0.07, None);
        let mut round_trip = RoundTrip::new(&trombone, &air);
        round_trip.tune(THIRD, F0, 8, &bell, &trombone.mouthpiece);
        let bore = |k: i32| {
            let hz = f64::from(F0) * f64::from(k);
            Bore::new(&trombone, &air, false, bell.termination(hz), hz)
        };
        let extension = round_trip.extension(lag);
        let flow = |k| {
            bore(k).cup(extension).flow
                * trombone.impedance(&air)
                * bore(1).travel(extension).powi(k)
        };
        (round_trip, (1..=8).map(flow).map(narrow).collect())
    }

    #[test]
    fn turning_the_echo_does_what_moving_the_slide_does() {
        for lag in [-0.6, 0.0, 0.9] {
            let (round_trip, exact) = tuned_and_exact(lag);
            for ((gain, forward), exact) in round_trip.gains(lag).zip(exact) {
                // The steps in the slide's radius have small echoes of their own, which do not turn.
                assert!(
                    (gain.norm() - exact.norm()).abs() < 0.15 * forward.norm(),
                    "lag {lag}: {gain} for {exact}"
                );
            }
        }
    }

    #[test]
    fn the_fit_finds_the_slide_from_a_wrong_guess() {
        let (round_trip, exact) = tuned_and_exact(0.7);
        let target = |(gain, k): (Complex32, u8)| {
            let flow = Complex32::from(f32::from(k).recip());
            Target {
                wave: flow / gain,
                flow,
                variance: 0.01,
            }
        };
        let targets: Vec<_> = exact.into_iter().zip(1..).map(target).collect();
        let lag = round_trip.fit(&targets, 0.4, 0.3);
        assert!((lag - 0.7).abs() < 0.05, "{lag}");
    }
}
