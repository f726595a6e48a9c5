//! `run` and `check` against real servers: jackd's dummy driver, and PipeWire.

#![cfg(target_os = "linux")]

#[path = "../support/jack.rs"]
pub mod jack;

mod check;
mod daemon;
mod endurance;
mod features;
mod network;
mod operation;
mod pipewire;
mod recovery;
mod sound;
mod systemd;
mod tap;
