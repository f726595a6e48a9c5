//! The trombone: its bore, slide, mouthpiece and lips.
//!
//! [`Bore`] is the linear instrument at one frequency, and [`Cylinders`] the nonlinear one for a
//! steady tone. [`AirColumn`] couples the bore to lips in time, and [`Trombonist`] plays that.

mod air_column;
mod bore;
mod built_in;
mod cylinders;
mod dimensions;
#[cfg(feature = "app")]
mod file;
mod lips;
mod position;
mod shock;
mod steepening;
#[cfg(test)]
mod tests;
#[cfg(feature = "app")]
mod voice;

pub use air_column::{AirColumn, Responses};
pub use bore::{Bore, Lumped};
pub use cylinders::Cylinders;
pub use dimensions::{Dimensions, Mouthpiece, Setting, Tube};
pub use lips::{Embouchure, LipMode};
pub use position::{PARTIALS, Series, out_of_reach};
pub use steepening::haste;
#[cfg(test)]
pub use steepening::tests::fubini;
#[cfg(feature = "app")]
pub use voice::Trombonist;
