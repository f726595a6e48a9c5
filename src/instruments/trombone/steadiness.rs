//! How long the running means may remember: long on a held note, and hardly at all while it changes.
//!
//! This is the gain of a Kalman filter whose process noise is the change in pitch and level.

/// The changes from the running mean, as logarithms, that make what came before worthless.
const LEVEL_CHANGE: f32 = 0.4;
const PITCH_CHANGE: f32 = 0.05;
/// What a player may change unheard from one fit to the next. It leaves a memory of 12 fits.
const UNHEARD_CHANGE: f32 = 0.008;
/// A note whose renewal has fallen under this is held.
const HELD: f32 = 0.13;

/// Watches one note.
#[derive(Clone, Copy)]
pub struct Steadiness {
    renewal: f32,
    /// The running means of the logarithms of the pitch and of the sound's size.
    means: Option<(f32, f32)>,
}

impl Steadiness {
    pub const NEW_NOTE: Self = Self {
        renewal: 1.0,
        means: None,
    };

    /// The share of a running mean that this fit should renew.
    pub fn renewal(&mut self, f0: f32, size: f32) -> f32 {
        let now = (f0.ln(), size.ln());
        let (pitch, level) = self.means.unwrap_or(now);
        if self.means.is_some() {
            let change =
                ((now.0 - pitch) / PITCH_CHANGE).powi(2) + ((now.1 - level) / LEVEL_CHANGE).powi(2);
            let variance = self.renewal + change + UNHEARD_CHANGE;
            self.renewal = variance / (1.0 + variance);
        }
        self.means = Some((
            pitch + self.renewal * (now.0 - pitch),
            level + self.renewal * (now.1 - level),
        ));
        self.renewal
    }

    /// Whether the note has stood still for some time.
    pub fn is_held(&self) -> bool {
        self.renewal < HELD
    }
}
