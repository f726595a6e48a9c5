//! Values that a flag and a key spell alike.

use std::fmt::{self, Display};
use std::net::{Ipv4Addr, SocketAddr};
use std::ops::RangeInclusive;
use std::str::FromStr;

use clap::ValueEnum;
use serde::de::{self, Deserialize, Deserializer, SeqAccess, Visitor};

use crate::analysis::Polarity;
use crate::dsp::units::SILENCE_DB;
use crate::instruments::Settings;

/// The end of a message about an unknown name: the nearest known one, or else all of them.
pub fn suggestion<'a>(word: &str, names: impl IntoIterator<Item = &'a str>) -> String {
    let names: Vec<&str> = names.into_iter().collect();
    let word: String = word.to_lowercase().chars().take(100).collect();
    let likeness = |name: &str| strsim::jaro_winkler(&word, &name.to_lowercase());
    match names
        .iter()
        .min_by(|a, b| likeness(b).total_cmp(&likeness(a)))
    {
        Some(nearest) if likeness(nearest) > 0.8 => format!("did you mean `{nearest}`?"),
        _ => format!("use one of `{}`", names.join("`, `")),
    }
}

/// The number in `text`, if it is in the range.
pub fn number_within<T>(text: &str, allowed: &RangeInclusive<T>, unit: &str) -> Result<T, String>
where
    T: FromStr + PartialOrd + Display,
{
    let (low, high) = (allowed.start(), allowed.end());
    text.trim()
        .parse()
        .ok()
        .filter(|number| allowed.contains(number))
        .ok_or_else(|| format!("`{text}` is not a number from {low} to {high} {unit}"))
}

/// A key's value read as its flag's would be, whether TOML holds it as text, a number or a list.
pub struct Parsed<T>(pub T);

impl<'de, T: FromStr<Err: Display>> Deserialize<'de> for Parsed<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = deserializer.deserialize_any(AsText)?;
        text.trim().parse().map(Self).map_err(de::Error::custom)
    }
}

struct AsText;

impl<'de> Visitor<'de> for AsText {
    type Value = String;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("text in quotes, or a number")
    }

    fn visit_str<E>(self, text: &str) -> Result<String, E> {
        Ok(text.into())
    }

    fn visit_i64<E>(self, number: i64) -> Result<String, E> {
        Ok(number.to_string())
    }

    fn visit_u64<E>(self, number: u64) -> Result<String, E> {
        Ok(number.to_string())
    }

    fn visit_f64<E>(self, number: f64) -> Result<String, E> {
        Ok(number.to_string())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<String, A::Error> {
        let mut items = Vec::new();
        while let Some(Parsed::<String>(item)) = list.next_element()? {
            items.push(item);
        }
        Ok(items.join(", "))
    }
}

/// One of an enum's names, in any letter case.
pub struct Choice<T>(pub T);

impl<T: ValueEnum> FromStr for Choice<T> {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        T::from_str(text, true).map(Self).map_err(|_| {
            let values = T::value_variants().iter();
            let values: Vec<_> = values.filter_map(T::to_possible_value).collect();
            let names = values.iter().map(|value| value.get_name());
            format!("unknown value `{text}`; {}", suggestion(text, names))
        })
    }
}

/// A microphone's polarity, known or to be found.
#[derive(Clone, Copy, ValueEnum)]
pub enum Wiring {
    /// Find it from the playing
    Auto,
    /// More pressure gives a larger sample
    Normal,
    /// More pressure gives a smaller sample
    Inverted,
}

impl Wiring {
    pub fn polarity(self) -> Option<Polarity> {
        match self {
            Self::Auto => None,
            Self::Normal => Some(Polarity::Normal),
            Self::Inverted => Some(Polarity::Inverted),
        }
    }
}

/// A level in dBFS, or `auto` for none.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Level(pub Option<f32>);

impl FromStr for Level {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        if text.eq_ignore_ascii_case("auto") {
            return Ok(Self(None));
        }
        number_within(text, &(SILENCE_DB..=0.0), "dBFS, or \"auto\"").map(|db| Self(Some(db)))
    }
}

/// How sure a note must be before it is sent.
#[derive(Clone, Copy)]
pub struct Certainty(pub f32);

impl FromStr for Certainty {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        number_within(text, &Settings::CERTAINTIES, "(quickest to surest)").map(Self)
    }
}

/// The frequency of A4, in Hz.
#[derive(Clone, Copy)]
pub struct Tuning(pub f32);

impl FromStr for Tuning {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        number_within(text, &Settings::TUNINGS, "Hz").map(Self)
    }
}

/// The air's temperature, in °C.
pub(super) struct Temperature(pub f64);

impl FromStr for Temperature {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        number_within(text, &Settings::TEMPERATURES, "°C").map(Self)
    }
}

/// A sounding pitch as a MIDI number, from the number or a name such as `Bb3`; C4 is 60.
pub(super) struct Note(pub f32);

impl FromStr for Note {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (low, high) = Settings::NOTES.into_inner();
        (text.parse().ok().or_else(|| named_note(text)))
            .filter(|note| Settings::NOTES.contains(note))
            .map(Self)
            .ok_or_else(|| {
                format!("`{text}` is not a note from {low} to {high}; give a MIDI number, or a name such as \"Bb3\" (C4 is 60)")
            })
    }
}

fn named_note(name: &str) -> Option<f32> {
    let name = name.to_lowercase();
    let mut letters = name.chars();
    let step = "c d ef g a b".find(letters.next().filter(char::is_ascii_alphabetic)?)?;
    let rest = letters.as_str();
    let (accidental, octave) = (rest.strip_prefix(['#', '♯']).map(|octave| (1.0, octave)))
        .or(rest.strip_prefix(['b', '♭']).map(|octave| (-1.0, octave)))
        .unwrap_or((0.0, rest));
    Some(12.0 * (f32::from(octave.parse::<u8>().ok()?) + 1.0) + step as f32 + accidental)
}

/// Where to listen: a bare port is on loopback, so that opening one to the network is a choice.
#[derive(Clone, Copy)]
pub struct Listen(pub SocketAddr);

impl FromStr for Listen {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let lower = text.to_lowercase();
        let port = lower
            .trim_start_matches("localhost")
            .trim_start_matches(':');
        (port.parse().map(|port| (Ipv4Addr::LOCALHOST, port).into()))
            .or_else(|_| text.parse())
            .map(Self)
            .map_err(|_| {
                format!("`{text}` is not a port up to 65535, or an address and port such as 0.0.0.0:9000")
            })
    }
}

/// The name of a JACK client.
#[derive(Clone)]
pub struct ClientName(pub String);

impl FromStr for ClientName {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        // JACK builds a socket's path from it.
        const LONGEST: usize = 48;
        let is_barred = |letter: char| letter == ':' || letter.is_control();
        if text.trim().is_empty() || text.len() > LONGEST || text.contains(is_barred) {
            return Err(format!(
                "a client's name is 1 to {LONGEST} bytes long, without a colon"
            ));
        }
        Ok(Self(text.into()))
    }
}

/// A player's name, made fit for a file's.
pub fn file_stem(name: &str) -> String {
    name.replace(|letter: char| !letter.is_alphanumeric(), "-")
}

/// The name of one of the system's audio devices, or part of it.
#[derive(Clone)]
pub struct DeviceName(pub String);

impl FromStr for DeviceName {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        (text.parse().map(|PortName(name)| Self(name)))
            .map_err(|_| "give `default`, or part of a name that `windpulse devices` lists".into())
    }
}

/// An input's channel, from 1.
#[derive(Clone, Copy)]
pub struct InputChannel(pub u16);

impl FromStr for InputChannel {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        number_within(text, &(1..=1024), "(a channel)").map(Self)
    }
}

/// The time from one block of sound to the next that is asked for, in milliseconds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Period(pub f32);

impl Period {
    pub fn frames(self, rate: u32) -> u32 {
        (self.0 * rate as f32 / 1000.0).round() as u32
    }
}

/// About one hop of the analysis.
impl Default for Period {
    fn default() -> Self {
        Self(3.0)
    }
}

impl FromStr for Period {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        number_within(text, &(0.5..=50.0), "milliseconds").map(Self)
    }
}

/// The name of a JACK port or a MIDI output, or part of it.
#[derive(Clone)]
pub struct PortName(pub String);

impl FromStr for PortName {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        const LONGEST: usize = 319;
        if text.is_empty() || text.len() > LONGEST || text.contains(char::is_control) {
            return Err(format!(
                "a port's name is one line of 1 to {LONGEST} bytes, such as system:capture_1"
            ));
        }
        Ok(Self(text.into()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn notes_are_read_as_names_or_numbers() {
        let notes = [
            ("C4", 60.0),
            ("a4", 69.0),
            ("Bb3", 58.0),
            ("bb1", 34.0),
            ("B3", 59.0),
        ];
        let more = [("F#2", 42.0), ("E♭5", 75.0), ("Cb4", 59.0), ("50.5", 50.5)];
        for (name, number) in notes.into_iter().chain(more) {
            assert_eq!(name.parse::<Note>().unwrap().0, number, "{name}");
        }
        for wrong in ["", "H3", "C", "C9", " 4", "nan", "440"] {
            assert!(wrong.parse::<Note>().is_err(), "{wrong}");
        }
    }

    #[test]
    fn a_port_is_on_loopback_unless_an_address_is_given() {
        let address = |text: &str| text.parse::<Listen>().unwrap().0.to_string();
        for text in ["9000", ":9000", "LocalHost:9000"] {
            assert_eq!(address(text), "127.0.0.1:9000");
        }
        assert_eq!(address("0.0.0.0:9000"), "0.0.0.0:9000");
        assert_eq!(address("[::1]:9000"), "[::1]:9000");
        assert!("70000".parse::<Listen>().is_err());
    }
}
