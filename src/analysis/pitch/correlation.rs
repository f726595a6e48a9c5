//! The sliding autocorrelation, in which each lag has a window as long as itself.
//!
//! A period therefore shows as soon as it has sounded twice, whether it lasts 1 ms or 24. Each
//! hop adds one row of products and no old product is computed again, which costs far less than
//! a transform for each window length. Allocates only when made.

#[cfg(feature = "avx2")]
use multiversion::multiversion;

use super::thresholds::CANDIDATE;
use crate::analysis::HOP;
use crate::dsp::History;
use crate::dsp::simd::correlate;

/// No window has fewer hops than this, or noise would often correlate by chance.
const FEWEST_HOPS: usize = 2;
/// The same in samples.
pub const SHORTEST_WINDOW: f32 = (FEWEST_HOPS * HOP) as f32;

/// A lag at which the sound resembles itself.
#[derive(Clone, Copy, Debug)]
pub struct Peak {
    /// In samples.
    pub lag: f32,
    /// One less the normalised correlation: 0 for an exact repeat.
    pub mismatch: f32,
}

impl Peak {
    /// The peak of the cosine through the correlations just before, at and just after `lag`.
    fn through(lag: usize, [before, at, after]: [f32; 3]) -> Self {
        let curvature = (at - before) + (at - after);
        let shift = 0.5 * (after - before) / curvature;
        // A parabola's top, and the first term by which a cosine's lies above it.
        let height =
            at + 0.25 * (after - before) * shift + 3.0 / 32.0 * (curvature * shift).powi(2);
        Self {
            lag: lag as f32 + shift,
            mismatch: (1.0 - height).max(0.0),
        }
    }
}

/// Every row here runs from the longest lag down to lag 0, as the samples do in time.
pub struct SlidingCorrelation {
    /// Σ x[n]·x[n − lag] over each hop, newest first.
    products: Vec<Vec<f32>>,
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
            products: vec![vec![0.0; lags]; hops],
            energies: History::new(2 * lags),
            normalised: vec![0.0; lags],
            peaks: Vec::with_capacity(lags / 2),
        }
    }

    pub fn reset(&mut self) {
        self.products.iter_mut().for_each(|row| row.fill(0.0));
        self.energies.reset();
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

        normalise(
            &self.products,
            self.energies.samples(),
            &mut self.normalised,
        );
        find_peaks(&self.normalised, &mut self.peaks);
        &self.peaks
    }
}

/// Sums each lag's window and divides by the sizes of the two stretches that it compares.
#[cfg_attr(feature = "avx2", multiversion(targets("x86_64+avx2")))]
fn normalise(products: &[Vec<f32>], energies: &[f32], out: &mut [f32]) {
    let energies = energies.as_chunks::<HOP>().0;
    let blocks = products.len();
    let ramp: [f32; HOP] = std::array::from_fn(|n| (HOP - 1 - n) as f32 / HOP as f32);
    for (block, out) in out.as_chunks_mut::<HOP>().0.iter_mut().enumerate() {
        // The lags of this block span `whole` hops, and `part` of one more.
        let spanned = blocks - 1 - block;
        let whole = spanned.max(FEWEST_HOPS);
        let part = if spanned < FEWEST_HOPS {
            &[0.0; HOP]
        } else {
            &ramp
        };
        let row = |age: usize| {
            let products = &products[age].as_chunks::<HOP>().0[block];
            (
                products,
                energies[2 * blocks - 1 - age][HOP - 1],
                &energies[blocks + block - age],
            )
        };
        let (mut product, mut newer, mut older) = ([0.0; HOP], 0.0, [0.0; HOP]);
        for age in 0..whole {
            let (products, energy, lagged) = row(age);
            newer += energy;
            for n in 0..HOP {
                product[n] += products[n];
                older[n] += lagged[n];
            }
        }
        let (products, energy, lagged) = row(whole);
        for n in 0..HOP {
            let sizes = (newer + part[n] * energy) * (older[n] + part[n] * lagged[n]);
            product[n] = (product[n] + part[n] * products[n]) / (sizes + 1e-30).sqrt();
        }
        *out = product;
    }
}

/// A wave with no offset must be unlike itself somewhere within a period, so peaks count only
/// after the first negative value. Those before it are ripple on something slower.
#[cfg_attr(feature = "avx2", multiversion(targets("x86_64+avx2")))]
fn find_peaks(correlation: &[f32], peaks: &mut Vec<Peak>) {
    /// Most stretches of so many lags are too low to hold a peak, which is quick to see.
    const STRETCH: usize = 8;
    peaks.clear();
    let lag_0 = correlation.len() - 1;
    let trough = correlation[..lag_0]
        .iter()
        .rposition(|&at| at < 0.0)
        .unwrap_or(0);
    for (stretch, values) in correlation
        .as_chunks::<STRETCH>()
        .0
        .iter()
        .enumerate()
        .rev()
    {
        if !values
            .iter()
            .fold(false, |high, &at| high | (at > CANDIDATE.lowest_peak))
        {
            continue;
        }
        let start = stretch * STRETCH;
        for n in (start.max(1)..trough.min(start + STRETCH)).rev() {
            let (after, at, before) = (correlation[n - 1], correlation[n], correlation[n + 1]);
            if (at > CANDIDATE.lowest_peak) & (at > before) & (at >= after) {
                peaks.push(Peak::through(lag_0 - n, [before, at, after]));
            }
        }
    }
}
