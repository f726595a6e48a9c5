//! Reads the file in which a user describes an instrument.

use serde::de::DeserializeOwned;

use crate::error::{Error, Result};

/// The dimensions that `text` gives, once they have passed the `check`.
pub fn parse<T: DeserializeOwned>(
    instrument: &str,
    text: &str,
    check: impl FnOnce(&T) -> Result<()>,
) -> Result<T> {
    let parsed = toml::from_str(text).map_err(|error| {
        let before = error.span().and_then(|span| text.get(..span.start));
        let line = before.map_or(1, |before| before.split('\n').count());
        Error::usage(format!(
            "line {line}: {}; config/instruments/{instrument}.toml shows the keys",
            error.message().trim()
        ))
    });
    let checked = parsed.and_then(|dimensions| check(&dimensions).map(|()| dimensions));
    checked.map_err(|error| error.within(format!("the {instrument}'s dimensions")))
}
