//! What ends a tube, as its waves see it, and the step in radius on the way there.

use rustfft::num_complex::Complex64;

/// What a bell or an open end does to a wave of one frequency. Both parts include their delays.
#[derive(Clone, Copy, Debug)]
pub struct Termination {
    /// R_B: the wave that comes back, per unit wave entering.
    pub reflection: Complex64,
    /// T_B: the pressure at the microphone, per unit wave entering.
    pub transmission: Complex64,
}

/// A step between two cylinders.
#[derive(Clone, Copy, Debug)]
pub struct Junction {
    /// k of Smyth & Scott (2011), eq. 15: the reflection on the near side.
    reflection: f64,
}

impl Junction {
    /// The step from a tube of `near_radius` into one of `far_radius`.
    pub fn between(near_radius: f64, far_radius: f64) -> Self {
        let (near, far) = (near_radius * near_radius, far_radius * far_radius);
        Self {
            reflection: (near - far) / (near + far),
        }
    }

    /// A termination on the far side, as seen from the near side (2011, eq. 16 and 19).
    ///
    /// The opposite step undoes this one, which is the junction correction of eq. 17 and 20.
    pub fn before(&self, far: Termination) -> Termination {
        let k = self.reflection;
        let echoes = (1.0 + k * far.reflection).inv();
        Termination {
            reflection: (k + far.reflection) * echoes,
            transmission: (1.0 + k) * far.transmission * echoes,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::{Air, State};
    use super::*;

    #[test]
    fn scattering_keeps_pressure_and_flow_continuous_both_ways() {
        let air = Air::default();
        let end = State::open_end(&air, 0.013, 3000.0);
        let seen_from = |radius| Termination {
            reflection: end.reflection(air.impedance(radius)),
            transmission: end.outgoing(air.impedance(radius)).inv(),
        };
        for (near, far) in [(0.01, 0.013), (0.013, 0.01)] {
            let got = Junction::between(near, far).before(seen_from(far));
            assert!((got.reflection - seen_from(near).reflection).norm() < 1e-12);
            assert!((got.transmission / seen_from(near).transmission - 1.0).norm() < 1e-12);
        }
    }
}
