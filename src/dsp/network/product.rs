//! The matrix product on which a network spends all its time.

use multiversion::multiversion;
use multiversion::target::target_cfg_f;

/// Columns summed at once. Every layer's width is padded to a multiple of this.
pub const LANES: usize = 16;
/// Rows summed at once: with [`LANES`], as many sums as fit in the registers.
const ROWS: usize = 4;

/// A matrix whose element (row, column) is at `row * row_step + column * column_step`, so that
/// a transpose needs no copy.
#[derive(Clone, Copy)]
pub struct Strided<'a> {
    pub values: &'a [f32],
    pub row_step: usize,
    pub column_step: usize,
}

/// Adds `left · right` to `sum`. Both `right` and `sum` are stored by rows of `width`.
#[multiversion(targets("x86_64+avx2+fma"))]
pub fn add_product(sum: &mut [f32], left: Strided<'_>, right: &[f32], width: usize) {
    let multiply_add = |a: f32, b: f32, c: f32| {
        if target_cfg_f!(target_feature = "fma") {
            a.mul_add(b, c)
        } else {
            a * b + c
        }
    };
    let whole_rows = sum.len() / width / ROWS * ROWS;
    let (blocks, rest) = sum.split_at_mut(whole_rows * width);
    for (block, rows) in blocks.chunks_exact_mut(ROWS * width).enumerate() {
        for column in (0..width).step_by(LANES) {
            let mut tile = [[0.0; LANES]; ROWS];
            for (inner, line) in right.chunks_exact(width).enumerate() {
                let line = &line[column..column + LANES];
                let first = block * ROWS * left.row_step + inner * left.column_step;
                for (row, sums) in tile.iter_mut().enumerate() {
                    let factor = left.values[first + row * left.row_step];
                    for lane in 0..LANES {
                        sums[lane] = multiply_add(factor, line[lane], sums[lane]);
                    }
                }
            }
            for (row, sums) in rows.chunks_exact_mut(width).zip(tile) {
                for (total, part) in row[column..column + LANES].iter_mut().zip(sums) {
                    *total += part;
                }
            }
        }
    }
    for (row, sums) in (whole_rows..).zip(rest.chunks_exact_mut(width)) {
        for (inner, line) in right.chunks_exact(width).enumerate() {
            let factor = left.values[row * left.row_step + inner * left.column_step];
            for (total, &weight) in sums.iter_mut().zip(line) {
                *total = multiply_add(factor, weight, *total);
            }
        }
    }
}
