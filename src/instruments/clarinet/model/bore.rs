//! The bore with its tone holes: what comes back to the reed, and what reaches a microphone.
//!
//! Plane waves run between the holes. Each hole is a shunt, and each opening a monopole.

use std::f64::consts::{PI, TAU};

use rustfft::num_complex::Complex64;

use super::measured_bell::BellCorrection;
use super::{Clarinet, Fingering, Hole, Pad};
use crate::acoustics::duct::{
    Air, Horn, Propagation, State, Termination, TwoPort, monopole, radiation_impedance,
};
use crate::acoustics::{Bell, Microphone};

/// Enough for the bell's R_B and T_B to lie within 1 % of their limits.
const BELL_CONES: usize = 10;
/// A monopole's pressure has no bound, so no microphone counts as nearer to a hole than this.
const NEAREST_TO_HOLE: f64 = 0.02;
/// An open hole with so many shut ones next below it is a vent. Between the open holes of a usual
/// fingering lie at most two keys that stay shut.
const SHUT_BELOW_VENT: usize = 3;
/// The length of bore that a yielding, lagging reed adds to the loop, in metres.
const REED_LENGTH: f64 = 0.0125;

/// A clarinet in air, before a microphone. One frequency of one fingering costs about 4 µs.
#[derive(Clone, Debug)]
pub struct Bore {
    pub clarinet: Clarinet,
    pub air: Air,
    pub microphone: Microphone,
    horn: Horn,
    measured: Option<BellCorrection>,
}

impl Bore {
    pub fn new(clarinet: Clarinet, air: Air, microphone: Microphone) -> Self {
        Self {
            horn: clarinet.bell.cones(BELL_CONES),
            clarinet,
            air,
            microphone,
            measured: None,
        }
    }

    /// Puts a measured bell in the place of the modelled one.
    pub fn fit_bell(&mut self, bell: &Bell) {
        self.measured = None;
        self.measured = Some(BellCorrection::new(bell, self));
    }

    /// Moves the microphone, unless a measured bell ties it to its place.
    pub fn place(&mut self, microphone: Microphone) {
        if self.measured.is_none() {
            self.microphone = microphone;
        }
    }

    /// The bell's R_B and T_B, as the cylinder's waves meet them.
    pub fn bell(&self, hz: f64) -> Termination {
        let sound = monopole(&self.air, self.microphone.distance(), hz);
        let modelled = self.per_wave(self.horn.throat(&self.air, hz), sound);
        (self.measured.as_ref()).map_or(modelled, |measured| measured.apply(modelled, hz))
    }

    /// The whole instrument as the reed meets it, delays included: z^−2M·η and z^−M·λ·T of
    /// Smyth & Abel (2012), eq. 1, for one fingering and a faint wave.
    pub fn response(&self, fingering: &Fingering, hz: f64) -> Termination {
        self.response_and_spread(fingering, hz).0
    }

    /// The response, and the size that T would have if its openings added in power. Where T is
    /// much smaller they cancel, and no two clarinets have such a null in the same place.
    pub fn response_and_spread(&self, fingering: &Fingering, hz: f64) -> (Termination, f64) {
        let (air, clarinet, bell) = (&self.air, &self.clarinet, self.bell(hz));
        let tube = Propagation::new(air, clarinet.bore_radius, hz);
        let z0 = air.impedance(clarinet.bore_radius);
        let mut state = State {
            pressure: 1.0 + bell.reflection,
            flow: (1.0 - bell.reflection) / z0,
        };
        let (mut sound, mut power) = (bell.transmission, bell.transmission.norm_sqr());
        let mut below = (clarinet.bore_length, clarinet.bell.throat_radius);
        let mut shut_below = 0;
        let layer = thermal_layer(air, hz);
        for (hole, &pad) in clarinet.holes.iter().zip(&fingering.pads).rev() {
            // For a hole inside the bell's throat this length is negative, and takes tube away.
            let length = below.0 - hole.position;
            state = match hole.bore {
                Some(radius) if length > 0.0 => TwoPort::cone(air, radius, below.1, length, hz),
                _ => TwoPort::line(&tube, length),
            } * state;
            below = (hole.position, hole.bore.unwrap_or(clarinet.bore_radius));
            let series = Complex64::new(0.0, air.wavenumber(hz) * z0 * self.series_length(hole));
            state.pressure += 0.5 * series * state.flow;
            if pad == Pad::Shut {
                state.flow += state.pressure * shut_admittance(air, hole, layer, hz);
                shut_below += 1;
            } else {
                let is_vent = std::mem::take(&mut shut_below) >= SHUT_BELOW_VENT;
                let escaping = state.pressure / self.open_impedance(hole, pad, is_vent, hz);
                state.flow += escaping;
                let heard = escaping * monopole(air, self.distance_from(hole), hz);
                (sound, power) = (sound + heard, power + heard.norm_sqr());
            }
            state.pressure += 0.5 * series * state.flow;
        }
        state = TwoPort::line(&tube, below.0) * state;
        let mut response = self.per_wave(state, sound);
        response.reflection *= (-clarinet.loss).exp();
        (response, (power / state.outgoing(z0).norm_sqr()).sqrt())
    }

    /// The frequency near its note at which a fingering plays with an ordinary reed.
    pub fn resonance(&self, fingering: &Fingering) -> f64 {
        // Near the holes' cutoff a round trip takes longer than its partial says.
        let periods = fingering.round_trip_periods().max(fingering.hz() / 400.0);
        (0..3).fold(fingering.hz(), |hz, _| {
            hz * (1.0 + self.loop_phase(fingering, hz) / (TAU * periods))
        })
    }

    /// How far a wave's round trip, reed included, falls short of whole cycles, in radians.
    pub fn loop_phase(&self, fingering: &Fingering, hz: f64) -> f64 {
        let reed = Complex64::cis(-2.0 * self.air.wavenumber(hz) * REED_LENGTH);
        (self.response(fingering, hz).reflection * reed).arg()
    }

    /// The time that sound takes from the reed to the microphone by way of the bell.
    pub fn flight_seconds(&self) -> f64 {
        (self.length() + self.microphone.distance()) / self.air.speed
    }

    fn length(&self) -> f64 {
        self.clarinet.bore_length + self.clarinet.bell.length
    }

    fn distance_from(&self, hole: &Hole) -> f64 {
        let along = self.length() - hole.position + self.microphone.ahead;
        (along * along + self.microphone.aside.powi(2))
            .sqrt()
            .max(NEAREST_TO_HOLE)
    }

    /// The stream widens into a hole as it passes, as if the tube were this much longer.
    fn series_length(&self, hole: &Hole) -> f64 {
        -0.3 * hole.radius * (hole.radius / self.clarinet.bore_radius).powi(2)
    }

    /// The chimney's air, with an end correction inside, and the pad and the radiation outside.
    ///
    /// A vent stands where the pressure is high, so the air leaves
    /// it as a jet and loses energy. That is how a register hole spoils the lowest resonance.
    fn open_impedance(&self, hole: &Hole, pad: Pad, vent: bool, hz: f64) -> Complex64 {
        let air = &self.air;
        let radius = hole.radius * if pad == Pad::Half { 0.5 } else { 1.0 };
        let ratio = radius / hole.bore.unwrap_or(self.clarinet.bore_radius);
        // The inner end correction falls from a flanged opening's 8/3π radii as the hole widens.
        let inner = radius * 8.0 / (3.0 * PI) * (1.0 - 0.5 * ratio - 0.38 * ratio * ratio);
        let shaded = (hole.pad).map_or(0.0, |height| 0.4 * radius * (radius / height).powf(0.4));
        let jet = f64::from(vent) * self.clarinet.vent_resistance;
        let outside = State {
            pressure: radiation_impedance(air, radius, hz),
            flow: Complex64::ONE,
        };
        let inside = TwoPort::cylinder(air, radius, hole.chimney, hz) * outside;
        inside.pressure / inside.flow
            + air.impedance(radius) * Complex64::new(jet, air.wavenumber(hz) * (inner + shaded))
    }

    /// A state in the cylinder and the sound that goes with it, per unit of outgoing wave.
    fn per_wave(&self, state: State, sound: Complex64) -> Termination {
        let z0 = self.air.impedance(self.clarinet.bore_radius);
        Termination {
            reflection: state.reflection(z0),
            transmission: sound / state.outgoing(z0),
        }
    }
}

/// The depth of air that a wall keeps at its own temperature, in metres.
fn thermal_layer(air: &Air, hz: f64) -> f64 {
    let omega = air.wavenumber(hz) * air.speed;
    (2.0 * air.viscosity / (air.density * omega)).sqrt() / Air::ROOT_PRANDTL
}

/// The compliance of a shut hole's air, and the heat that it loses to the chimney and the pad.
fn shut_admittance(air: &Air, hole: &Hole, thermal_layer: f64, hz: f64) -> Complex64 {
    let wall_over_area = 1.0 + 2.0 * hole.chimney / hole.radius;
    let cooled = 0.5 * (Air::HEAT_RATIO - 1.0) * thermal_layer * wall_over_area;
    Complex64::new(cooled, hole.chimney + cooled)
        * (air.wavenumber(hz) / air.impedance(hole.radius))
}

#[cfg(test)]
impl Bore {
    /// The built-in clarinet at 25 °C, with the microphone 7 cm from its bell.
    pub fn built_in() -> Self {
        Self::of(Clarinet::in_b_flat())
    }

    pub fn of(clarinet: Clarinet) -> Self {
        Self::new(clarinet, Air::default(), Microphone::default())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Sounding note, peak, Hz and MPa·s/m³, as Dickens, France, Smith & Wolfe (UNSW) measured them.
    const MEASURED: [(u8, u8, f64, f64); 18] = [
        (50, 1, 150.4, 65.3),
        (50, 2, 439.8, 41.1),
        (50, 3, 706.6, 27.5),
        (55, 1, 201.0, 70.1),
        (55, 2, 598.2, 45.7),
        (55, 3, 984.7, 35.0),
        (58, 1, 238.4, 75.3),
        (58, 2, 709.7, 46.7),
        (58, 3, 1173.3, 36.5),
        (62, 1, 299.3, 83.1),
        (62, 2, 885.0, 50.1),
        (65, 1, 358.5, 82.2),
        (65, 2, 1057.1, 57.3),
        (70, 2, 475.8, 39.8),
        (70, 3, 776.8, 27.6),
        (74, 2, 598.5, 48.0),
        (74, 3, 995.7, 29.2),
        (77, 2, 711.2, 44.2),
    ];

    #[test]
    fn the_impedance_peaks_are_those_of_a_measured_clarinet() {
        let bore = Bore::built_in();
        let mut squares = 0.0;
        for (note, peak, hz, height) in MEASURED {
            let fingering = &bore.clarinet.fingerings[bore.clarinet.nearest(note.into())];
            let impedance = |cents: i32| {
                let hz = hz * (f64::from(cents) / 1200.0).exp2();
                let size = bore.response(fingering, hz).reflection.norm();
                let reflection = Complex64::from_polar(size, bore.loop_phase(fingering, hz));
                2.37 * ((1.0 + reflection) / (1.0 - reflection)).norm()
            };
            let cents = (-80..80).max_by(|&a, &b| impedance(a).total_cmp(&impedance(b)));
            let (cents, ratio) = cents.map(|at| (at, impedance(at) / height)).unwrap();
            println!("note {note}, peak {peak}: {cents:+} cents, {ratio:.2} times as high");
            assert!(cents.abs() < 35 && (0.7..1.3).contains(&ratio));
            squares += f64::from(cents * cents);
        }
        assert!((squares / MEASURED.len() as f64).sqrt() < 17.0);
    }

    #[test]
    fn no_fingering_returns_more_than_it_was_sent() {
        let bore = Bore::built_in();
        for fingering in &bore.clarinet.fingerings {
            for hz in (0..400).map(|step| f64::from(step) * 29.0) {
                let size = bore.response(fingering, hz).reflection.norm();
                assert!(size <= 1.0, "note {} at {hz} Hz: {size}", fingering.note);
            }
        }
    }

    /// Far below resonance, all the flow that the wave brings, 2/Z0, leaves as one monopole.
    #[test]
    fn from_afar_the_openings_add_up_to_the_flow_that_entered() {
        let mut bore = Bore::of(Clarinet::regular());
        bore.microphone = Microphone::new(0.0, 9.0).unwrap();
        let (hz, area) = (15.0, PI * 0.0074 * 0.0074);
        let expected = 2.0 * area * TAU * hz / bore.air.speed / (4.0 * PI * 9.0);
        for fingering in &bore.clarinet.fingerings[..19] {
            let size = bore.response(fingering, hz).transmission.norm();
            assert!((size / expected - 1.0).abs() < 0.03, "{}", fingering.note);
        }
    }

    /// Benade's cutoff of a row of open holes: c/2π · (b/a) / √(2·s·t), with s half their spacing
    /// and t the chimney with its end corrections.
    #[test]
    fn open_holes_reflect_below_their_cutoff_and_pass_above_it() {
        let bore = Bore::of(Clarinet::regular());
        let (hole, next) = (bore.clarinet.holes[8], bore.clarinet.holes[9]);
        let height = hole.chimney + 1.2 * hole.radius;
        let cutoff = bore.air.speed / TAU * hole.radius
            / 0.0074
            / ((next.position - hole.position) * height).sqrt();
        let size = |hz| {
            let response = bore.response(&bore.clarinet.fingerings[11], hz);
            response.reflection.norm()
        };
        assert!(size(0.8 * cutoff) > 0.8, "{}", size(0.8 * cutoff));
        assert!(size(1.3 * cutoff) < 0.55, "{}", size(1.3 * cutoff));
    }
}
