//! The sound check's unknowns as one vector of standard deviations, and what they stand for.

use std::collections::BTreeMap;

use crate::acoustics::Microphone;
use crate::analysis::inverse::{Chain, Learnt};
use crate::instruments::clarinet::rig::{
    BAFFLE, EMBOUCHURE, Freedom, GAIN, Gain, HOLE_POSITIONS, HOLE_RADII, INHARMONICITY, LAG,
    LOSSES, REED,
};

/// The chain comes first. Then the microphone's distance and direction, the gain, the smooth
/// corrections, and last the holes.
pub const PLACE: usize = Chain::PARAMETERS;
pub const LEVEL: usize = PLACE + 2;
pub const LAGGING: usize = LEVEL + 1;
const SMOOTH: [Freedom; 6] = [LAG, EMBOUCHURE, INHARMONICITY, BAFFLE, LOSSES, REED];
/// The lag, the embouchure, the inharmonicity and the baffle's height end here.
pub const ROUGH: usize = LAGGING + 6;
pub const HOLES: usize = ROUGH + 1 + LOSSES.spreads.len() + REED.spreads.len();
/// A player's guess at the microphone's place is off by up to 6 cm in 10 or 20.
const DISTANCE_SPREAD: f64 = 0.3;
const DIRECTION_SPREAD: f64 = 0.4;
/// On the axis itself a search would see no slope to either side.
const LEAST_DIRECTION: f64 = 0.15;

/// What the vector's zero stands for.
#[derive(Clone, Copy)]
pub struct Layout {
    pub microphone: Microphone,
    /// `None` while the level at the input means nothing yet.
    pub gain: Option<Gain>,
    pub holes: usize,
}

impl Layout {
    pub fn len(&self) -> usize {
        HOLES + 2 * self.holes
    }

    /// Whether a parameter changes the bore's response, which is slow to work out.
    pub fn changes_bore(parameter: usize) -> bool {
        (PLACE..LEVEL).contains(&parameter) || parameter >= HOLES
    }

    pub fn learnt(&self, x: &[f64]) -> Learnt {
        let mut corrections = BTreeMap::new();
        let mut rest = x[LAGGING..].iter();
        let smooth = SMOOTH.map(|freedom| (freedom.spreads.len(), freedom));
        let holes = [HOLE_POSITIONS, HOLE_RADII].map(|freedom| (self.holes, freedom));
        for (count, freedom) in smooth.into_iter().chain(holes) {
            let values = (0..count)
                .zip(&mut rest)
                .map(|(n, x)| x * freedom.spread(n));
            corrections.insert(freedom.name.to_owned(), values.collect());
        }
        if let Some(Gain { mean, spread }) = self.gain {
            corrections.insert(GAIN.to_owned(), vec![mean + x[LEVEL], spread]);
        }
        let Microphone { ahead, aside } = self.microphone;
        let distance = ahead.hypot(aside) * (DISTANCE_SPREAD * x[PLACE]).exp();
        let direction =
            aside.abs().atan2(ahead).max(LEAST_DIRECTION) + DIRECTION_SPREAD * x[PLACE + 1];
        let (sine, cosine) = direction.sin_cos();
        let distance = distance.clamp(0.01, 5.0);
        Learnt {
            chain: Chain::from_deviations(x),
            microphone: Microphone {
                ahead: distance * cosine,
                aside: distance * sine.abs(),
            },
            corrections,
        }
    }
}
