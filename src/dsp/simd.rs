//! The inner loops, in lanes that the compiler turns into NEON, SSE2, or AVX2 chosen at run time.
//!
//! Nothing here allocates. Every version adds in the same order, so results do not depend on the
//! processor.

#[cfg(feature = "avx2")]
use multiversion::multiversion;
use rustfft::num_complex::{Complex32, Complex64};

use super::complex::{Lanes, narrow};

const LANES: usize = 8;
/// Enough lanes at once to keep the processor busy through a recurrence.
const BLOCK: usize = 4 * LANES;

/// Σ a·b over the shorter of the two.
#[cfg_attr(feature = "avx2", multiversion(targets("x86_64+avx2")))]
pub fn dot(a: &[f32], b: &[f32]) -> f32 {
    inline_dot(a, b)
}

/// The same, for a loop that is itself compiled for each processor.
#[inline(always)]
pub fn inline_dot(a: &[f32], b: &[f32]) -> f32 {
    let len = a.len().min(b.len());
    let (a, a_rest) = a[..len].as_chunks::<LANES>();
    let (b, b_rest) = b[..len].as_chunks::<LANES>();
    let mut sums = [0.0; LANES];
    for (a, b) in a.iter().zip(b) {
        for lane in 0..LANES {
            sums[lane] += a[lane] * b[lane];
        }
    }
    let rest: f32 = a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum();
    reduce(sums, |a, b| a + b) + rest
}

/// The products aa, bb, cc, ab, ac and bc of three waves, over the whole lanes of the shortest.
#[cfg_attr(feature = "avx2", multiversion(targets("x86_64+avx2")))]
pub fn cross_products(waves: [&[f32]; 3]) -> [f32; 6] {
    let [a, b, c] = waves.map(|wave| wave.as_chunks::<LANES>().0);
    let mut sums = [[0.0; LANES]; 6];
    for ((a, b), c) in a.iter().zip(b).zip(c) {
        let pairs = [(a, a), (b, b), (c, c), (a, b), (a, c), (b, c)];
        for (sums, (x, y)) in sums.iter_mut().zip(pairs) {
            *sums = std::array::from_fn(|lane| sums[lane] + x[lane] * y[lane]);
        }
    }
    sums.map(|sums| reduce(sums, |a, b| a + b))
}

/// The least and the greatest of some numbers, none of which is NaN.
#[cfg_attr(feature = "avx2", multiversion(targets("x86_64+avx2")))]
pub fn extremes(values: &[f32]) -> (f32, f32) {
    let (chunks, rest) = values.as_chunks::<LANES>();
    let (mut lows, mut highs) = ([f32::INFINITY; LANES], [f32::NEG_INFINITY; LANES]);
    for chunk in chunks {
        lows = std::array::from_fn(|lane| lesser(lows[lane], chunk[lane]));
        highs = std::array::from_fn(|lane| greater(highs[lane], chunk[lane]));
    }
    (
        rest.iter().copied().fold(reduce(lows, lesser), lesser),
        rest.iter().copied().fold(reduce(highs, greater), greater),
    )
}

/// Unlike `f32::min` and `f32::max`, these two are one instruction.
#[inline(always)]
fn lesser(a: f32, b: f32) -> f32 {
    if b < a { b } else { a }
}

#[inline(always)]
fn greater(a: f32, b: f32) -> f32 {
    if b > a { b } else { a }
}

#[inline(always)]
fn reduce(lanes: [f32; LANES], join: impl Fn(f32, f32) -> f32) -> f32 {
    let [a, b, c, d] = std::array::from_fn(|lane| join(lanes[lane], lanes[lane + 4]));
    join(join(a, c), join(b, d))
}

/// `out[i] = Σ kernel[j]·signal[i + j]`. The signal holds `kernel.len() + out.len() − 1` samples.
#[cfg_attr(feature = "avx2", multiversion(targets("x86_64+avx2")))]
pub fn correlate(signal: &[f32], kernel: &[f32], out: &mut [f32]) {
    const BLOCK: usize = 5 * LANES;
    let (blocks, rest) = out.as_chunks_mut::<BLOCK>();
    for (block, out) in blocks.iter_mut().enumerate() {
        let mut sums = [0.0; BLOCK];
        for (weight, window) in kernel.iter().zip(signal[block * BLOCK..].windows(BLOCK)) {
            for i in 0..BLOCK {
                sums[i] += weight * window[i];
            }
        }
        *out = sums;
    }
    for (i, out) in rest.iter_mut().enumerate() {
        *out = inline_dot(kernel, &signal[blocks.len() * BLOCK + i..]);
    }
}

/// `out[k] = Σ signal[n]·e^(j(k+1)ω(N−1−n))`: the spectrum at the multiples of `omega` radians a
/// sample, with time zero at the newest sample. Goertzel's recurrence, many multiples at once.
#[cfg_attr(feature = "avx2", multiversion(targets("x86_64+avx2")))]
pub fn spectrum_at_multiples(signal: &[f32], omega: f64, out: &mut [Complex32]) {
    let mut turns = Turns::from_first(omega);
    for out in out.chunks_mut(BLOCK) {
        let Lanes { re: cos, im: sin } = turns.next_block();
        let twice_cos: [f32; BLOCK] = std::array::from_fn(|k| 2.0 * cos[k]);
        let (mut newer, mut older) = ([0.0f32; BLOCK], [0.0f32; BLOCK]);
        let (first, pairs) = signal.as_rchunks::<2>();
        newer.fill(first.first().copied().unwrap_or(0.0));
        for [a, b] in pairs {
            for k in 0..BLOCK {
                older[k] = twice_cos[k] * newer[k] + (a - older[k]);
                newer[k] = twice_cos[k] * older[k] + (b - newer[k]);
            }
        }
        for (k, out) in out.iter_mut().enumerate() {
            *out = Complex32::new(newer[k] - 0.5 * twice_cos[k] * older[k], sin[k] * older[k]);
        }
    }
}

/// `out[n] = Re Σ amplitudes[k]·e^(j(k+1)ωn)`: the wave that has these harmonics.
#[cfg_attr(feature = "avx2", multiversion(targets("x86_64+avx2")))]
pub fn sum_harmonics(amplitudes: &[Complex32], omega: f64, out: &mut [f32]) {
    let mut turns = Turns::from_zeroth(omega);
    for out in out.chunks_mut(BLOCK) {
        let Lanes { re: cos, im: sin } = turns.next_block();
        let (mut re, mut im) = ([0.0f32; BLOCK], [0.0f32; BLOCK]);
        for amplitude in amplitudes.iter().rev() {
            for n in 0..BLOCK {
                let (a, b) = (re[n] + amplitude.re, im[n] + amplitude.im);
                (re[n], im[n]) = (a * cos[n] - b * sin[n], a * sin[n] + b * cos[n]);
            }
        }
        out.copy_from_slice(&re[..out.len()]);
    }
}

/// Multiplies by `height` times a Hann window `span` samples wide, less its opening zero.
#[cfg_attr(feature = "avx2", multiversion(targets("x86_64+avx2")))]
pub fn apply_hann(span: f32, height: f32, samples: &mut [f32]) {
    let mut turns = Turns::from_first(std::f64::consts::TAU / f64::from(span));
    for samples in samples.chunks_mut(BLOCK) {
        for (sample, cos) in samples.iter_mut().zip(&turns.next_block().re) {
            *sample *= 0.5 * height * (1.0 - cos);
        }
    }
}

/// The powers of e^(jω), a block at a time. Only the last product is in single precision.
struct Turns {
    lane: Lanes<LANES>,
    stride: Complex64,
    next: Complex64,
}

impl Turns {
    #[inline(always)]
    fn new(omega: f64, first: usize) -> Self {
        let mut powers = [Complex64::ONE; LANES + 1];
        powers[1] = Complex64::cis(omega);
        for n in 2..=LANES {
            powers[n] = powers[n / 2] * powers[n - n / 2];
        }
        Self {
            lane: Lanes {
                re: std::array::from_fn(|n| powers[first + n].re as f32),
                im: std::array::from_fn(|n| powers[first + n].im as f32),
            },
            stride: powers[LANES],
            next: Complex64::ONE,
        }
    }

    #[inline(always)]
    fn from_zeroth(omega: f64) -> Self {
        Self::new(omega, 0)
    }

    #[inline(always)]
    fn from_first(omega: f64) -> Self {
        Self::new(omega, 1)
    }

    #[inline(always)]
    fn next_block(&mut self) -> Lanes<BLOCK> {
        let mut block = Lanes::ZERO;
        for start in (0..BLOCK).step_by(LANES) {
            let lane = self.lane * narrow(self.next);
            block.re[start..start + LANES].copy_from_slice(&lane.re);
            block.im[start..start + LANES].copy_from_slice(&lane.im);
            self.next *= self.stride;
        }
        block
    }
}

/// 1, e^(jω), e^(2jω), …, without a sine for each.
pub fn powers(omega: f64) -> impl Iterator<Item = Complex32> {
    let step = Complex64::cis(omega);
    std::iter::successors(Some(Complex64::ONE), move |z| Some(z * step)).map(narrow)
}
