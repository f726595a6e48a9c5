//! The thresholds of the techniques. A name ends in its unit; one without is a ratio. A range runs
//! from none of the technique to all of it.

use std::ops::RangeInclusive;

use crate::analysis::thresholds::thresholds;

thresholds! {
    /// Air, growl and subtone. Set on the physical models and on tones made from formulas; real
    /// playing has set only where they must stay off.
    TIMBRE: Timbre {
        /// What lies under this frequency is hum and rumble, not air.
        rumble_hz = 250.0,
        rumble_seconds = 0.015,
        /// From no growl to full: the roughness over the tone in dB, the sidebands' distance from the
        /// harmonics in Hz, and the share of the residue that they explain.
        growl_db: RangeInclusive<f32> = -27.0..=-17.0,
        growl_beat_hz: RangeInclusive<f32> = 35.0..=55.0,
        growl_order: RangeInclusive<f32> = 0.25..=0.55,
        /// The last note's echo makes a new one rough too. So a growl must at first be so many dB
        /// stronger, an allowance that fades by so many dB a second.
        echo_db = 18.0,
        echo_fade_db_a_second = 50.0,
        /// A tone so far under its recent peak is being released, and what is rough or airy in it
        /// is the room. That peak fades.
        released_db: RangeInclusive<f32> = 2.0..=5.0,
        peak_fade_db_a_second = 25.0,
        /// From no subtone to full: the air over the tone in dB, and the fundamental's share of the power.
        subtone_air_db: RangeInclusive<f32> = -31.0..=-21.0,
        subtone_purity: RangeInclusive<f32> = 0.35..=0.7,
        /// The time over which the strength of a technique moves, in seconds.
        strength_seconds = 0.1,
        /// After so many seconds without a note, the next one starts with no technique.
        forgetting_seconds = 0.05,
        /// The time over which the powers are averaged, in seconds.
        averaging_seconds = 0.03,
        /// One hop counts for at most this many times the average, so that a click or the start of a slur
        /// does not linger.
        outlier = 6.0,
        /// The hops that a new note needs, beyond three periods, to have left the last one behind.
        clearing_hops = 4.0,
        /// The sidebands are sought under this many times f0. Higher harmonics swing so widely that they
        /// also have sidebands at ±2f and beyond.
        low_band = 2.0,
    }

    /// Flutter tongue. Set on five real clarinet phrases, which beat at 28 to 36 Hz, against 280 s
    /// of plain melodies, and on the physical models.
    FLUTTER: Flutter {
        rates_hz: RangeInclusive<f32> = 15.0..=43.0,
        /// The band that the contours are narrowed to.
        band_hz: RangeInclusive<f32> = 14.0..=60.0,
        /// The swing of level that a semitone's swing counts as.
        semitone_db = 8.0,
        /// A greater step of pitch in one hop is a new note, and no beat.
        leap_semitones = 1.5,
        /// The beats that start a flutter are this deep, and within these ratios of each other.
        depth_db = 0.42,
        even_lengths = 1.3,
        even_depths = 5.0,
        /// A hop with less confidence holds no tone to beat.
        least_confidence = 0.1,
        /// None starts while the beats' tops, which fade, lie so far under the note: a hall beats too.
        released_db = 7.0,
        crest_fade_db_a_second = 150.0,
        /// The same for those that keep it going.
        kept_depth_db = 0.15,
        kept_lengths = 1.25,
        /// It outlasts its last beat for so long in a calm tone, and in one that is shaken.
        calm_seconds = 0.15,
        hidden_seconds = 0.35,
        /// The time over which `flutter` moves.
        strength_seconds = 0.03,
    }

    /// Side tonguing. Set on the clarinet model; real playing has set only where it must stay off.
    MUFFLE: Muffle {
        /// From no muffle to full: the loss of brightness and of level, in dB.
        dulling_db: RangeInclusive<f32> = 0.5..=2.1,
        softening_db: RangeInclusive<f32> = 0.4..=2.4,
        /// From a muffle to none: a greater loss of level is a release into a hall.
        released_db: RangeInclusive<f32> = 11.0..=15.0,
        /// The time over which the contours are averaged, which hides a flutter, in seconds.
        averaging_seconds = 0.04,
        /// The open tone is remembered for this long, until a muffle of this strength stops the clock.
        memory_seconds = 0.15,
        caught = 0.4,
        /// A note is this old before its tone counts as open, in seconds.
        settling_seconds = 0.15,
        /// The level must have moved by no more than this for so many seconds, in dB.
        level_db = 1.0,
        level_seconds = 0.1,
    }

    /// Where a bend counts from. Set on simulated lipping, glissandi and slurs.
    BEND: Bend {
        /// A move of more than so many semitones within so many hops is a new note.
        leap_semitones = 0.7,
        leap_hops: usize = 14,
        /// A note has settled when it stays within this many semitones for so many seconds.
        still_semitones = 0.1,
        still_seconds = 0.08,
        /// One that never does, as with a vibrato, has settled on its average after so many.
        latest_seconds = 0.3,
        averaging_seconds = 0.1,
    }

    /// Vibrato. Set on simulated vibrato, and on the unsteadiness of real held notes.
    VIBRATO: Vibrato {
        rates_hz: RangeInclusive<f32> = 2.8..=10.5,
        band_hz: RangeInclusive<f32> = 1.8..=16.0,
        /// A note's attack has no part in its vibrato for so many seconds.
        attack_seconds = 0.06,
        /// The swings either side of the centre that are a depth of 1.
        full_cents = 50.0,
        full_db = 6.0,
        /// A shallower swing is the unsteadiness of any held note.
        shallowest = 0.08,
        /// They are regular when their lengths, and their depths, are within these ratios of each other.
        even_lengths = 1.6,
        even_depths = 2.5,
        /// The time over which `vibrato_depth` moves, in seconds.
        glide_seconds = 0.06,
    }
}
