//! Writes the choices made while playing into a configuration file, and leaves the rest as it is.
//!
//! No comment is lost, and a key that has to go is switched off with a `#`.

use std::collections::BTreeSet;
use std::ops::Range;
use std::path::{Path, PathBuf};

use toml_edit::{Array, ArrayOfTables, Document, DocumentMut, InlineTable, Item, Table, Value};

use super::choices::shortest;
use super::destination::Destination;
use super::text::without_comment;
use super::{Config, file, text};
use crate::error::{Error, Result};
use crate::instruments::Instrument;

const HEADING: &str = "# Saved from windpulse's monitor page. It may be edited by hand.\n";

/// Where a sound check of this instrument goes, if the configuration at `path` names no file.
pub fn calibration_beside(path: &Path, instrument: Instrument) -> PathBuf {
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    path.with_file_name(format!(
        "{stem}-{}-calibration.toml",
        instrument.profile().name
    ))
}

/// The text with which the file at `path`, which need not exist, has the choices of `config`.
pub fn text(config: &Config, path: &Path) -> Result<String> {
    if !path.exists() {
        return Ok(HEADING.to_owned() + &revise("", config, path)?);
    }
    let old = text::read(path)?;
    if old.contains(char::REPLACEMENT_CHARACTER) {
        return Err(Error::file(
            path,
            "its comments are not UTF-8, and would be spoilt; save it as UTF-8 first",
        ));
    }
    let has_returns = std::fs::read(path).is_ok_and(|bytes| bytes.contains(&b'\r'));
    let new = revise(&old, config, path)?;
    Ok(if has_returns {
        new.replace('\n', "\r\n")
    } else {
        new
    })
}

fn revise(old_text: &str, config: &Config, path: &Path) -> Result<String> {
    let old = file::parse(old_text, path)?;
    let (before, after) = (keys(&old, path), keys(config, path));
    let unreadable = |cause: toml_edit::TomlError| Error::file(path, cause.message());

    let mut added = config.destinations.clone();
    let mut is_kept = |old: &Destination| {
        let place = added.iter().position(|new| new.address == old.address);
        place.map(|place| added.remove(place)).is_some()
    };
    let kept: Vec<bool> = old.destinations.iter().map(&mut is_kept).collect();
    if old.destinations.is_empty() && added == [Destination::default()] {
        added.clear();
    }

    let gone =
        (before.iter().map(|(key, _)| key)).filter(|key| after.iter().all(|new| new.0 != **key));
    let gone: Vec<_> = gone.collect();
    let spanned = Document::parse(old_text).map_err(unreadable)?;
    let mut spans = Vec::from_iter(
        gone.iter()
            .filter_map(|key| span_of(spanned.as_table(), key)),
    );
    if let Some(tables) = spanned
        .get("destination")
        .and_then(Item::as_array_of_tables)
    {
        let dropped = tables.iter().zip(&kept).filter(|(_, is_kept)| !**is_kept);
        spans.extend(dropped.filter_map(|(table, _)| extent(table)));
    }

    let mut document: DocumentMut = switch_off(old_text, &spans).parse().map_err(unreadable)?;
    // What stands within braces has no line of its own.
    gone.iter()
        .for_each(|key| set(document.as_item_mut(), key, None));
    for (key, value) in after {
        let is_same = |old: &(Key, Value)| old.0 == key && old.1.to_string() == value.to_string();
        if !before.iter().any(is_same) {
            set(document.as_item_mut(), &key, Some(value));
        }
    }
    set_destinations(&mut document, &kept, &added);
    let new_text = with_lost_comments(old_text, document.to_string());
    file::parse(&new_text, path).map(|_| new_text)
}

/// A key, after the tables that it is in.
type Key = Vec<String>;

/// The keys that can change while playing, as `config` has them.
fn keys(config: &Config, path: &Path) -> Vec<(Key, Value)> {
    let (settings, source) = (&config.settings, &config.live.source);
    let place = |file: &Option<PathBuf>| file.as_deref().map(|file| relative(file, path).into());
    let names = Some(&config.live.midi_to).filter(|names| !names.is_empty());
    let plain: [(&str, Option<Value>); 11] = [
        (
            "instrument",
            Some(settings.instrument.profile().name.into()),
        ),
        ("input", source.port.as_ref().map(Value::from)),
        ("device", source.device.as_ref().map(Value::from)),
        ("channel", source.channel.map(|it| i64::from(it).into())),
        ("bell", place(&config.bell)),
        ("dimensions", place(&config.dimensions)),
        ("lowest_note", settings.lowest_note.map(number)),
        ("highest_note", settings.highest_note.map(number)),
        ("calibration", place(&config.calibration)),
        ("gate", settings.gate.map(number)),
        ("midi_to", names.map(|names| Array::from_iter(names).into())),
    ];
    let mut keys = Vec::new();
    let mut add =
        |key: &[&str], value| keys.push((key.iter().map(|&it| it.into()).collect(), value));
    for (key, value) in plain {
        value.into_iter().for_each(|value| add(&[key], value));
    }
    add(&["smoothing", "default"], number(config.smoothing.default));
    for (feature, &time) in &config.smoothing.own {
        add(&["smoothing", feature.name()], number(time));
    }
    for (feature, range) in &config.ranges.0 {
        add(
            &["ranges", feature.name()],
            Array::from_iter(range.ends().map(number)).into(),
        );
    }
    let controllers = config.midi.controllers.iter();
    let controllers = controllers.map(|(number, feature)| (number.0.to_string(), feature.0.name()));
    add(
        &["midi", "controllers"],
        InlineTable::from_iter(controllers).into(),
    );
    keys
}

fn number(value: f32) -> Value {
    match value.fract() == 0.0 && value.abs() < 1e9 {
        true => (value as i64).into(),
        false => shortest(value).into(),
    }
}

/// How the configuration at `config` names `file`.
fn relative(file: &Path, config: &Path) -> String {
    let [file, config] = [file, config].map(|it| std::path::absolute(it).unwrap_or(it.into()));
    let within = config
        .parent()
        .and_then(|folder| file.strip_prefix(folder).ok());
    within.unwrap_or(&file).to_string_lossy().replace('$', "$$")
}

/// A feature's name may be written in any letter case.
fn spelling(table: &dyn toml_edit::TableLike, key: &str) -> String {
    let mut names = table.iter().map(|(name, _)| name);
    names
        .find(|name| name.eq_ignore_ascii_case(key))
        .unwrap_or(key)
        .into()
}

/// Where the value of a key stands, if it has lines of its own.
fn span_of(table: &Table, key: &[String]) -> Option<Range<usize>> {
    let (first, rest) = key.split_first()?;
    let item = table.get(&spelling(table, first))?;
    match rest {
        [] => item.span(),
        _ => span_of(item.as_table()?, rest),
    }
}

/// From a table's heading to its last value.
fn extent(table: &Table) -> Option<Range<usize>> {
    let inner = (table.iter()).filter_map(|(_, item)| item.as_table().map_or(item.span(), extent));
    (inner.chain(table.span())).reduce(|a, b| a.start.min(b.start)..a.end.max(b.end))
}

/// Turns every line that these spans touch into a comment.
fn switch_off(text: &str, spans: &[Range<usize>]) -> String {
    let (mut start, mut new) = (0, String::new());
    for line in text.split_inclusive('\n') {
        let end = start + line.len();
        let is_touched = spans
            .iter()
            .any(|span| span.start < end && start < span.end);
        if is_touched && !without_comment(line).trim().is_empty() {
            new.push('#');
        }
        new += line;
        start = end;
    }
    new
}

/// Sets or removes a key, and keeps what stands around an old value.
fn set(item: &mut Item, key: &[String], value: Option<Value>) {
    let (Some(table), Some((first, rest))) = (item.as_table_like_mut(), key.split_first()) else {
        return;
    };
    let name = spelling(table, first);
    match (table.get_mut(&name), rest, value) {
        (None, _, None) => {}
        (Some(inner), [_, ..], value) => set(inner, rest, value),
        (None, [_, ..], value) => {
            let mut inner = Item::Table(Table::new());
            set(&mut inner, rest, value);
            table.insert(&name, inner);
        }
        (Some(Item::Value(old)), [], Some(mut new)) => {
            *new.decor_mut() = old.decor().clone();
            *old = new;
        }
        (_, [], value) => {
            table.remove(&name);
            value.map(|value| table.insert(&name, value.into()));
        }
    }
}

/// `kept` is for the old destinations; those that were tables of their own are switched off already.
fn set_destinations(document: &mut DocumentMut, kept: &[bool], added: &[Destination]) {
    let added = added.iter();
    let added = added.map(|it| InlineTable::from_iter([("address", it.address.to_string())]));
    match document
        .entry("destination")
        .or_insert(ArrayOfTables::new().into())
    {
        Item::Value(Value::Array(list)) => {
            let mut kept = kept.iter();
            list.retain(|_| kept.next() == Some(&true));
            list.extend(added);
        }
        Item::ArrayOfTables(tables) => tables.extend(added.map(InlineTable::into_table)),
        _ => {}
    }
}

/// Appends any comment that stood inside a value that was replaced.
fn with_lost_comments(old: &str, mut new: String) -> String {
    let comments = old
        .lines()
        .map(|line| line[without_comment(line).len()..].trim_end());
    let lost: BTreeSet<_> = comments.filter(|comment| !new.contains(comment)).collect();
    new.extend(lost.into_iter().map(|comment| format!("\n{comment}\n")));
    new
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;
    use crate::app::config::Choices;

    /// The text after these changes, which must read back as the changed configuration.
    fn saved(old: &str, changes: Value) -> String {
        let path = Path::new("/gig/stage.toml");
        let mut config = file::parse(old, path).unwrap();
        let choices: Choices = serde_json::from_value(changes).unwrap();
        choices.apply(&mut config).unwrap();
        let new = revise(old, &config, path).unwrap();
        assert_eq!(file::parse(&new, path).unwrap(), config, "{new}");
        new
    }

    fn every_change() -> Value {
        json!({
            "source": { "device": "USB \"Mic\" #2", "channel": 2 },
            "gate": -47.1,
            "smoothing": { "default": 30, "note": 5 },
            "ranges": { "blowing": [0.6, 0.3] },
            "destinations": ["9001", "tablet.local:7400"],
            "controllers": { "11": "level", "74": "blowing" },
            "midi_to": ["IAC"],
        })
    }

    #[test]
    fn values_change_in_place_and_what_goes_is_switched_off() {
        let old = "# Anna\ninput = 'a:b' # the clip\ngate   = -60  # hall\nbell = '~/b'\n\n\
            # Pd\n[[destination]]\naddress = 9000\nscsynth = { bus = 1 }\n\n\
            # Max\n[[destination]]\naddress = 9001\nrate = 50\n";
        let changes = json!({ "source": {}, "gate": -50, "destinations": [9001] });
        let expected = "# Anna\n#input = 'a:b' # the clip\ngate   = -50  # hall\nbell = '~/b'\n\n\
            # Pd\n#[[destination]]\n#address = 9000\n#scsynth = { bus = 1 }\n\n\
            # Max\n[[destination]]\naddress = 9001\nrate = 50\n";
        assert_eq!(saved(old, changes), expected);
        assert_eq!(saved(old, json!({})), old);
    }

    #[test]
    fn every_choice_is_saved_and_every_comment_kept_however_the_file_is_laid_out() {
        for old in [
            "",
            "# only a comment",
            include_str!("../../../config/reference.toml"),
            include_str!("../../../config/clarinet.toml"),
            include_str!("../../../config/trombone.toml"),
            "midi_to = [\n 'a:b', # one\n 'c:d', # two\n]\nranges = { Level = [-9, 0] } # three\n\
             destination = [{ address = 9000 }, { address = 9001 }] # four\nmidi.channel = 2",
            "smoothing.F0 = 3 # one\n[midi.controllers] # two\n2 = 'flow' # three\n\
             [[destination]]\naddress = 1\n# four\n[destination.scsynth]\nbus = 3",
        ] {
            let new = saved(old, every_change());
            for comment in old.lines().filter_map(|line| line.split_once('#')) {
                assert!(new.contains(comment.1), "{new}");
            }
        }
    }

    #[test]
    fn the_choices_of_a_configuration_read_back_as_it() {
        let config = file::parse(&saved("", every_change()), Path::new("a.toml")).unwrap();
        let mut copy = Config::default();
        let choices: Choices = serde_json::from_value(Choices::of(&config)).unwrap();
        choices.apply(&mut copy).unwrap();
        assert_eq!(copy, config);
    }
}
