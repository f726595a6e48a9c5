//! One period of a signal, drawn in Braille dots.

use std::collections::VecDeque;

use crate::analysis::PULSE_POINTS;

/// One period, from 0 to 1.
pub type Period = [f32; PULSE_POINTS];

/// The bit of each dot of a Braille letter, by row from the top and by column.
const DOTS: [[u32; 2]; 4] = [[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]];
const BLANK: u32 = 0x2800;

/// The lines of a picture so many letters wide and high.
pub fn draw(period: &Period, width: usize, height: usize) -> Vec<String> {
    let row = |x: usize| {
        let value = cyclic(period, x as f32 / (2 * width) as f32);
        ((1.0 - value.clamp(0.0, 1.0)) * (4 * height - 1) as f32).round() as usize
    };
    let mut cells = vec![vec![0; width]; height];
    for x in 0..2 * width {
        // Each column reaches half way to its neighbours, so that a steep edge has no gaps.
        let [left, here, right] = [x.saturating_sub(1), x, x + 1].map(row);
        let (top, bottom) = (left.min(here).min(right), left.max(here).max(right));
        for y in (here + top).div_ceil(2)..=(here + bottom) / 2 {
            cells[y / 4][x / 2] |= DOTS[y % 4][x % 2];
        }
    }
    let letter = |&dots: &u32| {
        char::from_u32(BLANK + dots)
            .filter(|_| dots > 0)
            .unwrap_or(' ')
    };
    cells
        .iter()
        .map(|line| line.iter().map(letter).collect())
        .collect()
}

/// The newest period of `signal`, so many `samples` long, turned to lie best over `like`.
pub fn newest_period(signal: &VecDeque<f32>, samples: f32, like: &Period) -> Period {
    let start = signal.len() as f32 - samples;
    let mut period: Period = std::array::from_fn(|point| {
        let index = start + samples * point as f32 / PULSE_POINTS as f32;
        signal.get(index as usize).copied().unwrap_or(0.0)
    });
    let low = period.iter().copied().fold(f32::MAX, f32::min);
    let size = period.iter().fold(1e-9, |size, x| (x - low).max(size));
    period = period.map(|x| (x - low) / size);
    let likeness = |turn: &usize| -> f32 {
        let turned = period.iter().cycle().skip(*turn);
        turned.zip(like).map(|(a, b)| a * b).sum()
    };
    let best = (0..PULSE_POINTS).max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
    period.rotate_left(best.unwrap_or(0));
    period
}

/// The value at a `share` of the period.
fn cyclic(period: &Period, share: f32) -> f32 {
    let place = share * PULSE_POINTS as f32;
    let [before, after] = [0, 1].map(|step| period[(place as usize + step) % PULSE_POINTS]);
    before + (after - before) * place.fract()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn square(high: std::ops::Range<usize>) -> Period {
        std::array::from_fn(|point| f32::from(high.contains(&point)))
    }

    #[test]
    fn more_flow_is_drawn_higher_and_edges_are_joined() {
        assert_eq!(draw(&square(16..48), 4, 2), [" ⡏⢹ ", "⣸  ⣇"]);
    }

    #[test]
    fn the_true_flow_is_scaled_and_turned_to_match() {
        let signal = (0..300).map(|n| if n % 128 < 32 { 900.0 } else { 100.0 });
        let like = square(5..21);
        assert_eq!(newest_period(&signal.collect(), 128.0, &like), like);
    }
}
