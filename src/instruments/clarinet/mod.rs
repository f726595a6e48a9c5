//! The clarinet's inverse: a filter for each fingering, and the player's blowing and embouchure.
//!
//! The tone-hole [`model`] gives each fingering's η and T, which a [`sound_check`] corrects. Live,
//! the [`fit`] explains each note by the reed's law, and that corrects the filter once more.

mod fingering_cache;
mod fingering_response;
mod fit;
mod inverter;
mod limiter;
mod model;
mod networks;
mod player;
mod rig;
mod sound_check;
mod spectrum;
mod steady_tone;
#[cfg(test)]
mod tests;
mod tracker;
#[cfg(feature = "app")]
mod training;

use rustfft::num_complex::Complex64;

use self::inverter::ClarinetInverter;
use self::model::{Bore, Clarinet};
use self::rig::Rig;
use crate::acoustics::duct::Air;
use crate::analysis::{Feature, RATE, Valve};
use crate::dsp::Response;
use crate::dsp::complex::narrow;
use crate::error::Result;
use crate::instruments::{Instrument, Profile, Settings};

pub const PROFILE: Profile = Profile {
    name: "clarinet",
    folder: "clarinet",
    valve: Valve::Reed,
    notes: 49.0..=94.0,
    scale: 50..=84,
    transposition: 2,
    ranges: &[
        (Feature::Blowing, 0.4..=0.82),
        (Feature::Embouchure, 0.14..=0.38),
        (Feature::Partial, 1.0..=3.0),
        (Feature::ClosingRate, 2.0..=35.0),
    ],
    bell: |settings| Ok(dimensions(settings)?.bell),
    bell_transmission,
    inverter: |settings| Ok(Box::new(ClarinetInverter::new(settings)?)),
    learn: sound_check::learn,
    #[cfg(feature = "app")]
    voice: |settings| Ok(Box::new(model::voice(bore(settings)?))),
    from_truth: |_, value, _| value,
    #[cfg(feature = "app")]
    paper_voice: |settings| Ok(Box::new(model::paper_voice(bore(settings)?))),
    phrase: include_str!("../../../config/scores/clarinet.toml"),
    #[cfg(feature = "app")]
    train: training::run,
};

pub const IN_A: Profile = Profile {
    name: "clarinet-a",
    notes: 48.0..=93.0,
    scale: 49..=83,
    transposition: 3,
    ..PROFILE
};

/// The user's clarinet, or else the built-in one.
fn dimensions(settings: &Settings) -> Result<Clarinet> {
    #[cfg(feature = "app")]
    if let Some(text) = &settings.dimensions {
        return Clarinet::parse(text);
    }
    Ok(match settings.instrument {
        Instrument::ClarinetA => Clarinet::in_a(),
        _ => Clarinet::in_b_flat(),
    })
}

fn bore(settings: &Settings) -> Result<Bore> {
    Ok(bore_of(settings, dimensions(settings)?))
}

fn bore_of(settings: &Settings, clarinet: Clarinet) -> Bore {
    let air = Air::at(settings.temperature);
    Bore::new(clarinet, air, settings.microphone_place())
}

/// With the measured bell, if there is one.
fn measured_bore(settings: &Settings, clarinet: Clarinet) -> Bore {
    let mut bore = bore_of(settings, clarinet);
    if let Some(bell) = &settings.bell {
        bore.fit_bell(bell);
    }
    bore
}

/// Before any sound check.
fn rig(settings: &Settings) -> Result<Rig> {
    Ok(Rig::usual(measured_bore(settings, dimensions(settings)?)))
}

fn bell_transmission(settings: &Settings) -> Result<Response> {
    let bore = bore(settings)?;
    let path = bore.clarinet.bell.length + bore.microphone.distance();
    Ok(Response::from_fn(40.0, RATE / 2.0, |hz| {
        let advance = Complex64::cis(bore.air.wavenumber(hz.into()) * path);
        narrow(bore.bell(hz.into()).transmission * advance)
    }))
}
