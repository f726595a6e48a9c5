//! The tube rig of Smyth & Abel (2009): from recorded sweeps to a bell's R_B and T_B.
//!
//! A [`Sweep`] turns each [`SweepTake`] into impulse responses. The take of the closed tube gives the
//! loudspeaker and the walls. With those known, a take with anything else on the end gives that
//! [`End`]. A [`Measurement`] goes through these [`Step`]s with the takes of any [`Source`].
//! Nothing here touches a file or a sound card.

mod echoes;
mod end;
mod fault;
mod filter;
mod measurement;
mod response;
mod spectrum;
mod step;
mod sweep;
mod take;
mod tube;

pub use end::End;
pub use fault::Fault;
pub use filter::{LEAD_SECONDS, modelled_responses};
pub use measurement::{Cone, Measurement, Plan, Source};
pub use spectrum::{Band, Spectrum};
pub use step::Step;
pub use sweep::Sweep;
pub use take::SweepTake;
pub use tube::TubePlan;
