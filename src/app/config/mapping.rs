//! The tables `[smoothing]`, `[ranges]` and `[midi]`.

use std::collections::BTreeMap;
use std::str::FromStr;

use serde::{Deserialize, Deserializer};

use super::destination::SendRate;
use super::value::{Parsed, number_within, suggestion};
use crate::analysis::Feature;
use crate::app::mapping::{Range, Ranges, Smoothing};

/// The feature of this name, in any letter case. A mistake is also compared with `others`.
pub fn feature_named(name: &str, others: &[&str]) -> Result<Feature, String> {
    Feature::named(&name.to_lowercase()).ok_or_else(|| {
        let names = Feature::ALL.iter().map(|feature| feature.name());
        let advice = suggestion(name, names.chain(others.iter().copied()));
        format!("unknown feature `{name}`; {advice}")
    })
}

/// Declares a type that is read from a key or a value by a function of its text.
macro_rules! parsed {
    ($(#[$attribute:meta])* $name:ident($inner:ty), $parse:expr) => {
        $(#[$attribute])*
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub struct $name(pub $inner);

        impl<'de> Deserialize<'de> for $name {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                Parsed::deserialize(deserializer).map(|Parsed(value)| value)
            }
        }

        impl FromStr for $name {
            type Err = String;

            fn from_str(text: &str) -> Result<Self, String> {
                $parse(text).map(Self)
            }
        }
    };
}
pub(super) use parsed;

parsed!(
    #[derive(Eq, PartialOrd, Ord)]
    Named(Feature),
    |name| feature_named(name, &[])
);
parsed!(Milliseconds(f32), |text| number_within(
    text,
    &Smoothing::MILLISECONDS,
    "ms"
));
parsed!(
    /// A key of `[smoothing]`: a feature, or `None` for `default`.
    #[derive(Eq, PartialOrd, Ord)]
    Smoothed(Option<Feature>),
    |name| match name {
        "default" => Ok(None),
        _ => feature_named(name, &["default"]).and_then(smoothable).map(Some),
    }
);
parsed!(
    /// From 1 to 16.
    Channel(u8),
    |text| number_within(text, &(1..=16), "(a MIDI channel)")
);
parsed!(
    /// In semitones either way.
    BendRange(u8),
    |text| number_within(text, &(0..=48), "semitones")
);
parsed!(
    /// A MIDI controller's number.
    #[derive(Eq, PartialOrd, Ord)]
    Controller(u8),
    |text| match number_within(text, &(0..=119), "(a MIDI controller)")? {
        6 | 38 | 96..=101 => Err(format!("controller {text} is for data entry, and would change the bend range; choose another")),
        number => Ok(number),
    }
);

/// The feature, unless it is one that is never smoothed.
pub fn smoothable(feature: Feature) -> Result<Feature, String> {
    Some(feature)
        .filter(|&feature| Smoothing::suits(feature))
        .ok_or_else(|| {
            format!(
                "`{}` moves in steps, and cannot be smoothed",
                feature.name()
            )
        })
}

impl<'de> Deserialize<'de> for Smoothing {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut smoothing = Self::default();
        for (Smoothed(key), Milliseconds(time)) in BTreeMap::deserialize(deserializer)? {
            match key {
                Some(feature) => smoothing.own.extend([(feature, time)]),
                None => smoothing.default = time,
            }
        }
        Ok(smoothing)
    }
}

impl<'de> Deserialize<'de> for Ranges {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let table = BTreeMap::<Named, Range>::deserialize(deserializer)?;
        Ok(Self(
            table
                .into_iter()
                .map(|(name, range)| (name.0, range))
                .collect(),
        ))
    }
}

/// How the `midi` port plays.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Midi {
    pub channel: Channel,
    /// 0 sends no pitch bend.
    pub bend_range: BendRange,
    /// Of pitch bend and controllers; notes go at once.
    pub rate: SendRate,
    /// The scaled feature on each controller.
    pub controllers: BTreeMap<Controller, Named>,
}

impl Default for Midi {
    /// As a wind controller: breath on controller 2. The bend holds a trombone's whole slide twice over.
    fn default() -> Self {
        Self {
            channel: Channel(1),
            bend_range: BendRange(12),
            rate: SendRate(200.0),
            controllers: [(Controller(2), Named(Feature::Level))].into(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn refusal<T: for<'de> Deserialize<'de> + std::fmt::Debug>(text: &str) -> String {
        toml::from_str::<T>(text).unwrap_err().message().into()
    }

    #[test]
    fn smoothing_has_a_default_and_exceptions() {
        let smoothing: Smoothing = toml::from_str("default = 30\nf0 = 2.5").unwrap();
        assert_eq!(smoothing.default, 30.0);
        assert_eq!(smoothing.own, [(Feature::F0, 2.5)].into());
    }

    #[test]
    fn controllers_replace_the_default_one() {
        let midi: Midi = toml::from_str("controllers = { 74 = 'closing_rate' }").unwrap();
        assert_eq!(
            midi.controllers,
            [(Controller(74), Named(Feature::ClosingRate))].into()
        );
        assert_eq!(midi.channel, Channel(1));
    }

    #[test]
    fn mistakes_are_explained() {
        assert!(refusal::<Smoothing>("levle = 3").contains("did you mean `level`"));
        assert!(refusal::<Smoothing>("voiced = 3").contains("cannot be smoothed"));
        assert!(refusal::<Smoothing>("level = -3").contains("from 0 to 5000 ms"));
        assert!(refusal::<Ranges>("level = [3, 3]").contains("two different numbers"));
        assert!(refusal::<Midi>("channel = 0").contains("from 1 to 16"));
        assert!(refusal::<Midi>("controllers.123 = 'level'").contains("from 0 to 119"));
        assert!(refusal::<Midi>("controllers.6 = 'level'").contains("data entry"));
    }
}
