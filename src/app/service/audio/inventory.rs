//! Everything that can be chosen as an input, or as a destination for MIDI.

use jack::{Client, MidiIn, PortFlags, PortSpec};
use serde::Serialize;

use super::client;
use super::device::{Device, Direction};
use super::midi::{SystemMidi, Target};
use super::names::Entry;
use crate::error::Result;

/// A list, or why there is none.
type Listing = std::result::Result<Vec<Entry>, String>;

#[derive(Serialize)]
pub struct Inventory {
    pub devices: Vec<Entry>,
    pub jack_inputs: Listing,
    pub midi_outputs: Listing,
    pub jack_midi_outputs: Listing,
}

impl Inventory {
    pub fn take() -> Self {
        let client = client::open("windpulse-devices", None);
        Self::through(client.as_ref().map_err(Clone::clone))
    }

    /// With a JACK client that is open already, or the reason why none is.
    pub fn through(client: Result<&Client>) -> Self {
        let ports = |kind: &str, direction| {
            let client = client.as_ref().map_err(ToString::to_string)?;
            let names = client::ports_of_others(client, kind, direction);
            Ok(names.into_iter().map(Entry::named).collect())
        };
        let midi = SystemMidi::open().map_err(|error| error.to_string());
        let devices = Device::list(Direction::Input).into_iter();
        Self {
            devices: devices.map(|device| device.entry).collect(),
            jack_inputs: ports(client::AUDIO, PortFlags::IS_OUTPUT),
            midi_outputs: midi.map(|midi| midi.targets().iter().map(Target::entry).collect()),
            jack_midi_outputs: ports(MidiIn::default().jack_port_type(), PortFlags::IS_INPUT),
        }
    }
}
