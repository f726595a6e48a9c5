//! Reads the files that a configuration names.

use crate::analysis::Settings;
use crate::config::Config;
use crate::error::Result;

pub fn settings(config: &Config) -> Result<Settings> {
    let bell = config.bell.as_deref().map(super::bell::read).transpose()?;
    Ok(Settings {
        bell,
        ..config.settings.clone()
    })
}

pub fn calibration(_config: &Config) -> Result<Option<crate::mapping::Calibration>> {
    Ok(None)
}
