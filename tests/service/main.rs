//! `run` and `check` against real servers: jackd's dummy driver, PipeWire and PulseAudio.

#![cfg(target_os = "linux")]

#[path = "../support/jack.rs"]
pub mod jack;
#[path = "../support/pulse.rs"]
pub mod pulse;

mod check;
mod daemon;
mod endurance;
mod features;
mod midi;
mod network;
mod operation;
mod pipewire;
mod recovery;
mod sound;
mod speaker;
mod system;
mod systemd;
mod tap;
