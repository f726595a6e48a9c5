//! Reads the folder that `--bell` names.

use std::path::Path;

use super::audio::Recording;
use crate::acoustics::Bell;
use crate::error::{Error, Result};

pub const TRANSMISSION: &str = "bell-transmission.wav";
pub const REFLECTION: &str = "bell-reflection.wav";
/// An impulse response longer than this is some other recording.
const LONGEST_SECONDS: f64 = 10.0;

pub fn read(folder: &Path) -> Result<Bell> {
    let (transmission, reflection) = (folder.join(TRANSMISSION), folder.join(REFLECTION));
    if !transmission.exists() {
        let cause = if folder.exists() {
            "is not a folder with"
        } else {
            "does not exist; it should be a folder with"
        };
        return Err(Error::failed(format!(
            "the bell {} {cause} {TRANSMISSION}, as `windpulse measure` writes",
            folder.display()
        )));
    }
    let impulse = Recording::read(&transmission, LONGEST_SECONDS)?;
    let mut bell = Bell::new(&impulse.channels[0], impulse.rate)
        .map_err(|error| error.within(transmission.display()))?;
    if reflection.exists() {
        let impulse = Recording::read(&reflection, LONGEST_SECONDS)?;
        bell = bell
            .with_reflection(&impulse.channels[0], impulse.rate)
            .map_err(|error| error.within(reflection.display()))?;
    }
    Ok(bell)
}
