//! The clarinet's inverse: a filter for each fingering, and the player's blowing and embouchure.
//!
//! The tone-hole model gives a first filter ([`passage`]). A network trained on that model reads
//! the controls and corrects the filter's gains ([`reading`]), and the reed's law tunes its loop
//! ([`reed_law`]). What they find is kept for each fingering ([`memory`]).

mod brightness;
mod ceiling;
mod inverter;
mod memory;
mod model;
mod passage;
mod player;
mod reading;
mod reed_law;
mod steady_tone;
#[cfg(test)]
mod tests;
mod training;

use rustfft::num_complex::Complex64;

use self::inverter::ClarinetInverter;
use self::model::{Bore, Clarinet};
use crate::acoustics::Voice;
use crate::acoustics::duct::Air;
use crate::analysis::{Feature, RATE, Valve};
use crate::dsp::Response;
use crate::dsp::complex::narrow;
use crate::error::Result;
use crate::instruments::{Profile, Settings};

/// What `windpulse train clarinet` has made.
const NETWORKS: &[u8] = include_bytes!("network.bin");

pub const PROFILE: Profile = Profile {
    name: "clarinet",
    valve: Valve::Reed,
    notes: 49.0..=94.0,
    scale: 50..=84,
    transposition: 2,
    ranges: &[
        (Feature::Blowing, 0.38..=0.8),
        (Feature::Embouchure, 0.18..=0.4),
        (Feature::Partial, 1.0..=3.0),
        (Feature::ClosingRate, 2.0..=35.0),
    ],
    bell: |settings| Ok(bore(settings)?.clarinet.bell),
    bell_transmission,
    inverter: |settings| Ok(Box::new(ClarinetInverter::new(settings)?)),
    learn: |settings, notes, _| {
        Ok(crate::analysis::inverse::Findings {
            learnt: crate::analysis::inverse::Learnt {
                chain: crate::analysis::inverse::Chain::USUAL,
                microphone: settings.microphone_place(),
                corrections: Default::default(),
            },
            polarity: None,
            fits: vec![0.0; notes.len()],
        })
    },
    voice: |settings| Ok(Box::new(model::voice(bore(settings)?))),
    from_truth: |_, value, _| value,
    paper_voice,
    phrase: include_str!("../../../config/scores/clarinet.toml"),
    train: || Ok(training::train()?.to_bytes()),
};

pub const IN_A: Profile = Profile {
    name: "clarinet-a",
    notes: 48.0..=93.0,
    scale: 49..=83,
    transposition: 3,
    ..PROFILE
};

/// The plain waveguide and quasi-static reed of Smyth & Abel (2012), with this clarinet's bell.
pub fn paper_voice(settings: &Settings) -> Result<Box<dyn Voice>> {
    Ok(Box::new(model::paper_voice(bore(settings)?)))
}

fn bore(settings: &Settings) -> Result<Bore> {
    Ok(Bore::new(
        Clarinet::load(settings.dimensions.as_deref())?,
        Air::at(settings.temperature),
        settings.microphone_place(),
    ))
}

fn bell_transmission(settings: &Settings) -> Result<Response> {
    let bore = bore(settings)?;
    let path = bore.clarinet.bell.length + bore.microphone.distance();
    Ok(Response::from_fn(40.0, RATE / 2.0, |hz| {
        let advance = Complex64::cis(bore.air.wavenumber(hz.into()) * path);
        narrow(bore.bell(hz.into()).transmission * advance)
    }))
}
