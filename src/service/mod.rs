//! The live daemon.

pub mod monitor;
pub mod rig;
