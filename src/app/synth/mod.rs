//! Plays the physical models: a [`Score`] becomes gestures, and a voice turns those into sound.
//!
//! A [`Performance`] gives one sample at a time. A [`Take`] is a whole one, kept with its truth.
//! Nothing here names an instrument or touches a file.

mod air;
mod gestures;
mod performance;
mod score;
mod take;

pub use performance::{Model, Performance};
pub use score::{Curve, Dynamic, Note, Score, Technique};
pub use take::{Pitch, Take};
