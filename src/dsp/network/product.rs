//! The matrix product on which a network spends all its time.

#[cfg(not(feature = "avx2"))]
use std::cfg as target_cfg_f;

#[cfg(feature = "avx2")]
use multiversion::{multiversion, target::target_cfg_f};

/// Columns summed at once. Every layer's width is padded to a multiple of this.
pub const LANES: usize = 16;
/// Rows summed at once: with [`LANES`], as many sums as fit in the registers.
const ROWS: usize = 4;
/// Terms of each sum whose left factors are gathered at once.
const DEPTH: usize = 64;

/// A matrix whose element (row, column) is at `row * row_step + column * column_step`, so that
/// a transpose needs no copy.
#[derive(Clone, Copy)]
pub struct Strided<'a> {
    pub values: &'a [f32],
    pub row_step: usize,
    pub column_step: usize,
}

/// Adds `left · right` to `sum`. Both `right` and `sum` are stored by rows of `width`.
#[cfg_attr(feature = "avx2", multiversion(targets("x86_64+avx2+fma")))]
pub fn add_product(sum: &mut [f32], left: Strided<'_>, right: &[f32], width: usize) {
    let multiply_add = |a: f32, b: f32, c: f32| {
        if target_cfg_f!(any(target_feature = "fma", target_arch = "aarch64")) {
            a.mul_add(b, c)
        } else {
            a * b + c
        }
    };
    let whole_rows = sum.len() / width / ROWS * ROWS;
    let (blocks, rest) = sum.split_at_mut(whole_rows * width);
    for (first, rows) in (0..)
        .step_by(ROWS)
        .zip(blocks.chunks_exact_mut(ROWS * width))
    {
        add_rows::<ROWS>(rows, left, first, right, multiply_add);
    }
    for (first, row) in (whole_rows..).zip(rest.chunks_exact_mut(width)) {
        add_rows::<1>(row, left, first, right, multiply_add);
    }
}

/// Does the `N` rows of the sum that start at `first_row`. Inlining gives it the caller's features.
#[inline(always)]
fn add_rows<const N: usize>(
    rows: &mut [f32],
    left: Strided<'_>,
    first_row: usize,
    right: &[f32],
    multiply_add: impl Fn(f32, f32, f32) -> f32,
) {
    let width = rows.len() / N;
    let mut factors = [[0.0; N]; DEPTH];
    for (first, lines) in (0..).step_by(DEPTH).zip(right.chunks(DEPTH * width)) {
        for (factors, inner) in factors.iter_mut().zip(first..right.len() / width) {
            for (factor, row) in factors.iter_mut().zip(first_row..) {
                *factor = left.values[row * left.row_step + inner * left.column_step];
            }
        }
        for column in 0..width / LANES {
            let mut tile = [[0.0; LANES]; N];
            for (line, factors) in lines.chunks_exact(width).zip(&factors) {
                let line = &line.as_chunks::<LANES>().0[column];
                for (sums, &factor) in tile.iter_mut().zip(factors) {
                    for lane in 0..LANES {
                        sums[lane] = multiply_add(factor, line[lane], sums[lane]);
                    }
                }
            }
            for (row, sums) in rows.chunks_exact_mut(width).zip(tile) {
                for (total, part) in row[column * LANES..][..LANES].iter_mut().zip(sums) {
                    *total += part;
                }
            }
        }
    }
}
