//! What every instrument's inverse shares: the recording chain, the sound check's notes and
//! findings, and the vote on the microphone's polarity.

mod chain;
mod held_notes;
mod learnt;
mod vote;

pub use chain::Chain;
pub use held_notes::{HeldNote, HeldNotes};
pub use learnt::{Findings, Learnt};
pub use vote::PolarityVote;
