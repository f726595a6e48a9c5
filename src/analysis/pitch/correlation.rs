//! The sliding autocorrelation, in which each lag has a window as long as itself.
//!
//! A period therefore shows as soon as it has sounded twice, whether it lasts 1 ms or 24. Each
//! hop adds one row of products and no old product is computed again, which costs far less than
//! a transform for each window length. Allocates only when made.

use std::collections::VecDeque;

use crate::analysis::HOP;
use crate::dsp::History;
use crate::dsp::simd::correlate;

/// No window has fewer samples than this, or noise would often correlate by chance.
pub const SHORTEST_WINDOW: f32 = 80.0;
/// A lower peak is not worth a look.
const LOWEST_PEAK: f32 = 0.5;

/// A lag at which the sound resembles itself.
#[derive(Clone, Copy, Debug)]
pub struct Peak {
    /// In samples.
    pub lag: f32,
    /// One less the normalised correlation: 0 for an exact repeat.
    pub mismatch: f32,
}

/// Every row here runs from the longest lag down to lag 0, as the samples do in time.
pub struct SlidingCorrelation {
    /// Σ x[n]·x[n − lag] over each hop, newest first.
    products: VecDeque<Vec<f32>>,
    /// Σ x[n]² over the hop that ends at each sample.
    energies: History,
    normalised: Vec<f32>,
    peaks: Vec<Peak>,
}

impl SlidingCorrelation {
    pub fn new(longest_lag: f32) -> Self {
        let hops = (longest_lag.max(SHORTEST_WINDOW) as usize + 2) / HOP + 1;
        let lags = hops * HOP;
        Self {
            products: vec![vec![0.0; lags]; hops].into(),
            energies: History::new(2 * lags),
            normalised: vec![0.0; lags],
            peaks: Vec::with_capacity(lags / 2),
        }
    }

    /// Takes in the last hop of `sound`, and gives the peaks from the shortest lag up.
    pub fn advance(&mut self, sound: &[f32]) -> &[Peak] {
        let ending = |samples: usize| &sound[sound.len() - samples..];
        self.products.rotate_right(1);
        let reach = self.normalised.len() + HOP - 1;
        correlate(ending(reach), ending(HOP), &mut self.products[0]);

        let newest = ending(2 * HOP - 1);
        let squares: [f32; 2 * HOP - 1] = std::array::from_fn(|n| newest[n] * newest[n]);
        let mut energies = [0.0; HOP];
        correlate(&squares, &[1.0; HOP], &mut energies);
        self.energies.push(&energies);

        self.normalise();
        self.find_peaks();
        &self.peaks
    }

    /// Sums each lag's window and divides by the sizes of the two stretches that it compares.
    fn normalise(&mut self) {
        let energies = self.energies.samples().as_chunks::<HOP>().0;
        let blocks = self.products.len();
        for (block, out) in self.normalised.chunks_exact_mut(HOP).enumerate() {
            let longest = ((blocks - block) * HOP - 1) as f32;
            let hops: [f32; HOP] =
                std::array::from_fn(|n| (longest - n as f32).max(SHORTEST_WINDOW) / HOP as f32);
            let (mut product, mut newer, mut older) = ([0.0; HOP], [0.0; HOP], [0.0; HOP]);
            for age in 0..hops[0].ceil() as usize {
                let products = &self.products[age][block * HOP..][..HOP];
                let energy = energies[2 * blocks - 1 - age][HOP - 1];
                let lagged = &energies[blocks + block - age];
                for n in 0..HOP {
                    let weight = (hops[n] - age as f32).clamp(0.0, 1.0);
                    product[n] += weight * products[n];
                    newer[n] += weight * energy;
                    older[n] += weight * lagged[n];
                }
            }
            for n in 0..HOP {
                out[n] = product[n] / (newer[n] * older[n] + 1e-30).sqrt();
            }
        }
    }

    /// A wave with no offset must be unlike itself somewhere within a period, so peaks count only
    /// after the first negative value. Those before it are ripple on something slower.
    fn find_peaks(&mut self) {
        self.peaks.clear();
        let rows = (1..).zip(self.normalised.windows(3).rev());
        for (lag, around) in rows.skip_while(|(_, around)| around[1] >= 0.0) {
            let (after, at, before) = (around[0], around[1], around[2]);
            if at > LOWEST_PEAK && at > before && at >= after {
                let shift = 0.5 * (after - before) / ((at - before) + (at - after));
                self.peaks.push(Peak {
                    lag: lag as f32 + shift,
                    mismatch: (1.0 - at - 0.25 * (after - before) * shift).max(0.0),
                });
            }
        }
    }
}
