//! The plain waveguide of Smyth & Abel (2012), fig. 1: a cylinder and a bell, with no holes.

use std::f64::consts::{PI, TAU};

use super::{Bore, Fingering};
use crate::acoustics::duct::{Propagation, Termination};

/// R_M, the reflection at the mouthpiece (section IV C). It is lumped into η, as in eq. 19.
const MOUTHPIECE_REFLECTION: f64 = 0.9;

/// z^−2M·λ²·R_B·R_M and z^−M·λ·T_B of eq. 1, for a cylinder cut to sound the fingering's note.
pub fn response(bore: &Bore, fingering: &Fingering, hz: f64) -> Termination {
    let travel = |hz| Propagation::new(&bore.air, bore.clarinet.bore_radius, hz).constant;
    // An open end inverts; what the bell turns the wave beyond that is its share of the round trip.
    let bell_lag = (PI - bore.bell(fingering.hz()).reflection.arg()).rem_euclid(TAU);
    let length =
        (TAU * fingering.round_trip_periods() - bell_lag) / (2.0 * travel(fingering.hz()).im);
    let one_way = (-travel(hz) * length).exp();
    let bell = bore.bell(hz);
    Termination {
        reflection: one_way * one_way * bell.reflection * MOUTHPIECE_REFLECTION,
        transmission: one_way * bell.transmission,
    }
}
