//! The thresholds of the pitch tracker. A name ends in its unit; one without is a ratio, a
//! mismatch (one less a correlation) or an amount of evidence.

use crate::analysis::thresholds::thresholds;

thresholds! {
    /// The band that is listened to, and how its pitch is reported. Set for the quickest lock on
    /// simulated phrases, with simulated mains hum.
    BAND: Band {
        /// The ratio by which a note may lie outside the range: a semitone.
        out_of_tune = 1.06,
        highest_hz = 2400.0,
        /// The band's corners, as shares of the lowest and the highest note. Low harmonics settle first in
        /// an attack, and leave peaks broad enough to interpolate.
        low_corner = 0.6,
        high_corner = 0.7,
        /// A bell lets out little of the lowest fundamentals, so the band is lifted under this many times
        /// the lowest note.
        lift = 2.3,
        /// A range that reaches under the first frequency would let in the mains. Its band starts at the
        /// second instead, with no lift, and its lowest notes are known by their harmonics.
        hum_hz = 80.0,
        over_hum_hz = 100.0,
        /// A pedal note has little sound under this, however narrow the range that is asked for.
        lowest_high_corner_hz = 480.0,
        /// The envelope is the power of as few whole periods as fill this many samples.
        shortest_envelope_samples = 80.0,
        /// The mismatch at which `confidence` is 0.
        hopeless = 0.5,
        /// A change of period under this share (2 cents) is jitter, and is averaged over this time.
        jitter = 0.0012,
        steadying_seconds = 0.08,
    }

    /// Which period is the candidate on a hop. Set on simulated phrases, dry and on a stage, and on
    /// tones whose harmonics were faded by formula.
    CANDIDATE: Candidate {
        /// A lower peak is not worth a look.
        lowest_peak = 0.5,
        /// Nearly as well is within this factor of the best mismatch, and a margin.
        nearly_factor = 1.5,
        /// The margin for half the best period: a note has more than this in its odd harmonics.
        half_margin = 0.07,
        /// The margin for a third of it. The mismatch must also be within the exacting factor and margin,
        /// so that a very exact repeat wins however weak its fundamental.
        third_margin = 0.05,
        exacting_factor = 15.0,
        exacting_margin = 0.015,
        /// No harmonic above the third carries a note nearly alone. Where one seems to, it is the note,
        /// with something else sounding beside it, and gets a wider margin.
        strongest_harmonic = 3.5,
        far_margin = 0.15,
        /// The margin where a recent note explains the best peak. A settled tone has more mismatch than
        /// this at any fraction of its period, unless one harmonic holds nine tenths of its power.
        echo_margin = 0.2,
        /// A period too short to measure, with less mismatch than this, is a squeak or feedback. Its
        /// multiples are no notes.
        squeak = 0.3,
        /// For how long a note may still sound in the room, in seconds.
        echo_seconds = 0.5,
        /// A lag this near to a multiple of an echo's period, as a share, is explained by it.
        in_step = 0.025,
        /// The other note of a chord has up to so many cycles in the common period, and alone has under
        /// this mismatch.
        most_cycles: u16 = 6,
        alone = 0.1,
        /// A sound that decays faster than this, in dB a second, is ringing and not being played.
        ringing_db_a_second = 100.0,
    }

    /// What a candidate needs to be taken up. Set as low as keeps out synthetic breath, rumble, key
    /// clicks and chords.
    EVIDENCE: Evidence {
        /// A candidate with more mismatch gathers no evidence.
        plausible = 0.25,
        /// One with less gathers it no faster.
        clean = 0.005,
        /// The most evidence that a challenger's first hop gives: never enough.
        first_sight = 1.5,
        /// The evidence needed to start a note on an attack, and without one. Rumble lies in the range
        /// of lips, and passes for a note there with 4.5.
        reed_to_start = 3.5,
        lips_to_start = 5.0,
        to_emerge = 20.0,
        /// So much wins even if the period looks like a chord of two higher notes. An echo seldom holds
        /// steady for that long, and a low note with two strong harmonics must not be shut out.
        despite_chord = 200.0,
        /// A sound this bright, in cycles a hop, gathers evidence at the full rate. A duller one has too
        /// few independent samples in its window: a rumble repeats by chance.
        full_brightness = 0.6,
        /// So does a period up to this many samples. A longer one's window changes little in a hop.
        full_period_samples = 140.0,
        /// The evidence needed to change note, which grows with each octave of a leap upward.
        to_change = 2.2,
        /// More is needed to drop from a settled tone to a multiple of its period.
        to_drop = 10.0,
    }

    /// How firmly the sounding period keeps its place. Set on simulated slurs, growls and
    /// multiphonics.
    HOLD: Hold {
        /// How far a period may move in a hop and be the same one, as a share of itself.
        drift = 0.03,
        /// At this mismatch it moves half way to what a hop measures.
        trusted = 0.04,
        /// It is measured over up to this many samples, as the tone goes on unbroken.
        longest_window_samples = 256.0,
        /// It is lost when its mismatch has been over this for so many seconds.
        lost = 0.65,
        lost_seconds = 0.06,
        /// A mismatch over this is a break in the tone.
        broken = 0.1,
        /// So is a shorter period that reaches this mismatch within so many seconds of showing at all.
        overtaking = 0.2,
        sudden_seconds = 0.02,
        /// A tone has settled after so many seconds.
        settling_seconds = 0.05,
        /// A voice sung into the instrument makes the tone rough, and the two often repeat at a multiple
        /// of its period. So the period drops to a multiple only after so many seconds over this mismatch,
        /// which a beat does not keep up.
        rough = 0.3,
        rough_seconds = 0.015,
        /// Or while the note is younger than this, and may have been misheard.
        young_seconds = 0.2,
        /// Either way the multiple must have under this share of its mismatch.
        far_better = 0.12,
        /// Until the note has settled, this share is enough to drop at once.
        much_better = 0.25,
        /// A challenger's mismatch must be under this share of the held period's.
        better = 0.5,
        /// Or it may be within this share of the held period and unbroken: a dull tone a step away still
        /// repeats fairly well at the old period.
        neighbour = 0.12,
        /// A fraction of the period repeats as well as the whole when within this factor and margin of its
        /// mismatch. A fundamental 30 dB down gives 0.002. A young note allows a larger factor.
        as_good = 2.0,
        indistinct = 0.0003,
        young_as_good = 3.0,
    }

    /// When a period is a multiple of the note's. Set on 260 real notes and 530 more in melodies:
    /// 95 % have under 1 dB of contrast and none over 7, while a shadow 15 dB under a note, or a
    /// clarinet's undertone, leaves 3 to 20 dB.
    OCTAVE: Octave {
        /// Harmonics count up to this frequency, and each for at most so much.
        top_hz = 5000.0,
        most_db = 20.0,
        /// Harmonics with less than this share of the power are no note, and count for at most so much.
        least_share = 0.65,
        doubtful_db = 3.0,
        /// A candidate with more contrast is taken up at the shorter period.
        divide_db = 6.0,
        /// The sounding period drops to a multiple only if that has less.
        drop_db = 2.5,
        /// It rises to a fraction that does not repeat as well only with more.
        rise_db = 4.0,
        /// A tone rises by itself with so much for so long, while it is this young or has just
        /// grown by so much within that time.
        young_seconds = 0.08,
        surge_db = 7.0,
        certain_db = 8.0,
        certain_seconds = 0.007,
    }

    /// A radio microphone's mute.
    DROPOUT: Dropout {
        /// The loss within a period or 5 ms. The quickest real release loses under half as much.
        depth_db = 24.0,
        /// The sound is back when it is this near to where it was. A new attack takes longer.
        back_db = 10.0,
        /// A longer silence ends the note. Users report mutes of 20 ms.
        longest_seconds = 0.05,
        /// The time that the level's window takes to fill again.
        refill_seconds = 0.02,
    }

    /// What is too quiet to be playing. Set on synthetic hum, bleed and noise, for a microphone whose
    /// loudest notes peak some 6 to 20 dB under full scale.
    GATE: Gate {
        /// A note starts this far above the floor, in dB, and ends at half as far.
        margin_db = 6.0,
        /// Or only this far, if it stands so far above the floor in the band of the notes.
        least_margin_db = 0.7,
        in_band_db = 9.0,
        /// Nothing quieter is a note unless the gate is set by hand, in dBFS.
        quietest_note_dbfs = -100.0,
        /// Nor is anything this far under the loudest recent note: no player has such a range.
        widest_range_db = 55.0,
        /// Less than this is digital silence, which says nothing of the room.
        no_signal_dbfs = -130.0,
        /// The ceiling in dBFS, unless a calibration has measured more.
        usual_ceiling_dbfs = -56.0,
        /// The ceiling under this frequency, where rectifiers buzz and a chord has its common period.
        low_hz = 125.0,
        low_ceiling_dbfs = -42.0,
        /// The ceiling within this share of a mains frequency.
        mains_hz: [f32; 2] = [50.0, 60.0],
        mains_spread = 0.012,
        mains_ceiling_dbfs = -26.0,
        /// Once the room is known, the ceiling is never further than this under the loudest recent note, in dB.
        under_playing_db = 32.0,
        /// The level takes this many hops to fill its window.
        filling_hops: u32 = 7,
        /// A floor heard for fewer hops than this may be only the noise of the first attack.
        knowing_hops: u32 = 40,
        /// How fast the floor rises, the memory of the playing fades and a note may fade, in dB a second.
        floor_rise_db_a_second = 10.0,
        playing_fade_db_a_second = 1.0,
        note_fade_db_a_second = 30.0,
        /// A note has ended when it lies this far under that fade, in dB: the rest is the room's echo.
        echo_db = 36.0,
        /// A note that ends at least this far under it leaves the room to be heard.
        died_away_db = 24.0,
        /// An attack stands this far over the sound just before it, in dB.
        attack_db = 6.0,
        /// That sound is remembered for so long, since real soft notes grow by only 50 dB a second.
        attack_seconds = 0.15,
        /// The time constant with which the floor falls and the background follows, in seconds.
        following_seconds = 0.04,
    }
}
