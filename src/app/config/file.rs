//! The keys of the configuration file.

use std::path::{Path, PathBuf};
use std::str::FromStr;

use serde::Deserialize;
use toml::Spanned;

use super::destination::Destination;
use super::mapping::Midi;
use super::value::{
    Certainty, Choice, ClientName, DeviceName, InputChannel, Level, Listen, Note, Parsed, Period,
    PortName, Temperature, Tuning, Wiring,
};
use super::{Config, Live, Source, explain, text};
use crate::acoustics::Microphone;
use crate::app::mapping::{Ranges, Smoothing};
use crate::error::Result;
use crate::instruments::{Instrument, Method, Settings};

/// Each costs a share of every hop.
pub(super) const MOST_DESTINATIONS: usize = 32;

macro_rules! keys {
    (plain { $($key:ident: $kind:ty,)* } tables { $($table:ident: $shape:ty,)* }) => {
        #[derive(Default, Deserialize)]
        #[serde(default, deny_unknown_fields)]
        pub(super) struct Keys {
            $($key: Option<$kind>,)*
            $($table: $shape,)*
        }

        /// The keys that stand above the first table.
        const PLAIN_KEYS: &[&str] = &[$(stringify!($key)),*];
    };
}

keys! {
    plain {
        instrument: Parsed<Choice<Instrument>>,
        method: Parsed<Choice<Method>>,
        bell: Parsed<Place>,
        microphone: Parsed<Microphone>,
        polarity: Parsed<Choice<Wiring>>,
        lowest_note: Spanned<Parsed<Note>>,
        highest_note: Spanned<Parsed<Note>>,
        tuning: Parsed<Tuning>,
        gate: Parsed<Level>,
        certainty: Parsed<Certainty>,
        noise_floor: Parsed<Level>,
        temperature: Parsed<Temperature>,
        dimensions: Parsed<Place>,
        f_attachment: bool,
        calibration: Parsed<Place>,
        name: Parsed<ClientName>,
        input: Parsed<PortName>,
        device: Parsed<DeviceName>,
        channel: Parsed<InputChannel>,
        period: Parsed<Period>,
        pulse_to: Vec<Parsed<PortName>>,
        midi_to: Vec<Parsed<PortName>>,
        control: Parsed<Listen>,
        monitor: Parsed<Listen>,
        record: Parsed<Place>,
    }
    tables {
        destination: Vec<Spanned<Destination>>,
        smoothing: Smoothing,
        ranges: Ranges,
        midi: Midi,
    }
}

/// The configuration in `source`, which is the text of the file at `path`.
pub(super) fn parse(source: &str, path: &Path) -> Result<Config> {
    let keys: Keys = explain::parse(source, path, PLAIN_KEYS)?;
    let refuse = |offset, cause: String| {
        Err(text::error_at(
            path,
            explain::line_number(source, offset),
            &cause,
        ))
    };
    if let Some(surplus) = keys.destination.get(MOST_DESTINATIONS) {
        let cause = format!("more than the limit of {MOST_DESTINATIONS} destinations");
        return refuse(surplus.span().start, cause);
    }
    let note_key = keys.highest_note.as_ref().or(keys.lowest_note.as_ref());
    let note_offset = note_key.map_or(0, |key| key.span().start);
    let config = keys.into_config(path.parent().unwrap_or(path));
    let (lowest, highest) = config.settings.notes().into_inner();
    if highest < lowest + 1.0 {
        let cause = format!("`highest_note` ({highest}) must lie above `lowest_note` ({lowest})");
        return refuse(note_offset, cause);
    }
    Ok(config)
}

impl Keys {
    pub(super) fn into_config(self, folder: &Path) -> Config {
        let path = |key: Option<Parsed<Place>>| key.map(|Parsed(Place(path))| folder.join(path));
        let note = |key: Spanned<Parsed<Note>>| key.into_inner().0.0;
        let ports = |key: Option<Vec<Parsed<PortName>>>| {
            key.into_iter().flatten().map(|name| name.0.0).collect()
        };
        let usual = Settings::new(self.instrument.map(|key| key.0.0).unwrap_or_default());
        Config {
            settings: Settings {
                method: self.method.map_or(usual.method, |key| key.0.0),
                microphone: self.microphone.map(|key| key.0),
                polarity: self.polarity.and_then(|key| key.0.0.polarity()),
                lowest_note: self.lowest_note.map(note),
                highest_note: self.highest_note.map(note),
                tuning: self.tuning.map_or(usual.tuning, |key| key.0.0),
                gate: self.gate.and_then(|key| key.0.0),
                certainty: self.certainty.map_or(usual.certainty, |key| key.0.0),
                bend_range: self.midi.bend_range.0.into(),
                noise_floor: self.noise_floor.and_then(|key| key.0.0),
                temperature: self.temperature.map_or(usual.temperature, |key| key.0.0),
                f_attachment: self.f_attachment.unwrap_or(usual.f_attachment),
                ..usual
            },
            bell: path(self.bell),
            dimensions: path(self.dimensions),
            calibration: path(self.calibration),
            destinations: self
                .destination
                .into_iter()
                .map(Spanned::into_inner)
                .collect(),
            smoothing: self.smoothing,
            ranges: self.ranges,
            midi: self.midi,
            live: Live {
                name: self.name.map_or("windpulse".into(), |key| key.0.0),
                source: Source {
                    port: self.input.map(|key| key.0.0),
                    device: self.device.map(|key| key.0.0),
                    channel: self.channel.map(|key| key.0.0),
                    period: self.period.map(|key| key.0),
                },
                pulse_to: ports(self.pulse_to),
                midi_to: ports(self.midi_to),
                control: self.control.map(|key| key.0.0),
                monitor: self.monitor.map(|key| key.0.0),
                record: path(self.record),
            },
        }
    }
}

/// A path, with `~` and `$VARIABLES` expanded as a shell would.
struct Place(PathBuf);

impl FromStr for Place {
    type Err = String;

    fn from_str(text: &str) -> std::result::Result<Self, String> {
        if text.is_empty() {
            return Err("the path is empty; give one, or leave the key out".into());
        }
        if text.contains(char::is_control) {
            return Err(
                "a backslash between double quotes is an escape; use / or 'single quotes'".into(),
            );
        }
        shellexpand::full(text)
            .map(|path| Self(path.as_ref().into()))
            .map_err(|error| format!("the variable ${} is not set", error.var_name))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::Analyser;
    use crate::analysis::Polarity;

    fn read(source: &str) -> Result<Config> {
        parse(source, Path::new("gig/stage.toml"))
    }

    #[test]
    fn keys_reach_the_settings_in_any_letter_case() {
        let config = read(
            r#"
            instrument = "Trombone"
            method = "PAPER"
            microphone = [0.12, 0.04]
            polarity = "Inverted"
            lowest_note = "Bb1"
            highest_note = 70
            tuning = 442
            gate = -55.5
            noise_floor = -80
            temperature = 18
            f_attachment = true
            control = 9000
            input = "USB Audio/Analog Stereo:capture_FL"
            "#,
        )
        .unwrap();
        let expected = Settings {
            method: Method::Paper,
            microphone: Some(Microphone::new(0.12, 0.04).unwrap()),
            polarity: Some(Polarity::Inverted),
            lowest_note: Some(34.0),
            highest_note: Some(70.0),
            tuning: 442.0,
            gate: Some(-55.5),
            noise_floor: Some(-80.0),
            temperature: 18.0,
            f_attachment: true,
            ..Settings::new(Instrument::Trombone)
        };
        assert_eq!(config.settings, expected);
        assert_eq!(config.live.control, "127.0.0.1:9000".parse().ok());
        assert_eq!(
            config.live.source.port.unwrap(),
            "USB Audio/Analog Stereo:capture_FL"
        );
    }

    #[test]
    fn paths_start_from_the_file_or_from_home() {
        let config =
            read("bell = 'bells/mine'\nrecord = '~/takes'\ndimensions = '/a.toml'").unwrap();
        assert_eq!(config.bell.unwrap(), Path::new("gig/bells/mine"));
        assert_eq!(config.dimensions.unwrap(), Path::new("/a.toml"));
        assert_eq!(
            config.live.record,
            std::env::home_dir().map(|home| home.join("takes"))
        );
    }

    #[test]
    fn a_mistake_is_told_in_one_line_with_its_place_and_the_way_out() {
        let mistakes = [
            (
                "instrumnet = 'clarinet'",
                "unknown key `instrumnet`; did you mean `instrument`?",
            ),
            ("Gate = -50", "did you mean `gate`?"),
            ("instrument = 'trombon'", "did you mean `trombone`?"),
            ("instrument = 'oboe'", "use one of `clarinet`, `trombone`"),
            ("instrument = clarinet", "needs quotes"),
            ("instrument = “clarinet”", "typographic quotes"),
            ("f_attachment = True", "`true` in lower case"),
            (
                "tuning = 44",
                "tuning: `44` is not a number from 380 to 500 Hz",
            ),
            ("tuning = 442,5", "decimal point"),
            ("tuning = 442 Hz", "without its unit"),
            ("gate = nan", "from -140 to 0 dBFS"),
            ("gate = −50", "plain minus"),
            ("method = 'best'", "`method` is set twice"),
            ("lowest_note = 'B6'", "must lie above"),
            (r#"bell = "C:\Users\me""#, "backslash"),
            (r#"bell = "C:\new\bell""#, "backslash"),
            ("name = 'a:b'", "without a colon"),
            ("[destination]", "[[destination]]"),
            ("[midii]", "did you mean `midi`?"),
            (
                "destination = [{ address = 'localhost:1', gate = -50 }]",
                "move it above",
            ),
        ];
        for (line, way_out) in mistakes {
            let error = read(&format!("method = 'best'\n\n{line}\n")).unwrap_err();
            let message = error.to_string();
            assert!(message.starts_with("gig/stage.toml, line 3: "), "{message}");
            assert!(
                message.contains(way_out) && !message.contains('\n'),
                "{message}"
            );
            assert_eq!(error.exit_code(), 2);
        }
    }

    #[test]
    fn too_many_destinations_are_refused() {
        let table = "[[destination]]\naddress = '127.0.0.1:9000'\n";
        assert!(read(&table.repeat(32)).is_ok());
        assert!(
            read(&table.repeat(33))
                .unwrap_err()
                .to_string()
                .contains("limit of 32")
        );
    }

    #[test]
    fn the_examples_load_as_they_are_and_with_every_key_uncommented() {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("config");
        let mut shown = String::new();
        for name in ["clarinet.toml", "trombone.toml", "reference.toml"] {
            let path = folder.join(name);
            Config::read(&path).unwrap();
            // Prose has a space after its `#`; a key that is switched off has none.
            let lines = text::read(&path).unwrap();
            let lines = lines.lines().map(|line| match line.strip_prefix('#') {
                Some(key) if !key.starts_with(' ') => format!("{key}\n"),
                _ => format!("{line}\n"),
            });
            shown = lines.collect();
            parse(&shown, &path).unwrap();
        }
        for key in PLAIN_KEYS {
            assert!(
                shown.contains(&format!("\n{key} = ")),
                "the reference lacks {key}"
            );
        }
    }

    fn any_line() -> impl Strategy<Value = String> {
        let table_keys = [
            "address", "rate", "features", "prefix", "default", "level", "channel",
        ];
        let key = prop::sample::select([PLAIN_KEYS, &table_keys].concat());
        let value = prop_oneof![
            (-150..520i32).prop_map(|number| number.to_string()),
            any::<f64>().prop_map(|number| format!("{number:?}")),
            "\"(auto|trombone|paper|[a-g][b#]?[0-9]|\\PC{0,8})\"",
            "\\[-?[0-9]{1,2}(, -?[0-9]\\.[0-9])?\\]|true|nan|-inf|\\PC{0,8}",
        ];
        prop_oneof![
            8 => (key, value).prop_map(|(key, value)| format!("{key} = {value}")),
            1 => "\\[\\[destination\\]\\]|\\[(smoothing|ranges|midi)\\]",
            1 => "(?s).{0,20}",
        ]
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 3000,
            rng_seed: RngSeed::Fixed(7),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn any_text_is_refused_in_one_line_or_can_be_analysed(
            lines in prop::collection::vec(any_line(), 1..4),
        ) {
            match read(&lines.join("\n")) {
                Ok(config) => Analyser::new(&config.settings, 48_000)?.process(&[0.1; 480], |_| {}),
                Err(error) => {
                    let message = error.to_string();
                    prop_assert!(message.contains(", line ") && !message.contains('\n'));
                }
            }
        }
    }
}
