//! Sends frames to every destination.

use crate::analysis::Frame;
use crate::config::Config;
use crate::error::Result;

pub struct Outputs;

impl Outputs {
    pub fn new(_config: &Config) -> Result<Self> {
        Ok(Self)
    }

    /// Takes every frame, and sends what is due. Never blocks.
    pub fn send(&mut self, _frame: &Frame) {}

    /// Ends the sounding note and sends `voiced 0`, when the input has ended or is lost.
    pub fn release(&mut self) {}
}
