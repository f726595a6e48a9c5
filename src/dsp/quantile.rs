//! Quantiles of a few values.

use rustfft::num_traits::Float;
use rustfft::num_traits::float::TotalOrder;

/// The values below which these shares of them lie, each between the two nearest; `None` if there
/// are none.
pub fn quantiles<T: Float + TotalOrder + From<f32>, const N: usize>(
    values: impl IntoIterator<Item = T>,
    shares: [f32; N],
) -> Option<[T; N]> {
    let mut values: Vec<T> = values.into_iter().collect();
    values.sort_unstable_by(T::total_cmp);
    let last = values.len().checked_sub(1)? as f32;
    Some(shares.map(|share| {
        let place = share * last;
        let [low, high] = [place.floor(), place.ceil()].map(|rank| values[rank as usize]);
        // Two equal infinities have no difference.
        if low == high {
            low
        } else {
            low + (high - low) * place.fract().into()
        }
    }))
}

pub fn median<T: Float + TotalOrder + From<f32>>(values: impl IntoIterator<Item = T>) -> Option<T> {
    quantiles(values, [0.5]).map(|[median]| median)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_quantile_lies_between_its_neighbours() {
        assert_eq!(median([3.0, 1.0, 10.0, 2.0]), Some(2.5));
        assert_eq!(quantiles([0.0, 8.0, 4.0], [0.75, 0.25]), Some([6.0, 2.0]));
        assert_eq!(median([f32::INFINITY; 2]), Some(f32::INFINITY));
        assert_eq!(median([0.0; 0]), None);
    }
}
