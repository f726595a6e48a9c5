//! The built-in trombones, which need no parser. The files in `config/instruments` say where each
//! figure comes from, and a test keeps the two equal.

use super::{Dimensions, Mouthpiece, Tube};
use crate::acoustics::duct::BesselHorn;

/// The tenor.
impl Default for Dimensions {
    fn default() -> Self {
        Self {
            format: 1,
            pedal: 58.27,
            mouthpiece: Mouthpiece {
                volume: 10e-6,
                resonance: 530.0,
                quality: 10.0,
            },
            upper_slide: cylinder(0.708, 0.0069),
            outer_slide: cylinder(0.53, 0.0072),
            crook: cylinder(0.177, 0.0074),
            lower_slide: cylinder(0.711, 0.0069),
            attachment: None,
            gooseneck: cylinder(0.241, 0.0071),
            tuning_slide: Tube {
                end_radius: Some(0.0107),
                ..cylinder(0.254, 0.0075)
            },
            bell: BesselHorn {
                length: 0.567,
                throat_radius: 0.01,
                mouth_radius: 0.108,
                flare: 0.7,
            },
        }
    }
}

impl Dimensions {
    pub fn bass() -> Self {
        Self {
            format: 1,
            pedal: 58.27,
            mouthpiece: Mouthpiece {
                volume: 14e-6,
                resonance: 470.0,
                quality: 10.0,
            },
            upper_slide: cylinder(0.708, 0.00714),
            outer_slide: cylinder(0.58, 0.0076),
            crook: cylinder(0.177, 0.0077),
            lower_slide: cylinder(0.711, 0.00714),
            attachment: Some(cylinder(0.97, 0.0076)),
            gooseneck: cylinder(0.241, 0.0076),
            tuning_slide: Tube {
                end_radius: Some(0.0115),
                ..cylinder(0.254, 0.008)
            },
            bell: BesselHorn {
                length: 0.567,
                throat_radius: 0.0115,
                mouth_radius: 0.12,
                flare: 0.72,
            },
        }
    }
}

fn cylinder(length: f64, radius: f64) -> Tube {
    Tube {
        length,
        radius,
        end_radius: None,
    }
}
