//! Quantiles of a few values.

use rustfft::num_traits::Float;
use rustfft::num_traits::float::TotalOrder;

/// The value below which this share of them lie, between the two nearest; `None` if there are none.
pub fn quantile<T: Float + TotalOrder>(
    values: impl IntoIterator<Item = T>,
    share: f32,
) -> Option<T> {
    let mut values: Vec<T> = values.into_iter().collect();
    values.sort_unstable_by(T::total_cmp);
    let place = share * values.len().checked_sub(1)? as f32;
    let [low, high] = [place.floor(), place.ceil()].map(|rank| values[rank as usize]);
    // Two equal infinities have no difference.
    Some(if low == high {
        low
    } else {
        low + (high - low) * T::from(place.fract())?
    })
}

pub fn median<T: Float + TotalOrder>(values: impl IntoIterator<Item = T>) -> Option<T> {
    quantile(values, 0.5)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_quantile_lies_between_its_neighbours() {
        assert_eq!(median([3.0, 1.0, 10.0, 2.0]), Some(2.5));
        assert_eq!(quantile([0.0, 8.0, 4.0], 0.75), Some(6.0));
        assert_eq!(median([f32::INFINITY; 2]), Some(f32::INFINITY));
        assert_eq!(median([0.0; 0]), None);
    }
}
