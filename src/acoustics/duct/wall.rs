//! Viscous drag and heat conduction at the wall of a tube.
//!
//! This is Zwikker & Kosten's Bessel-function solution, which Smyth & Abel (2009) approximate in
//! eq. 4 to 9. Their attenuation is 5 % high at a clarinet's lowest note; the series used here
//! costs no more and is within 0.3 %.

use std::f64::consts::FRAC_1_SQRT_2;

use rustfft::num_complex::Complex64;

use super::Air;

/// From this ratio of radius to viscous boundary layer on, two terms in 1/r_v are enough.
const WIDE_TUBE: f64 = 16.0;

/// How a plane wave of one frequency travels along a tube of one radius.
#[derive(Clone, Copy, Debug)]
pub struct Propagation {
    /// Γ = α + jω/v, per metre (2009, eq. 2): a length L multiplies the wave by e^(−ΓL).
    pub constant: Complex64,
    /// The characteristic impedance with wall loss, in Pa·s/m³.
    pub impedance: Complex64,
}

impl Propagation {
    /// Propagation in a tube of `radius` metres.
    pub fn new(air: &Air, radius: f64, hz: f64) -> Self {
        let k = air.wavenumber(hz);
        // r_v of eq. 5.
        let width = radius * (k * air.speed * air.density / air.viscosity).sqrt();
        let (slowing, stiffening) = if width >= WIDE_TUBE {
            wide_tube(width)
        } else {
            any_tube(width)
        };
        Self {
            constant: Complex64::new(0.0, k) * slowing,
            impedance: air.impedance(radius) * stiffening,
        }
    }
}

/// λ of Smyth & Abel (2009), eq. 3: what one pass along a tube does to a wave, apart from the
/// delay L/c.
pub fn wall_loss(air: &Air, radius: f64, length: f64, hz: f64) -> Complex64 {
    let lossless = Complex64::new(0.0, air.wavenumber(hz));
    ((lossless - Propagation::new(air, radius, hz).constant) * length).exp()
}

/// Γ/jk and Z/Z0 to second order in the boundary layer's share of the radius.
fn wide_tube(width: f64) -> (Complex64, Complex64) {
    const HEAT: f64 = (Air::HEAT_RATIO - 1.0) / Air::ROOT_PRANDTL;
    const CURVATURE: f64 = HEAT / (2.0 * Air::ROOT_PRANDTL);
    let layer = Complex64::new(1.0, -1.0) * (FRAC_1_SQRT_2 / width);
    let series = |first: f64, second: f64| 1.0 + layer * (first + layer * second);
    (
        series(1.0 + HEAT, 1.0 + HEAT - CURVATURE - 0.5 * HEAT * HEAT),
        series(1.0 - HEAT, 1.0 - HEAT + CURVATURE + 1.5 * HEAT * HEAT),
    )
}

/// Γ/jk and Z/Z0 from the air's effective density and compressibility.
fn any_tube(width: f64) -> (Complex64, Complex64) {
    let density = (1.0 - wall_share(width)).inv().sqrt();
    let compressibility =
        (1.0 + (Air::HEAT_RATIO - 1.0) * wall_share(width * Air::ROOT_PRANDTL)).sqrt();
    (density * compressibility, density / compressibility)
}

/// 2·J1(x) / (x·J0(x)) at x = width·√−j, by its continued fraction: the share of the
/// cross-section that the wall holds still, or at its own temperature.
fn wall_share(width: f64) -> Complex64 {
    let x_squared = Complex64::new(0.0, -width * width);
    let tail = (2..=width as u32 + 6)
        .rev()
        .fold(Complex64::ZERO, |tail, n| {
            x_squared / (2.0 * f64::from(n) - tail)
        });
    2.0 / (2.0 - tail)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Radius, Hz, Re Γ, Im Γ − k, Re Z/Z0 and Im Z/Z0 at 25 °C, from SciPy's complex Bessel
    /// functions.
    const BESSEL_SOLUTION: [[f64; 6]; 7] = [
        [0.0002, 20.0, 1.4733, 1.1796, 3.05647, -2.87163],
        [0.0015, 50.0, 0.16389, 0.13789, 1.05324, -0.08077],
        [0.0015, 270.0, 0.34828, 0.32492, 1.02340, -0.02823],
        [0.0015, 300.0, 0.36586, 0.3426, 1.02221, -0.02655],
        [0.0074, 147.0, 0.049635, 0.048733, 1.00645, -0.00681],
        [0.01, 7000.0, 0.24939, 0.24891, 1.00069, -0.00070],
        [0.1, 1000.0, 0.0094127, 0.0094079, 1.00018, -0.00018],
    ];

    #[test]
    fn matches_the_bessel_function_solution_from_capillary_to_bell() {
        let air = Air::default();
        for [radius, hz, attenuation, lag, resistance, reactance] in BESSEL_SOLUTION {
            let loss = -wall_loss(&air, radius, 0.01, hz).ln() / 0.01;
            assert!(
                (loss.re / attenuation - 1.0).abs() < 3e-3,
                "{radius} m, {hz} Hz"
            );
            assert!((loss.im / lag - 1.0).abs() < 3e-3, "{radius} m, {hz} Hz");
            let impedance = Propagation::new(&air, radius, hz).impedance / air.impedance(radius);
            assert!((impedance / Complex64::new(resistance, reactance) - 1.0).norm() < 1e-3);
        }
    }

    #[test]
    fn steady_flow_meets_poiseuilles_resistance() {
        let (air, radius) = (Air::default(), 0.002);
        let tube = Propagation::new(&air, radius, 0.0);
        let poiseuille = 8.0 * air.viscosity / (std::f64::consts::PI * radius.powi(4));
        assert!((tube.constant * tube.impedance / poiseuille - 1.0).norm() < 1e-3);
    }
}
