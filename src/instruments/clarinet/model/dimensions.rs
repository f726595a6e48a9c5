//! A clarinet's dimensions and fingerings, as a file gives them.

use serde::Deserialize;

use super::Bore;
use crate::acoustics::Microphone;
use crate::acoustics::duct::{Air, BesselHorn};
use crate::dsp::units::note_to_hz;
use crate::error::{Error, Result, within};

pub const IN_B_FLAT: &str = include_str!("../../../../config/instruments/clarinet.toml");
pub const IN_A: &str = include_str!("../../../../config/instruments/clarinet-in-a.toml");
pub const REGULAR: &str = include_str!("../../../../config/instruments/clarinet-regular.toml");
/// Format 2 adds `loss`, `jet_loss`, and the holes' `pad` and `bore`.
const FORMAT: u32 = 2;
/// A fingering that resonates further than this from its note has a wrong dimension.
const MOST_CENTS_OFF: f64 = 100.0;

/// A cylinder with side holes and a bell, in metres.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Clarinet {
    format: u32,
    pub bore_radius: f64,
    /// From the reed to the bell's throat.
    pub bore_length: f64,
    /// The loss of the jet through a vent, over the hole's own characteristic impedance.
    pub vent_resistance: f64,
    /// What a round trip loses beyond the wall and radiation, in nepers.
    #[serde(default)]
    pub loss: f64,
    /// What jets at the holes add to that, for each closing pressure of the outgoing wave.
    #[serde(default)]
    pub jet_loss: f64,
    /// From the reed downward.
    pub holes: Vec<Hole>,
    /// From the lowest note upward; never empty.
    pub fingerings: Vec<Fingering>,
    pub bell: BesselHorn,
}

/// A tone hole or the register hole.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Hole {
    /// From the reed.
    pub position: f64,
    pub radius: f64,
    /// The height of the hole's wall.
    pub chimney: f64,
    /// How high a pad stands over the open hole; `None` for a finger.
    pub pad: Option<f64>,
    /// The tube's radius at the hole, where it has begun to widen.
    pub bore: Option<f64>,
}

/// What a finger or key does to a hole.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pad {
    Shut,
    /// Leaves an opening of half the hole's radius.
    Half,
    Open,
}

/// One way to play one note.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Fingering {
    /// The sounding pitch, as a MIDI number.
    pub note: u8,
    /// The bore's resonance that sounds: 1 chalumeau, 2 clarion, 3 altissimo.
    pub partial: u8,
    /// One for each hole, from the reed downward.
    #[serde(rename = "holes", deserialize_with = "pads")]
    pub pads: Vec<Pad>,
}

fn pads<'de, D: serde::Deserializer<'de>>(letters: D) -> std::result::Result<Vec<Pad>, D::Error> {
    String::deserialize(letters)?
        .chars()
        .map(|letter| match letter {
            'x' => Ok(Pad::Shut),
            'h' => Ok(Pad::Half),
            'o' => Ok(Pad::Open),
            _ => Err(serde::de::Error::custom(format!(
                "`{letter}` is no state of a hole; use x (shut), o (open) or h (half open)"
            ))),
        })
        .collect()
}

impl Fingering {
    /// The note's frequency at A4 = 440 Hz.
    pub fn hz(&self) -> f64 {
        note_to_hz(self.note.into(), 440.0).into()
    }

    /// Periods of the note in one round trip of the bore: 1/2, 3/2 or 5/2.
    pub fn round_trip_periods(&self) -> f64 {
        f64::from(self.partial) - 0.5
    }
}

impl Clarinet {
    /// The clarinet that the text of a dimensions file describes.
    pub fn load(text: &str) -> Result<Self> {
        let loaded = Self::parse(text).and_then(|clarinet| {
            if ![IN_B_FLAT, IN_A, REGULAR].contains(&text) {
                clarinet.check_sizes()?;
                clarinet.check_fingerings()?;
            }
            Ok(clarinet)
        });
        loaded.map_err(|error| error.within("the clarinet's dimensions"))
    }

    /// The index of the fingering nearest to a fractional MIDI number.
    pub fn nearest(&self, note: f64) -> usize {
        let distance = |index: usize| (f64::from(self.fingerings[index].note) - note).abs();
        (0..self.fingerings.len())
            .min_by(|&a, &b| distance(a).total_cmp(&distance(b)))
            .unwrap_or(0)
    }

    /// The first quarter of a bell hardly flares, so a hole there counts as one in the cylinder.
    pub fn lowest_hole_position(&self) -> f64 {
        self.bore_length + 0.25 * self.bell.length
    }

    fn parse(text: &str) -> Result<Self> {
        toml::from_str(text).map_err(|error| {
            let before = &text.as_bytes()[..error.span().map_or(0, |span| span.start)];
            let line = 1 + before.iter().filter(|&&byte| byte == b'\n').count();
            Error::usage(format!("line {line}: {}", error.message().trim()))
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

    #[test]
    fn the_shipped_files_pass_the_checks_that_a_users_file_meets() {
        // Written E3 sounds as D3, and as C♯3 on a clarinet in A.
        for (text, lowest) in [(IN_B_FLAT, 50), (IN_A, 49), (REGULAR, 50)] {
            let clarinet = Clarinet::load(&format!("{text}\n")).unwrap();
            assert_eq!(clarinet.fingerings[0].note, lowest);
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
            let error = Clarinet::load(&text).unwrap_err().to_string();
            assert!(error.contains(named), "{wrong}: {error}");
        }
    }
}
