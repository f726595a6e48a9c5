//! Recovers the pulse of air through a clarinet's reed or a trombonist's lips from one microphone.
//!
//! An [`Analyser`] takes samples and gives a [`Frame`] of [`Feature`]s every 2.5 ms. It owns no
//! thread, clock, file or socket, so it can sit in any host.
//!
//! ```
//! use windpulse::{Analyser, Feature, Instrument, Settings};
//!
//! let mut analyser = Analyser::new(&Settings::new(Instrument::Clarinet), 48_000)?;
//! let tone: Vec<f32> = (0..24_000)
//!     .map(|n| 0.2 * (std::f32::consts::TAU * 220.0 * n as f32 / 48_000.0).sin())
//!     .collect();
//!
//! let mut f0 = 0.0;
//! for block in tone.chunks(256) {
//!     analyser.process(block, |frame| f0 = frame.get(Feature::F0));
//! }
//! assert!((f0 - 220.0).abs() < 0.5);
//! # Ok::<(), windpulse::Error>(())
//! ```

// The models that play, and the sound check, have only the application to call them.
#![cfg_attr(not(feature = "app"), allow(dead_code, unused_imports))]

mod acoustics;
mod analyser;
mod analysis;
#[cfg(feature = "app")]
mod app;
mod dsp;
mod error;
mod instruments;
#[cfg(feature = "app")]
mod training;

pub use acoustics::{Bell, Microphone};
pub use analyser::Analyser;
pub use analysis::{Feature, Frame, NoteEvent, Polarity};
#[cfg(feature = "app")]
#[doc(hidden)]
pub use app::cli::main;
pub use error::Error;
pub use instruments::{Instrument, Method, Settings};
