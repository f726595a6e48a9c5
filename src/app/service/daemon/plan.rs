//! What the audio client is to be.

use std::ops::RangeInclusive;

use super::setup::Setup;
use crate::app::config::Live;

/// What the supervisor needs of the configuration.
#[derive(PartialEq)]
pub struct Plan {
    pub live: Live,
    pub pulse_delay: RangeInclusive<f64>,
}

impl From<&Setup> for Plan {
    fn from(setup: &Setup) -> Self {
        Self {
            live: setup.config.live.clone(),
            pulse_delay: setup.pulse_delay.clone(),
        }
    }
}
