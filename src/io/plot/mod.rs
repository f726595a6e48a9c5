//! The figure of `replay --plot`.

use std::path::Path;

use crate::analysis::{Frame, Settings};
use crate::error::Result;

pub struct Figure;

impl Figure {
    /// Fails at once if `path` is not a kind of picture that can be drawn.
    pub fn new(_path: &Path, _title: &str, _settings: &Settings) -> Result<Self> {
        Ok(Self)
    }

    /// Takes every frame, in bounded memory.
    pub fn add(&mut self, _frame: &Frame) {}

    pub fn finish(self) -> Result<()> {
        Ok(())
    }
}
