//! What is to be played.

use clap::ValueEnum;

use crate::analysis::Feature;
use crate::instruments::Instrument;

/// A way to play a note. A note with none is tongued and held.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Technique {
    /// Slurred from the note before
    Legato,
    /// Stopped with the tongue after half its length
    Staccato,
    /// Reached by a glide from the note before
    Glissando,
    /// Slurred to another partial, without moving the slide
    LipSlur,
    /// The breath grows and fades
    Swell,
    /// The embouchure tightens and slackens
    Lipping,
    /// Breath and pitch swing together
    Vibrato,
    /// The pitch dips and comes back
    Bend,
    /// Flutter tongue
    Flutter,
    /// Singing while playing
    Growl,
    /// Very little air, with the lip damping the reed
    Subtone,
    /// Side tonguing
    Muffle,
    /// Air without a tone
    Air,
}

impl Technique {
    /// As a flag, a score and `phrases.csv` spell it.
    pub fn name(self) -> String {
        let value = self.to_possible_value();
        value.map_or_else(String::new, |value| value.get_name().into())
    }

    /// Notes that show it off, and that both a clarinet and a trombone can play.
    pub fn figure(self) -> &'static [f64] {
        match self {
            // The third to sixth partials of a trombone in first position.
            Self::Legato | Self::Staccato | Self::LipSlur => &[53.0, 58.0, 62.0, 65.0, 58.0],
            Self::Glissando => &[58.0, 54.0, 58.0],
            _ => &[ScoreNote::USUAL_PITCH],
        }
    }
}

/// How loud to play, in terms that suit any instrument.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Dynamic {
    Pp,
    P,
    Mp,
    Mf,
    F,
    Ff,
}

impl Dynamic {
    /// The mouth pressure, in the unit of `blowing`. Each step is the same ratio.
    pub fn blowing(self, instrument: Instrument) -> f64 {
        let (least, most) = instrument.range_of(Feature::Blowing).into_inner();
        let share = 0.15 + 0.15 * f64::from(self as u8);
        f64::from(least) * f64::from(most / least).powf(share)
    }
}

/// Values spread evenly over a note, joined by straight lines.
#[derive(Clone, Debug, PartialEq)]
pub struct Curve(pub Vec<f64>);

impl Curve {
    /// The value at a `share` of the note, from 0 to 1; `None` if there are no values.
    pub(super) fn at(&self, share: f64) -> Option<f64> {
        let place = share.clamp(0.0, 1.0) * self.0.len().checked_sub(1)? as f64;
        let (before, after) = (self.0[place as usize], self.0[place.ceil() as usize]);
        Some(before + (after - before) * place.fract())
    }
}

/// A note or a rest.
#[derive(Clone, Debug, PartialEq)]
pub struct ScoreNote {
    /// The sounding pitch as a MIDI number, or `None` for a rest.
    pub pitch: Option<f64>,
    pub seconds: f64,
    /// In the unit of the feature; empty for mezzo forte.
    pub blowing: Curve,
    /// In the unit of the feature; empty for an ordinary one.
    pub embouchure: Curve,
    /// The resonance to play it on, or `None` for the usual one.
    pub partial: Option<u8>,
    pub techniques: Vec<Technique>,
    /// Of the vibrato, the flutter or the sung note, in Hz; `None` for an ordinary one.
    pub rate: Option<f64>,
    /// How strong the techniques are; 1 is ordinary.
    pub depth: f64,
}

impl ScoreNote {
    /// B♭3, which is easy on a clarinet and on a trombone.
    pub const USUAL_PITCH: f64 = 58.0;

    /// A note with no marks, or a rest.
    pub fn plain(pitch: Option<f64>, seconds: f64) -> Self {
        Self {
            pitch,
            seconds,
            blowing: Curve(Vec::new()),
            embouchure: Curve(Vec::new()),
            partial: None,
            techniques: Vec::new(),
            rate: None,
            depth: 1.0,
        }
    }

    pub(super) fn has(&self, technique: Technique) -> bool {
        self.techniques.contains(&technique)
    }

    /// Whether it follows the note before without the tongue.
    pub(super) fn is_slurred(&self) -> bool {
        [Technique::Legato, Technique::Glissando, Technique::LipSlur]
            .into_iter()
            .any(|technique| self.has(technique))
    }
}

/// Notes for one instrument.
#[derive(Clone, Debug, PartialEq)]
pub struct Score {
    pub instrument: Instrument,
    pub notes: Vec<ScoreNote>,
}

impl Score {
    pub fn seconds(&self) -> f64 {
        self.notes.iter().map(|note| note.seconds).sum()
    }

    /// The one technique that it uses, or else `plain` or `mixed`.
    pub fn technique(&self) -> String {
        let mut used = self.notes.iter().flat_map(|note| &note.techniques);
        match used.next() {
            None => "plain".into(),
            Some(first) if used.all(|other| other == first) => first.name(),
            Some(_) => "mixed".into(),
        }
    }

    /// Whether it is one note during which the player changes nothing.
    pub(super) fn is_steady(&self) -> bool {
        matches!(&self.notes[..], [note] if note.techniques.is_empty()
            && note.blowing.0.len() <= 1
            && note.embouchure.0.len() <= 1)
    }
}
