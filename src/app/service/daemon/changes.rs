//! Changes to the running configuration, whether from the control port, the page or a reload.

use serde_json::json;

use super::plan::Plan;
use super::setup::Setup;
use super::supervisor::Message;
use super::worker::Order;
use super::{Daemon, restart};
use crate::app::config::value::{Choice, Parsed};
use crate::app::config::{Choices, Config};
use crate::error::Result;

impl Daemon {
    /// On an error nothing has changed.
    pub(super) fn change(&mut self, choices: Choices) -> Result<()> {
        let setup = self.current.changed(self.config_with(choices)?)?;
        let is_other = setup.settings.instrument != self.current.settings.instrument;
        self.switch_to(setup, false);
        if let Some(warning) = self.skipped_calibration().filter(|_| is_other) {
            log::warn!("{warning}");
        }
        Ok(())
    }

    fn config_with(&self, choices: Choices) -> Result<Config> {
        let mut config = self.current.config.clone();
        if let Some(Parsed(Choice(instrument))) = choices.instrument
            && instrument != config.settings.instrument
        {
            self.loaded
                .turn(&mut config, instrument, self.own_calibration(instrument));
        }
        choices.apply(&mut config).map(|()| config)
    }

    pub(super) fn skipped_calibration(&self) -> Option<String> {
        let had_one = self.loaded.config.calibration.is_some() || self.saved.calibration.is_some();
        (had_one && self.current.config.calibration.is_none()).then(|| {
            let name = self.current.settings.instrument.profile().name;
            format!("the calibration was made for another instrument, so it is skipped; do a sound check with the {name}")
        })
    }

    /// `has_new_files` says that what the configuration names has been read again.
    pub(super) fn switch_to(&mut self, setup: Setup, has_new_files: bool) {
        let (old, new) = (&self.current.config, &setup.config);
        let is_other = old.settings.instrument != new.settings.instrument;
        if is_other || old.live.source != new.live.source {
            self.page.forget_check();
        }
        if has_new_files
            || is_other
            || old.calibration != new.calibration
            || (&old.destinations, &old.midi) != (&new.destinations, &new.midi)
        {
            announce(&setup);
            self.worker.order(Order::Configure(Box::new(setup.clone())));
        } else {
            self.worker.order(Order::Adjust(Box::new(setup.clone())));
        }
        let plan = Plan::from(&setup);
        if plan != Plan::from(&self.current) {
            self.supervisor.send(Message::Plan(Box::new(plan))).ok();
        }
        let calibration = new.calibration.as_ref().and_then(|path| path.to_str());
        restart::bequeath(
            restart::LEGACY,
            &json!([Choices::of(new), calibration]).to_string(),
        );
        self.current = setup;
    }

    /// Takes up the changes of a daemon that crashed.
    pub(super) fn inherit(&mut self) -> Result<()> {
        let legacy = std::env::var(restart::LEGACY).unwrap_or_default();
        if let Ok((choices, calibration)) = serde_json::from_str(&legacy) {
            let config = Config {
                calibration,
                ..self.config_with(choices)?
            };
            self.switch_to(self.current.changed(config)?, false);
        }
        Ok(())
    }
}

pub(super) fn announce(setup: &Setup) {
    let addresses = setup.config.destinations.iter();
    let addresses: Vec<_> = addresses.map(|it| it.address.to_string()).collect();
    let instrument = setup.settings.instrument.profile().name;
    log::info!(
        "analysing a {instrument}, with OSC to {}",
        addresses.join(", ")
    );
    if let Some(doubt) = setup
        .microphone_doubt()
        .unwrap_or_else(|error| Some(error.to_string()))
    {
        log::warn!("{doubt}");
    }
}
