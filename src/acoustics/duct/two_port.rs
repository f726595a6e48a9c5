//! Transfer matrices of cylinders, cones and lumped elements.

use std::ops::Mul;

use rustfft::num_complex::Complex64;

use super::{Air, Propagation, radiation_impedance};

/// Pressure and flow at one place in a bore. Both are continuous through a junction.
#[derive(Clone, Copy, Debug)]
pub struct State {
    /// Pa.
    pub pressure: Complex64,
    /// m³/s, away from the player.
    pub flow: Complex64,
}

impl State {
    /// 1 Pa against a rigid cap.
    pub const CLOSED_END: Self = Self {
        pressure: Complex64::ONE,
        flow: Complex64::ZERO,
    };

    /// 1 m³/s leaving an unflanged opening.
    pub fn open_end(air: &Air, radius: f64, hz: f64) -> Self {
        Self {
            pressure: radiation_impedance(air, radius, hz),
            flow: Complex64::ONE,
        }
    }

    /// The pressure wave p⁺ that travels away from the player, in a tube of impedance `z0`.
    pub fn outgoing(&self, z0: f64) -> Complex64 {
        (self.pressure + z0 * self.flow) * 0.5
    }

    /// p⁻/p⁺: the reflection of all that lies beyond, seen from a tube of impedance `z0`.
    pub fn reflection(&self, z0: f64) -> Complex64 {
        (self.pressure - z0 * self.flow) / (self.pressure + z0 * self.flow)
    }
}

/// The matrix [[a, b], [c, d]] that gives the [`State`] at a part's near end from that at its far
/// end. `near * far` joins two parts.
#[derive(Clone, Copy, Debug)]
pub struct TwoPort {
    /// Pressure per pressure.
    pub a: Complex64,
    /// Pressure per flow.
    pub b: Complex64,
    /// Flow per pressure.
    pub c: Complex64,
    /// Flow per flow.
    pub d: Complex64,
}

impl TwoPort {
    /// A part of no length.
    pub const IDENTITY: Self = Self::series(Complex64::ZERO);

    /// An impedance that all the flow passes through, such as a throat's mass.
    pub const fn series(impedance: Complex64) -> Self {
        Self {
            a: Complex64::ONE,
            b: impedance,
            c: Complex64::ZERO,
            d: Complex64::ONE,
        }
    }

    /// An admittance that draws flow aside, such as a tone hole or a cup's volume.
    pub const fn shunt(admittance: Complex64) -> Self {
        Self {
            c: admittance,
            ..Self::IDENTITY
        }
    }

    /// A cylinder with wall loss.
    pub fn cylinder(air: &Air, radius: f64, length: f64, hz: f64) -> Self {
        Self::line(&Propagation::new(air, radius, hz), length)
    }

    /// A cylinder whose propagation is known, which saves time when many share a radius.
    pub fn line(tube: &Propagation, length: f64) -> Self {
        let (cosh, sinh) = cosh_sinh(tube.constant * length);
        Self {
            a: cosh,
            b: sinh * tube.impedance,
            c: sinh / tube.impedance,
            d: cosh,
        }
    }

    /// A cone that widens or narrows, with the wall loss of its mean radius.
    ///
    /// It carries the spherical waves of Smyth & Abel (2009), eq. 13 and 14.
    pub fn cone(air: &Air, near_radius: f64, far_radius: f64, length: f64, hz: f64) -> Self {
        if length <= 0.0 {
            return Self::IDENTITY;
        }
        let tube = Propagation::new(air, (near_radius * far_radius).sqrt(), hz);
        let travel = tube.constant * length;
        let (cosh, sinh) = cosh_sinh(travel);
        let per_travel = travel.inv();
        let sinhc = sinh * per_travel;
        // The length over each end's distance from the apex.
        let near = (far_radius - near_radius) / near_radius;
        let far = (far_radius - near_radius) / far_radius;
        Self {
            a: (1.0 + near) * cosh - near * sinhc,
            b: sinh * tube.impedance,
            c: (sinh + near * far * (cosh - sinhc) * per_travel) / tube.impedance,
            d: (1.0 - far) * cosh + far * sinhc,
        }
    }
}

/// Both hyperbolic functions for the price of one exponential.
fn cosh_sinh(z: Complex64) -> (Complex64, Complex64) {
    let (sin, cos) = z.im.sin_cos();
    let growth = z.re.exp_m1();
    let sinh = 0.5 * (growth + growth / (growth + 1.0));
    let cosh = growth + 1.0 - sinh;
    (
        Complex64::new(cosh * cos, sinh * sin),
        Complex64::new(sinh * cos, cosh * sin),
    )
}

impl Mul for TwoPort {
    type Output = Self;

    fn mul(self, far: Self) -> Self {
        Self {
            a: self.a * far.a + self.b * far.c,
            b: self.a * far.b + self.b * far.d,
            c: self.c * far.a + self.d * far.c,
            d: self.c * far.b + self.d * far.d,
        }
    }
}

impl Mul<State> for TwoPort {
    type Output = State;

    fn mul(self, far: State) -> State {
        State {
            pressure: self.a * far.pressure + self.b * far.flow,
            flow: self.c * far.pressure + self.d * far.flow,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stopped_pipe_resonates_at_a_quarter_wave_with_its_end_correction() {
        let (air, radius, length) = (Air::default(), 0.02, 0.5);
        let impedance = |hz: f64| {
            let input =
                TwoPort::cylinder(&air, radius, length, hz) * State::open_end(&air, radius, hz);
            (input.pressure / input.flow).norm()
        };
        let peak = (1500..1900)
            .map(|tenths| f64::from(tenths) / 10.0)
            .max_by(|a, b| impedance(*a).total_cmp(&impedance(*b)))
            .unwrap();
        let lossless = air.speed / (4.0 * (length + 0.6133 * radius));
        assert!((0.99..1.0).contains(&(peak / lossless)), "{peak} Hz");
    }

    #[test]
    fn a_cone_is_the_limit_of_a_staircase_of_cylinders() {
        let air = Air::default();
        for (near, far, hz) in [
            (0.01, 0.02, 300.0),
            (0.03, 0.02, 4000.0),
            (0.01, 0.01, 900.0),
        ] {
            let stairs = (0..2000).fold(TwoPort::IDENTITY, |stairs, step| {
                let radius = near + (far - near) * (f64::from(step) + 0.5) / 2000.0;
                stairs * TwoPort::cylinder(&air, radius, 0.2 / 2000.0, hz)
            });
            let end = State::open_end(&air, far, hz);
            let z0 = air.impedance(near);
            let (cone, stairs) = (TwoPort::cone(&air, near, far, 0.2, hz) * end, stairs * end);
            assert!((cone.reflection(z0) - stairs.reflection(z0)).norm() < 5e-3);
            assert!((cone.outgoing(z0) / stairs.outgoing(z0) - 1.0).norm() < 5e-3);
        }
    }

    #[test]
    fn any_chain_of_cones_is_reciprocal_and_passive() {
        let mut random = fastrand::Rng::with_seed(4);
        for _ in 0..2000 {
            let air = Air::at(40.0 * random.f64());
            let hz = 20_000.0 * random.f64().powi(4);
            let radii: [f64; 5] = std::array::from_fn(|_| 0.003 * 20f64.powf(random.f64()));
            let bore = radii.windows(2).fold(TwoPort::IDENTITY, |bore, ends| {
                bore * TwoPort::cone(&air, ends[0], ends[1], 0.3 * random.f64(), hz)
            });
            assert!((bore.a * bore.d - bore.b * bore.c - 1.0).norm() < 1e-6);
            for end in [State::CLOSED_END, State::open_end(&air, radii[4], hz)] {
                let reflection = (bore * end).reflection(air.impedance(radii[0]));
                assert!(reflection.norm() <= 1.0, "{radii:?} at {hz} Hz");
            }
        }
    }
}
