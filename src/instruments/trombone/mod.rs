//! The trombone's inverse.
//!
//! A network trained on the physical model takes a [`reading`] of each tone. With it, [`flow`]
//! undoes the [`bell`], the [`steepening`] and the [`round_trip`], and [`gains`] turns the result
//! into a filter. [`slide`] and [`breath`] follow the player over time.

mod bell;
mod breath;
mod clues;
mod flow;
mod gains;
mod inverter;
mod model;
mod reading;
mod round_trip;
mod slide;
mod steadiness;
mod steepening;
mod training;

use inverter::TromboneInverter;

use crate::acoustics::duct::Air;
use crate::analysis::{Feature, RATE, Valve};
use crate::dsp::complex::{narrow, widen};
use crate::error::Result;
use crate::instruments::trombone::model::{Dimensions, Trombonist};
use crate::instruments::{Profile, Settings};

/// What `windpulse train trombone` has made.
const NETWORKS: &[u8] = include_bytes!("network.bin");

pub const PROFILE: Profile = Profile {
    name: "trombone",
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
    voice: |settings| {
        let distance = settings.microphone_place().distance();
        let air = Air::at(settings.temperature);
        Ok(Box::new(Trombonist::new(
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
    paper_voice: |settings| (PROFILE.voice)(settings),
    phrase: include_str!("../../../config/scores/trombone.toml"),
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
        Some(text) => Dimensions::parse(text)?,
        None => Dimensions::default(),
    };
    Ok(if settings.f_attachment {
        trombone.with_attachment()
    } else {
        trombone
    })
}
