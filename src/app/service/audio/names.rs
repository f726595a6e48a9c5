//! Finds a device or a port by part of its name.

use serde::Serialize;

use crate::app::config::value::suggestion;
use crate::error::{Error, Result};

/// Something that a user can choose.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Entry {
    /// What a flag or a key takes.
    pub name: String,
    /// Empty if the name says it all.
    pub description: String,
}

impl Entry {
    pub fn named(name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            description: String::new(),
        }
    }

    fn label(&self) -> String {
        match self.description.as_str() {
            "" => format!("`{}`", self.name),
            description => format!("`{}` ({description})", self.name),
        }
    }
}

/// The place of the entry that is called `wanted`, or else of the only one that contains it, in any
/// letter case. `kind` says what the entries are.
pub fn pick(wanted: &str, entries: &[Entry], kind: &str) -> Result<usize> {
    let part = wanted.to_lowercase();
    let is_called = |entry: &Entry| entry.name.to_lowercase() == part;
    if let Some(place) = entries.iter().position(is_called) {
        return Ok(place);
    }
    let contains = |text: &String| text.to_lowercase().contains(&part);
    let (places, fitting): (Vec<usize>, Vec<&Entry>) = (entries.iter().enumerate())
        .filter(|(_, entry)| contains(&entry.name) || contains(&entry.description))
        .unzip();
    let list = |entries: &[&Entry]| {
        let labels: Vec<_> = entries.iter().map(|entry| entry.label()).collect();
        labels.join(", ")
    };
    Err(Error::failed(match places[..] {
        [place] => return Ok(place),
        [] if entries.is_empty() => format!("there is no {kind} `{wanted}`, nor any other"),
        [] => {
            let guess = suggestion(wanted, entries.iter().map(|entry| entry.name.as_str()));
            let lead = match guess.ends_with('?') {
                true => format!("{guess} The"),
                false => "the".into(),
            };
            let all = list(&entries.iter().collect::<Vec<_>>());
            format!("there is no {kind} `{wanted}`; {lead} choices are {all}")
        }
        _ => format!(
            "`{wanted}` fits more than one {kind}; choose from {}",
            list(&fitting)
        ),
    }))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_whole_name_wins_a_part_must_be_unique_and_a_wrong_one_lists_the_choices() {
        let mut entries = ["Mic", "USB Mic 1", "USB Mic 2"].map(Entry::named);
        entries[2].description = "Scarlett 2i2".into();
        let pick = |wanted| pick(wanted, &entries, "input").map_err(|error| error.to_string());
        assert_eq!(
            [pick("mic"), pick("c 1"), pick("SCAR")],
            [Ok(0), Ok(1), Ok(2)]
        );
        assert!(
            pick("usb").unwrap_err().ends_with(
                "more than one input; choose from `USB Mic 1`, `USB Mic 2` (Scarlett 2i2)"
            )
        );
        assert!(
            pick("zoom")
                .unwrap_err()
                .contains("the choices are `Mic`, `USB Mic 1`")
        );
    }
}
