//! Tunes the loop so that the recovered flow and pressure obey the reed's law (Smyth & Abel 2012,
//! eq. 14 to 16, with the reed's lag).
//!
//! At a resonance the flow is a small difference of the outgoing and the returning wave, so it
//! hangs on the loop's exact length and loss. The pressure, their sum, hardly does. The law gives
//! the flow from the pressure, and so pins both down.

use std::array::from_fn;
use std::f64::consts::TAU;

use argmin::core::CostFunction;
use rustfft::num_complex::Complex32;

use super::narrow;
use super::passage::{Spectrum, product};
use super::reading::CORRECTED;
use crate::analysis::simplex;
use crate::dsp::simd::{dot, sum_harmonics};
use crate::instruments::clarinet::model::Cane;

const POINTS: usize = 64;
/// Nelder-Mead steps for each refinement; the next one goes on from where this one ends.
const ITERATIONS: u64 = 8;
const FIRST_STEP: f32 = 0.01;
/// The size of a usual correction, in radians and nepers, and of the misfit that is left when all
/// is well. Their ratio says how hard the law may pull.
const USUAL_TUNING: f32 = 0.02;
const USUAL_MISFIT: f32 = 0.08;
/// Below this pressure across the reed, the law's square root turns a small error of pressure into
/// a large one of flow, so such moments count for less.
const STEEP_BELOW: f32 = 0.1;

type Period = [f32; POINTS];

/// A correction to the round trip η, the same at every harmonic.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct LoopTuning {
    /// The extra delay, in radians.
    pub lag: f32,
    /// The extra loss, in nepers.
    pub loss: f32,
}

impl LoopTuning {
    /// What the correction adds to the returning wave, to first order, given the flow and the
    /// pressure. The flow loses as much as the pressure gains.
    fn change(self, flow: &Spectrum, pressure: &Spectrum) -> Spectrum {
        let exponent = Complex32::new(self.loss, self.lag);
        from_fn(|k| 0.5 * (flow[k] - pressure[k]) * exponent)
    }

    /// The flow of a loop so corrected.
    pub fn flow(self, flow: &Spectrum, pressure: &Spectrum) -> Spectrum {
        let change = self.change(flow, pressure);
        from_fn(|k| flow[k] - change[k])
    }
}

/// One period in the mouthpiece, beside the flow that the reed would let through at its pressure.
pub struct ReedLaw {
    /// The recovered flow less the law's, and what a unit of lag and of loss add to that. Each
    /// is weighted, has no mean, and is in units of the recovered flow's size.
    misfit: Period,
    per_lag: Period,
    per_loss: Period,
}

impl ReedLaw {
    /// `flow` and `pressure` are in closing pressures; `blowing` is γ and `embouchure` is ζ.
    pub fn new(
        flow: &Spectrum,
        pressure: &Spectrum,
        f0: f32,
        blowing: f32,
        embouchure: f32,
    ) -> Self {
        let cane = Cane::ORDINARY;
        let compliance =
            from_fn(|k| narrow(cane.compliance((k + 1) as f64 * f64::from(f0), f0.into())));
        let [recovered, inside, pushed] =
            [flow, pressure, &product(pressure, &compliance)].map(period);
        let softness = 2.0 * cane.softness as f32;
        let lawful: Period = from_fn(|n| {
            let (drop, gap) = (blowing - inside[n], 1.0 - blowing + pushed[n]);
            let opening = 0.5 * (gap + (gap * gap + softness * softness).sqrt());
            embouchure * opening * drop.abs().sqrt().copysign(drop)
        });
        let weights: Period = inside.map(|pressure| {
            let drop = (blowing - pressure).abs();
            (drop + 0.01) / (drop + STEEP_BELOW)
        });
        // A microphone hears no steady flow, so the means are left out.
        let weigh = |wave: Period, unit: f32| -> Period {
            let weighted: Period = from_fn(|n| wave[n] * weights[n]);
            let mean = dot(&weighted, &weights) / dot(&weights, &weights);
            from_fn(|n| (weighted[n] - mean * weights[n]) / unit)
        };
        let whole = weigh(recovered, 1.0);
        let unit = dot(&whole, &whole).sqrt().max(1e-9);
        let effect = |lag, loss| {
            weigh(
                period(&LoopTuning { lag, loss }.change(flow, pressure)),
                -unit,
            )
        };
        Self {
            misfit: weigh(from_fn(|n| recovered[n] - lawful[n]), unit),
            per_lag: effect(1.0, 0.0),
            per_loss: effect(0.0, 1.0),
        }
    }

    /// How far the flow is from the law's, as a share of its size.
    pub fn misfit(&self, tuning: LoopTuning) -> f32 {
        let left: Period = from_fn(|n| {
            self.misfit[n] + tuning.lag * self.per_lag[n] + tuning.loss * self.per_loss[n]
        });
        dot(&left, &left).sqrt()
    }

    /// Moves `start` towards the tuning that best obeys the law.
    pub fn refine(&self, start: LoopTuning) -> LoopTuning {
        simplex::descend(self, [start.lag, start.loss], [FIRST_STEP; 2], ITERATIONS)
            .map_or(start, |[lag, loss]| LoopTuning { lag, loss })
    }
}

impl CostFunction for &ReedLaw {
    type Param = Vec<f32>;
    type Output = f32;

    /// The misfit counts by its logarithm, so that a wave which no tuning mends pulls little.
    fn cost(&self, point: &Vec<f32>) -> Result<f32, argmin::core::Error> {
        let (lag, loss) = (point[0], point[1]);
        let misfit = self.misfit(LoopTuning { lag, loss }) / USUAL_MISFIT;
        let cost =
            (misfit * misfit).ln_1p() + (lag * lag + loss * loss) / (USUAL_TUNING * USUAL_TUNING);
        // argmin fails on a cost that is not a number.
        Ok(cost.min(f32::MAX))
    }
}

fn period(harmonics: &Spectrum) -> Period {
    let mut wave = [0.0; POINTS];
    sum_harmonics(&harmonics[..CORRECTED], TAU / POINTS as f64, &mut wave);
    wave
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::instruments::clarinet::model::{Blow, Bore};
    use crate::instruments::clarinet::passage::size;
    use crate::instruments::clarinet::training::Column;

    #[test]
    fn a_mistuned_loop_is_drawn_towards_the_true_one() {
        let bore = Bore::built_in();
        let blow = Blow {
            blowing: 0.48,
            embouchure: 0.3,
            tongue: 0.0,
            lip: 1.0,
        };
        let column = Column::new(&bore, &bore.clarinet.fingerings[7]);
        let truth = column.play(Cane::ORDINARY, &blow).unwrap();
        let law = |flow| ReedLaw::new(flow, &truth.pressure, truth.hz, 0.48, 0.3);
        assert!(law(&truth.flow).misfit(LoopTuning::default()) < 0.05);

        let wrong = LoopTuning {
            lag: 0.03,
            loss: -0.02,
        }
        .flow(&truth.flow, &truth.pressure);
        let found = (0..3).fold(LoopTuning::default(), |start, _| law(&wrong).refine(start));
        let error =
            |flow: &Spectrum| size(&from_fn::<_, CORRECTED, _>(|k| flow[k] - truth.flow[k]));
        let left = error(&found.flow(&wrong, &truth.pressure)) / error(&wrong);
        // The cost holds the tuning near zero, so it does not go the whole way.
        assert!(left < 0.67, "{found:?} leaves {left} of the error");
    }
}
