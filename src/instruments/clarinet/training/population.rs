//! The clarinets, reeds, players and microphones that the neural networks are prepared for.

use std::f64::consts::TAU;
use std::rc::Rc;

use fastrand::Rng;

use super::held_note::Column;
use crate::acoustics::Microphone;
use crate::instruments::clarinet::fingering_response::{BoreResponse, FingeringResponse};
use crate::instruments::clarinet::model::{Blow, Bore, Cane};
use crate::instruments::clarinet::rig::Rig;
use crate::instruments::clarinet::spectrum::{MOST_HARMONICS, SILENCE, Spectrum};
use crate::training::Chance;

/// Tries at a tone for each fingering of each clarinet.
const BLOWS: usize = 6;

/// One settled note, at a microphone in the open air.
#[derive(Clone)]
pub struct Played {
    /// What the analysis expects of the rig, and of this fingering.
    pub rig: Rc<Rig>,
    pub response: FingeringResponse,
    pub harmonics: Spectrum,
    pub flow: Spectrum,
    pub blowing: f64,
    /// Of the outgoing fundamental, in closing pressures.
    pub amplitude: f32,
}

/// At least `count` notes, on clarinets like the `real` one, which are taken for the `nominal`.
pub fn play(real: &Bore, nominal: &Bore, count: usize, random: &mut Rng) -> Vec<Played> {
    let mut notes = Vec::new();
    while notes.len() < count {
        let mut rigs = [another_make(real, random), nominal.clone()].map(Rig::usual);
        [rigs[0].bore.microphone, rigs[1].bore.microphone] = places(random);
        let fingering = random.choice(&real.clarinet.fingerings).cloned();
        let Some(fingering) = fingering else { break };
        let column = Column::new(&rigs[0].bore, &fingering);
        let [truth, response] = rigs.each_ref().map(|rig| {
            let clarinet = &rig.bore.clarinet;
            let same = clarinet
                .fingerings
                .iter()
                .find(|it| it.pads == fingering.pads);
            let own = same.unwrap_or(&clarinet.fingerings[clarinet.nearest(fingering.note.into())]);
            FingeringResponse::new(rig, own, &BoreResponse::new(&rig.bore, own, MOST_HARMONICS))
        });
        let [_, rig] = rigs.map(Rc::new);
        for _ in 0..BLOWS {
            let blow = blow(fingering.hz(), random);
            let Some([outgoing, flow]) = column.play(cane(random), &blow) else {
                continue;
            };
            let mut harmonics = SILENCE;
            (0..truth.count).for_each(|k| harmonics[k] = outgoing[k] / truth.outgoing[k]);
            notes.push(Played {
                rig: rig.clone(),
                response,
                harmonics,
                flow,
                blowing: blow.blowing,
                amplitude: outgoing[0].norm(),
            });
        }
    }
    notes
}

/// A sound that no reed made: any slope, levels and phases, and no flow to find.
pub fn without_reed(mut note: Played, random: &mut Rng) -> Played {
    let (slope, fundamental) = (random.between(-0.5, 2.5) as f32, note.harmonics[0].norm());
    for k in 0..note.response.count {
        note.harmonics[k] = random.scatter() * fundamental * ((k + 1) as f32).powf(-slope);
    }
    note.flow = SILENCE;
    note
}

/// Its holes differ half as much again as those of the two measured clarinets do.
pub fn another_make(nominal: &Bore, random: &mut Rng) -> Bore {
    let mut bore = nominal.clone();
    for hole in &mut bore.clarinet.holes {
        hole.position += random.about(0.0018);
        hole.radius *= random.about(0.07).exp();
    }
    bore.clarinet.loss *= random.between(0.5, 1.5);
    bore.clarinet.jet_loss *= random.between(0.3, 1.7);
    bore
}

/// The published range of reeds.
fn cane(random: &mut Rng) -> Cane {
    Cane {
        resonance_hz: random.between(1700.0, 3200.0),
        damping: random.ratio(0.35, 1.2),
        swept_seconds: random.ratio(1e-5, 3.3e-5),
        softness: random.ratio(0.02, 0.15),
        stopped: random.between(0.3, 1.0),
    }
}

/// From the threshold of sound to fortissimo. A player loosens the lip to play louder.
fn blow(hz: f64, random: &mut Rng) -> Blow {
    let blowing = random.between(0.38, 0.85);
    Blow {
        blowing,
        embouchure: (0.24 + 0.25 * (blowing - 0.6)) * random.ratio(0.65, 1.5),
        tongue: 0.0,
        lip: Blow::lip_for(hz),
    }
}

/// Where the microphone stands, and where the user says that it does: by the bell and judged by
/// eye, or anywhere in the room and mostly not declared.
fn places(random: &mut Rng) -> [Microphone; 2] {
    let place = |distance: f64, angle: f64| Microphone {
        ahead: distance * angle.cos(),
        aside: distance * angle.sin(),
    };
    if random.happens(0.5) {
        let (distance, angle) = (random.ratio(0.04, 0.3), random.about(0.4));
        let real = place(
            distance * random.about(0.3).exp(),
            angle + random.about(0.3),
        );
        return [real, place(distance, angle)];
    }
    let real = place(random.ratio(0.3, 3.0), random.between(0.0, TAU / 3.0));
    let told = random.happens(0.4).then_some(real);
    [real, told.unwrap_or_default()]
}
