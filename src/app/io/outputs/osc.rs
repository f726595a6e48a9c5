//! What one destination is sent, and when.

use std::io;

use rosc::{OscMessage, OscPacket, OscType};

use super::bundles::Bundles;
use super::link::{Link, Resolver};
use super::pace::Pace;
use super::{Key, NoteChange, Status};
use crate::analysis::{Feature, PULSE_POINTS};
use crate::app::config::destination::{Address, Destination, Scsynth, Signal};
use crate::app::mapping::Controls;

/// Longer names of ports are cut, so that the status fits a datagram.
const LONGEST_INPUT_NAME: usize = 256;

/// The messages of every send, built once so that sending only renews their numbers.
struct Regular {
    packets: Vec<OscPacket>,
    /// For each packet, the signals that follow its fixed arguments, and how many those are.
    contents: Vec<(Vec<Signal>, usize)>,
}

impl Regular {
    fn new(destination: &Destination) -> Self {
        let mut regular = Self {
            packets: Vec::new(),
            contents: Vec::new(),
        };
        let mut signals = destination.signals.clone();
        if let Some(Scsynth { bus, buffer }) = destination.scsynth {
            // The buffer comes first, so that a gate on a bus opens on this note's pulse.
            if let Some(buffer) = buffer {
                regular.add(
                    "/b_setn",
                    &[buffer.into(), 0, PULSE_POINTS as i32],
                    vec![Signal::Pulse],
                );
            }
            regular.add("/c_setn", &[bus.into(), signals.len() as i32], signals);
            return regular;
        }
        signals.retain(|signal| !matches!(signal, Signal::Play | Signal::Status));
        // A patch that is triggered by a flag then finds the other values already in place.
        signals.sort_by_key(|signal| match signal {
            Signal::Time => 0,
            Signal::Plain(Feature::Voiced | Feature::Onset) => 2,
            Signal::Plain(_) => 1,
            Signal::Scaled(Feature::Voiced | Feature::Onset) => 4,
            _ => 3,
        });
        for signal in signals {
            regular.add(
                &format!("{}/{signal}", destination.prefix),
                &[],
                vec![signal],
            );
        }
        regular
    }

    fn add(&mut self, address: &str, fixed: &[i32], signals: Vec<Signal>) {
        self.packets.push(message(
            address,
            fixed.iter().map(|&number| number.into()).collect(),
        ));
        self.contents.push((signals, fixed.len()));
    }

    fn renew(&mut self, controls: &Controls) -> &[OscPacket] {
        for (packet, (signals, fixed)) in self.packets.iter_mut().zip(&self.contents) {
            let OscPacket::Message(OscMessage { args, .. }) = packet else {
                continue;
            };
            args.truncate(*fixed);
            for &signal in signals {
                match signal {
                    Signal::Time => args.push((controls.time() as f32).into()),
                    Signal::Plain(feature) => args.push(controls.value(feature).into()),
                    Signal::Scaled(feature) => args.push(controls.scaled(feature).into()),
                    Signal::Pulse => args.extend(controls.pulse().map(OscType::Float)),
                    Signal::Play | Signal::Status => {}
                }
            }
        }
        &self.packets
    }
}

pub struct OscSender {
    pub address: Address,
    link: Link,
    pace: Pace,
    regular: Regular,
    /// The OSC addresses of the occasional messages, if they are wanted.
    play: Option<String>,
    status: Option<String>,
    bundles: Bundles,
    logged_trouble: Option<String>,
}

impl OscSender {
    pub fn new(destination: &Destination, resolver: Resolver) -> io::Result<Self> {
        let if_wanted = |signal| {
            destination
                .signals
                .contains(&signal)
                .then(|| format!("{}/{signal}", destination.prefix))
        };
        Ok(Self {
            address: destination.address.clone(),
            link: Link::new(&destination.address, resolver)?,
            pace: Pace::new(destination.rate),
            regular: Regular::new(destination),
            play: if_wanted(Signal::Play),
            status: if_wanted(Signal::Status),
            bundles: Bundles::new(),
            logged_trouble: None,
        })
    }

    /// Counts a frame, and sends it if it is due or `is_urgent`.
    pub fn offer(&mut self, controls: &Controls, change: NoteChange, is_urgent: bool) {
        if self.pace.tick() || is_urgent {
            self.send(controls, change);
        }
    }

    pub fn send(&mut self, controls: &Controls, change: NoteChange) {
        let mut notes = Vec::new();
        if let Some(address) = &self.play {
            let ended = change.ended.map(|note| Key {
                velocity: 0,
                ..note
            });
            for Key { number, velocity } in ended.into_iter().chain(change.started) {
                notes.push(message(
                    address,
                    vec![i32::from(number).into(), i32::from(velocity).into()],
                ));
            }
        }
        let messages = self.regular.renew(controls).iter().chain(&notes);
        self.bundles
            .pack(messages, |datagram| self.link.send(datagram));
    }

    pub fn send_status(&mut self, status: &Status) {
        let count = |count: u32| OscType::Int(count.try_into().unwrap_or(i32::MAX));
        let status = self.status.as_ref().map(|address| {
            let input: String = status.input.chars().take(LONGEST_INPUT_NAME).collect();
            let args = vec![
                <&str>::from(status.state).into(),
                status.level.into(),
                count(status.clipping.into()),
                count(status.xruns),
                status.load.into(),
                count(status.gaps),
                count(status.rate),
                input.into(),
            ];
            message(address, args)
        });
        self.bundles
            .pack(&status, |datagram| self.link.send(datagram));
        self.log_change();
    }

    /// Waits for the host's name to be looked up, and warns if it is not found in that time.
    pub fn await_address(&mut self) {
        self.link.await_address();
        self.log_change();
    }

    pub fn trouble(&self) -> Option<String> {
        self.link.trouble()
    }

    fn log_change(&mut self) {
        let trouble = self.trouble();
        match &trouble {
            _ if trouble == self.logged_trouble => {}
            Some(trouble) => log::warn!("OSC to {}: {trouble}; still trying", self.address),
            None => log::info!("OSC to {}: sending", self.address),
        }
        self.logged_trouble = trouble;
    }
}

fn message(address: &str, args: Vec<OscType>) -> OscPacket {
    OscPacket::Message(OscMessage {
        addr: address.into(),
        args,
    })
}
