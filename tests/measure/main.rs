//! `windpulse measure`, against a simulated tube whose bell is known.

mod files;
#[path = "../support/jack.rs"]
pub mod jack;
mod live;
mod tube;
