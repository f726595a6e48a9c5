//! Reads a small text file, however an editor saved it.

use std::fs::File;
use std::io::{ErrorKind, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::error::{Error, Result};

/// A file larger than this is not a configuration.
const LARGEST_KIB: u64 = 256;

/// The text of a TOML file, with `\n` ending each line.
pub fn read(path: &Path) -> Result<String> {
    let refuse = |cause: &str| Error::usage(cause).within(path.display());
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(LARGEST_KIB * 1024 + 1).read_to_end(&mut bytes))
        .map_err(|cause| match cause.kind() {
            ErrorKind::NotFound => refuse("there is no such file; check the path"),
            ErrorKind::IsADirectory => refuse("this is a folder; name the TOML file in it"),
            kind => refuse(&format!("cannot be read: {kind}")),
        })?;
    if bytes.len() as u64 > LARGEST_KIB * 1024 {
        return Err(refuse(&format!(
            "larger than the limit of {LARGEST_KIB} KiB; is this the right file?"
        )));
    }
    decode(&bytes).map_err(|(line, cause)| error_at(path, line, cause))
}

/// A fault on a line of a file, counted from 1.
pub(super) fn error_at(path: &Path, line: usize, cause: &str) -> Error {
    Error::usage(cause).within(format!("{}, line {line}", path.display()))
}

/// The text, or the line that cannot be read and why.
fn decode(bytes: &[u8]) -> std::result::Result<String, (usize, &'static str)> {
    let (text, ..) = unmarked_encoding(bytes).decode(bytes);
    let text = with_plain_line_ends(&text);
    // A failed save must not pass for a wish to have every default.
    if text.trim().is_empty() {
        return Err((1, "the file is empty; was it saved?"));
    }
    if text.starts_with("{\\rtf") {
        return Err((1, "this is rich text; save it as plain text"));
    }
    for (line, number) in text.lines().zip(1..) {
        // A legacy code page cannot be told from another, which matters only outside comments.
        if line.contains('\0') || without_comment(line).contains(char::REPLACEMENT_CHARACTER) {
            return Err((number, "this is not UTF-8 or UTF-16 text; save it as UTF-8"));
        }
    }
    Ok(text)
}

/// Also leaves out the padding and the Ctrl-Z with which old Windows tools end a file.
pub fn with_plain_line_ends(text: &str) -> String {
    text.trim_end_matches(['\0', '\x1a'])
        .trim_start_matches('\u{feff}')
        .replace("\r\r\n", "\n")
        .replace("\r\n", "\n")
        .replace('\r', "\n")
}

/// The encoding of a file without a byte-order mark. It starts with an ASCII character, whose
/// other half in UTF-16 is zero.
pub fn unmarked_encoding(bytes: &[u8]) -> &'static Encoding {
    match bytes {
        [1..=255, 0, ..] => UTF_16LE,
        [0, 1..=255, ..] => UTF_16BE,
        _ => UTF_8,
    }
}

/// A line of TOML up to its `#`.
pub(super) fn without_comment(line: &str) -> &str {
    let mut quote = None;
    for (at, letter) in line.char_indices() {
        match (quote, letter) {
            (None, '#') => return &line[..at],
            (None, '"' | '\'') => quote = Some(letter),
            (Some(open), _) if open == letter => quote = None,
            _ => {}
        }
    }
    line
}

#[cfg(test)]
mod tests {
    use super::*;

    const TEXT: &str = "bell = \"Bühne\"\ngate = -50\n";

    #[test]
    fn every_unicode_form_and_line_ending_gives_the_same_text() {
        for ending in ["\n", "\r\n", "\r"] {
            for mark in ["", "\u{feff}"] {
                let saved = format!("{mark}{}", TEXT.replace('\n', ending));
                let little = saved.encode_utf16().flat_map(u16::to_le_bytes).collect();
                let big = saved.encode_utf16().flat_map(u16::to_be_bytes).collect();
                for bytes in [saved.into_bytes(), little, big] {
                    assert_eq!(decode(&bytes).as_deref(), Ok(TEXT));
                }
            }
        }
    }

    #[test]
    fn a_code_page_passes_in_a_comment_and_is_refused_in_a_value() {
        assert!(decode(b"gate = -50 # B\xfchne\n").is_ok());
        let (line, _) = decode(b"gate = -50\nbell = \"#1 B\xfchne\"\n").unwrap_err();
        assert_eq!(line, 2);
    }

    #[test]
    fn an_empty_file_is_refused() {
        for bytes in [&b""[..], b"\xef\xbb\xbf\r\n", &[0; 512]] {
            assert!(decode(bytes).unwrap_err().1.contains("empty"));
        }
    }

    #[test]
    fn a_huge_file_is_refused_with_the_limit() {
        let file = tempfile::NamedTempFile::new().unwrap();
        file.as_file().set_len(1 << 32).unwrap();
        let error = read(file.path()).unwrap_err();
        assert!(error.to_string().contains("256 KiB"), "{error}");
    }
}
