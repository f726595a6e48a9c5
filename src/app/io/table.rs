//! Reads a table in any of the forms in which spreadsheets save one.
//!
//! Cells may be apart by commas, semicolons or tabs, with decimal points or commas, in UTF-8, UTF-16
//! or Windows-1252. Headings may have any letter case and order. Empty rows are passed over.

use std::fs::File;
use std::io::{ErrorKind, Read};
use std::path::{Path, PathBuf};

use encoding_rs::WINDOWS_1252;

use crate::app::config::text;
use crate::error::{Error, Result};

const LARGEST_MIB: u64 = 64;
const SEPARATORS: [u8; 3] = [b'\t', b';', b','];

pub struct Table {
    path: PathBuf,
    /// In lower case, with `_` for a space.
    pub headings: Vec<String>,
    /// Each with its line in the file.
    records: Vec<(u64, csv::StringRecord)>,
}

#[derive(Clone, Copy)]
pub struct Row<'a> {
    table: &'a Table,
    line: u64,
    pub cells: &'a csv::StringRecord,
}

impl Table {
    /// Fails unless it has these columns.
    pub fn read(path: &Path, needed: &[&str]) -> Result<Self> {
        let mut bytes = Vec::new();
        File::open(path)
            .and_then(|file| file.take((LARGEST_MIB << 20) + 1).read_to_end(&mut bytes))
            .map_err(|cause| match cause.kind() {
                ErrorKind::NotFound => Error::file(path, "there is no such file; check the path"),
                kind => Error::file(path, format!("cannot be read: {kind}")),
            })?;
        if bytes.len() as u64 > LARGEST_MIB << 20 {
            let cause =
                format!("larger than the limit of {LARGEST_MIB} MiB; is this the right file?");
            return Err(Error::file(path, cause));
        }
        Self::parse(path, &bytes, needed)
    }

    fn parse(path: &Path, bytes: &[u8], needed: &[&str]) -> Result<Self> {
        let refuse = |cause: &str| Err(Error::file(path, cause));
        if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xD0\xCF\x11\xE0") {
            return refuse("this is a spreadsheet's own format; save it as CSV");
        }
        let text = match text::unmarked_encoding(bytes).decode(bytes) {
            (text, _, false) => text,
            _ => WINDOWS_1252.decode(bytes).0,
        };
        let text = text::with_plain_line_ends(&text);
        let is_headings = |line: &&str| needed.iter().any(|it| line.to_lowercase().contains(it));
        let headings = text.lines().find(is_headings).unwrap_or_default();
        let count = |separator: &u8| headings.bytes().filter(|it| it == separator).count();
        let reader = csv::ReaderBuilder::new()
            .delimiter(SEPARATORS.into_iter().max_by_key(count).unwrap_or(b','))
            .has_headers(false)
            .flexible(true)
            .trim(csv::Trim::All)
            .from_reader(text.as_bytes());
        let records = reader.into_records().map_while(std::result::Result::ok);
        let mut records = records.filter(|record| record.iter().any(|cell| !cell.is_empty()));
        let Some(first) = records.next() else {
            return refuse("the table is empty; was it saved?");
        };
        // Excel may put `sep=;` above the headings, and Numbers the table's name.
        let is_title = first.iter().skip(1).all(str::is_empty);
        let headings = is_title.then(|| records.next()).flatten().unwrap_or(first);
        let plain = |heading: &str| heading.to_lowercase().replace(' ', "_");
        let headings: Vec<String> = headings.iter().map(plain).collect();
        if let Some(lacking) = needed
            .iter()
            .find(|it| !headings.iter().any(|has| has == *it))
        {
            let needed = needed.join(", ");
            return refuse(&format!(
                "has no column `{lacking}`; its first row must name {needed}"
            ));
        }
        let numbered = |it: csv::StringRecord| (it.position().map_or(0, |at| at.line()), it);
        Ok(Self {
            path: path.into(),
            headings,
            records: records.map(numbered).collect(),
        })
    }

    /// Refuses a table of headings alone.
    pub fn filled(self) -> Result<Self> {
        if self.records.is_empty() {
            return Err(Error::file(
                &self.path,
                "the table is empty below its headings; add rows, or remove it",
            ));
        }
        Ok(self)
    }

    pub fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        self.records.iter().map(|(line, cells)| Row {
            table: self,
            line: *line,
            cells,
        })
    }
}

impl<'a> Row<'a> {
    /// Empty if there is no such cell.
    pub fn text(self, heading: &str) -> &'a str {
        let column = self.table.headings.iter().position(|it| it == heading);
        column.and_then(|at| self.cells.get(at)).unwrap_or_default()
    }

    pub fn needed_text(self, heading: &str) -> Result<&'a str> {
        let text = Some(self.text(heading)).filter(|text| !text.is_empty());
        text.ok_or_else(|| self.empty(heading))
    }

    /// `None` for an empty cell.
    pub fn number(self, heading: &str) -> Result<Option<f64>> {
        let text = self.text(heading);
        match text.replace(',', ".").replace('−', "-").parse::<f64>() {
            Ok(number) if number.is_finite() => Ok(Some(number)),
            _ if text.is_empty() => Ok(None),
            _ => Err(self.error(&format!("`{heading}` is {text:?}, which is not a number"))),
        }
    }

    pub fn needed_number(self, heading: &str) -> Result<f64> {
        self.number(heading)?.ok_or_else(|| self.empty(heading))
    }

    pub fn error(self, cause: &str) -> Error {
        Error::failed(cause).within(format!("{}, line {}", self.table.path.display(), self.line))
    }

    fn empty(self, heading: &str) -> Error {
        self.error(&format!(
            "`{heading}` is empty; fill it in, or remove the row"
        ))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(bytes: &[u8]) -> Result<Table> {
        Table::parse(Path::new("t.csv"), bytes, &["file", "f0"])?.filled()
    }

    #[test]
    fn every_form_that_a_spreadsheet_saves_gives_the_same_row() {
        let tabs = "\u{feff}File\tF0\r\nBühne, 1\t146.5\r\n".encode_utf16();
        for saved in [
            "file,f0\n\"Bühne, 1\",146.5".as_bytes(),
            "\u{feff}\"FILE\",\"F0\",,\r\n\"Bühne, 1\",\"146,5\",,\r\n,,,\r\n".as_bytes(),
            b"sep=;\r\nF0 ; File\r\n146,5;B\xfchne, 1\r\n;\r\n",
            "Table 1\rfile;f0\r\rBühne, 1;1,465E+02\r".as_bytes(),
            &tabs.flat_map(u16::to_le_bytes).collect::<Vec<_>>(),
        ] {
            let table = parse(saved).unwrap();
            let rows = table.rows().map(|row| (row.text("file"), row.number("f0")));
            assert_eq!(rows.collect::<Vec<_>>(), [("Bühne, 1", Ok(Some(146.5)))]);
        }
    }

    #[test]
    fn what_is_no_table_is_refused_with_the_cause() {
        for (saved, cause) in [
            (&b"\r\n"[..], "empty"),
            (b"file;f0\n", "empty below"),
            (b"file,pitch\na,1\n", "no column `f0`"),
            (b"PK\x03\x04", "save it as CSV"),
        ] {
            let error = parse(saved).err().unwrap().to_string();
            assert!(error.contains(cause), "{error}");
        }
    }
}
