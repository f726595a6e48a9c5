//! The monitor page and its server.

use std::net::SocketAddr;

use crate::analysis::Frame;
use crate::error::Result;
use crate::io::outputs::{Outputs, Status};

pub const DEFAULT_ADDRESS: &str = "127.0.0.1:8712";

pub struct Monitor;

impl Monitor {
    pub fn start(_address: SocketAddr) -> Result<Self> {
        Ok(Self)
    }

    /// Takes every frame, after `outputs` has.
    pub fn show(&mut self, _frame: &Frame, _outputs: &Outputs) {}

    /// Takes the status, once a second.
    pub fn report(&mut self, _status: &Status, _outputs: &Outputs) {}
}
