//! Reads the folder that `--bell` names.

use std::path::Path;

use serde::Deserialize;

use super::audio::Recording;
use crate::acoustics::{Bell, Microphone};
use crate::app::config::text;
use crate::error::{Error, Result};

pub const TRANSMISSION: &str = "bell-transmission.wav";
pub const REFLECTION: &str = "bell-reflection.wav";
/// What `measure` stores beside the responses. A folder from elsewhere need not have it.
pub const CONDITIONS: &str = "measurement.toml";
/// The version of the folder's layout.
pub const FORMAT: u32 = 1;
/// An impulse response longer than this is some other recording.
const LONGEST_SECONDS: f64 = 10.0;

/// Whatever is wrong with the folder is a fault of the configuration.
pub fn read(folder: &Path) -> Result<Bell> {
    read_files(folder).map_err(Error::usage)
}

fn read_files(folder: &Path) -> Result<Bell> {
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
    bell.microphone = stored_microphone(&folder.join(CONDITIONS))?;
    Ok(bell)
}

/// The part of the conditions that the analysis needs.
#[derive(Deserialize)]
struct Conditions {
    format: u32,
    microphone: Option<toml::Value>,
}

fn stored_microphone(path: &Path) -> Result<Option<Microphone>> {
    if !path.exists() {
        return Ok(None);
    }
    let damaged =
        |cause: toml::de::Error| Error::file(path, format!("is damaged: {}", cause.message()));
    let Conditions { format, microphone } = toml::from_str(&text::read(path)?).map_err(damaged)?;
    if format > FORMAT {
        let cause =
            format!("has format {format}, and this windpulse reads up to {FORMAT}; upgrade it");
        return Err(Error::file(path, cause));
    }
    let place = |value: toml::Value| {
        let [ahead, aside] = value.try_into().map_err(damaged)?;
        Microphone::new(ahead, aside).map_err(|error| error.within(path.display()))
    };
    microphone.map(place).transpose()
}
