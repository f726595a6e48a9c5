//! The physics of the instruments, in SI units.

mod bell;
pub mod duct;
mod voice;

pub use bell::{Bell, Microphone};
pub use voice::{Gesture, Grip, Sample, VOICE_RATE, Voice};
