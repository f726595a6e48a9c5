//! The files that a configuration names.

use std::path::Path;

use crate::app::config::{Config, text};
use crate::app::mapping::{Calibration, Grade};
use crate::error::{Error, Result};
use crate::instruments::Settings;

/// The settings with their bell, dimensions and calibration in place.
pub fn settings(config: &Config) -> Result<Settings> {
    let mut settings = Settings {
        bell: config.bell.as_deref().map(super::bell::read).transpose()?,
        dimensions: config.dimensions.as_deref().map(text::read).transpose()?,
        ..config.settings.clone()
    };
    if let Some(path) = &config.dimensions {
        // Finding the bell reads the whole of the file.
        let bell = (settings.instrument.profile().bell)(&settings);
        bell.map_err(|error| error.within(path.display()))?;
    }
    if let Some((calibration, path)) = calibration(config)?.zip(config.calibration.as_ref()) {
        let applied = calibration.apply(&mut settings);
        applied.map_err(|error| error.within(path.display()))?;
    }
    Ok(settings)
}

pub fn calibration(config: &Config) -> Result<Option<Calibration>> {
    config.calibration.as_deref().map(read).transpose()
}

fn read(path: &Path) -> Result<Calibration> {
    Calibration::parse(&text::read(path)?).map_err(|error| error.within(path.display()))
}

/// Writes a calibration, unless it is poor and the file holds a better one.
pub fn store(calibration: &Calibration, path: &Path) -> Result<()> {
    let is_poor = |it: &Calibration| it.grade == Some(Grade::Poor);
    if is_poor(calibration) && read(path).is_ok_and(|old| !is_poor(&old)) {
        return Err(Error::failed(format!(
            "this sound check is poor, so {} was left as it was; play again, or store this one in another file",
            path.display()
        )));
    }
    super::whole_file::write(path, calibration.text().as_bytes())
}
