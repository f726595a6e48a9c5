//! Turns the TOML parser's complaints into a line, a cause and a way out.

use std::path::Path;

use serde::de::DeserializeOwned;

use super::text::{error_at, without_comment};
use super::value::suggestion;
use crate::error::Result;

/// Parses the text of the file at `path`. `top_keys` are those that belong above any table.
pub(super) fn parse<T: DeserializeOwned>(text: &str, path: &Path, top_keys: &[&str]) -> Result<T> {
    toml::from_str(text).map_err(|error| {
        let number = line_number(text, error.span().map_or(0, |span| span.start));
        let line = without_comment(text.lines().nth(number - 1).unwrap_or(""));
        let cause = unknown_name(error.message(), top_keys)
            .unwrap_or_else(|| wrong_line(error.message(), line));
        error_at(path, number, &printable(&cause))
    })
}

/// The line, from 1, of the byte at `offset`.
pub(super) fn line_number(text: &str, offset: usize) -> usize {
    let before = text.bytes().take(offset);
    1 + before.filter(|&byte| byte == b'\n').count()
}

/// Rewords serde's "unknown field `x`, expected one of `a`, `b`".
fn unknown_name(message: &str, top_keys: &[&str]) -> Option<String> {
    let (kind, rest) = match message.strip_prefix("unknown field ") {
        Some(rest) => ("key", rest),
        None => ("value", message.strip_prefix("unknown variant ")?),
    };
    let mut quoted = rest.split('`').skip(1).step_by(2);
    let name = quoted.next()?;
    let way_out = if kind == "key" && top_keys.contains(&name) {
        "it does not belong in this table; move it above the file's first [table]".into()
    } else {
        suggestion(name, quoted)
    };
    Some(format!("unknown {kind} `{name}`; {way_out}"))
}

/// The parser's message, or a plainer one for the slips that people make.
fn wrong_line(message: &str, line: &str) -> String {
    let (key, value) = line.split_once('=').unwrap_or((line, ""));
    let (key, value) = (key.trim(), value.trim());
    let is_sound_toml = toml::from_str::<toml::Table>(line).is_ok();
    let is_number = |text: &str| text.parse::<f64>().is_ok();
    if message.contains("duplicate key") {
        format!("`{key}` is set twice; keep one")
    } else if is_sound_toml && message.contains("expected a sequence") && key.starts_with('[') {
        format!("{key} needs double brackets: [{key}]")
    } else if is_sound_toml && !value.is_empty() {
        format!("{key}: {message}")
    } else if is_sound_toml {
        message.replace("missing field", "this table lacks the key")
    } else if line.contains(['“', '”', '„', '‘', '’']) {
        "these are typographic quotes; type straight ones (\")".into()
    } else if line.contains(|letter| "\u{a0}\u{202f}\u{200b}\u{feff}\u{3000}".contains(letter)) {
        "this line holds a no-break or invisible space; type it again".into()
    } else if value.starts_with(['−', '–']) {
        format!("`{value}` starts with a dash; type a plain minus (-)")
    } else if value.contains('\\') {
        "a backslash between double quotes is an escape; use / or 'single quotes'".into()
    } else if is_number(&value.replace(',', ".")) && value.contains(',') {
        format!("write `{value}` with a decimal point")
    } else if value.split(' ').next().is_some_and(is_number) && !is_number(value) {
        format!("write `{value}` as a bare number, without its unit")
    } else if value.starts_with(|first: char| first.is_alphabetic() || "~/".contains(first)) {
        match value.to_lowercase().as_str() {
            flag @ ("true" | "false") => format!("write `{flag}` in lower case"),
            _ => format!("text needs quotes: {key} = \"{value}\""),
        }
    } else if !line.contains(['=', '[', ']']) {
        format!("expected `key = value`, or # before a comment ({message})")
    } else {
        message.into()
    }
}

/// One line of modest length, whatever the file held.
fn printable(cause: &str) -> String {
    cause
        .chars()
        .map(|letter| if letter.is_control() { ' ' } else { letter })
        .take(600)
        .collect()
}
