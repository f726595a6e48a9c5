//! Plays the physical models: a [`Score`] becomes gestures, and a voice turns those into sound.
//!
//! A [`Performance`] gives one sample at a time. A [`Simulation`] is a whole one, kept with its truth.
//! Nothing here names an instrument or touches a file.

mod air;
mod gestures;
mod performance;
mod score;
mod simulation;

pub use performance::{Model, Performance};
pub use score::{Curve, Dynamic, Score, ScoreNote, Technique};
pub use simulation::{Simulation, TruePitch};
