//! A cylinder that ends in a cone: the shape on which Smyth & Abel (2009) prove their rig.

use rustfft::num_complex::Complex64;

use super::{Air, BesselHorn, State, Termination, TwoPort};

/// How a cone ends.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mouth {
    /// With a rigid spherical cap, which returns the spherical wave whole (section 4.3).
    Closed,
    /// In free air (section 4.4).
    Open,
}

/// A cone on the end of a cylinder, in metres.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cylicone {
    /// Of the cylinder, and of the cone's small end.
    pub tube_radius: f64,
    /// Along the axis.
    pub cone_length: f64,
    /// Of the cone's large end.
    pub mouth_radius: f64,
    /// Closed or open.
    pub mouth: Mouth,
}

impl Cylicone {
    /// What the cylinder's waves meet at the junction: the sum of all the subarrivals of
    /// eq. 29 to 31. The microphone is `distance` metres from the mouth.
    pub fn termination(&self, air: &Air, distance: f64, hz: f64) -> Termination {
        let (near, far, length) = (self.tube_radius, self.mouth_radius, self.cone_length);
        match self.mouth {
            Mouth::Closed => Termination {
                reflection: (TwoPort::cone(air, near, far, length, hz) * State::CLOSED_END)
                    .reflection(air.impedance(near)),
                transmission: Complex64::ZERO,
            },
            Mouth::Open => BesselHorn {
                length,
                throat_radius: near,
                mouth_radius: far,
                flare: 1.0, // A single section is straight, whatever its flare.
            }
            .cones(1)
            .termination(air, distance, hz),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::radiation_impedance;
    use super::*;

    /// The paper's way: lossless spherical waves that bounce between the junction and the mouth.
    fn subarrivals(shape: &Cylicone, air: &Air, hz: f64) -> Complex64 {
        let jk = Complex64::new(0.0, air.wavenumber(hz));
        let slope = (shape.mouth_radius - shape.tube_radius) / shape.cone_length;
        // Eq. 13, as an admittance.
        let spherical = |radius: f64| (1.0 + slope / (jk * radius)) / air.impedance(radius);
        // Eq. 10.
        let reflect = |from: Complex64, into: Complex64| (from - into) / (from.conj() + into);
        let tube = Complex64::from(1.0 / air.impedance(shape.tube_radius));
        let load = match shape.mouth {
            Mouth::Closed => Complex64::ZERO,
            Mouth::Open => radiation_impedance(air, shape.mouth_radius, hz).inv(),
        };
        let trip =
            reflect(spherical(shape.mouth_radius), load) * (-2.0 * jk * shape.cone_length).exp();
        let entering = reflect(tube, spherical(shape.tube_radius));
        let leaving = reflect(spherical(shape.tube_radius).conj(), tube);
        let echoes: Complex64 = (0..400).map(|i| trip * (leaving * trip).powi(i)).sum();
        entering + (1.0 + entering) * (1.0 + leaving) * echoes
    }

    #[test]
    fn equals_the_sum_of_the_2009_papers_subarrivals() {
        let air = Air::default();
        for mouth in [Mouth::Closed, Mouth::Open] {
            let funnel = Cylicone {
                tube_radius: 0.01,
                cone_length: 0.127,
                mouth_radius: 0.092,
                mouth,
            };
            for hz in [1000.0, 2500.0, 5200.0, 8000.0] {
                let error =
                    funnel.termination(&air, 0.07, hz).reflection - subarrivals(&funnel, &air, hz);
                assert!(error.norm() < 0.04, "{mouth:?} at {hz} Hz: {error}");
            }
        }
    }
}
