//! The system's audio devices, and the format in which to open one.

use cpal::traits::{DeviceTrait, HostTrait};
use cpal::{SampleFormat, SupportedStreamConfig, SupportedStreamConfigRange};

use super::names::{self, Entry};
use crate::Analyser;
use crate::error::{Error, Result};

pub const DEFAULT: &str = "default";
/// The formats that can be read and written, the best first.
const FORMATS: [SampleFormat; 12] = {
    use SampleFormat::*;
    [F32, F64, I32, U32, I64, U64, I24, U24, I16, U16, I8, U8]
};
/// ALSA lists these as devices, though they only convert, discard, or lead to JACK.
const ALSA_PLUG_INS: &str = "null lavrate samplerate speexrate speex upmix vdownmix jack oss a52";

#[derive(Clone, Copy, PartialEq)]
pub enum Direction {
    Input,
    Output,
}

impl Direction {
    fn name(self) -> &'static str {
        match self {
            Self::Input => "input",
            Self::Output => "output",
        }
    }
}

pub struct Device {
    pub entry: Entry,
    pub(super) inner: cpal::Device,
    direction: Direction,
}

impl Device {
    /// Those worth offering, the default first.
    pub fn list(direction: Direction) -> Vec<Self> {
        let mut all = Self::all(direction);
        Self::keep_offered(&mut all);
        all
    }

    /// The device of this name, or of which this is part of the name.
    pub fn find(wanted: &str, direction: Direction) -> Result<Self> {
        let mut all = Self::all(direction);
        // One of ALSA's other names for a card serves, if it is given whole.
        if wanted == "null" || all.iter().all(|device| device.entry.name != wanted) {
            Self::keep_offered(&mut all);
        }
        let entries: Vec<_> = all.iter().map(|device| device.entry.clone()).collect();
        let place = names::pick(wanted, &entries, &format!("audio {}", direction.name()))?;
        Ok(all.swap_remove(place))
    }

    fn all(direction: Direction) -> Vec<Self> {
        silence_alsa();
        // Only ALSA can fail here, for want of its configuration.
        let hosts = cpal::available_hosts().into_iter();
        let Some(host) = hosts.filter_map(|id| cpal::host_from_id(id).ok()).next() else {
            return Vec::new();
        };
        let (default, others) = match direction {
            Direction::Input => (host.default_input_device(), host.input_devices()),
            Direction::Output => (host.default_output_device(), host.output_devices()),
        };
        let default = default.map(|inner| {
            let (name, description) = (DEFAULT.into(), shown_name(&inner));
            (Entry { name, description }, inner)
        });
        let others = (others.into_iter().flatten())
            .map(|inner| (entry(&inner), inner))
            .filter(|(entry, _)| entry.name != DEFAULT);
        let mut all: Vec<Self> = Vec::new();
        for (mut entry, inner) in default.into_iter().chain(others) {
            // Two interfaces of one make may have one name.
            let name = entry.name.clone();
            for number in 2.. {
                if all.iter().all(|other| other.entry.name != entry.name) {
                    break;
                }
                entry.name = format!("{name} {number}");
            }
            all.push(Self {
                entry,
                inner,
                direction,
            });
        }
        all
    }

    fn keep_offered(all: &mut Vec<Self>) {
        if cfg!(target_os = "linux") {
            let names: Vec<String> = all.iter().map(|it| it.entry.name.clone()).collect();
            all.retain(|device| is_offered_by_alsa(&device.entry.name, &names));
        }
        // The default is one of the others, which part of a name should find once.
        if let [default, others @ ..] = &mut all[..]
            && others
                .iter()
                .any(|it| it.entry.name == default.entry.description)
        {
            default.entry.description.clear();
        }
    }

    /// The device's own format if that will do, or else the nearest with at least `channels`.
    pub(super) fn format(
        &self,
        channels: usize,
        rate: Option<u32>,
    ) -> Result<SupportedStreamConfig> {
        let own = match self.direction {
            Direction::Input => self.inner.default_input_config(),
            Direction::Output => self.inner.default_output_config(),
        };
        let own = own.map_err(|cause| self.failure(&cause))?;
        if usize::from(own.channels()) >= channels
            && FORMATS.contains(&own.sample_format())
            && rate.is_none_or(|rate| rate == own.sample_rate())
            && Analyser::RATES.contains(&own.sample_rate())
        {
            return Ok(own);
        }
        let offered = match self.direction {
            Direction::Input => self.inner.supported_input_configs().map(Vec::from_iter),
            Direction::Output => self.inner.supported_output_configs().map(Vec::from_iter),
        };
        let offered = offered.map_err(|cause| self.failure(&cause))?;
        nearest_format(&offered, channels, rate)
            .map_err(|cause| Error::failed(format!("{} {cause}", self.title())))
    }

    pub(super) fn failure(&self, cause: &cpal::Error) -> Error {
        let way_out = match cause.kind() {
            cpal::ErrorKind::DeviceBusy => "another program has it; close that one".into(),
            cpal::ErrorKind::PermissionDenied => format!("permission is denied; {PERMISSION}"),
            _ => {
                log::debug!("{}: {cause}", self.title());
                "plug it in or start its sound server, or choose another with --device".into()
            }
        };
        Error::failed(format!("{} cannot be opened: {way_out}", self.title()))
    }

    pub fn title(&self) -> String {
        format!("the {} `{}`", self.direction.name(), self.entry.name)
    }
}

/// Where this system lets a program hear the microphone.
pub const PERMISSION: &str = if cfg!(target_os = "macos") {
    "give your terminal permission for the microphone in System Settings, Privacy & Security"
} else if cfg!(windows) {
    "give desktop apps permission for the microphone in Settings, Privacy & security"
} else {
    "see that this user or sandbox has permission for the microphone"
};

fn shown_name(device: &cpal::Device) -> String {
    (device.description()).map_or_else(|_| "unnamed".into(), |it| it.name().into())
}

/// ALSA's devices are told apart by their identifiers; other systems' are not meant for people.
fn entry(device: &cpal::Device) -> Entry {
    let description = shown_name(device);
    match device.id() {
        Ok(id) if cfg!(target_os = "linux") && id.id() != description => Entry {
            name: id.id().into(),
            description,
        },
        _ => Entry::named(description),
    }
}

/// ALSA has a dozen names for each card, of which `plughw` takes any format.
fn is_offered_by_alsa(name: &str, all: &[String]) -> bool {
    let is_by_word = |name: &str| {
        (name.strip_prefix("plughw:CARD=")).is_some_and(|card| !card.starts_with(char::is_numeric))
    };
    match name.split_once(':') {
        None => ALSA_PLUG_INS.split(' ').all(|plug_in| plug_in != name),
        Some((kind, _)) => {
            kind == "plughw" && (is_by_word(name) || !all.iter().any(|other| is_by_word(other)))
        }
    }
}

fn nearest_format(
    offered: &[SupportedStreamConfigRange],
    channels: usize,
    rate: Option<u32>,
) -> std::result::Result<SupportedStreamConfig, String> {
    let most = offered.iter().map(|range| range.channels()).max();
    if let Some(most) = most.filter(|&most| usize::from(most) < channels) {
        return Err(format!(
            "has no channel {channels}; give --channel from 1 to {most}"
        ));
    }
    let wanted = rate.unwrap_or(48_000);
    let usable = offered.iter().filter_map(|range| {
        let nearest = wanted.clamp(range.min_sample_rate(), range.max_sample_rate());
        let rank = FORMATS.iter().position(|&it| it == range.sample_format())?;
        let is_usable = usize::from(range.channels()) >= channels
            && Analyser::RATES.contains(&nearest)
            && rate.is_none_or(|rate| rate == nearest);
        let merit = (nearest.abs_diff(wanted), rank, range.channels());
        is_usable.then(|| (merit, range.with_sample_rate(nearest)))
    });
    let (low, high) = Analyser::RATES.into_inner();
    let best = usable.min_by_key(|(merit, _)| *merit);
    best.map(|(_, format)| format).ok_or_else(|| match rate {
        Some(rate) => format!("cannot run at {rate} Hz; set the input and the output to one rate"),
        None => format!("has no rate from {low} to {high} Hz; set one in the system's settings"),
    })
}

/// ALSA prints several lines for each failed attempt, and the daemon tries five times a second.
pub(super) fn silence_alsa() {
    #[cfg(target_os = "linux")]
    {
        unsafe extern "C" {
            fn snd_lib_error_set_handler(handler: extern "C" fn()) -> std::ffi::c_int;
        }
        extern "C" fn ignore() {}
        // SAFETY: in C's calling conventions a function may leave its arguments unread.
        unsafe { snd_lib_error_set_handler(ignore) };
    }
}

#[cfg(test)]
mod tests {
    use cpal::SupportedBufferSize::Unknown;

    use super::*;

    #[test]
    fn a_card_is_offered_once() {
        let mut names = [
            "null",
            "pulse",
            "hw:CARD=USB,DEV=0",
            "plughw:CARD=USB,DEV=0",
            "dsnoop:CARD=USB,DEV=0",
            "plughw:CARD=1,DEV=0",
        ]
        .map(String::from)
        .to_vec();
        let offered = |names: &[String]| -> Vec<String> {
            let kept = names.iter().filter(|name| is_offered_by_alsa(name, names));
            kept.cloned().collect()
        };
        assert_eq!(offered(&names), ["pulse", "plughw:CARD=USB,DEV=0"]);
        names.remove(3);
        assert_eq!(offered(&names), ["pulse", "plughw:CARD=1,DEV=0"]);
    }

    #[test]
    fn the_format_has_the_channel_and_a_rate_that_can_be_analysed() {
        let range = |channels, rate, format| {
            SupportedStreamConfigRange::new(channels, rate, rate, Unknown, format)
        };
        let offered = [
            range(2, 384_000, SampleFormat::F32),
            range(2, 48_000, SampleFormat::DsdU8),
            range(2, 44_100, SampleFormat::I16),
            range(8, 44_100, SampleFormat::I32),
        ];
        let format = nearest_format(&offered, 5, None).unwrap();
        assert_eq!((format.channels(), format.sample_rate()), (8, 44_100));
        let refusal = |channels, rate| nearest_format(&offered, channels, rate).unwrap_err();
        assert!(refusal(9, None).contains("from 1 to 8"));
        assert!(refusal(1, Some(48_000)).contains("cannot run at 48000 Hz"));
    }
}
