//! Tells a note from a weaker sound that makes it repeat at a multiple of its period: a
//! loudspeaker an octave or a fifth away, or a clarinet's lower register under the clarion.
//!
//! Seen from that long period, every second or third harmonic then stands out from its neighbours
//! all the way up the spectrum. In a true low note one harmonic may stand out, but not all of them.

use rustfft::num_complex::Complex32;

use super::correlation::SHORTEST_WINDOW;
use super::thresholds::OCTAVE;
use crate::analysis::RATE;
use crate::dsp::HarmonicAnalyser;
use crate::dsp::units::power_to_db;

const MOST_HARMONICS: usize = 24;
const MOST_CYCLES: usize = 5;
/// With fewer harmonics of the shorter period, one strong one would decide.
const FEWEST_HARMONICS: usize = 4;

/// A period seen as so many cycles of a shorter one.
#[derive(Clone, Copy)]
pub struct Division {
    pub cycles: f32,
    /// By how many dB the shorter period's harmonics stand out from the others.
    pub contrast: f32,
}

#[derive(Default)]
pub struct Octaves {
    analyser: HarmonicAnalyser,
}

impl Octaves {
    /// The division of `period` with the most contrast, among those no shorter than `shortest`.
    pub fn best_division(&mut self, sound: &[f32], period: f32, shortest: f32) -> Division {
        let harmonics = self.measure(sound, period);
        let whole = Division {
            cycles: 1.0,
            contrast: -OCTAVE.most_db,
        };
        let most = MOST_CYCLES.min((period / shortest) as usize);
        (2..=most.min(harmonics.len() / FEWEST_HARMONICS))
            .map(|cycles| Division {
                cycles: cycles as f32,
                contrast: contrast(harmonics, cycles),
            })
            .fold(whole, |best, it| {
                if it.contrast > best.contrast {
                    it
                } else {
                    best
                }
            })
    }

    /// By how many dB the harmonics of the `short` period stand out among those of the `long`.
    pub fn contrast(&mut self, sound: &[f32], long: f32, short: f32) -> f32 {
        contrast(
            self.measure(sound, long),
            (long / short).round().max(2.0) as usize,
        )
    }

    fn measure(&mut self, sound: &[f32], period: f32) -> &[Complex32] {
        let count = ((OCTAVE.top_hz * period / RATE) as usize).min(MOST_HARMONICS);
        self.analyser
            .measure(sound, period, 2.0 * SHORTEST_WINDOW, count)
    }
}

/// The mean lead of each multiple of `cycles` over its strongest neighbour. Each is weighted by
/// the root of its amplitude, so that neither one strong harmonic nor the noise decides.
fn contrast(harmonics: &[Complex32], cycles: usize) -> f32 {
    let power = |k: usize| harmonics.get(k - 1).map_or(0.0, Complex32::norm_sqr) + 1e-20;
    let (mut sum, mut weights) = (-OCTAVE.most_db * 1e-9, 1e-9);
    for multiple in (cycles..=harmonics.len()).step_by(cycles) {
        let neighbours = (multiple + 1 - cycles..multiple + cycles).filter(|&k| k != multiple);
        let (own, rival) = (power(multiple), neighbours.map(power).fold(0.0, f32::max));
        let weight = own.max(rival).sqrt().sqrt();
        sum += weight * power_to_db(own / rival).clamp(-OCTAVE.most_db, OCTAVE.most_db);
        weights += weight;
    }
    let multiples: f32 = (cycles..=harmonics.len()).step_by(cycles).map(power).sum();
    let share = multiples / (1..=harmonics.len()).map(power).sum::<f32>();
    let most = if share > OCTAVE.least_share {
        OCTAVE.most_db
    } else {
        OCTAVE.doubtful_db
    };
    (sum / weights).min(most)
}
