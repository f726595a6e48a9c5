//! The bore and mouthpiece between the lips and the lower slide, at the harmonics of one note.
//!
//! The flow is the wave in the slide times `forward`·(1 − η·z^−2M), as in Smyth & Abel (2012),
//! eq. 3. The slide only turns η: by k times the lag at harmonic k, where the lag is the radians by
//! which the round trip is longer than resonance needs.

use std::f32::consts::{FRAC_1_SQRT_2, TAU};

use rustfft::num_complex::{Complex32, Complex64};

use super::bell::BellModel;
use super::inverse::Parameters;
use super::model::Series;
use super::rig::Cup;
use crate::dsp::complex::narrow;
use crate::dsp::simd::powers;

/// The flow is recovered up to here. Above, little is left of it but what the bore has made.
const FLOW_TOP_HZ: f32 = 3000.0;
pub const FLOW_HARMONICS: usize = 40;
/// The bore serves until the pitch has moved by this share.
const DRIFT: f32 = 0.01;
/// The extensions that are worked out, in metres: somewhat more than a slide has.
const EXTENSIONS: (f64, f64) = (-0.8, 2.0);

/// One harmonic's way through the instrument.
#[derive(Clone, Copy, Default)]
struct Path {
    /// What enters per unit wave in the lower slide if nothing came back, less the delay.
    forward: Complex32,
    /// What comes back of it.
    echo: Complex32,
}

/// The bore alone, with the slide where it resonates with one note.
#[derive(Clone, Copy)]
pub struct TunedBore {
    series: Series,
    f0: f32,
    speed: f32,
    /// The slide's extension, and what a radian of lag adds to it, in metres.
    extension: (f64, f64),
    count: usize,
    paths: [Path; FLOW_HARMONICS],
}

impl TunedBore {
    pub fn new(bell: &BellModel, series: Series, f0: f32) -> Self {
        let bore_at = |k: usize| bell.bore(series.valve, f64::from(f0) * k as f64);
        let tuned = bore_at(series.tuned_harmonic());
        let setting = series.setting(&bell.trombone, f0.into(), |_| tuned);
        let extension = setting.extension.clamp(EXTENSIONS.0, EXTENSIONS.1);
        let z0 = bell.trombone.impedance(&bell.air);
        let count = ((FLOW_TOP_HZ / f0) as usize).clamp(4, FLOW_HARMONICS);
        let mut paths = [Path::default(); FLOW_HARMONICS];
        let mut travel = Complex64::ONE;
        for (path, k) in paths[..count].iter_mut().zip(1..) {
            let bore = bore_at(k);
            let entrance = bore.entrance(extension);
            let forward = entrance.outgoing(z0) / bore.in_lower_slide();
            if k == 1 {
                travel = forward.conj() / forward.norm();
            }
            *path = Path {
                forward: narrow(forward * travel.powi(k as i32)),
                echo: narrow(entrance.reflection(z0)),
            };
        }
        Self {
            series,
            f0,
            speed: bell.air.speed as f32,
            extension: (extension, tuned.extension_for_phase(1.0)),
            count,
            paths,
        }
    }

    pub fn serves(&self, series: Series, f0: f32) -> bool {
        series == self.series && (f0 / self.f0 - 1.0).abs() < DRIFT
    }

    /// The tube that the slide adds at this `lag`, in metres.
    pub fn extension(&self, lag: f32) -> f64 {
        self.extension.0 + self.extension.1 * f64::from(lag)
    }

    /// With a mouthpiece, and with the stretch, loss and swell of the `parameters`.
    pub fn round_trip(&self, cup: &Cup, parameters: &Parameters) -> RoundTrip {
        let (mut paths, swell) = (self.paths, parameters.swell);
        let (kept, turn) = (
            (-parameters.loss).exp(),
            Complex32::cis(-parameters.stretch),
        );
        // The stretch comes in evenly over the three lowest harmonics.
        let stretches = [Complex32::ONE, turn, turn * turn];
        for (path, k) in paths[..self.count].iter_mut().zip(1_u8..) {
            let hz = self.f0 * f32::from(k);
            let ratio = hz / cup.resonance;
            let throat = 1.0 + swell * Complex32::new(-ratio * ratio, ratio / cup.quality);
            let spring = Complex32::new(0.0, swell * cup.depth * TAU * hz / self.speed);
            path.forward *= (throat + spring) / cup.passes(hz);
            path.echo *=
                kept * stretches[usize::from(k - 1).min(2)] * (throat - spring) / (throat + spring);
        }
        let tuned = self.series.tuned_harmonic();
        RoundTrip {
            tuned: tuned as f32,
            resonant: paths[tuned - 1].echo.arg(),
            count: self.count,
            paths,
        }
    }
}

/// The linear instrument, set for one note.
pub struct RoundTrip {
    /// The harmonic whose lag is meant, and the turn that makes its η real.
    tuned: f32,
    resonant: f32,
    count: usize,
    paths: [Path; FLOW_HARMONICS],
}

impl RoundTrip {
    pub fn harmonics(&self) -> usize {
        self.count
    }

    /// η·z^−2M at each harmonic.
    pub fn echoes(&self, lag: f32) -> impl Iterator<Item = Complex32> {
        let turns = powers((-(self.resonant + lag) / self.tuned).into()).skip(1);
        (self.paths[..self.count].iter().zip(turns)).map(|(path, turn)| path.echo * turn)
    }

    /// For each harmonic, Z0 times the flow per unit wave in the lower slide.
    pub fn gains(&self, lag: f32) -> impl Iterator<Item = Complex32> {
        (self.paths.iter().zip(self.echoes(lag))).map(|(path, echo)| path.forward * (1.0 - echo))
    }

    /// For each harmonic, the gain if nothing came back.
    pub fn forward(&self) -> impl Iterator<Item = Complex32> {
        self.paths[..self.count].iter().map(|path| path.forward)
    }

    /// The magnitude of η at the fundamental.
    pub fn loss(&self) -> f32 {
        self.paths[0].echo.norm().min(1.0)
    }

    /// Where η is 3 dB smaller than at the fundamental, as a harmonic's number with a fraction.
    pub fn cutoff(&self) -> f32 {
        let corner = FRAC_1_SQRT_2 * self.loss();
        let sizes = (self.paths[..self.count].iter()).map(|path| path.echo.norm_sqr().sqrt());
        let mut steps = sizes.clone().zip(sizes.skip(1)).zip(1_u16..);
        let crossing = steps.find(|((_, above), _)| *above < corner);
        crossing.map_or(self.count as f32, |((below, above), k)| {
            f32::from(k) + (below - corner) / (below - above)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::acoustics::duct::Air;
    use crate::instruments::trombone::model::Dimensions;
    use crate::instruments::trombone::rig::Rig;

    #[test]
    fn turning_the_echo_does_what_moving_the_slide_does() {
        let (trombone, air) = (Dimensions::default(), Air::default());
        let bell = BellModel::new(&trombone, &air, 0.07, None);
        let tuned = TunedBore::new(&bell, Series::usual(&trombone, 150.0), 150.0);
        let mut cup = Rig::of(&trombone).cup();
        cup.backbore = 0.0;
        let round_trip = tuned.round_trip(&cup, &Parameters::PLAIN);
        for lag in [-0.6, 0.0, 0.9] {
            for ((gain, path), k) in round_trip.gains(lag).zip(round_trip.paths).zip(1..=8) {
                let bore = bell.bore(false, 150.0 * f64::from(k));
                let flow = bore.cup(tuned.extension(lag)).flow * trombone.impedance(&air);
                let exact = narrow(flow / bore.in_lower_slide());
                // The steps in the slide's radius have small echoes of their own, which do not turn.
                assert!(
                    (gain.norm() - exact.norm()).abs() < 0.15 * path.forward.norm(),
                    "lag {lag}: {gain} for {exact}"
                );
            }
        }
    }
}
