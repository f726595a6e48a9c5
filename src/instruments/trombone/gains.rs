//! The filter's gain at each harmonic: the one that best turns the sound into the flow.

use rustfft::num_complex::Complex32;

use super::clues;

/// A harmonic fainter than this share of the tone is not boosted to what was expected of it.
const FAINTEST: f32 = 1e-3;

/// A running least-squares fit for each harmonic.
#[derive(Default)]
pub struct Gains {
    /// The running means of the flow times the sound's conjugate, and of the sound's power.
    means: Vec<(Complex32, f32)>,
    gains: Vec<Complex32>,
}

impl Gains {
    /// Starts afresh, for a new note.
    pub fn forget(&mut self) {
        self.means.clear();
    }

    /// Renews this share of the means with one moment's harmonics, and gives the gains.
    pub fn follow(
        &mut self,
        flow: &[Complex32],
        sound: &[Complex32],
        renewal: f32,
    ) -> &[Complex32] {
        let scale = clues::size(sound).recip();
        self.means.resize(flow.len(), (Complex32::ZERO, 0.0));
        self.gains.clear();
        for ((cross, power), (flow, sound)) in self.means.iter_mut().zip(flow.iter().zip(sound)) {
            let (flow, sound) = (flow * scale, sound * scale);
            *cross += (flow * sound.conj() - *cross) * renewal;
            *power += (sound.norm_sqr() - *power) * renewal;
            self.gains.push(*cross / (*power + FAINTEST * FAINTEST));
        }
        &self.gains
    }
}
