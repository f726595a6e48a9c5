//! Keeps the pulse from bursting while a new note still passes through the last note's filter.

use crate::analysis::HOP;

/// The share of its settled peak that the flow may reach while the filter is in doubt. A pulse
/// rises further than it falls and a burst does not, so at this share both span as much.
const HEADROOM: f32 = 0.85;
/// The samples in which the gain falls: half a millisecond. It rises over a whole hop.
const FALL: usize = 8;
/// What the remembered peak keeps each hop: it outlasts the longest period.
const DECAY: f32 = 0.97;
/// In doubt, the ceiling creeps up by this much a hop, so that a rough tone is not held down.
const CREEP: f32 = 1.01;
const LEAST_GAIN: f32 = 0.05;
/// The share of its way back to 1 that the gain goes in a hop.
const RECOVERY: f32 = 0.15;

/// A limiter that acts only in doubt. On a settled note its gain is 1.
pub struct Limiter {
    /// `None` until a note has settled.
    peak: Option<f32>,
    gain: f32,
}

impl Limiter {
    pub fn new() -> Self {
        Self {
            peak: None,
            gain: 1.0,
        }
    }

    pub fn limit(&mut self, flow: &mut [f32; HOP], settled: bool) {
        let peak = flow.iter().fold(1e-12, |peak: f32, x| peak.max(x.abs()));
        let mut gain = self.gain + RECOVERY * (1.0 - self.gain);
        if settled {
            self.peak = Some((gain * peak).max(DECAY * self.peak.unwrap_or(0.0)));
        } else if let Some(known) = self.peak.filter(|known| peak * gain > HEADROOM * known) {
            gain = (HEADROOM * known / peak).max(LEAST_GAIN);
            self.peak = Some(CREEP * known.max(LEAST_GAIN * peak));
        }
        let ramp = if gain < self.gain { FALL } else { HOP };
        for (n, sample) in flow.iter_mut().enumerate() {
            *sample *= self.gain + (gain - self.gain) * (n + 1).min(ramp) as f32 / ramp as f32;
        }
        self.gain = gain;
    }
}
