//! Notes with known truth, and what a room and a microphone make of them.

use rustfft::num_complex::Complex32;

use super::held_note::{Column, HeldNote};
use super::population::{self, Placement};
use crate::acoustics::duct::Air;
use crate::dsp::network::Chance;
use crate::dsp::units::hz_to_note;
use crate::instruments::clarinet::model::{Bore, Clarinet, Fingering};
use crate::instruments::clarinet::narrow;
use crate::instruments::clarinet::passage::{Passage, SILENCE, Spectrum, size};
use fastrand::Rng;

/// Notes played on each fingering that is drawn, which share the cost of its reflection.
const BLOWS: usize = 6;
const FAR_SHARE: f64 = 0.1;

/// One note, as the analysis meets it and as it really was.
#[derive(Clone, Copy)]
pub struct Example {
    /// What the analysis would assume, from the pitch and from what it was told.
    pub passage: Passage,
    pub wrong_register: bool,
    pub far: bool,
    /// At the microphone, with no room.
    direct: Spectrum,
    pub blowing: f32,
    pub embouchure: f32,
    pub flow: Spectrum,
    pub pressure: Spectrum,
}

impl Example {
    /// Plays one fingering of a new clarinet a few times, and adds the notes that speak.
    pub fn draw(built_in: &Clarinet, chance: &mut Rng, examples: &mut Vec<Self>) {
        let mut bore = population::clarinet(built_in, chance);
        let fingering = loop {
            let fingering = &built_in.fingerings[chance.usize(..built_in.fingerings.len())];
            // The high clarion speaks least often, and the altissimo is played least.
            let share = match fingering.partial {
                1 => 0.55,
                2 => fingering.hz() / 800.0,
                _ => 0.3,
            };
            if chance.happens(share) {
                break fingering;
            }
        };
        let column = Column::new(&bore, fingering);
        for _ in 0..BLOWS {
            let blow = population::blow(fingering.hz(), chance);
            let Some(note) = column.play(population::cane(chance), &blow) else {
                continue;
            };
            let far = chance.happens(FAR_SHARE);
            let placement = if far {
                Placement::far(chance)
            } else {
                Placement::near(chance)
            };
            bore.microphone = placement.real;
            let mut assumed = built_in.clone();
            if chance.happens(0.4) {
                // As after a measurement of the bell.
                assumed.bell.mouth_radius = bore.clarinet.bell.mouth_radius;
                assumed.bell.flare = bore.clarinet.bell.flare;
            }
            let guess = guess_fingering(built_in, note.hz, chance);
            let passage = Passage::new(&Bore::new(assumed, Air::default(), placement.told), guess);
            examples.push(Self {
                direct: radiate(&bore, fingering, &note, passage.count),
                passage,
                wrong_register: guess.partial != fingering.partial,
                far,
                blowing: blow.blowing as f32,
                embouchure: blow.embouchure as f32,
                flow: note.flow,
                pressure: note.pressure,
            });
        }
    }

    /// The harmonics through a new room and microphone, with noise and other players' notes.
    pub fn hear(&self, chance: &mut Rng) -> Spectrum {
        let reverberation = match (self.far, chance.u8(..20)) {
            (true, _) => chance.ratio(0.2, 1.5),
            (false, 0..9) => 0.01,
            (false, 9..18) => chance.ratio(0.05, 0.2),
            (false, _) => chance.ratio(0.2, 0.6),
        } as f32;
        let dry = reverberation < 0.02;
        let roll_off_hz = if dry {
            2.0
        } else {
            chance.between(2.0, 80.0) as f32
        };
        let poles = chance.i32(1..=2);
        // Off the bell's axis, and in a furnished room, the treble is weaker.
        let presence = match (self.far, dry) {
            (true, _) => chance.between(-2.0, 0.3),
            (false, true) => chance.about(0.05),
            (false, false) => chance.about(0.2),
        } as f32;
        let loudness = size(&self.direct);
        let hiss = loudness * chance.ratio(2e-5, 2e-3) as f32;
        let band = if dry {
            0.0
        } else {
            loudness * chance.ratio(1e-3, 1e-2) as f32
        };
        let breath = size(&self.flow) * chance.ratio(2e-4, 4e-3) as f32;
        let mut heard = SILENCE;
        for (k, heard) in heard.iter_mut().enumerate().take(self.passage.count) {
            let hz = (k + 1) as f32 * self.passage.hz;
            let microphone = Complex32::new(1.0, -roll_off_hz / hz).inv().powi(poles)
                * (presence * hz / (hz + 3000.0)).exp();
            let air = breath / size(&self.passage.outgoing[k..=k]) * f32::from(!self.far);
            // Now and then another player's partial falls on a harmonic.
            let others = band * f32::from(hz < 2000.0) * chance.f32().powi(4) * 2.0;
            let room = 1.0 + reverberation * chance.noise();
            *heard = self.direct[k] * room * microphone + (hiss + air + others) * chance.noise();
        }
        heard
    }
}

/// The fingering nearest to the pitch, or sometimes its neighbour across a change of register.
fn guess_fingering<'a>(clarinet: &'a Clarinet, hz: f32, chance: &mut Rng) -> &'a Fingering {
    let note = f64::from(hz_to_note(hz, 440.0));
    let nearest = &clarinet.fingerings[clarinet.nearest(note)];
    match clarinet.rival(note, nearest.partial) {
        Some(rival) if chance.happens(0.35) => &clarinet.fingerings[rival],
        _ => nearest,
    }
}

fn radiate(bore: &Bore, fingering: &Fingering, note: &HeldNote, count: usize) -> Spectrum {
    let mut direct = SILENCE;
    for (k, direct) in direct.iter_mut().enumerate().take(count) {
        let hz = (k + 1) as f64 * f64::from(note.hz);
        *direct = note.outgoing[k] * narrow(bore.response(fingering, hz).transmission);
    }
    direct
}
