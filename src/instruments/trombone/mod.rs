//! The trombone.
//!
//! The [`inverse`] undoes the [`rig`]'s colour, the [`bell`], the [`steepening`] and the
//! [`round_trip`]. A neural network trained on the physical [`model`] chooses its few parameters,
//! the lips' [`closure`] refines them, and [`mean_tone`] turns the result into a filter. [`slide`]
//! and [`breath`] follow the player over time, and the [`sound_check`] measures the rig.

mod bell;
mod breath;
mod closure;
mod estimator;
mod inputs;
mod inverse;
mod inverter;
mod mean_tone;
mod model;
mod outputs;
mod rig;
mod round_trip;
mod slide;
mod sound_check;
mod steadiness;
mod steepening;
#[cfg(test)]
mod tests;
#[cfg(feature = "app")]
mod training;

use inverter::TromboneInverter;
use model::Dimensions;

use crate::acoustics::duct::Air;
use crate::analysis::{Feature, RATE, Valve};
use crate::dsp::network::Network;
use crate::error::Result;
use crate::instruments::{Instrument, Profile, Settings};

/// Harmonics above this are left out: noise hides them.
const TOP_HZ: f32 = 5600.0;

pub const PROFILE: Profile = Profile {
    name: "trombone",
    folder: "trombone",
    valve: Valve::Lips,
    notes: 28.0..=77.0,
    scale: 40..=70,
    transposition: 0,
    ranges: &[
        (Feature::Blowing, 0.5..=12.0),
        (Feature::Embouchure, 0.6..=1.2),
        (Feature::Brassiness, 0.0..=3.0),
        (Feature::ClosingRate, 2.0..=12.0),
    ],
    bell: |settings| Ok(dimensions(settings)?.bell),
    bell_transmission: |settings| {
        let (trombone, air) = (dimensions(settings)?, Air::at(settings.temperature));
        let distance = settings.microphone_place().distance();
        Ok(bell::modelled_transmission(
            &trombone,
            &air,
            distance,
            0.5 * RATE,
        ))
    },
    inverter: |settings| {
        Ok(Box::new(TromboneInverter::new(
            &dimensions(settings)?,
            settings,
        )))
    },
    learn: |settings, notes, progress| {
        let trombone = dimensions(settings)?;
        Ok(sound_check::learn(&trombone, settings, notes, progress))
    },
    #[cfg(feature = "app")]
    voice: |settings| {
        let distance = settings.microphone_place().distance();
        let air = Air::at(settings.temperature);
        Ok(Box::new(model::Trombonist::new(
            &dimensions(settings)?,
            &air,
            distance,
        )))
    },
    // Tables of truth have the mouth pressure in pascals, and the lips' resonance in Hz.
    from_truth: |feature, value, f0| match feature {
        Feature::Blowing => value / 1000.0,
        _ => value / f0,
    },
    #[cfg(feature = "app")]
    paper_voice: |settings| (PROFILE.voice)(settings),
    phrase: include_str!("../../../config/scores/trombone.toml"),
    #[cfg(feature = "app")]
    train: || Ok(training::train()),
};

pub const BASS: Profile = Profile {
    name: "bass-trombone",
    notes: 24.0..=74.0,
    scale: 36..=65,
    ..PROFILE
};

/// The user's trombone, or else the built-in one.
fn dimensions(settings: &Settings) -> Result<Dimensions> {
    let trombone = match &settings.dimensions {
        #[cfg(feature = "app")]
        Some(text) => Dimensions::parse(text)?,
        _ if settings.instrument == Instrument::BassTrombone => Dimensions::bass(),
        _ => Dimensions::default(),
    };
    Ok(if settings.f_attachment {
        trombone.with_attachment()
    } else {
        trombone
    })
}

/// What `windpulse train trombone` has made.
fn network() -> Network {
    Network::from_bytes(include_bytes!("network.bin")).expect("the built-in network is tested")
}
