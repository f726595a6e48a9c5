//! The trombone's linear acoustics, one frequency at a time: Smyth & Scott (2011).

use std::f64::consts::TAU;

use rustfft::num_complex::Complex64;

use super::{Dimensions, Mouthpiece, Tube};
use crate::acoustics::duct::{Air, Propagation, State, Termination, TwoPort};

/// The throat and backbore as a mass with friction, behind the cup as a spring.
#[derive(Clone, Copy, Debug)]
pub struct Lumped {
    /// Of the air in the cup, in m³/Pa.
    pub compliance: f64,
    /// Of the air in the throat, in Pa·s²/m³.
    pub inertance: f64,
    /// Of the throat, in Pa·s/m³.
    pub resistance: f64,
}

impl Lumped {
    /// The elements that give `mouthpiece` its resonance.
    pub fn new(mouthpiece: &Mouthpiece, air: &Air) -> Self {
        let compliance = mouthpiece.volume / (air.density * air.speed * air.speed);
        let omega = TAU * mouthpiece.resonance;
        let inertance = 1.0 / (omega * omega * compliance);
        Self {
            compliance,
            inertance,
            resistance: omega * inertance / mouthpiece.quality,
        }
    }

    /// From the bore's entrance back to the lips.
    pub fn two_port(&self, hz: f64) -> TwoPort {
        let s = Complex64::new(0.0, TAU * hz);
        TwoPort::shunt(s * self.compliance) * TwoPort::series(self.resistance + s * self.inertance)
    }
}

impl Tube {
    fn two_port(&self, air: &Air, hz: f64) -> TwoPort {
        TwoPort::cone(air, self.radius, self.far_radius(), self.length, hz)
    }
}

/// The whole instrument at one frequency, with all worked out that does not move with the slide.
///
/// Every state is for a unit wave entering the bell.
#[derive(Clone, Copy, Debug)]
pub struct Bore {
    /// Z0 of the upper slide, in Pa·s/m³.
    impedance: f64,
    mouthpiece: TwoPort,
    upper_slide: TwoPort,
    outer_slide: Propagation,
    crook: TwoPort,
    /// Where the lower slide begins.
    beyond: State,
    /// T_B.
    transmission: Complex64,
}

impl Bore {
    /// The instrument at `hz`, ending in `bell`, with the attachment's `valve` open or not.
    pub fn new(trombone: &Dimensions, air: &Air, valve: bool, bell: Termination, hz: f64) -> Self {
        let throat = State {
            pressure: 1.0 + bell.reflection,
            flow: (1.0 - bell.reflection) / air.impedance(trombone.bell.throat_radius),
        };
        Self {
            impedance: trombone.impedance(air),
            mouthpiece: Lumped::new(&trombone.mouthpiece, air).two_port(hz),
            upper_slide: trombone.upper_slide.two_port(air, hz),
            outer_slide: Propagation::new(air, trombone.outer_slide.radius, hz),
            crook: trombone.crook.two_port(air, hz),
            beyond: trombone
                .after_slide(valve)
                .rfold(throat, |far, tube| tube.two_port(air, hz) * far),
            transmission: bell.transmission,
        }
    }

    /// The state where the mouthpiece ends, when the slide adds `extension` metres of tube.
    pub fn entrance(&self, extension: f64) -> State {
        let leg = TwoPort::line(&self.outer_slide, 0.5 * extension);
        self.upper_slide * (leg * (self.crook * (leg * self.beyond)))
    }

    /// The outgoing wave where the lower slide begins.
    pub fn in_lower_slide(&self) -> Complex64 {
        self.beyond.outgoing(self.impedance)
    }

    /// The state in the cup.
    pub fn cup(&self, extension: f64) -> State {
        self.mouthpiece * self.entrance(extension)
    }

    /// H of eq. 1: the pressure in the cup over Z0 times the flow through the lips.
    pub fn at_mouthpiece(&self, extension: f64) -> Complex64 {
        let cup = self.cup(extension);
        cup.pressure / (self.impedance * cup.flow)
    }

    /// G of eq. 2: the pressure at the microphone over Z0 times the flow through the lips.
    ///
    /// The voice applies it in parts, with steepening between them; this is the whole, to check by.
    #[cfg(test)]
    pub fn outside_bell(&self, extension: f64) -> Complex64 {
        self.transmission / (self.impedance * self.cup(extension).flow)
    }

    /// The pressure at the microphone per unit wave leaving the mouthpiece.
    pub fn radiated(&self, extension: f64) -> Complex64 {
        self.transmission / self.entrance(extension).outgoing(self.impedance)
    }

    /// η = λ²·R_L·R_0·z^−2M: what one trip to the bell and back, and off the mouthpiece with the
    /// lips shut, does to a wave. It is real and positive at a resonance.
    pub fn round_trip(&self, extension: f64) -> Complex64 {
        let TwoPort { c, d, .. } = self.mouthpiece;
        let off_mouthpiece = (d - c * self.impedance) / (d + c * self.impedance);
        off_mouthpiece * self.entrance(extension).reflection(self.impedance)
    }

    /// The extension nearest to `guess` at which the bore resonates at this frequency.
    pub fn resonant_extension(&self, guess: f64) -> f64 {
        (0..3).fold(guess, |extension, _| {
            extension + self.extension_for_phase(self.round_trip(extension).arg())
        })
    }

    /// The extension that delays the round trip by `radians`.
    pub fn extension_for_phase(&self, radians: f64) -> f64 {
        radians / (2.0 * self.outer_slide.constant.im)
    }
}
