//! Plane and spherical waves in ducts: the parts from which instruments and the rig are built.
//!
//! Everything here is a pure function of frequency in Hz, in SI units, with time going as
//! e^(jωt), so that a delay τ is e^(−jωτ). Results are finite down to 0 Hz. Only building a
//! [`Horn`] allocates.
//!
//! A bore is solved from its far end: start from the [`State`] at an opening, and multiply by
//! the [`TwoPort`] of each part on the way back to the mouthpiece.

mod air;
mod cylicone;
mod horn;
mod open_end;
mod termination;
mod two_port;
mod wall;

pub use air::Air;
pub use cylicone::{Cylicone, Mouth};
pub use horn::{BesselHorn, Horn};
pub use open_end::{monopole, radiation_impedance};
pub use termination::{Junction, Termination};
pub use two_port::{State, TwoPort};
pub use wall::{Propagation, wall_loss};
