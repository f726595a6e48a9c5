//! The player's lips, as a valve with two resonances.
//!
//! One mode swings outward, blown open by the mouth's pressure over the cup's, and sounds above
//! both itself and the bore's resonance. The other is pushed upward by the cup's pressure, and
//! sounds below both. Either alone is the classic one-mass lip. Together they sound close to the
//! bore's resonance, as players do.

use std::f64::consts::PI;

/// One resonance of the lips.
#[derive(Clone, Copy, Debug)]
pub struct LipMode {
    /// Its frequency.
    pub hz: f64,
    /// Its quality factor while the lips are apart.
    pub quality: f64,
    /// The opening that a steady [`Embouchure::braced_for`] would add.
    pub give: f64,
}

/// How the lips are set.
///
/// Openings are in units of the area through which the pressure `braced_for` drives a flow of
/// `braced_for`/Z0: about 18 mm² at 4 kPa.
#[derive(Clone, Copy, Debug)]
pub struct Embouchure {
    /// The mouth pressure that the player means to use, in Pa.
    pub braced_for: f64,
    /// The opening with no breath.
    pub rest: f64,
    /// The mode that the mouth blows open.
    pub outward: LipMode,
    /// The mode that the cup pushes open.
    pub upward: LipMode,
    /// How much wider the gap grows as it opens by one unit, as a share of its width.
    pub widening: f64,
    /// The flow that the lips' own motion sweeps into the cup, as the seconds by which the rate of
    /// their opening is multiplied (Boutin, Fletcher, Smith & Wolfe 2015).
    pub sweep: f64,
    /// The stiffness with which the lips press on each other, over their own.
    pub contact_stiffness: f64,
    /// How many times more damped the lips are while they touch.
    pub contact_damping: f64,
}

impl Embouchure {
    /// The lips' resonance in Hz: the geometric mean of the two modes', each counted by its give.
    pub fn resonance(&self) -> f64 {
        let upward = self.upward.give / (self.outward.give + self.upward.give);
        self.outward.hz * (self.upward.hz / self.outward.hz).powf(upward)
    }
}

/// The lips in motion.
#[derive(Clone, Debug, Default)]
pub struct Lips {
    /// What each mode adds to the opening, and how much that grew in the last sample.
    modes: [(f64, f64); 2],
}

impl Lips {
    /// Moves on by one sample at `rate` Hz, under the pressures in the `mouth` and the `cup`.
    ///
    /// Returns the opening as Z0·U/√Δp, in √Pa.
    pub fn advance(&mut self, set: &Embouchure, mouth: f64, cup: f64, rate: f64) -> f64 {
        let overlap = (-self.opening(set)).max(0.0);
        let damping = if overlap > 0.0 {
            set.contact_damping
        } else {
            1.0
        };
        let contact = set.contact_stiffness * overlap / (set.outward.give + set.upward.give);
        let forces = [(set.outward, mouth - cup), (set.upward, cup)];
        for ((place, speed), (mode, pressure)) in self.modes.iter_mut().zip(forces) {
            let half_turn = PI * mode.hz / rate;
            let friction = damping * half_turn / mode.quality;
            let pull = mode.give * (pressure / set.braced_for + contact) - *place;
            *speed =
                (*speed * (1.0 - friction) + 4.0 * half_turn * half_turn * pull) / (1.0 + friction);
            *place += *speed;
        }
        let gap = self.opening(set).max(0.0);
        gap * (1.0 + set.widening * gap) * set.braced_for.sqrt()
    }

    /// Z0 times the flow that they swept along in the last sample, in Pa.
    pub fn swept(&self, set: &Embouchure, rate: f64) -> f64 {
        set.sweep * rate * (self.modes[0].1 + self.modes[1].1) * set.braced_for
    }

    fn opening(&self, set: &Embouchure) -> f64 {
        set.rest + self.modes[0].0 + self.modes[1].0
    }
}

/// Z0·U through an `opening` by Bernoulli's law, in Pa, when the pressure across the lips is
/// `drop` less `load` times that same flow.
pub fn flow_through(opening: f64, drop: f64, load: f64) -> f64 {
    let half = 0.5 * opening * load;
    (opening * ((half * half + drop.abs()).sqrt() - half)).copysign(drop)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_flow_obeys_bernoulli_against_its_own_load() {
        for (opening, drop, load) in [(30.0, 4000.0, 0.4), (5.0, -900.0, 1.0), (80.0, 10.0, 0.0)] {
            let flow = flow_through(opening, drop, load);
            let across = drop - load * flow;
            assert!((flow * flow.abs() / (opening * opening) - across).abs() < 1e-6);
        }
    }

    #[test]
    fn steady_breath_opens_the_lips_by_their_give() {
        let mode = |hz, give| LipMode {
            hz,
            quality: 5.0,
            give,
        };
        let set = Embouchure {
            braced_for: 2500.0,
            rest: 0.3,
            outward: mode(200.0, 1.0),
            upward: mode(300.0, 0.5),
            widening: 0.0,
            sweep: 0.0,
            contact_stiffness: 3.0,
            contact_damping: 3.0,
        };
        let mut lips = Lips::default();
        let settled = (0..8000)
            .map(|_| lips.advance(&set, 2500.0, 0.0, 16000.0))
            .last();
        assert!((settled.unwrap() - 1.3 * 50.0).abs() < 1e-6);
    }
}
