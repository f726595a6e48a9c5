//! The part of a configuration that can be changed while playing. None of it is a path.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde_json::{Value, json};

use super::destination::{Address, Destination};
use super::file::MOST_DESTINATIONS;
use super::mapping::{Controller, Named};
use super::value::{Choice, DeviceName, InputChannel, Level, Parsed, PortName};
use super::{Config, Source};
use crate::app::mapping::{Ranges, Smoothing};
use crate::error::{Error, Result};
use crate::instruments::Instrument;

/// Each that is given replaces the key or the table of its name, and is read as that would be.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Choices {
    pub instrument: Option<Parsed<Choice<Instrument>>>,
    source: Option<ChosenSource>,
    pub gate: Option<Parsed<Level>>,
    pub smoothing: Option<Smoothing>,
    ranges: Option<Ranges>,
    destinations: Option<Vec<Parsed<Address>>>,
    controllers: Option<BTreeMap<Controller, Named>>,
    midi_to: Option<Vec<Parsed<PortName>>>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct ChosenSource {
    input: Option<Parsed<PortName>>,
    device: Option<Parsed<DeviceName>>,
    channel: Option<Parsed<InputChannel>>,
}

impl Choices {
    /// All of a configuration's choices, as JSON that reads back as them.
    pub fn of(config: &Config) -> Value {
        let source = &config.live.source;
        let own = config.smoothing.own.iter();
        let mut smoothing: BTreeMap<_, _> =
            own.map(|(it, &ms)| (it.name(), shortest(ms))).collect();
        smoothing.insert("default", shortest(config.smoothing.default));
        let ranges = config.ranges.0.iter();
        let ranges = ranges.map(|(feature, range)| (feature.name(), range.ends().map(shortest)));
        let controllers = config.midi.controllers.iter();
        let controllers = controllers.map(|(number, feature)| (number.0, feature.0.name()));
        let destinations = config.destinations.iter().map(|it| it.address.to_string());
        json!({
            "instrument": config.settings.instrument.profile().name,
            "source": { "input": source.port, "device": source.device, "channel": source.channel },
            "gate": config.settings.gate.map_or(json!("auto"), |gate| json!(shortest(gate))),
            "smoothing": smoothing,
            "ranges": BTreeMap::from_iter(ranges),
            "destinations": Vec::from_iter(destinations),
            "controllers": BTreeMap::from_iter(controllers),
            "midi_to": config.live.midi_to,
        })
    }

    /// Applies all but the instrument, with which other keys come and go.
    pub fn apply(self, config: &mut Config) -> Result<()> {
        if let Some(chosen) = self.source {
            config.live.source = Source {
                port: chosen.input.map(|name| name.0.0),
                device: chosen.device.map(|name| name.0.0),
                channel: chosen.channel.map(|number| number.0.0),
                period: config.live.source.period,
            };
        }
        if let Some(Parsed(Level(gate))) = self.gate {
            config.settings.gate = gate;
        }
        if let Some(smoothing) = self.smoothing {
            config.smoothing = smoothing;
        }
        if let Some(ranges) = self.ranges {
            config.ranges = ranges;
        }
        if let Some(addresses) = self.destinations {
            if !(1..=MOST_DESTINATIONS).contains(&addresses.len()) {
                let limits = format!("there must be from 1 to {MOST_DESTINATIONS} destinations");
                return Err(Error::usage(limits));
            }
            // One that stays keeps its prefix, rate and features.
            let mut old = std::mem::take(&mut config.destinations);
            for Parsed(address) in addresses {
                let place = old.iter().position(|it| it.address == address);
                let kept = place.map(|place| old.remove(place));
                (config.destinations).push(kept.unwrap_or_else(|| Destination::at(address)));
            }
        }
        if let Some(controllers) = self.controllers {
            config.midi.controllers = controllers;
        }
        if let Some(names) = self.midi_to {
            config.live.midi_to = names.into_iter().map(|name| name.0.0).collect();
        }
        Ok(())
    }
}

/// The number as it was typed: 0.1, and not 0.10000000149.
pub(super) fn shortest(number: f32) -> f64 {
    number.to_string().parse().unwrap_or_default()
}
