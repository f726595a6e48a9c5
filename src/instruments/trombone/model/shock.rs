//! Steepening of any wave, sample by sample.
//!
//! This is the Lax–Hopf solution of the lossless Burgers equation: each pressure arrives early in
//! proportion to itself, and where several would arrive at once, the equal-area rule makes a
//! shock. It is exact for a wave that runs straight between its samples.

use std::collections::VecDeque;

/// Steepens a stream, and delays it, since crests overtake.
pub struct Steepener {
    /// The latest samples, oldest first; the middle one would arrive now if it were faint.
    recent: VecDeque<f64>,
    /// The index in `recent` from which the last output came; no later one comes from before it.
    source: usize,
    /// The Lax–Hopf potential of the last output, counted from the middle sample.
    potential: f64,
}

impl Steepener {
    /// Lets a sample arrive up to `reach` samples early or late.
    pub fn new(reach: usize) -> Self {
        Self {
            recent: vec![0.0; 2 * reach + 1].into(),
            source: 0,
            potential: 0.0,
        }
    }

    /// Takes one pressure and gives one, where each pascal arrives `haste` samples early.
    ///
    /// The output is the mean over the last sample's span, which keeps a shock from aliasing
    /// badly, and is half a sample later than `reach`.
    pub fn next(&mut self, pressure: f64, haste: f64) -> f64 {
        self.recent.pop_front();
        self.recent.push_back(pressure);
        let recent = &*self.recent.make_contiguous();
        let middle = recent.len() / 2;
        let trapezoids = |span: &[f64]| span.windows(2).map(|p| 0.5 * (p[0] + p[1])).sum::<f64>();
        let first = self.source.saturating_sub(1).min(middle);
        let mut area = -trapezoids(&recent[first..=middle]);
        let mut best = (f64::NEG_INFINITY, first);
        for (index, pair) in recent.windows(2).enumerate().skip(first) {
            let lead = index as f64 - middle as f64;
            // How much earlier than now each end of this span arrives.
            let (start, end) = (haste * pair[0] - lead, haste * pair[1] - lead - 1.0);
            let at_edge =
                (index == first && start < 0.0) || (index + 2 == recent.len() && end >= 0.0);
            if (start >= 0.0 && end < 0.0) || at_edge {
                let share = (start / (start - end).max(1e-12)).clamp(0.0, 1.0);
                let gained = share * (pair[0] + 0.5 * share * (pair[1] - pair[0]));
                let potential = area + gained - (lead + share).powi(2) / (2.0 * haste);
                if potential > best.0 {
                    best = (potential, index);
                }
            }
            area += 0.5 * (pair[0] + pair[1]);
        }
        let output = best.0 - self.potential + trapezoids(&recent[middle - 1..=middle]);
        (self.potential, self.source) = best;
        output
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use rustfft::num_complex::Complex64;

    use super::*;
    use crate::instruments::trombone::model::fubini;

    const PERIOD: usize = 200;

    /// The size of harmonic `n` of a unit sine after `sigma` shock distances.
    fn harmonic(n: u32, sigma: f64) -> f64 {
        let omega = TAU / PERIOD as f64;
        let mut steepener = Steepener::new(PERIOD);
        let phases = (0..4 * PERIOD).map(|i| omega * i as f64);
        let outputs: Vec<_> = phases
            .map(|phase| (phase, steepener.next(phase.sin(), sigma / omega)))
            .collect();
        let turned = |&(phase, p): &(f64, f64)| Complex64::from_polar(p, -f64::from(n) * phase);
        2.0 * outputs[3 * PERIOD..]
            .iter()
            .map(turned)
            .sum::<Complex64>()
            .norm()
            / PERIOD as f64
    }

    #[test]
    fn a_sine_follows_fubini_and_then_becomes_a_sawtooth() {
        for n in 1..=6 {
            assert!(
                (harmonic(n, 0.8) / fubini(n, 0.8) - 1.0).abs() < 0.01,
                "harmonic {n}"
            );
            let sawtooth = 2.0 / (f64::from(n) * (1.0 + 4.0));
            assert!(
                (harmonic(n, 4.0) / sawtooth - 1.0).abs() < 0.03,
                "harmonic {n}"
            );
        }
    }
}
