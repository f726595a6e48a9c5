//! The matrix JᵀJ of a least-squares problem, and Cholesky's way to solve with it.

#[cfg(feature = "avx2")]
use multiversion::multiversion;

/// Rows are stored and summed in lanes of this many columns.
pub const LANES: usize = 4;
type Lane = [f64; LANES];

/// A symmetric matrix, of which only the upper triangle counts.
#[derive(Clone)]
pub struct Symmetric {
    size: usize,
    /// By rows, padded to a square of whole lanes.
    lanes: Vec<Lane>,
}

impl Symmetric {
    /// Zeros. No later [`clear`](Self::clear) to this size or less allocates.
    pub fn new(size: usize) -> Self {
        let lanes = Vec::new();
        let mut matrix = Self { size, lanes };
        matrix.clear(size);
        matrix
    }

    pub fn clear(&mut self, size: usize) {
        self.size = size;
        self.lanes.clear();
        (self.lanes).resize(LANES * self.width().pow(2), [0.0; _]);
    }

    fn width(&self) -> usize {
        self.size.div_ceil(LANES)
    }

    /// Adds to the element, and so to its mirror image.
    pub fn add(&mut self, i: usize, j: usize, value: f64) {
        let index = i.min(j) * LANES * self.width() + i.max(j);
        self.lanes.as_flattened_mut()[index] += value;
    }

    /// Adds JᵀJ for these rows of J. Their length is in whole lanes.
    pub fn add_products<const N: usize>(&mut self, rows: &[[f64; N]]) {
        let width = self.width();
        add_products(&mut self.lanes, width, rows);
    }

    /// Becomes Cholesky's factor of `matrix`, whose diagonal counts `1 + damping` times.
    pub fn factor(&mut self, matrix: &Self, damping: f64) {
        self.size = matrix.size;
        self.lanes.clone_from(&matrix.lanes);
        factor(&mut self.lanes, self.size, 1.0 + damping);
    }

    /// Solves in place the system whose [`factor`](Self::factor) this is.
    pub fn solve(&self, vector: &mut [f64]) {
        let rows = (self.lanes.as_flattened()).chunks_exact(LANES * self.width());
        let rows = rows.take(self.size).enumerate();
        for (i, row) in rows.clone() {
            let value = vector[i] * row[i];
            vector[i] = value;
            let later = vector[i + 1..].iter_mut().zip(&row[i + 1..]);
            later.for_each(|(x, weight)| *x -= weight * value);
        }
        for (i, row) in rows.rev() {
            vector[i] = (vector[i] - dot(&row[i + 1..], &vector[i + 1..])) * row[i];
        }
    }
}

#[cfg_attr(feature = "avx2", multiversion(targets("x86_64+avx2")))]
fn add_products<const N: usize>(lanes: &mut [Lane], width: usize, rows: &[[f64; N]]) {
    assert!(LANES * width <= N);
    for (down, band) in (0..width).zip(lanes.chunks_exact_mut(LANES * width)) {
        for across in down..width {
            let mut tile = [[0.0; LANES]; LANES];
            for row in rows {
                let row = row.as_chunks::<LANES>().0;
                add_outer(&mut tile, row[down], &row[across]);
            }
            for (line, sums) in tile.iter().enumerate() {
                add_scaled(&mut band[line * width + across], 1.0, sums);
            }
        }
    }
}

/// Leaves the upper factor, with the reciprocals of its diagonal, a band of rows at a time.
#[cfg_attr(feature = "avx2", multiversion(targets("x86_64+avx2")))]
fn factor(lanes: &mut [Lane], size: usize, diagonal: f64) {
    let width = size.div_ceil(LANES);
    (0..size).for_each(|i| lanes[i * width + i / LANES][i % LANES] *= diagonal);
    for down in 0..width {
        let (above, band) = lanes.split_at_mut(down * LANES * width);
        for across in down..width {
            let mut tile = [[0.0; LANES]; LANES];
            for row in above.chunks_exact(width) {
                add_outer(&mut tile, row[down], &row[across]);
            }
            for (line, sums) in tile.iter().enumerate() {
                add_scaled(&mut band[line * width + across], -1.0, sums);
            }
        }
        for line in 0..LANES.min(size - LANES * down) {
            let (row, below) = band[line * width..LANES * width].split_at_mut(width);
            let row = &mut row[down..];
            let scale = row[0][line].max(1e-12).sqrt().recip();
            (row.iter_mut()).for_each(|lane| *lane = lane.map(|value| scale * value));
            for (other, later) in (line + 1..LANES).zip(below.chunks_exact_mut(width)) {
                for (sums, lane) in later[down..].iter_mut().zip(&*row) {
                    add_scaled(sums, -row[0][other], lane);
                }
            }
            row[0][line] = scale;
        }
    }
}

/// Adds the product of each of the `weights` with each of the `lane`'s values.
#[inline(always)]
fn add_outer(tile: &mut [Lane; LANES], weights: Lane, lane: &Lane) {
    for (sums, weight) in tile.iter_mut().zip(weights) {
        add_scaled(sums, weight, lane);
    }
}

#[inline(always)]
fn add_scaled(sums: &mut Lane, weight: f64, lane: &Lane) {
    *sums = std::array::from_fn(|n| sums[n] + weight * lane[n]);
}

/// Σ a·b over the shorter of the two.
#[inline]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    let len = a.len().min(b.len());
    let (a, a_rest) = a[..len].as_chunks::<LANES>();
    let (b, b_rest) = b[..len].as_chunks::<LANES>();
    let mut sums = [0.0; LANES];
    for (a, b) in a.iter().zip(b) {
        sums = std::array::from_fn(|n| sums[n] + a[n] * b[n]);
    }
    let rest: f64 = a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum();
    (sums[0] + sums[2]) + (sums[1] + sums[3]) + rest
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn recovers_the_unknowns_of_a_consistent_system_of_any_size() {
        let mut random = fastrand::Rng::with_seed(1);
        for size in 1..=12 {
            let rows: [[f64; 12]; 30] = [(); _].map(|()| [(); _].map(|()| random.f64() - 0.5));
            let known: Vec<_> = (0..size).map(|n| n as f64 - 2.5).collect();
            let mut vector: Vec<f64> = (0..size)
                .map(|i| rows.iter().map(|row| row[i] * dot(row, &known)).sum())
                .collect();
            let (mut matrix, mut factor) = (Symmetric::new(size), Symmetric::new(1));
            matrix.add_products(&rows);
            factor.factor(&matrix, 0.0);
            factor.solve(&mut vector);
            for (found, known) in vector.iter().zip(known) {
                assert!((found - known).abs() < 1e-9, "size {size}: {vector:?}");
            }
        }
    }
}
