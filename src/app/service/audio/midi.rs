//! The system's own MIDI, through midir: ALSA's sequencer, Core MIDI, or Windows' ports.

use midir::{MidiOutput, MidiOutputConnection, MidiOutputPort};

use super::device::silence_alsa;
use super::names::{self, Entry};
use crate::error::{Error, Result};

/// An open port. Sending does not wait, and a failure is left for the next look at the ports.
pub type Sink = Box<dyn FnMut(&[u8; 3]) + Send>;

/// A view of the ports that MIDI can be sent to.
pub struct SystemMidi(MidiOutput);

/// One of them.
pub struct Target {
    pub name: String,
    port: MidiOutputPort,
}

impl SystemMidi {
    pub fn open() -> Result<Self> {
        client("windpulse-ports").map(Self)
    }

    pub fn targets(&self) -> Vec<Target> {
        let named = |port| {
            Some(Target {
                name: self.0.port_name(&port).ok()?,
                port,
            })
        };
        self.0.ports().into_iter().filter_map(named).collect()
    }

    /// The port of this name, or of which this is part of the name.
    pub fn find(&self, wanted: &str) -> Result<Target> {
        let mut targets = self.targets();
        let entries: Vec<_> = targets.iter().map(Target::entry).collect();
        names::pick(wanted, &entries, "MIDI output").map(|place| targets.swap_remove(place))
    }
}

impl Target {
    /// ALSA ends a name with numbers such as `128:0`, which change from day to day.
    pub fn entry(&self) -> Entry {
        match self.name.rsplit_once(' ') {
            Some((name, _)) if cfg!(target_os = "linux") => Entry::named(name),
            _ => Entry::named(&self.name),
        }
    }

    pub fn connect(&self, player: &str) -> Result<Sink> {
        let connection = client(player)?.connect(&self.port, "out");
        connection.map(sink).map_err(|cause| {
            Error::failed(format!(
                "the MIDI output `{}` cannot be opened: {cause}; close the program that has it",
                self.name
            ))
        })
    }
}

/// A port that other programs see as an instrument called `player`.
#[cfg(unix)]
pub fn virtual_port(player: &str) -> Result<Sink> {
    use midir::os::unix::VirtualOutput;
    let port = client(player)?.create_virtual(player);
    port.map(sink)
        .map_err(|cause| Error::failed(format!("no MIDI port can be made: {cause}")))
}

/// Windows lets no program make a port.
#[cfg(not(unix))]
pub fn virtual_port(_: &str) -> Result<Sink> {
    Err(Error::failed(
        "Windows has no virtual MIDI ports; to reach a DAW, make one with loopMIDI and give --midi-to loopMIDI",
    ))
}

fn client(name: &str) -> Result<MidiOutput> {
    silence_alsa();
    MidiOutput::new(name).map_err(|_| {
        Error::failed(match cfg!(target_os = "linux") {
            true => "the system's MIDI cannot be opened; load it with `modprobe snd-seq`",
            false => "the system's MIDI cannot be opened",
        })
    })
}

fn sink(mut connection: MidiOutputConnection) -> Sink {
    Box::new(move |message| {
        connection.send(message).ok();
    })
}
