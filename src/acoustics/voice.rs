//! What every playable model has in common.

/// The rate at which a [`Voice`] plays, in Hz.
pub const VOICE_RATE: u32 = 48_000;

/// What the player does at one instant. Any field may change on any sample.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Gesture {
    /// The sounding pitch wanted, as a MIDI number at A4 = 440 Hz. A fraction bends or slides.
    pub note: f64,
    /// The resonance to play it on, or `None` for the usual one.
    pub partial: Option<u8>,
    /// Mouth pressure, in the unit of the `blowing` feature; 0 is no breath.
    pub blowing: f64,
    /// In the unit of the `embouchure` feature, or `None` for an ordinary one.
    pub embouchure: Option<f64>,
    /// How far the tongue damps the valve and blocks its flow: 0 free, 1 stopped.
    pub tongue: f64,
}

/// What a model gives at one instant, in pascals.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Sample {
    pub microphone: f64,
    /// The flow through the valve times the bore's characteristic impedance: Z₀U.
    pub flow: f64,
    /// The pressure in the mouthpiece.
    pub pressure: f64,
}

/// How a model is being played, in the terms and units of the truth tables that `score` reads.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Grip {
    pub register: &'static str,
    pub partial: u8,
    /// The MIDI note that is fingered, or the slide's position.
    pub fingering: f64,
    /// γ, or the mouth's pressure in Pa.
    pub blowing: f64,
    /// ζ, or the lips' resonance in Hz.
    pub embouchure: f64,
}

/// A physical model that can be played, one sample at a time at [`VOICE_RATE`].
pub trait Voice {
    fn play(&mut self, gesture: &Gesture) -> Sample;

    /// What it made of `gesture`, which it has just played.
    fn grip(&self, gesture: &Gesture) -> Grip;
}
