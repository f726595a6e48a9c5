//! What rooms, microphones, mutes and a wrong bell do to a note on its way to the analysis.

use fastrand::Rng;
use rustfft::num_complex::Complex32;

use super::notes::Note;
use crate::dsp::network::Chance;
use crate::instruments::trombone::bell::BellModel;
use crate::instruments::trombone::clues;
use crate::instruments::trombone::reading::low_cut;

/// A note as the analysis would have it.
pub struct Heard {
    /// The harmonics from the microphone.
    pub sound: Vec<Complex32>,
    /// The harmonics that seem to enter the bell.
    pub wave: Vec<Complex32>,
    pub upright: bool,
    /// The share of each harmonic that the room, or a mute, has changed.
    pub distortion: f32,
    /// Where the microphone rolls off, in Hz.
    pub low_cut: f32,
    /// The turn of the fundamental by which the wrong bell has delayed the wave.
    pub delay: Complex32,
}

/// Hears `note` in a random place, through its own bell or the `built_in` one.
pub fn hear(note: &Note, built_in: &BellModel, random: &mut Rng) -> Heard {
    // The reverberation against the direct sound, and the noise at each harmonic against the tone.
    let (room, noise, coloured) = match random.u8(..20) {
        0..8 => (
            random.ratio(0.003, 0.03),
            random.ratio(3e-5, 2e-3),
            random.u8(..4) == 0,
        ),
        8..15 => (
            random.ratio(0.03, 0.35),
            random.ratio(1e-4, 5e-3),
            random.bool(),
        ),
        _ => (random.ratio(0.35, 4.0), random.ratio(1e-4, 5e-3), true),
    };
    let (room, noise) = (room as f32, noise as f32 * clues::size(&note.sound));
    let mut colour = Colour::FLAT;
    if room > 0.03 || coloured {
        colour.low_cut = random.ratio(15.0, 90.0) as f32;
    }
    if coloured {
        colour.shelves = [
            (random.ratio(100.0, 400.0), random.ratio(0.6, 1.1)),
            (random.ratio(1500.0, 6000.0), random.ratio(0.5, 1.5)),
        ]
        .map(|(hz, gain)| (hz as f32, gain as f32));
    }
    let mute = (random.u8(..20) == 0).then(|| Mute::new(random));
    // Other instruments, which lie mostly below 500 Hz.
    let band = if room > 0.03 {
        random.ratio(1e-3, 0.02) as f32 * clues::size(&note.sound)
    } else {
        0.0
    };
    let (upright, measured) = (random.bool(), random.bool());

    // The built-in bell has no delay, and the note's own has all of its flight.
    let flight = note
        .transmission
        .iter()
        .zip(1_u16..)
        .map(|(own, k)| own / built_in.transmission(f32::from(k) * note.f0));
    let turn: Complex32 = flight
        .clone()
        .zip(flight.skip(1))
        .take(clues::SINGLE)
        .map(|(low, high)| high * low.conj())
        .sum();
    let delay = if measured {
        Complex32::ONE
    } else {
        turn / turn.norm()
    };

    let harmonic = |(sound, k): (&Complex32, u16)| {
        let hz = f32::from(k) * note.f0;
        let path = (1.0 + room * random.scatter())
            * mute.as_ref().map_or(Complex32::ONE, |mute| mute.at(hz));
        let floor = noise / (1.0 + hz / 2000.0) + band / (1.0 + (hz / 500.0).powi(4));
        (sound * path + floor * random.scatter()) * colour.at(hz) * if upright { 1.0 } else { -1.0 }
    };
    let sound: Vec<_> = note.sound.iter().zip(1..).map(harmonic).collect();
    let mut wave = Vec::new();
    if measured {
        wave.extend(
            sound
                .iter()
                .zip(&note.transmission)
                .map(|(sound, own)| sound / own),
        );
    } else {
        built_in.undo(note.f0, &sound, &mut wave);
    }
    Heard {
        sound,
        wave,
        upright,
        low_cut: colour.low_cut.max(10.0),
        delay,
        distortion: if mute.is_some() {
            1.0
        } else {
            (room + 0.01).min(1.0)
        },
    }
}

/// A microphone's response.
struct Colour {
    /// The corner of a second-order roll-off, in Hz.
    low_cut: f32,
    /// Corners in Hz, and the gain above each: the proximity effect, and the treble's lift or loss.
    shelves: [(f32, f32); 2],
}

impl Colour {
    const FLAT: Self = Self {
        low_cut: 2.0,
        shelves: [(1.0, 1.0); 2],
    };

    fn at(&self, hz: f32) -> Complex32 {
        let shelf = |(corner, gain): (f32, f32)| {
            Complex32::new(corner, gain * hz) / Complex32::new(corner, hz)
        };
        shelf(self.shelves[0]) * shelf(self.shelves[1]) / low_cut(self.low_cut, hz)
    }
}

/// A mute, as a few resonances that each let a band through, every other one inverted.
struct Mute {
    /// The frequency and quality of each.
    resonances: [(f32, f32); 3],
}

impl Mute {
    fn new(random: &mut Rng) -> Self {
        let bands = [(120.0, 600.0), (600.0, 1500.0), (1500.0, 4000.0)];
        Self {
            resonances: bands.map(|(low, high)| {
                (
                    random.ratio(low, high) as f32,
                    random.ratio(1.5, 8.0) as f32,
                )
            }),
        }
    }

    fn at(&self, hz: f32) -> Complex32 {
        let passed = |(&(centre, quality), gain): (&(f32, f32), f32)| {
            gain / Complex32::new(1.0, quality * (hz / centre - centre / hz))
        };
        self.resonances
            .iter()
            .zip([0.3, -1.0, 1.0])
            .map(passed)
            .sum()
    }
}
