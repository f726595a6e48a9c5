//! The inner loops, compiled for plain x86-64 and for AVX2 and chosen at run time.
//!
//! Nothing here allocates. Every version adds in the same order, so results do not depend on the
//! processor.

#[cfg(feature = "avx2")]
use multiversion::multiversion;
use rustfft::num_complex::Complex32;

const LANES: usize = 8;

/// Σ a·b over the shorter of the two.
#[cfg_attr(feature = "avx2", multiversion(targets("x86_64+avx2")))]
pub fn dot(a: &[f32], b: &[f32]) -> f32 {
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
    ((sums[0] + sums[4]) + (sums[2] + sums[6])) + ((sums[1] + sums[5]) + (sums[3] + sums[7])) + rest
}

/// The least and the greatest of some numbers, none of which is NaN.
#[cfg_attr(feature = "avx2", multiversion(targets("x86_64+avx2")))]
pub fn extremes(values: &[f32]) -> (f32, f32) {
    let (chunks, rest) = values.as_chunks::<LANES>();
    let (mut lows, mut highs) = ([f32::INFINITY; LANES], [f32::NEG_INFINITY; LANES]);
    for chunk in chunks {
        for lane in 0..LANES {
            lows[lane] = if chunk[lane] < lows[lane] {
                chunk[lane]
            } else {
                lows[lane]
            };
            highs[lane] = if chunk[lane] > highs[lane] {
                chunk[lane]
            } else {
                highs[lane]
            };
        }
    }
    (
        lows.iter()
            .chain(rest)
            .copied()
            .fold(f32::INFINITY, f32::min),
        highs
            .iter()
            .chain(rest)
            .copied()
            .fold(f32::NEG_INFINITY, f32::max),
    )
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
        *out = dot(kernel, &signal[blocks.len() * BLOCK + i..]);
    }
}

/// `out[k] = Σ signal[n]·e^(j(k+1)ω(N−1−n))`: the spectrum at the multiples of `omega` radians a
/// sample, with time zero at the newest sample. Goertzel's recurrence, many multiples at once.
#[cfg_attr(feature = "avx2", multiversion(targets("x86_64+avx2")))]
pub fn spectrum_at_multiples(signal: &[f32], omega: f64, out: &mut [Complex32]) {
    const BLOCK: usize = 4 * LANES;
    let mut turns = powers(omega).skip(1);
    for out in out.chunks_mut(BLOCK) {
        let (mut twice_cos, mut sin) = ([0.0f32; BLOCK], [0.0f32; BLOCK]);
        for (k, turn) in turns.by_ref().take(out.len()).enumerate() {
            (twice_cos[k], sin[k]) = (2.0 * turn.re, turn.im);
        }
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
    const BLOCK: usize = 4 * LANES;
    let mut offsets = ([0.0f32; BLOCK], [0.0f32; BLOCK]);
    for (n, turn) in powers(omega).take(BLOCK).enumerate() {
        (offsets.0[n], offsets.1[n]) = (turn.re, turn.im);
    }
    for (out, start) in out.chunks_mut(BLOCK).zip(powers(omega * BLOCK as f64)) {
        let (mut cos, mut sin) = ([0.0f32; BLOCK], [0.0f32; BLOCK]);
        for n in 0..BLOCK {
            cos[n] = start.re * offsets.0[n] - start.im * offsets.1[n];
            sin[n] = start.re * offsets.1[n] + start.im * offsets.0[n];
        }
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

/// 1, e^(jω), e^(2jω), …, without a sine for each.
pub fn powers(omega: f64) -> impl Iterator<Item = Complex32> {
    let step = rustfft::num_complex::Complex64::cis(omega);
    std::iter::successors(
        Some(1.0.into()),
        move |z: &rustfft::num_complex::Complex64| Some(z * step),
    )
    .map(|z| Complex32::new(z.re as f32, z.im as f32))
}
