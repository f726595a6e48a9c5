//! The properties of air that sound depends on.

use std::f64::consts::{PI, TAU};

/// Frequencies are raised to this, so that masses and compliances stay finite at 0 Hz.
const LOWEST_HZ: f64 = 1e-3;

/// Dry air at sea level. At 26.85 °C it agrees with Smyth & Abel (2009), Table I.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Air {
    /// Speed of sound c, in m/s.
    pub speed: f64,
    /// Density ρ, in kg/m³.
    pub density: f64,
    /// Shear viscosity η, in Pa·s.
    pub viscosity: f64,
}

impl Air {
    /// Ratio of specific heats, γ.
    pub const HEAT_RATIO: f64 = 1.402;
    /// Square root of the Prandtl number, ν: the viscous boundary layer over the thermal one.
    pub const ROOT_PRANDTL: f64 = 0.841;

    /// Air at a temperature in °C.
    pub fn at(celsius: f64) -> Self {
        let warmth = 1.0 + celsius / 273.15;
        Self {
            speed: 331.45 * warmth.sqrt(),
            density: 1.2929 / warmth,
            viscosity: 1.708e-5 * (1.0 + 0.0029 * celsius),
        }
    }

    /// The temperature in °C at which sound travels at `speed` m/s.
    pub fn celsius_for_speed(speed: f64) -> f64 {
        273.15 * ((speed / Self::at(0.0).speed).powi(2) - 1.0)
    }

    /// The free-field wavenumber k = ω/c, in rad/m. Never quite zero.
    pub fn wavenumber(&self, hz: f64) -> f64 {
        TAU * hz.max(LOWEST_HZ) / self.speed
    }

    /// The lossless characteristic impedance Z0 = ρc/S of a tube, in Pa·s/m³ (2009, eq. 12).
    pub fn impedance(&self, radius: f64) -> f64 {
        self.density * self.speed / (PI * radius * radius)
    }
}

impl Default for Air {
    /// 25 °C: the mean along an instrument that is being played.
    fn default() -> Self {
        Self::at(25.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_the_2009_papers_table() {
        let air = Air::at(26.85);
        assert!((air.speed - 347.0).abs() < 0.5);
        assert!((air.density - 1.18).abs() < 0.005);
        assert!((air.viscosity - 1.85e-5).abs() < 0.01e-5);
    }

    #[test]
    fn sound_at_343_metres_a_second_means_20_degrees() {
        assert!((Air::celsius_for_speed(343.3) - 20.0).abs() < 0.2);
    }
}
