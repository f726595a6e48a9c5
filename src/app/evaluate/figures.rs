//! Named figures, each a statistic of the observations that the recordings give.

use std::collections::BTreeMap;

use crate::dsp::quantiles;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Statistic {
    /// From 0, the least, to 100, the most.
    Percentile(u8),
    /// So many times the sum of the first values, over that of the second.
    Ratio(u8),
    /// Spearman's, between the first values and the second.
    RankCorrelation,
}

impl Statistic {
    pub const PERCENT: Self = Self::Ratio(100);

    /// `None` of no observations.
    pub fn of(self, pairs: &[[f32; 2]]) -> Option<f32> {
        let column = |n: usize| pairs.iter().map(move |pair| pair[n]);
        pairs.first()?;
        match self {
            Self::Percentile(rank) => {
                quantiles(column(0), [f32::from(rank) / 100.0]).map(|[value]| value)
            }
            Self::Ratio(scale) => {
                Some(f32::from(scale) * column(0).sum::<f32>() / column(1).sum::<f32>())
            }
            Self::RankCorrelation => Some(rank_correlation([0, 1].map(|n| column(n).collect()))),
        }
    }

    fn name(self) -> String {
        match self {
            Self::Percentile(0) => ", least".into(),
            Self::Percentile(50) => ", median".into(),
            Self::Percentile(100) => ", most".into(),
            Self::Percentile(rank) => format!(", {rank}th percentile"),
            Self::Ratio(_) => String::new(),
            Self::RankCorrelation => ", rank correlation".into(),
        }
    }
}

/// 0 if a value is missing, or all are the same.
fn rank_correlation(columns: [Vec<f32>; 2]) -> f32 {
    if !columns.iter().flatten().all(|it| it.is_finite()) {
        return 0.0;
    }
    let [a, b] = columns.map(|values| {
        let mut sorted = values.clone();
        sorted.sort_unstable_by(f32::total_cmp);
        let centred_rank = |value: &f32| {
            let ends =
                sorted.partition_point(|it| it < value) + sorted.partition_point(|it| it <= value);
            ends as f64 - sorted.len() as f64
        };
        values.iter().map(centred_rank).collect::<Vec<_>>()
    });
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    (dot(&a, &b) / (dot(&a, &a) * dot(&b, &b)).sqrt().max(1.0)) as f32
}

#[derive(Default)]
pub struct Figures(BTreeMap<(String, Statistic), Vec<[f32; 2]>>);

impl Figures {
    pub fn add_pairs(
        &mut self,
        name: String,
        statistic: Statistic,
        pairs: impl IntoIterator<Item = [f32; 2]>,
    ) {
        self.0.entry((name, statistic)).or_default().extend(pairs);
    }

    /// Adds to a figure for each of these percentiles.
    pub fn add(&mut self, name: String, percentiles: &[u8], values: impl IntoIterator<Item = f32>) {
        let pairs: Vec<[f32; 2]> = values.into_iter().map(|value| [value, 1.0]).collect();
        for &rank in percentiles {
            self.add_pairs(name.clone(), Statistic::Percentile(rank), pairs.clone());
        }
    }

    /// Adds to the percentage of outcomes that are true.
    pub fn add_share(&mut self, name: String, outcomes: impl IntoIterator<Item = bool>) {
        let pairs = outcomes.into_iter().map(|outcome| [outcome.into(), 1.0]);
        self.add_pairs(name + " %", Statistic::PERCENT, pairs);
    }

    pub fn merge(&mut self, other: &Self) {
        for ((name, statistic), pairs) in &other.0 {
            self.add_pairs(name.clone(), *statistic, pairs.iter().copied());
        }
    }

    /// Each figure that has observations, by name: its name, its value and how many it has.
    pub fn values(&self) -> impl Iterator<Item = (String, f32, usize)> {
        self.0.iter().filter_map(|((name, statistic), pairs)| {
            let count = match statistic {
                Statistic::Ratio(_) => pairs.iter().map(|it| it[1]).sum::<f32>().round() as usize,
                _ => pairs.len(),
            };
            Some((
                name.clone() + &statistic.name(),
                statistic.of(pairs)?,
                count,
            ))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn statistics_have_their_textbook_values() {
        let pairs = [[10.0, 1.0], [20.0, 3.0], [30.0, 2.0], [90.0, 4.0]];
        assert_eq!(Statistic::Percentile(50).of(&pairs), Some(25.0));
        assert_eq!(Statistic::Percentile(75).of(&pairs), Some(45.0));
        assert_eq!(Statistic::Ratio(2).of(&pairs), Some(30.0));
        // 1 − 6Σd²/(n³ − n), with two ranks swapped.
        assert_eq!(Statistic::RankCorrelation.of(&pairs), Some(0.8));
        assert_eq!(Statistic::Percentile(50).of(&[]), None);
    }
}
