//! The trait through which an instrument enters the analysis.

use rustfft::num_complex::Complex32;

use super::{Frame, HOP, RATE};

/// A note as the microphone has it at one hop.
pub struct Tone<'a> {
    /// In Hz.
    pub f0: f32,
    /// Hops since this note began, by an attack or a slur; 0 on its first.
    pub age: u32,
    /// Complex amplitudes of harmonics 1, 2, … up to 6.5 kHz, with time zero at the newest sample,
    /// over the last 10 ms or two periods. Early in a note they still hold some of what came before.
    pub harmonics: &'a [Complex32],
    /// The newest [`HISTORY`](super::HISTORY) samples.
    pub sound: &'a [f32],
}

impl Tone<'_> {
    /// In samples.
    pub fn period(&self) -> f32 {
        RATE / self.f0
    }
}

/// Undoes an instrument's acoustics. On each hop it listens, if a note sounds, and then inverts.
pub trait Inverter: Send {
    /// Fits the instrument to the tone, and sets the frame's Bore and Player features and its
    /// polarity. The frame has this hop's Tone features, and the last hop's value of every other.
    fn listen(&mut self, tone: &Tone<'_>, frame: &mut Frame);

    /// Filters the last hop of `sound` into Z₀U, with more flow upward.
    fn invert(&mut self, sound: &[f32], flow: &mut [f32; HOP]);

    /// How far the flow lags the sound, in samples, on a note of this period.
    fn delay(&self, period: f32) -> f32;

    /// Forgets all that it has heard.
    fn reset(&mut self);
}
