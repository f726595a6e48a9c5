//! Reads the files that a configuration names.

use crate::app::config::{Config, text};
use crate::app::mapping::Calibration;
use crate::error::Result;
use crate::instruments::Settings;

/// The settings with their bell, dimensions and calibration in place.
pub fn settings(config: &Config) -> Result<Settings> {
    let mut settings = Settings {
        bell: config.bell.as_deref().map(super::bell::read).transpose()?,
        dimensions: config.dimensions.as_deref().map(text::read).transpose()?,
        ..config.settings.clone()
    };
    if let Some(calibration) = calibration(config)? {
        calibration.apply(&mut settings);
    }
    Ok(settings)
}

pub fn calibration(config: &Config) -> Result<Option<Calibration>> {
    let read = |path: &std::path::Path| {
        Calibration::parse(&text::read(path)?).map_err(|error| error.within(path.display()))
    };
    config.calibration.as_deref().map(read).transpose()
}
