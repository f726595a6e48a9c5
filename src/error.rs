//! The one error type: a line for the user, and whose fault it is.

use std::fmt::{self, Display};
use std::ops::RangeInclusive;
use std::path::Path;

pub(crate) type Result<T> = std::result::Result<T, Error>;

/// A failure, worded for the user: the thing, the cause and the way out.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    message: String,
    wrong_usage: bool,
}

impl Error {
    /// A wrong flag or setting.
    pub(crate) fn usage(message: impl Display) -> Self {
        Self {
            message: message.to_string(),
            wrong_usage: true,
        }
    }

    /// A request that made sense and could not be met.
    pub(crate) fn failed(message: impl Display) -> Self {
        Self {
            message: message.to_string(),
            wrong_usage: false,
        }
    }

    /// A file that could not be read or written.
    pub(crate) fn file(path: &Path, cause: impl Display) -> Self {
        Self::failed(cause).within(path.display())
    }

    /// Names the file or setting that the error is about.
    pub(crate) fn within(self, place: impl Display) -> Self {
        Self {
            message: format!("{place}: {}", self.message),
            ..self
        }
    }

    pub(crate) fn exit_code(&self) -> u8 {
        if self.wrong_usage { 2 } else { 1 }
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}

/// Refuses a setting that lies outside its range.
pub(crate) fn within<T: PartialOrd + Display>(
    name: impl Display,
    value: T,
    allowed: RangeInclusive<T>,
) -> Result<()> {
    within_units(name, value, allowed, "")
}

/// The same, naming the range's unit.
pub(crate) fn within_units<T: PartialOrd + Display>(
    name: impl Display,
    value: T,
    allowed: RangeInclusive<T>,
    unit: &str,
) -> Result<()> {
    let (least, most) = (allowed.start(), allowed.end());
    if allowed.contains(&value) {
        return Ok(());
    }
    let message = format!("{name} is {value}; it must be from {least} to {most} {unit}");
    Err(Error::usage(message.trim_end()))
}
