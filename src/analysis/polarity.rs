//! The microphone's polarity.

/// Whether the microphone and its cable keep the pressure's sign.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Polarity {
    /// More pressure gives a larger sample.
    Normal,
    /// More pressure gives a smaller sample.
    Inverted,
}

impl Polarity {
    pub(crate) fn sign(self) -> f32 {
        match self {
            Self::Normal => 1.0,
            Self::Inverted => -1.0,
        }
    }
}
