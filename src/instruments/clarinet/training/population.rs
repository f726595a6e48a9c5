//! The clarinets, reeds, players and microphones that the network is prepared for.

use std::f64::consts::TAU;

use crate::acoustics::Microphone;
use crate::acoustics::duct::Air;
use crate::dsp::network::Chance;
use crate::instruments::clarinet::model::{Blow, Bore, Cane, Clarinet, Pad};
use fastrand::Rng;

/// Another maker's clarinet with the same fingerings: a new bore, bell and set of holes, tuned
/// about as well as a real one.
pub fn clarinet(built_in: &Clarinet, chance: &mut Rng) -> Bore {
    let mut clarinet = built_in.clone();
    clarinet.bore_radius = chance.between(0.0070, 0.0078);
    clarinet.vent_resistance = chance.between(-0.01, 0.03).max(0.0);
    clarinet.bell.throat_radius = clarinet.bore_radius;
    clarinet.bell.length = chance.between(0.11, 0.17);
    clarinet.bell.mouth_radius = chance.between(0.026, 0.038);
    clarinet.bell.flare = chance.ratio(0.45, 0.9);

    let radii = [
        chance.between(0.0024, 0.0036),
        chance.between(0.0044, 0.0062),
    ];
    // Narrower holes bring the cutoff down to the 1.5 kHz of most real clarinets.
    let narrowing = if chance.happens(0.2) { 0.8 } else { 1.0 };
    let radii = radii.map(|radius| radius * narrowing);
    let chimneys = [chance.between(0.0055, 0.009), chance.between(0.003, 0.0055)];
    let irregular = chance.between(-0.06, 0.12).max(0.0);
    let (register, tone_holes) = clarinet.holes.split_at_mut(1);
    register[0].position = chance.between(0.125, 0.155);
    register[0].radius = chance.between(0.0012, 0.0017);
    register[0].chimney = chance.between(0.010, 0.014);
    let last = (tone_holes.len() - 1) as f64;
    for (n, hole) in tone_holes.iter_mut().enumerate() {
        let mut along = |[top, bottom]: [f64; 2]| {
            (top + (bottom - top) * n as f64 / last) * chance.about(irregular).exp()
        };
        hole.radius = along(radii).min(0.9 * clarinet.bore_radius);
        hole.chimney = along(chimneys);
    }
    let mut air = Air::at(chance.between(20.0, 32.0));
    // Stands for a rough wall, which loses up to a tenth more than a smooth one.
    air.viscosity *= chance.between(0.95, 1.2);
    let mut bore = Bore::new(clarinet, air, Microphone::default());
    tune(&mut bore, 3.0 + 80.0 * irregular, chance);
    bore
}

/// Cuts the bore for the lowest note, then moves each chalumeau note's first open hole.
fn tune(bore: &mut Bore, scatter_cents: f64, chance: &mut Rng) {
    let overall = chance.between(-25.0, 45.0);
    let chalumeau = (bore.clarinet.fingerings.iter()).filter(|fingering| fingering.partial == 1);
    let mut targets = Vec::new();
    for fingering in chalumeau {
        let hole = fingering.pads.iter().position(|&pad| pad == Pad::Open);
        // The bell note is often flat, to keep its twelfth in tune.
        let flat = hole.map_or_else(|| chance.between(-10.0, 70.0), |_| 0.0);
        let cents = overall - flat + chance.about(scatter_cents);
        targets.push((
            fingering.clone(),
            hole,
            fingering.hz() * (cents / 1200.0).exp2(),
        ));
    }
    for (fingering, hole, hz) in targets.iter().cycle().take(3 * targets.len()) {
        let longer = bore.loop_phase(fingering, *hz) / (2.0 * bore.air.wavenumber(*hz));
        let clarinet = &mut bore.clarinet;
        let lowest = clarinet.lowest_hole_position();
        match *hole {
            None => clarinet.bore_length += longer,
            Some(n) => {
                let below = clarinet
                    .holes
                    .get(n + 1)
                    .map_or(lowest, |next| next.position - 0.004);
                clarinet.holes[n].position = (clarinet.holes[n].position + longer).min(below);
            }
        }
    }
}

/// Mostly a reed that lies flat until it shuts; now and then one that curls onto the lay early,
/// stiffens there, or is damped much more or less.
pub fn cane(chance: &mut Rng) -> Cane {
    let stopped = chance.between(-0.6, 3.4).clamp(0.0, 1.0);
    if chance.happens(0.75) {
        return Cane {
            resonance_hz: chance.between(1900.0, 2900.0),
            damping: chance.between(0.5, 1.1),
            swept_seconds: chance.between(1.2e-5, 3.3e-5),
            softness: chance.between(0.02, 0.07),
            contact: 0.0,
            stopped,
        };
    }
    Cane {
        resonance_hz: chance.between(1600.0, 3000.0),
        damping: chance.ratio(0.3, 1.3),
        swept_seconds: chance.ratio(0.7e-5, 4e-5),
        softness: chance.ratio(0.02, 0.2),
        contact: chance.between(-3.0, 6.0).max(0.0),
        stopped,
    }
}

/// From the threshold of sound to fortissimo, with most weight on ordinary playing.
pub fn blow(hz: f64, chance: &mut Rng) -> Blow {
    let (blowing, embouchure) = match chance.u8(..10) {
        0..2 => (chance.between(0.36, 0.92), chance.between(0.13, 0.48)),
        2..5 => (chance.between(0.38, 0.56), chance.between(0.19, 0.39)),
        _ => (chance.between(0.4, 0.79), chance.between(0.19, 0.39)),
    };
    Blow {
        blowing,
        embouchure,
        tongue: 0.0,
        lip: Blow::lip_for(hz),
    }
}

/// Where a microphone stands, and where the user says that it does.
pub struct Placement {
    pub real: Microphone,
    pub told: Microphone,
}

impl Placement {
    /// On a clip or a stand by the bell, measured with a ruler or by eye.
    pub fn near(chance: &mut Rng) -> Self {
        let distance = chance.ratio(0.04, 0.3);
        let told = place(distance, chance.about(0.4));
        let slip = if chance.happens(0.6) { 0.003 } else { 0.02 };
        let real = Microphone {
            ahead: (told.ahead + chance.about(slip)).max(0.015),
            aside: told.aside + chance.about(slip),
        };
        Self { real, told }
    }

    /// Anywhere in the room, and mostly not declared.
    pub fn far(chance: &mut Rng) -> Self {
        let real = place(chance.ratio(0.3, 3.0), chance.between(0.0, TAU / 3.0));
        let told = if chance.happens(0.25) {
            real
        } else {
            Microphone::default()
        };
        Self { real, told }
    }
}

fn place(distance: f64, angle: f64) -> Microphone {
    Microphone {
        ahead: distance * angle.cos(),
        aside: distance * angle.sin(),
    }
}
