//! Lets a command tidy up after Ctrl-C.

use crate::app::service::signals::Flag;
use crate::error::Result;

/// Remembers the first request to stop. A second one ends the process at once.
pub struct Interrupt(Flag);

impl Interrupt {
    pub fn catch() -> Result<Self> {
        Flag::stop(true).map(Self)
    }

    pub fn has_come(&self) -> bool {
        self.0.has_come()
    }
}
