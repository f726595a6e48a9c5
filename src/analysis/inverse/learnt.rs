//! What a sound check finds out about a player's instrument and microphone.

use std::collections::BTreeMap;

use super::Chain;
use crate::acoustics::Microphone;
use crate::analysis::Polarity;

/// The part of a calibration that the inverse filter uses.
#[derive(Clone, Debug, PartialEq)]
pub struct Learnt {
    pub chain: Chain,
    /// Where the microphone seems to stand.
    pub microphone: Microphone,
    /// The instrument's own corrections, by name. All are finite, but a user may have edited them.
    pub corrections: BTreeMap<String, Vec<f64>>,
}

impl Learnt {
    /// A correction's value, or 0 where there is none.
    pub fn correction(&self, name: &str, index: usize) -> f64 {
        let values = self.corrections.get(name);
        values
            .and_then(|values| values.get(index))
            .map_or(0.0, |x| *x)
    }
}

pub struct Findings {
    pub learnt: Learnt,
    /// `None` if the playing did not show it.
    pub polarity: Option<Polarity>,
    /// The `fit` of each held note, in their order, with what has been learnt.
    pub fits: Vec<f32>,
}
