//! A measured bell in the place of the modelled one.

use std::f64::consts::TAU;

use rustfft::num_complex::Complex64;

use super::Bore;
use crate::acoustics::Bell;
use crate::acoustics::duct::Termination;
use crate::dsp::Response;
use crate::dsp::complex::widen;

/// The band in which the tube rig can be trusted, in Hz. Outside it the model stands.
const BAND: std::ops::RangeInclusive<f64> = 180.0..=7000.0;
/// Measurement and model are compared at this many multiples of this step.
const COMPARED: usize = 24;
const STEP_HZ: f64 = 200.0;
/// A measured T_B counts as at most this many times larger or smaller than the model's.
const LARGEST_RATIO: f64 = 4.0;

/// A measured R_B and T_B, given back the delay, sign and level that a measurement leaves open.
#[derive(Clone, Debug)]
pub struct BellCorrection {
    transmission: Aligned,
    reflection: Option<Aligned>,
}

impl BellCorrection {
    /// Aligns `bell` with the modelled bell of `bore`. The level follows the bore's microphone,
    /// wherever the rig's stood.
    pub fn new(bell: &Bell, bore: &Bore) -> Self {
        let model: Vec<_> = compared_hz().map(|hz| bore.bell(hz)).collect();
        let transmissions: Vec<_> = model.iter().map(|at| at.transmission).collect();
        let reflections: Vec<_> = model.iter().map(|at| at.reflection).collect();
        Self {
            transmission: Aligned::new(&bell.transmission, &transmissions, true),
            reflection: (bell.reflection.as_ref())
                .map(|measured| Aligned::new(measured, &reflections, false)),
        }
    }

    /// The bell to use at `hz`, where the model gives `modelled`. It is always passive.
    pub fn apply(&self, modelled: Termination, hz: f64) -> Termination {
        let ratio = self.transmission.at(hz) / modelled.transmission;
        if !BAND.contains(&hz) || !ratio.norm().is_normal() {
            return modelled;
        }
        let size = ratio.norm().clamp(1.0 / LARGEST_RATIO, LARGEST_RATIO);
        let reflection = (self.reflection.as_ref()).map_or(modelled.reflection, |r| r.at(hz));
        Termination {
            transmission: modelled.transmission * Complex64::from_polar(size, ratio.arg()),
            reflection: reflection / reflection.norm().max(1.0),
        }
    }
}

fn compared_hz() -> impl Iterator<Item = f64> {
    (1..=COMPARED).map(|n| n as f64 * STEP_HZ)
}

#[derive(Clone, Debug)]
struct Aligned {
    measured: Response,
    gain: f64,
    /// In seconds.
    delay: f64,
}

impl Aligned {
    /// Finds the delay at which the phases agree best with the model's, counting most the low
    /// frequencies, where every bell behaves alike. With `free_gain`, sign and level are found too.
    fn new(measured: &Response, model: &[Complex64], free_gain: bool) -> Self {
        const TRIALS: u32 = 1000;
        let mut aligned = Self {
            measured: measured.clone(),
            gain: 1.0,
            delay: 0.0,
        };
        let ratios: Vec<_> = (compared_hz().zip(model))
            .map(|(hz, model)| aligned.at(hz) / model)
            .collect();
        let phases: Vec<_> = (compared_hz().zip(&ratios))
            .map(|(hz, ratio)| {
                Complex64::from_polar(1.0 / (1.0 + (hz / 1500.0).powi(2)), ratio.arg())
            })
            .collect();
        let merit = |agreement: f64| {
            if free_gain {
                agreement.abs()
            } else {
                agreement
            }
        };
        let mut best = 0.0;
        for trial in 0..TRIALS {
            let delay = (f64::from(trial) / f64::from(TRIALS) - 0.5) / STEP_HZ;
            let turn = Complex64::cis(-TAU * STEP_HZ * delay);
            let agreement = phases
                .iter()
                .rfold(Complex64::ZERO, |sum, z| (sum + z) * turn);
            if merit(agreement.re) > merit(best) {
                (best, aligned.delay) = (agreement.re, delay);
            }
        }
        if free_gain {
            let lowest = &ratios[..4];
            let level = lowest.iter().map(|ratio| ratio.norm()).sum::<f64>() / 4.0;
            aligned.gain = best.signum() / level;
        }
        aligned
    }

    fn at(&self, hz: f64) -> Complex64 {
        widen(self.measured.at(hz as f32))
            * Complex64::from_polar(self.gain, -TAU * hz * self.delay)
    }
}

#[cfg(test)]
mod tests {
    use super::super::Clarinet;
    use super::*;

    /// The corpus's bell, solved by finite elements, has the regular clarinet's dimensions.
    fn corpus_bell(gain: f32) -> Bell {
        let read = |name: &str, gain: f32| -> Vec<f32> {
            let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/corpus/clarinet-a");
            let file = hound::WavReader::open(format!("{folder}/bell-{name}.wav")).unwrap();
            file.into_samples::<f32>()
                .map(|x| gain * x.unwrap())
                .collect()
        };
        let bell = Bell::new(&read("transmission", gain), 48_000).unwrap();
        bell.with_reflection(&read("reflection", 1.0), 48_000)
            .unwrap()
    }

    #[test]
    fn the_modelled_bell_matches_the_finite_element_one() {
        let (bore, bell) = (Bore::of(Clarinet::regular()), corpus_bell(1.0));
        let correction = BellCorrection::new(&bell, &bore);
        assert!((correction.transmission.gain.abs() - 1.0).abs() < 0.02);
        for hz in (2..=60).map(|step| f64::from(step) * 100.0) {
            let model = bore.bell(hz);
            let true_bell = correction.apply(model, hz);
            let error = (model.transmission / true_bell.transmission - 1.0).norm();
            assert!(error < 0.1, "T_B at {hz} Hz: {error}");
            let error = (model.reflection - true_bell.reflection).norm();
            assert!(error < 0.03, "R_B at {hz} Hz: {error}");
        }
    }

    #[test]
    fn the_rigs_gain_and_polarity_do_not_matter() {
        let bore = Bore::of(Clarinet::regular());
        let [plain, inverted] = [1.0, -5.0].map(|gain| {
            BellCorrection::new(&corpus_bell(gain), &bore).apply(bore.bell(900.0), 900.0)
        });
        assert!((inverted.transmission / plain.transmission - 1.0).norm() < 1e-3);
    }
}
