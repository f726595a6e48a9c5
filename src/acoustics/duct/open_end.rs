//! An unflanged opening: the load that it puts on the bore, and the sound that it sends out.

use std::f64::consts::PI;

use rustfft::num_complex::Complex64;

use super::Air;

/// Levine & Schwinger's end correction, in radii.
const END_CORRECTION: f64 = 0.6133;

/// Z_L of an unflanged opening, in Pa·s/m³.
///
/// It has the one-pole form of Smyth & Abel (2009), eq. 15, with a second constant, so that both
/// of Levine & Schwinger's low-frequency limits hold: the end correction, and a resistance of
/// Z0·(ka)²/4.
pub fn radiation_impedance(air: &Air, radius: f64, hz: f64) -> Complex64 {
    let ka = air.wavenumber(hz) * radius;
    air.impedance(radius) * Complex64::new(0.0, END_CORRECTION * ka)
        / Complex64::new(1.0, ka / (4.0 * END_CORRECTION))
}

/// Pressure `distance` metres from a small opening per unit of flow through it, in Pa·s/m³:
/// jωρ·e^(−jkr)/4πr, which includes the time of flight.
pub fn monopole(air: &Air, distance: f64, hz: f64) -> Complex64 {
    let k = air.wavenumber(hz);
    let size = k * air.speed * air.density / (4.0 * PI * distance);
    Complex64::I * Complex64::from_polar(size, -k * distance)
}

#[cfg(test)]
mod tests {
    use super::super::State;
    use super::*;

    #[test]
    fn reflects_as_levine_and_schwinger_found_at_low_frequency() {
        let (air, radius, hz) = (Air::default(), 0.01, 500.0);
        let ka = air.wavenumber(hz) * radius;
        let expected = Complex64::from_polar(-(-ka * ka / 2.0).exp(), -2.0 * 0.6133 * ka);
        let reflection = State::open_end(&air, radius, hz).reflection(air.impedance(radius));
        assert!((reflection - expected).norm() < 5e-4);
    }

    #[test]
    fn the_power_that_leaves_the_bore_arrives_on_a_sphere_around_it() {
        let (air, distance, hz) = (Air::default(), 3.0, 200.0);
        let intensity = monopole(&air, distance, hz).norm_sqr() / (air.density * air.speed);
        let arrives = intensity * 4.0 * PI * distance * distance;
        assert!((arrives / radiation_impedance(&air, 0.01, hz).re - 1.0).abs() < 1e-3);
    }
}
