//! Every feature, declared once. CSV columns, OSC addresses, help and the docs' table come from here.

use std::ops::RangeInclusive;

/// The kind of thing that a feature describes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Group {
    Tone,
    Pulse,
    Bore,
    Player,
    Technique,
    Input,
}

struct Declaration {
    group: Group,
    name: &'static str,
    unit: &'static str,
    range: RangeInclusive<f32>,
    meaning: &'static str,
}

macro_rules! features {
    ($($group:ident $variant:ident $name:literal $unit:literal $range:expr, $meaning:literal)*) => {
        /// One number in a [`Frame`](crate::Frame).
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        #[non_exhaustive]
        pub enum Feature {
            $(#[doc = $meaning] $variant,)*
        }

        impl Feature {
            /// Every feature, in the order of the CSV columns.
            pub const ALL: &'static [Feature] = &[$(Feature::$variant),*];
        }

        static DECLARATIONS: [Declaration; Feature::COUNT] = [$(
            Declaration { group: Group::$group, name: $name, unit: $unit, range: $range, meaning: $meaning }
        ),*];
    };
}

// New features go at the end, so that no CSV column moves.
features! {
    Tone Voiced "voiced" "" 0.0..=1.0, "1 while a note sounds"
    Tone Onset "onset" "" 0.0..=1.0, "1 on the first frame of an attack, which already carries its pitch; a slur has none"
    Tone F0 "f0" "Hz" 40.0..=2000.0, "The fundamental frequency"
    Tone Note "note" "MIDI" 28.0..=94.0, "The sounding pitch, with cents as the fraction"
    Tone Confidence "confidence" "" 0.0..=1.0, "How clearly there is one pitch; multiphonics and noise lower it"
    Tone Level "level" "dBFS" -60.0..=-6.0, "The RMS level at the microphone"
    Tone Breath "breath" "dBFS" -90.0..=-30.0, "The level of the air noise alone, with or without a note"
    Pulse Flow "flow" "dB" 0.0..=50.0, "The pulse's size from peak to peak; it follows the microphone's gain"
    Pulse OpenQuotient "open_quotient" "" 0.0..=1.0, "The share of the period spent above half the range"
    Pulse ClosedQuotient "closed_quotient" "" 0.0..=0.6, "The share of the period within a tenth of the minimum; it grows once the reed or lips beat"
    Pulse OpeningRate "opening_rate" "ranges/period" 2.0..=25.0, "The steepest rise"
    Pulse ClosingRate "closing_rate" "ranges/period" 2.0..=25.0, "The steepest fall (1/NAQ); a harder closure sounds brighter"
    Pulse Skew "skew" "" -1.0..=1.0, "Rise time less fall time, over their sum; positive when the pulse leans late"
    Pulse Crossings "crossings" "per period" 1.0..=4.0, "Upward crossings of half the range: the number of humps"
    Pulse H1H2 "h1h2" "dB" -20.0..=20.0, "The pulse's first harmonic over its second"
    Pulse Richness "richness" "dB" -20.0..=20.0, "The power of the pulse's upper harmonics over its first"
    Pulse Noise "noise" "dB" -50.0..=0.0, "The pulse's aperiodic power over its periodic power"
    Bore Loss "loss" "" 0.0..=1.0, "How much of the fundamental survives a round trip of the bore: the magnitude of η"
    Bore Cutoff "cutoff" "Hz" 300.0..=5000.0, "Where η has fallen by 3 dB"
    Bore Fit "fit" "" 0.0..=1.0, "How far to trust the pulse"
    Bore Partial "partial" "" 1.0..=12.0, "The resonance played. Clarinet: 1 chalumeau, 2 clarion, 3 altissimo. Trombone: 1 pedal, 2, 3, …"
    Bore Slide "slide" "position" 1.0..=7.0, "The trombone's slide, continuous"
    Player Blowing "blowing" "" 0.0..=1.0, "How hard the player blows. Clarinet: γ, mouth pressure over the reed's closing pressure. Trombone: mouth pressure in kPa"
    Player Embouchure "embouchure" "" 0.0..=1.0, "Clarinet: ζ, the reed's opening; smaller is tighter. Trombone: the lips' resonance over f0"
    Player Brassiness "brassiness" "" 0.0..=1.0, "The trombone's length over the distance at which its wave would become a shock"
    Technique Flutter "flutter" "" 0.0..=1.0, "Flutter tongue, present above 0.5"
    Technique Growl "growl" "" 0.0..=1.0, "Singing while playing, present above 0.5"
    Technique Subtone "subtone" "" 0.0..=1.0, "Subtone, present above 0.5"
    Technique Muffle "muffle" "" 0.0..=1.0, "Side tonguing, present above 0.5"
    Technique VibratoRate "vibrato_rate" "Hz" 0.0..=10.0, "The speed of a vibrato of pitch or breath"
    Technique VibratoDepth "vibrato_depth" "" 0.0..=1.0, "The depth of the vibrato; 1 is a swing of 50 cents or 6 dB either way"
    Technique Bend "bend" "cents" -200.0..=200.0, "The pitch's distance from where the note settled"
    Input Peak "peak" "dBFS" -60.0..=0.0, "The largest sample since the last frame; 0 is clipping"
    Input Polarity "polarity" "" -1.0..=1.0, "1, or −1 when the microphone or its cable inverts"
    Input Gap "gap" "" 0.0..=1.0, "1 on the first frame after lost input"
}

impl Feature {
    pub(crate) const COUNT: usize = Self::ALL.len();

    /// The CSV column, and the last part of the OSC address.
    pub fn name(self) -> &'static str {
        self.declaration().name
    }

    /// The feature with this [`name`](Self::name).
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL
            .iter()
            .copied()
            .find(|feature| feature.name() == name)
    }

    pub(crate) fn group(self) -> Group {
        self.declaration().group
    }

    /// Empty for a pure number, or where the unit depends on the instrument.
    pub(crate) fn unit(self) -> &'static str {
        self.declaration().unit
    }

    pub(crate) fn meaning(self) -> &'static str {
        self.declaration().meaning
    }

    /// What ordinary playing spans, unless the instrument's profile knows better.
    pub(crate) fn range(self) -> RangeInclusive<f32> {
        self.declaration().range.clone()
    }

    fn declaration(self) -> &'static Declaration {
        &DECLARATIONS[self as usize]
    }
}
