//! The folder that `measure` writes.
