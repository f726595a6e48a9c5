//! Frames as CSV: `time`, then a column for each feature.

use std::io::{self, Write};

use crate::analysis::{Feature, Frame};

pub fn write_header(out: &mut impl Write) -> io::Result<()> {
    let names: Vec<&str> = Feature::ALL.iter().map(|feature| feature.name()).collect();
    writeln!(out, "time,{}", names.join(","))
}

/// Writes the time to the microsecond, and each feature with the fewest digits that give it back.
pub fn write_row(out: &mut impl Write, frame: &Frame) -> io::Result<()> {
    let mut digits = ryu::Buffer::new();
    out.write_all(
        digits
            .format_finite((frame.time() * 1e6).round() / 1e6)
            .as_bytes(),
    )?;
    for &feature in Feature::ALL {
        let number = digits.format_finite(frame.get(feature));
        out.write_all(b",")?;
        out.write_all(number.strip_suffix(".0").unwrap_or(number).as_bytes())?;
    }
    out.write_all(b"\n")
}
