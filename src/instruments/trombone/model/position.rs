//! Which partial and slide position give a pitch, and which of them players choose.

use super::{Bore, Dimensions, Setting};

/// The highest partial: F5 in first position.
pub const PARTIALS: usize = 12;
/// Where the slide can be. The tuning slide and the lips reach a little past either end.
const REACH: (f64, f64) = (0.6, 7.5);
/// The log odds against a note for each position further out.
const PER_POSITION: f64 = 0.4;
/// The log odds against using the valve.
const FOR_VALVE: f64 = 4.0;

/// One way to play a range of pitches: the slide does the rest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Series {
    /// 1 is the pedal.
    pub partial: usize,
    /// Whether the attachment is in the air's way.
    pub valve: bool,
}

impl Series {
    /// All that `trombone` has.
    pub fn all(trombone: &Dimensions) -> impl Iterator<Item = Self> + use<> {
        let valves = [false, true]
            .into_iter()
            .take(1 + usize::from(trombone.attachment.is_some()));
        valves.flat_map(|valve| (1..=PARTIALS).map(move |partial| Self { partial, valve }))
    }

    /// The one on which a player would take `hz`.
    pub fn usual(trombone: &Dimensions, hz: f64) -> Self {
        let cost = |series: &Self| {
            let position = series.position(trombone, hz);
            series.reluctance(position) + out_of_reach(position)
        };
        let usual = Self::all(trombone).min_by(|a, b| cost(a).total_cmp(&cost(b)));
        usual.expect("every trombone has partials")
    }

    /// Where the slide stands when a player who plays in tune sounds `hz`. It may be out of reach.
    pub fn position(self, trombone: &Dimensions, hz: f64) -> f64 {
        trombone.position(self.stretch(trombone, hz) * trombone.air_column())
    }

    /// The log odds against a player's choosing this series at `position`.
    pub fn reluctance(self, position: f64) -> f64 {
        // These partials are out of tune with the scale.
        let sour = match self.partial {
            7 => 0.9,
            9 => 0.5,
            11 => 1.5,
            _ => 0.0,
        };
        PER_POSITION * (position.clamp(1.0, 7.0) - 1.0)
            + sour
            + if self.valve { FOR_VALVE } else { 0.0 }
    }

    /// The setting that puts this partial's resonance at `hz`, given the `bore` at a frequency.
    ///
    /// The first resonance lies far below the pedal note, which is carried by the resonances at
    /// its harmonics; so the pedal is set by its third harmonic.
    pub fn setting(
        self,
        trombone: &Dimensions,
        hz: f64,
        bore: impl FnOnce(f64) -> Bore,
    ) -> Setting {
        let guess = self.stretch(trombone, hz) * trombone.air_column();
        Setting {
            extension: bore(hz * self.tuned_harmonic() as f64).resonant_extension(guess),
            valve: self.valve,
        }
    }

    /// The harmonic that lies on a resonance.
    pub fn tuned_harmonic(self) -> usize {
        if self.partial == 1 { 3 } else { 1 }
    }

    /// What the slide adds, as a share of the closed instrument's air column.
    fn stretch(self, trombone: &Dimensions, hz: f64) -> f64 {
        let valve = trombone
            .attachment
            .filter(|_| self.valve)
            .map_or(0.0, |tube| tube.length);
        self.partial as f64 * trombone.pedal / hz - 1.0 - valve / trombone.air_column()
    }
}

/// The log odds against a `position` because the slide does not go there.
pub fn out_of_reach(position: f64) -> f64 {
    let beyond = position - position.clamp(REACH.0, REACH.1);
    20.0 * beyond * beyond
}

#[cfg(test)]
mod tests {
    use super::*;

    fn usual(trombone: &Dimensions, note: i32) -> (usize, bool, f64) {
        let hz = 440.0 * (f64::from(note - 69) / 12.0).exp2();
        let series = Series::usual(trombone, hz);
        (
            series.partial,
            series.valve,
            series.position(trombone, hz).round(),
        )
    }

    #[test]
    fn notes_take_the_positions_of_a_beginners_chart() {
        let chart = [
            (34, 1, 1),
            (31, 1, 4),
            (40, 2, 7),
            (46, 2, 1),
            (47, 3, 7),
            (53, 3, 1),
            (54, 4, 5),
            (58, 4, 1),
            (60, 5, 3),
            (65, 6, 1),
            (70, 8, 1),
        ];
        for (note, partial, position) in chart {
            assert_eq!(
                usual(&Dimensions::default(), note),
                (partial, false, f64::from(position)),
                "note {note}"
            );
        }
    }

    #[test]
    fn the_valve_fills_the_gap_above_the_pedals_and_no_more() {
        let bass = Dimensions::bass();
        assert_eq!(usual(&bass, 38), (2, true, 5.0));
        assert_eq!(usual(&bass, 36), (2, true, 7.0));
        assert_eq!(usual(&bass, 41), (2, false, 6.0));
    }
}
