//! Reads and checks a file of a clarinet's dimensions.

use serde::de::{Deserialize, Deserializer, Error as _};

use super::{Bore, Clarinet, Pad};
use crate::acoustics::Microphone;
use crate::acoustics::duct::Air;
use crate::error::{Error, Result, within};
use crate::instruments::dimensions_file;

/// Format 2 adds `loss`, `jet_loss`, and the holes' `pad` and `bore`.
const FORMAT: u32 = 2;
/// A fingering that resonates further than this from its note has a wrong dimension.
const MOST_CENTS_OFF: f64 = 100.0;

pub fn pads<'de, D: Deserializer<'de>>(letters: D) -> std::result::Result<Vec<Pad>, D::Error> {
    let pad = |letter| {
        Pad::of(letter).ok_or_else(|| {
            D::Error::custom(format!(
                "`{letter}` is no state of a hole; use x (shut), o (open) or h (half open)"
            ))
        })
    };
    String::deserialize(letters)?.chars().map(pad).collect()
}

impl Clarinet {
    pub fn parse(text: &str) -> Result<Self> {
        dimensions_file::parse("clarinet", text, |clarinet: &Self| {
            clarinet.check_sizes()?;
            clarinet.check_fingerings()
        })
    }

    fn check_sizes(&self) -> Result<()> {
        if !(1..=FORMAT).contains(&self.format) {
            return Err(Error::usage(format!(
                "`format` is {}, and this version of windpulse reads formats 1 to {FORMAT}",
                self.format
            )));
        }
        within("`bore_radius`", self.bore_radius, 0.003..=0.02)?;
        within("`bore_length`", self.bore_length, 0.15..=1.2)?;
        within("`vent_resistance`", self.vent_resistance, 0.0..=0.5)?;
        within("`loss`", self.loss, 0.0..=0.2)?;
        within("`jet_loss`", self.jet_loss, 0.0..=0.5)?;
        let bell = &self.bell;
        within("the bell's `length`", bell.length, 0.01..=0.5)?;
        within("`throat_radius`", bell.throat_radius, 0.003..=0.03)?;
        within(
            "`mouth_radius`",
            bell.mouth_radius,
            bell.throat_radius..=0.15,
        )?;
        within("`flare`", bell.flare, 0.1..=10.0)?;
        within("the number of holes", self.holes.len(), 1..=40)?;
        let (mut above, lowest) = (0.08, self.lowest_hole_position());
        for (number, hole) in (1..).zip(&self.holes) {
            let of_hole = |key| format!("`{key}` of hole {number}");
            within(of_hole("position"), hole.position, above..=lowest)?;
            within(of_hole("radius"), hole.radius, 0.0005..=self.bore_radius)?;
            within(of_hole("chimney"), hole.chimney, 0.0005..=0.03)?;
            if let Some(pad) = hole.pad {
                within(of_hole("pad"), pad, 0.0005..=0.02)?;
            }
            if let Some(bore) = hole.bore {
                within(of_hole("bore"), bore, hole.radius..=0.03)?;
            }
            above = hole.position;
        }
        Ok(())
    }

    fn check_fingerings(&self) -> Result<()> {
        within("the number of fingerings", self.fingerings.len(), 1..=128)?;
        let bore = Bore::new(self.clone(), Air::default(), Microphone::default());
        let mut below = 30;
        for fingering in &self.fingerings {
            let note = fingering.note;
            within("the next fingering's `note`", note, below..=100)?;
            below = note;
            within(
                format!("`partial` of note {note}"),
                fingering.partial,
                1..=4,
            )?;
            if fingering.pads.len() != self.holes.len() {
                return Err(Error::usage(format!(
                    "`holes` of note {note} has {} letters; give one for each of the {} holes",
                    fingering.pads.len(),
                    self.holes.len()
                )));
            }
            let cents = 1200.0 * (bore.resonance(fingering) / fingering.hz()).log2();
            if !(-MOST_CENTS_OFF..=MOST_CENTS_OFF).contains(&cents) {
                return Err(Error::usage(format!(
                    "the fingering of note {note} resonates {cents:+.0} cents from it; \
                     check its `holes`, their positions and `bore_length`"
                )));
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const IN_B_FLAT: &str = include_str!("../../../../config/instruments/clarinet.toml");
    const IN_A: &str = include_str!("../../../../config/instruments/clarinet-in-a.toml");
    const REGULAR: &str = include_str!("../../../../config/instruments/clarinet-regular.toml");

    #[test]
    fn the_shipped_files_describe_the_built_in_clarinets() {
        assert_eq!(Clarinet::parse(IN_B_FLAT), Ok(Clarinet::in_b_flat()));
        assert_eq!(Clarinet::parse(IN_A), Ok(Clarinet::in_a()));
        assert_eq!(Clarinet::parse(REGULAR), Ok(Clarinet::regular()));
        // Written E3 sounds as D3, and as C♯3 on a clarinet in A.
        for (text, lowest) in [(IN_B_FLAT, 50), (IN_A, 49), (REGULAR, 50)] {
            assert_eq!(Clarinet::parse(text).unwrap().fingerings[0].note, lowest);
        }
    }

    #[test]
    fn a_wrong_file_is_refused_by_name() {
        for (right, wrong, named) in [
            ("format = 2", "format = 3", "formats 1 to 2"),
            ("bore_radius = 0.0075", "bore_radius = 7.4", "`bore_radius`"),
            ("bore_radius = 0.0075", "bore_radius = nan", "`bore_radius`"),
            ("bore_radius =", "bore_raduis =", "line 9"),
            ("jet_loss = 0.1", "jet_loss = -1", "`jet_loss`"),
            ("position = 0.1268", "position = 0.3", "hole 2"),
            ("pad = 0.0025", "pad = 0", "`pad` of hole 1"),
            ("bore = 0.0087", "bore = 8.7", "`bore` of hole 24"),
            ("\"xxxxxxxxxxxxxxxxxxxxxxxx\"", "\"xxx\"", "3 letters"),
            ("\"xxxxxxxxxxxxxxxxxxxxxxxx\"", "\"x?x\"", "`?`"),
            ("note = 50", "note = 47", "note 47 resonates"),
            ("note = 52", "note = 40", "from 51"),
            ("partial = 3", "partial = 0", "`partial` of note 83"),
        ] {
            let text = IN_B_FLAT.replacen(right, wrong, 1);
            let error = Clarinet::parse(&text).unwrap_err().to_string();
            assert!(error.contains(named), "{wrong}: {error}");
        }
    }
}
