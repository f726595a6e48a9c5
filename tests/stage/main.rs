//! The performer's side of the binary, with a real browser and real receivers on loopback.

mod browser;
mod calibrate;
#[path = "../support/jack.rs"]
pub mod jack;
mod listen;
mod max;
mod monitor;
mod osc;
mod phrase;
mod plot;
mod process;
#[path = "../support/pulse.rs"]
pub mod pulse;
mod receivers;
mod sound_check;
