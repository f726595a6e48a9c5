//! The reed as a valve. Pressures, and flows times Z0, are in units of the closing pressure Δp_max.

use std::f64::consts::TAU;

use rustfft::num_complex::Complex64;

/// What the player does to the reed.
#[derive(Clone, Copy, Debug)]
pub struct Blow {
    /// γ: mouth pressure over the closing pressure.
    pub blowing: f64,
    /// ζ = Z0·w·H0·√(2/(ρ·Δp_max)).
    pub embouchure: f64,
    /// 0 leaves the reed free. More damps it and narrows its channel, and 1 shuts it.
    pub tongue: f64,
    /// The share of the lip's ordinary damping that is left; see [`Blow::lip_for`].
    pub lip: f64,
}

impl Blow {
    /// For the altissimo a player takes in more of the reed, so that the lip damps it less.
    /// Under the ordinary lip, nothing above about 1.1 kHz would speak.
    pub fn lip_for(hz: f64) -> f64 {
        (900.0 / hz).powi(3).clamp(0.25, 1.0)
    }

    fn channel(&self) -> f64 {
        self.embouchure * (1.0 - self.tongue * self.tongue)
    }
}

/// The mouthpiece at one instant.
#[derive(Clone, Copy, Debug)]
pub struct Mouthpiece {
    /// Z0·U through the reed's channel.
    pub flow: f64,
    pub pressure: f64,
}

/// A valve on the end of a cylinder.
pub trait Reed {
    /// Advances one sample, given the wave that is `returning` from the bore.
    /// The wave that leaves is the pressure less that one.
    fn step(&mut self, blow: &Blow, returning: f64) -> Mouthpiece;
}

/// Bernoulli's flow (Smyth & Abel 2012, eq. 15) through a `channel`, when the pressure across it is
/// `drop` with no flow and falls by `load` for each unit of flow.
fn bernoulli(channel: f64, drop: f64, load: f64) -> f64 {
    let loaded = channel * load;
    (0.5 * channel * ((loaded * loaded + 4.0 * drop.abs()).sqrt() - loaded)).copysign(drop)
}

/// The massless reed of Smyth & Abel (2012), eq. 14 to 16.
#[derive(Default)]
pub struct QuasiStaticReed;

impl Reed for QuasiStaticReed {
    fn step(&mut self, blow: &Blow, returning: f64) -> Mouthpiece {
        let drop = blow.blowing - 2.0 * returning;
        // The flow narrows the drop, which opens the reed. For ζ < 1 this iteration contracts.
        let flow = (0..12).fold(0.0, |flow, _| {
            bernoulli(blow.channel() * (1.0 - drop + flow).max(0.0), drop, 1.0)
        });
        Mouthpiece {
            flow,
            pressure: 2.0 * returning + flow,
        }
    }
}

/// What tells one reed, on one lip, from another.
#[derive(Clone, Copy, Debug)]
pub struct Cane {
    pub resonance_hz: f64,
    /// 1/Q; mostly the lip's.
    pub damping: f64,
    /// The air that the moving reed sweeps, as the time that sound takes to cross as much bore.
    pub swept_seconds: f64,
    /// The share of the opening over which the reed curls onto the lay, and so closes softly.
    pub softness: f64,
    /// The share of the swept air that is lost while the tip is shut. At 0 the reed bends on
    /// into the window, and at 1 it lies still.
    pub stopped: f64,
}

impl Cane {
    /// The reed that the voices play and the inverse starts from.
    pub const ORDINARY: Self = Self {
        resonance_hz: 2400.0,
        damping: 0.7,
        swept_seconds: 2e-5,
        softness: 0.05,
        stopped: 0.8,
    };

    /// The free reed's displacement per unit of pressure at `hz`, under the lip that suits a note
    /// of `f0` Hz.
    pub fn compliance(&self, hz: f64, f0: f64) -> Complex64 {
        let ratio = hz / self.resonance_hz;
        Complex64::new(
            1.0 - ratio * ratio,
            self.damping * Blow::lip_for(f0) * ratio,
        )
        .inv()
    }
}

/// A reed with mass and damping, which closes softly and pumps air as it moves.
pub struct DynamicReed {
    cane: Cane,
    rate: f64,
    /// Over the opening at rest, so that −1 is shut: now, and a sample ago.
    displacement: [f64; 2],
}

impl DynamicReed {
    /// A reed at rest, to be stepped at `rate` Hz, which is at least eight times its resonance.
    pub fn new(cane: Cane, rate: f64) -> Self {
        Self {
            cane,
            rate,
            displacement: [0.0; 2],
        }
    }
}

impl Reed for DynamicReed {
    fn step(&mut self, blow: &Blow, returning: f64) -> Mouthpiece {
        let (cane, [now, before]) = (&self.cane, self.displacement);
        let omega = TAU * cane.resonance_hz / self.rate;
        let drag = 0.5 * omega * cane.damping * (blow.lip + 2.0 * blow.tongue);
        let gap = 1.0 + now;
        // By central differences, the next displacement is `coasting + give × pressure`.
        let give = omega * omega / (1.0 + drag);
        let coasting =
            (2.0 * now - (1.0 - drag) * before) / (1.0 + drag) - give * (now + blow.blowing);
        // The opening, rounded where the reed curls onto the lay, and its slope against the gap.
        let (opening, free) = if gap > 10.0 * cane.softness {
            (gap, 1.0)
        } else {
            let rise = ((gap / cane.softness) as f32).exp();
            (
                cane.softness * f64::from(rise.ln_1p()),
                f64::from(rise / (1.0 + rise)),
            )
        };
        let moving = 1.0 - (1.0 - free) * cane.stopped;
        let swept = 0.5 * moving * cane.swept_seconds * self.rate;
        let load = 1.0 / (1.0 + swept * give);
        let unfed = load * (2.0 * returning - swept * (coasting - before));

        let flow = bernoulli(blow.channel() * opening, blow.blowing - unfed, load);
        let pressure = unfed + load * flow;
        self.displacement = [coasting + give * pressure, now];
        Mouthpiece { flow, pressure }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The steady flow at a pressure drop, into a bore that keeps the mouthpiece at zero.
    fn steady_flow(reed: &mut dyn Reed, drop: f64) -> f64 {
        let blow = Blow {
            blowing: drop,
            embouchure: 0.3,
            tongue: 0.0,
            lip: 1.0,
        };
        let mut outgoing = 0.0;
        for _ in 0..20_000 {
            let returning = -outgoing;
            outgoing += 0.002 * (reed.step(&blow, returning).pressure - returning - outgoing);
        }
        reed.step(&blow, -outgoing).flow
    }

    /// Eq. 17 and 18: the flow peaks at a third of the closing pressure, and ends at the whole.
    #[test]
    fn both_reeds_follow_the_papers_flow_curve() {
        let mut dynamic = DynamicReed::new(Cane::ORDINARY, 48_000.0);
        for reed in [&mut QuasiStaticReed as &mut dyn Reed, &mut dynamic] {
            let most = 0.3 * 2.0 / (3.0 * 3f64.sqrt());
            assert!((steady_flow(reed, 1.0 / 3.0) - most).abs() < 1e-4);
            assert!(steady_flow(reed, 0.28) < most && steady_flow(reed, 0.39) < most);
            assert!(steady_flow(reed, 1.3).abs() < 1e-4);
        }
    }
}
