//! The thresholds of notes. A name ends in its unit; one without is a ratio, a mismatch (one less
//! a correlation) or a doubt. "Real" notes are the 257 single notes and 591 in melodies that
//! `docs/method/notes.md` names.

use crate::analysis::Valve;
use crate::analysis::thresholds::thresholds;

thresholds! {
    /// How much each sign makes a hop's pitch doubted as the note's name. Each doubt of 1 divides
    /// the hop's evidence by e. Set together, for the fewest wrong real notes at the least delay.
    DOUBT: Doubt {
        /// From no certainty to full, the evidence needed grows by this factor.
        certainty_span = 64.0,
        /// Evidence is for one name while the pitch stays this near to its mean.
        same_semitones = 0.5,
        /// A doubt of 1 for each so much more faintness.
        fainter_db = 2.8,
        /// And for each so much more by which a higher note's harmonics stand out, up to a limit.
        overblown_db = 1.2,
        most_overblown = 2.5,
        /// And for each so much by which a sound that is not rising lies in a dip.
        dip_db = 20.0,
        /// An attack that has fallen so far from a peak this near to the last notes' level waits only
        /// this share of its patience.
        peaked_db = 1.0,
        full_size_db = 9.0,
        last_chance = 0.5,
        /// A note's echo casts doubt for so long after its end.
        echo_seconds = 0.2,
        /// Under this note the pitch takes three periods to find, which outlast a scoop, so a hop
        /// counts so many times over. Set on the trombone model.
        pedal_note = 37.5,
        pedal_weight = 5.0,
        /// A hop with more mismatch uses up no patience.
        hopeless = 0.3,
    }

    /// When the pitch has left its note. Set on real melodies, and on vibrato and glissandi made
    /// from formulas.
    CHANGE: Change {
        /// The pitch leaves its note this far from it.
        hysteresis_semitones = 0.7,
        /// The widest vibrato from its centre, and the time over which that is averaged.
        widest_swing_semitones = 0.6,
        centre_seconds = 0.2,
        /// A move is timed from this far off the centre.
        setting_out_semitones = 0.3,
        /// An unbroken move that takes longer is a glissando. Real slurs take under 0.1 s.
        glissando_seconds = 0.15,
        /// Unless the note is younger, and is still finding its pitch.
        scoop_seconds = 0.3,
        /// A move is broken by more mismatch, or by a dip this deep.
        broken = 0.15,
        broken_db = 5.0,
        /// A move further upward is a leap.
        leap_semitones = 5.0,
        /// An unbroken move must have landed to be a note, and drift by less than this in 10 ms.
        landed_semitones = 0.025,
        /// The quickest bend: a trombone's whole slide in 0.15 s.
        bend_semitones_a_second = 40.0,
        /// Names follow the player's own tuning by up to so much, learnt over so much playing.
        tuning_semitones = 0.25,
        tuning_seconds = 2.0,
        /// The pitch is at rest while it stays this still, with under this mismatch.
        at_rest_semitones = 0.2,
        clear = 0.076,
        /// An onset waits for so long a rest; longer with more than this mismatch, when the last
        /// note's echo blends with the new one.
        rest_seconds = 0.004,
        pure = 0.005,
        rest_in_blend_seconds = 0.014,
        /// A lip slur spans more than this (partials 5 and 6 are 3.16 apart), in steps of under
        /// this share of the way.
        lip_slur_semitones = 3.1,
        lip_slur_stride = 0.5,
    }

    /// The tongue's dips. Light, fast tonguing dips by 10 dB for 50 ms; real flutter by up to 6 dB,
    /// with no plateau between; a wide vibrato by 8 dB, but at under 150 dB a second.
    TONGUE: Tongue {
        /// A dip begins this far under the recent peak. A shallow one ends at this share of its depth.
        edge_db = 4.0,
        far_edge = 0.3,
        /// A stop is a dip so deep and long.
        stop_db = 9.0,
        stop_seconds = 0.04,
        /// So is a stroke, which also ends this long after the last dip, as flutter does not.
        stroke_db = 6.0,
        stroke_seconds = 0.012,
        spacing_seconds = 0.058,
        /// And the pitch must once have rested for so long: low trombone notes stumble as they start.
        settled_seconds = 0.08,
        /// Time spent in a steeper rise does not count.
        steep_db_a_second = 200.0,
        /// Either ends in such a rise within 25 ms.
        rise_db = 4.2,
        /// A hall's echo wavers as quickly. So the sound must also come back to within a stop's
        /// depth of the peak, or be clean and this far over the trough.
        over_echo_db = 12.0,
        /// No attack follows another sooner.
        soonest_seconds = 0.07,
        /// How long the attack may then take to find its pitch.
        wait_seconds = 0.05,
        /// A sound that has lost so much in 25 ms is dying.
        fall_db = 1.5,
        /// How fast the recent peak is forgotten, so that a diminuendo is no dip.
        peak_fade_db_a_second = 25.0,
    }

    /// Where the player stops and the stage goes on. Set on real notes mixed with synthesisers,
    /// halls and other instruments, 10 to 35 dB under them.
    STAGE: Stage {
        /// The quickest diminuendo. Real releases fall at 150 dB a second or more.
        diminuendo_db_a_second = 95.0,
        /// A fall begins this far under that, and is a new dynamic if the note outlasts it so long.
        fall_db = 5.0,
        fall_seconds = 0.3,
        /// The note is over once it has lain so far down for so long.
        release_db = 16.0,
        release_seconds = 0.08,
        /// A hall blurs the tone, so each dB of new mismatch counts as so much fall, up to a limit.
        blur_share = 0.7,
        blur_db = 9.0,
        /// Less mismatch than this is no blur: it is that of a real held note.
        least_blur_db = -34.0,
        /// What rings on is taken to lie this far under the note, or this far over what is heard.
        tail_db = 14.0,
        tail_peaks_db = 10.0,
        /// It follows the sound down to within so much, with this time constant.
        tail_slack_db = 3.0,
        tail_seconds = 0.15,
        /// A new note stands this far over it.
        over_tail_db = 6.0,
        /// Or has a pitch of its own, and rises or is clean for so long. Or is clean, and has risen by
        /// so much.
        clean = 0.005,
        clean_seconds = 0.04,
        own_attack_db = 15.0,
        /// That rise counts from a trough that lasts so long, which an echo's nulls do not.
        trough_seconds = 0.04,
        /// A tone this far under the loudest recent note must sound like the instrument. That
        /// level fades.
        distant_db = 18.0,
        loudest_fade_db_a_second = 0.5,
        /// A reed's second harmonic over its first and third: real chalumeau notes have under
        /// -10 dB and soft higher ones under -5, where a trombone has -7 to 15.
        chalumeau_second_db = -9.0,
        clarion_second_db = -4.0,
        clarion_note = 69.5,
        /// Lips' second and fourth harmonics over their third and fifth: a chalumeau has -20 dB.
        hollow_db = -10.0,
        timbre_seconds = 0.05,
    }

    /// How loud a note is taken to be.
    SIZE: Size {
        /// The levels of velocities 1 and 127.
        softest_dbfs = -60.0,
        loudest_dbfs = 0.0,
        /// The level expected of the first note, which is that of a well set gain, and the time
        /// over which the expectation follows the playing.
        usual_dbfs = -15.0,
        following_seconds = 0.15,
        /// A note has shown its size after so long.
        attack_seconds = 0.06,
        /// What an attack still gains after its note is named, besides what its speed foretells.
        to_come_db = 3.0,
        /// Its speed foretells at most so much.
        rising_db = 10.0,
        /// The brightness of a tone whose power lies round this frequency is 0 dB.
        dull_hz = 500.0,
    }
}

/// How a valve's notes begin. Set with [`DOUBT`].
#[derive(Clone, Copy)]
pub struct Attack {
    /// The hops of evidence that a name needs at the usual certainty.
    pub hops: f32,
    /// However doubtful, a name that holds for so long at the usual certainty is sent.
    pub patience_seconds: f32,
    /// A new pitch may yet move by so much, an allowance that fades with this time constant.
    pub scoop_semitones: f32,
    pub scoop_seconds: f32,
    /// And by so much times the root of the mismatch, and so many times its last 10 ms' move.
    pub blur_semitones: f32,
    pub drift: f32,
    /// In place of the first of those, after a leap far upward.
    pub leap_blur_semitones: f32,
    /// A higher note's harmonics may stand out by this much.
    pub contrast_db: f32,
    /// A tone this far under the last notes has yet to show its size. That doubt has a limit, since
    /// the player's soft notes must count.
    pub faint_db: f32,
    pub faintest: f32,
    /// That limit from the clarion up, where no tone is an undertone.
    pub faintest_high: f32,
    /// The doubt of an attack over the last note's echo, and of a change with no attack, which may
    /// be a passing sound.
    pub echo: f32,
    pub slur: f32,
    /// For how long an attack goes on rising at its speed when it is named, and the share of its
    /// brightness that counts as level. Set so that real loud notes outrank soft ones.
    pub rising_seconds: f32,
    pub brightness: f32,
}

pub const REED: Attack = Attack {
    hops: 0.85,
    patience_seconds: 0.05,
    scoop_semitones: 0.07,
    scoop_seconds: 0.01,
    blur_semitones: 4.0,
    drift: 0.4,
    leap_blur_semitones: 10.0,
    contrast_db: -2.0,
    faint_db: 20.0,
    faintest: 1.8,
    faintest_high: 0.1,
    echo: 1.1,
    slur: 1.4,
    rising_seconds: 0.015,
    brightness: 0.0,
};

pub const LIPS: Attack = Attack {
    hops: 3.6,
    patience_seconds: 0.065,
    scoop_semitones: 0.3,
    scoop_seconds: 0.014,
    blur_semitones: 1.5,
    drift: 1.1,
    leap_blur_semitones: 1.5,
    contrast_db: 3.0,
    faint_db: 14.0,
    faintest: 0.9,
    faintest_high: 0.9,
    echo: 0.1,
    slur: 0.5,
    rising_seconds: 0.005,
    brightness: 1.5,
};

impl Attack {
    pub fn of(valve: Valve) -> Self {
        match valve {
            Valve::Reed => REED,
            Valve::Lips => LIPS,
        }
    }
}
