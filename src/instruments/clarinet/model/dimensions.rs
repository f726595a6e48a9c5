//! A clarinet's dimensions and fingerings.

use crate::acoustics::duct::BesselHorn;
use crate::dsp::units::note_to_hz;

/// A cylinder with side holes and a bell, in metres.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(
    feature = "app",
    derive(serde::Deserialize),
    serde(deny_unknown_fields)
)]
pub struct Clarinet {
    pub(super) format: u32,
    pub bore_radius: f64,
    /// From the reed to the bell's throat.
    pub bore_length: f64,
    /// The loss of the jet through a vent, over the hole's own characteristic impedance.
    pub vent_resistance: f64,
    /// What a round trip loses beyond the wall and radiation, in nepers.
    #[cfg_attr(feature = "app", serde(default))]
    pub loss: f64,
    /// What jets at the holes add to that, for each closing pressure of the outgoing wave.
    #[cfg_attr(feature = "app", serde(default))]
    pub jet_loss: f64,
    /// From the reed downward.
    pub holes: Vec<Hole>,
    /// From the lowest note upward; never empty.
    pub fingerings: Vec<Fingering>,
    pub bell: BesselHorn,
}

/// A tone hole or the register hole.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(
    feature = "app",
    derive(serde::Deserialize),
    serde(deny_unknown_fields)
)]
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

impl Pad {
    /// As a chart of fingerings writes it.
    pub fn of(letter: char) -> Option<Self> {
        match letter {
            'x' => Some(Self::Shut),
            'h' => Some(Self::Half),
            'o' => Some(Self::Open),
            _ => None,
        }
    }
}

/// One way to play one note.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(
    feature = "app",
    derive(serde::Deserialize),
    serde(deny_unknown_fields)
)]
pub struct Fingering {
    /// The sounding pitch, as a MIDI number.
    pub note: u8,
    /// The bore's resonance that sounds: 1 chalumeau, 2 clarion, 3 altissimo.
    pub partial: u8,
    /// One for each hole, from the reed downward.
    #[cfg_attr(
        feature = "app",
        serde(rename = "holes", deserialize_with = "super::file::pads")
    )]
    pub pads: Vec<Pad>,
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
}
