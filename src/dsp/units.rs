//! Conversions between hertz, notes, power and decibels.

/// What silence reads as, so that every level is finite.
pub const SILENCE_DB: f32 = -140.0;

/// A power, or a ratio of powers, in decibels; never below [`SILENCE_DB`].
pub fn power_to_db(power: f32) -> f32 {
    (10.0 * power.log10()).max(SILENCE_DB)
}

/// The power, or ratio of powers, of so many decibels.
pub fn db_to_power(db: f32) -> f32 {
    10f32.powf(db / 10.0)
}

/// The fractional MIDI number of a frequency, where A4 (69) is `tuning` Hz.
pub fn hz_to_note(hz: f32, tuning: f32) -> f32 {
    69.0 + 12.0 * (hz / tuning).log2()
}

/// The frequency of a fractional MIDI number, where A4 (69) is `tuning` Hz.
pub fn note_to_hz(note: f32, tuning: f32) -> f32 {
    tuning * ((note - 69.0) / 12.0).exp2()
}

/// A MIDI number as a wind player spells it: 58 is "Bb3".
pub fn note_name(note: i32) -> String {
    const NAMES: [&str; 12] = [
        "C", "C#", "D", "Eb", "E", "F", "F#", "G", "Ab", "A", "Bb", "B",
    ];
    format!(
        "{}{}",
        NAMES[note.rem_euclid(12) as usize],
        note.div_euclid(12) - 1
    )
}
