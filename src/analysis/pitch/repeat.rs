//! A close look at one period: how long it really is, and how well it repeats.

use super::thresholds::CANDIDATE;
use crate::analysis::RATE;
use crate::dsp::fractional::{delay, lagrange};
use crate::dsp::simd::cross_products;
use crate::dsp::units::power_to_db;

/// The interpolation needs a period longer than this, in samples.
pub const SHORTEST_PERIOD: f32 = 6.0;
/// No window is longer, in samples.
const LONGEST_WINDOW: usize = 720;

/// How the newest samples compare with those one period earlier.
#[derive(Clone, Copy, Debug)]
pub struct Repeat {
    /// In samples.
    pub period: f32,
    /// One less the normalised correlation: 0 for an exact repeat, about 1 for noise.
    pub mismatch: f32,
    /// The newer power over the older.
    pub growth: f32,
    /// The root-mean-square frequency, in cycles a sample.
    pub brightness: f32,
}

impl Repeat {
    /// Whether the sound is dying away like a key click or a bore that is no longer blown.
    pub fn is_ringing(&self) -> bool {
        power_to_db(self.growth) * RATE / self.period < -CANDIDATE.ringing_db_a_second
    }
}

/// Room for the work, so that none of it allocates.
pub struct Comparer {
    delayed: Vec<f32>,
    slope: Vec<f32>,
}

impl Comparer {
    pub fn new() -> Self {
        Self {
            delayed: vec![0.0; LONGEST_WINDOW + 8],
            slope: vec![0.0; LONGEST_WINDOW],
        }
    }

    /// Fits the newest `window` samples as x(t) ≈ a·x(t − T) + b·x′(t − T), where T is `period`.
    /// That is one Gauss–Newton step towards the true period, T − b/a, which a swell does not
    /// bias as it does a correlation's peak.
    pub fn compare(&mut self, sound: &[f32], period: f32, window: f32) -> Repeat {
        let window = (window as usize).next_multiple_of(8).min(LONGEST_WINDOW);
        let start = sound.len() - window;
        let delayed = &mut self.delayed[..window + 2];
        delay(sound, period, 1, lagrange, delayed);
        let slope = &mut self.slope[..window];
        for ((slope, before), after) in slope.iter_mut().zip(&*delayed).zip(&delayed[2..]) {
            *slope = 0.5 * (after - before);
        }
        let (newer, older) = (&sound[start..], &delayed[1..=window]);
        let [xx, yy, ss, xy, xs, ys] = cross_products([newer, older, slope]).map(f64::from);
        let determinant = yy * ss - ys * ys;
        let a = (xy * ss - xs * ys) / determinant;
        let b = (xs * yy - xy * ys) / determinant;
        let steepness = (ss / yy).sqrt();
        // The step holds for a small turn of phase only. This is also false for silence's NaNs.
        let near = a > 0.0 && (b * steepness).abs() < 0.7 * a;
        let (shift, likeness) = if near {
            (b / a, ((a * xy + b * xs) / xx).sqrt())
        } else {
            (0.0, xy / (xx * yy + 1e-40).sqrt())
        };
        Repeat {
            period: period - shift as f32,
            mismatch: (1.0 - likeness).max(0.0) as f32,
            growth: (xx / (yy + 1e-20)) as f32,
            brightness: (steepness.max(0.0) / std::f64::consts::TAU) as f32,
        }
    }
}

/// The distance between two periods, as a share of the first.
pub fn apart(period: f32, other: f32) -> f32 {
    (period - other).abs() / period
}

/// Whether `long` is two or more times `short`, to within half a semitone.
pub fn is_multiple(long: f32, short: f32) -> bool {
    let times = (long / short).round();
    times >= 2.0 && apart(long, times * short) < 0.03
}
