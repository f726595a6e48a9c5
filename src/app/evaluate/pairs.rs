//! The measures that compare one held note with another.

use super::{Figures, NoteResult};
use crate::analysis::{Feature, Valve};

/// A folder named as another with this ending has the same takes, through another recording chain.
const SECOND_CHAIN: &str = "-filtered";
/// A loud reed shuts for at least a quarter of the period, up to the top of the chalumeau.
const SHUT: f32 = 0.25;
pub(super) const CHALUMEAU_TOP_HZ: f32 = 430.0;
/// Dynamics so far apart are a soft note and a loud one.
const CONTRAST: f32 = 3.0;

pub fn compare_notes(notes: &[NoteResult], figures: &mut Figures) {
    for (n, a) in notes.iter().enumerate() {
        for (m, b) in notes.iter().enumerate() {
            let (ours, theirs) = (&a.facts, &b.facts);
            if ours.folder == theirs.folder {
                if n < m {
                    tell_apart(a, b, figures);
                }
                if ours.f0 == theirs.f0 {
                    rank_dynamics(a, b, figures);
                }
            } else if theirs.folder.strip_suffix(SECOND_CHAIN) == Some(&ours.folder)
                && (ours.f0, ours.dynamic) == (theirs.f0, theirs.dynamic)
            {
                compare_chains(a, b, figures);
            }
        }
    }
}

/// Of two differently blown notes on one fingering, is each pulse nearer to its own flow? A stored
/// shape would be right half of the time.
fn tell_apart(a: &NoteResult, b: &NoteResult, figures: &mut Figures) {
    let key = |it: &NoteResult| (it.facts.room.clone(), it.facts.fingering, it.facts.mode);
    if let Some((a_flow, b_flow)) = a.flow.as_ref().zip(b.flow.as_ref())
        && a.facts.fingering.is_some()
        && key(a) == key(b)
    {
        let own = a.pulse.error(a_flow) + b.pulse.error(b_flow);
        let crossed = a.pulse.error(b_flow) + b.pulse.error(a_flow);
        let (name, room) = (a.instrument.profile().name, &a.facts.room);
        figures.add_share(
            format!("{name} pulse, {room}: matched to its own note"),
            [own < crossed],
        );
    }
}

/// Real notes of one pitch, scaled to one peak.
fn rank_dynamics(soft: &NoteResult, loud: &NoteResult, figures: &mut Figures) {
    let contrast = loud
        .facts
        .dynamic
        .zip(soft.facts.dynamic)
        .map_or(0.0, |(a, b)| a - b);
    let name = soft.instrument.profile().name;
    if contrast > 0.0 {
        let [less, more] = [soft, loud].map(|it| it.median(Feature::Blowing));
        let name = format!("real {name} `blowing`: more in the louder note, level removed");
        figures.add_share(name, [less < more && more.is_finite()]);
    }
    if let Some((_, note)) = soft.alone.zip(loud.alone).filter(|_| contrast >= CONTRAST) {
        let name = format!("real {name} notes, live: more velocity than a soft note 12 dB under");
        figures.add_share(
            name,
            [soft.softer_velocity.is_some_and(|it| it < note.velocity)],
        );
    }
}

fn compare_chains(a: &NoteResult, b: &NoteResult, figures: &mut Figures) {
    let (profile, difference) = (a.instrument.profile(), 100.0 * a.pulse.error(&b.pulse));
    let name = format!("real {} pulse", profile.name);
    figures.add(
        format!("{name}: one take through two chains differs by %"),
        &[50],
        [difference],
    );
    if matches!(profile.valve, Valve::Reed) && a.facts.f0.is_some_and(|it| it < CHALUMEAU_TOP_HZ) {
        let shut = [a, b].map(|it| (SHUT..=1.0).contains(&it.median(Feature::ClosedQuotient)));
        figures.add_share(
            format!("{name}: chalumeau notes of those, shut for a quarter period"),
            shut,
        );
    }
}
