//! A trombone's measurements.

use crate::acoustics::duct::{Air, BesselHorn, Horn};

/// Cones that follow a bell closely enough for any use here.
const BELL_CONES: usize = 24;
/// A wave weakens as the bell widens, so it steepens as if in this share of the bell's length.
const BELL_STEEPENING: f64 = 0.5;

/// A cylinder or a cone, in metres.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(
    feature = "app",
    derive(serde::Deserialize),
    serde(deny_unknown_fields)
)]
pub struct Tube {
    pub length: f64,
    /// At the end nearer to the player.
    pub radius: f64,
    /// At the other end, if that differs.
    pub end_radius: Option<f64>,
}

impl Tube {
    pub(super) fn far_radius(&self) -> f64 {
        self.end_radius.unwrap_or(self.radius)
    }
}

/// A cup and throat, as a Helmholtz resonator.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(
    feature = "app",
    derive(serde::Deserialize),
    serde(deny_unknown_fields)
)]
pub struct Mouthpiece {
    /// Of the cup, in m³.
    pub volume: f64,
    /// With the rim closed and no instrument, in Hz.
    pub resonance: f64,
    /// Of that resonance.
    pub quality: f64,
}

/// What the player's hands do.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Setting {
    /// The tube that the slide adds, both legs together, in metres. Below zero, it stands for a
    /// tuning slide pushed in.
    pub extension: f64,
    /// Whether the attachment is in the air's way.
    pub valve: bool,
}

/// The parts of Smyth & Scott (2011), Table 2, with a mouthpiece and perhaps an attachment.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(
    feature = "app",
    derive(serde::Deserialize),
    serde(deny_unknown_fields)
)]
pub struct Dimensions {
    pub(super) format: u32,
    /// The pedal note of first position, in Hz.
    pub pedal: f64,
    pub mouthpiece: Mouthpiece,
    pub upper_slide: Tube,
    /// One leg, drawn out.
    pub outer_slide: Tube,
    pub crook: Tube,
    pub lower_slide: Tube,
    pub attachment: Option<Tube>,
    pub gooseneck: Tube,
    pub tuning_slide: Tube,
    pub bell: BesselHorn,
}

impl Dimensions {
    /// The same instrument with an F attachment, unless it has one of its own.
    pub fn with_attachment(self) -> Self {
        // A fourth lower is a third longer.
        let to_f = Tube {
            length: self.air_column() / 3.0,
            ..self.outer_slide
        };
        Self {
            attachment: self.attachment.or(Some(to_f)),
            ..self
        }
    }

    /// Z0 where the mouthpiece goes in, in Pa·s/m³.
    pub fn impedance(&self, air: &Air) -> f64 {
        air.impedance(self.upper_slide.radius)
    }

    /// The modelled bell.
    pub fn horn(&self) -> Horn {
        self.bell.cones(BELL_CONES)
    }

    /// The length from the mouthpiece's end to the bell's mouth, in metres.
    pub fn length(&self, setting: Setting) -> f64 {
        self.tubes(setting).map(|tube| tube.length).sum::<f64>() + self.bell.length
    }

    /// The length from the start of the lower slide to the bell's throat, in metres.
    pub fn slide_to_bell(&self) -> f64 {
        self.after_slide(false).map(|tube| tube.length).sum()
    }

    /// The length of upper slide in which a wave would steepen as much as in the whole bore.
    pub fn steepening_length(&self, setting: Setting) -> f64 {
        let tubes = self
            .tubes(setting)
            .map(|tube| 2.0 * tube.length / (tube.radius + tube.far_radius()));
        let bell = BELL_STEEPENING * self.bell.length / self.bell.throat_radius;
        (tubes.sum::<f64>() + bell) * self.upper_slide.radius
    }

    /// The slide's position when it adds `extension` metres: 1 is closed, and each position lowers
    /// the open horn by a semitone.
    pub fn position(&self, extension: f64) -> f64 {
        1.0 + 12.0 * (1.0 + extension / self.air_column()).max(0.01).log2()
    }

    /// The length of an ideal cone with the instrument's pedal note, in metres.
    pub(super) fn air_column(&self) -> f64 {
        0.5 * Air::default().speed / self.pedal
    }

    /// The tubes from the mouthpiece to the bell.
    pub(super) fn tubes(&self, setting: Setting) -> impl Iterator<Item = Tube> {
        let leg = Tube {
            length: 0.5 * setting.extension,
            ..self.outer_slide
        };
        [self.upper_slide, leg, self.crook, leg]
            .into_iter()
            .chain(self.after_slide(setting.valve))
    }

    /// The tubes from the end of the outer slide to the bell.
    pub(super) fn after_slide(&self, valve: bool) -> impl DoubleEndedIterator<Item = Tube> {
        let attachment = self.attachment.filter(|_| valve);
        [
            Some(self.lower_slide),
            attachment,
            Some(self.gooseneck),
            Some(self.tuning_slide),
        ]
        .into_iter()
        .flatten()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tubes_have_table_2s_lengths() {
        let trombone = Dimensions::default();
        for (extension, centimetres) in [(0.0, 209.1), (2.0 * trombone.outer_slide.length, 315.1)] {
            let length = trombone.length(Setting {
                extension,
                valve: false,
            }) - trombone.bell.length;
            assert!((100.0 * length - centimetres).abs() < 1e-6);
        }
    }
}
