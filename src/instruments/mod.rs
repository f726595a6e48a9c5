//! One folder an instrument, with what is its own: geometry, valve, inverter and weights.

mod clarinet;
#[cfg(feature = "app")]
mod dimensions_file;
mod instrument;
mod settings;
mod trombone;

pub use instrument::{Instrument, Profile};
pub use settings::{Method, Settings};
