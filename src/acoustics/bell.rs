//! A measured bell, and where the microphone stands before it.

use std::fmt;
use std::str::FromStr;

use crate::dsp::Response;
use crate::error::{Error, Result};

/// A microphone's place, in metres from the centre of the bell's mouth.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Microphone {
    pub(crate) ahead: f64,
    pub(crate) aside: f64,
}

impl Microphone {
    const NEAREST: f64 = 0.005;
    const FARTHEST: f64 = 10.0;

    /// The place `ahead` along the bell's axis and `aside` from it, between 5 mm and 10 m away.
    pub fn new(ahead: f64, aside: f64) -> Result<Self> {
        let microphone = Self { ahead, aside };
        if (Self::NEAREST..=Self::FARTHEST).contains(&microphone.distance()) {
            return Ok(microphone);
        }
        Err(Error::usage(format!(
            "a microphone at {microphone} is not between {} and {} m from the bell; give metres, as in 0.07,0",
            Self::NEAREST,
            Self::FARTHEST
        )))
    }

    pub(crate) fn distance(self) -> f64 {
        self.ahead.hypot(self.aside)
    }
}

/// 7 cm away on the axis, as in the papers.
impl Default for Microphone {
    fn default() -> Self {
        Self {
            ahead: 0.07,
            aside: 0.0,
        }
    }
}

impl FromStr for Microphone {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text
            .split_once(',')
            .map(|(ahead, aside)| (ahead.trim().parse(), aside.trim().parse()))
        {
            Some((Ok(ahead), Ok(aside))) => Self::new(ahead, aside),
            _ => Err(Error::usage("expected AHEAD,ASIDE in metres, as in 0.07,0")),
        }
    }
}

impl fmt::Display for Microphone {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{},{}", self.ahead, self.aside)
    }
}

/// A bell as the tube rig measures it (Smyth & Abel 2012, section IV A).
///
/// A measurement's leading delay is arbitrary, so each response has time zero at its own peak.
#[derive(Clone, Debug, PartialEq)]
pub struct Bell {
    /// T_B: pressure at the microphone per unit wave entering the bell.
    pub(crate) transmission: Response,
    /// R_B: the wave that returns per unit wave entering the bell.
    pub(crate) reflection: Option<Response>,
    /// Where the microphone stood for T_B, if that was recorded.
    pub(crate) microphone: Option<Microphone>,
}

impl Bell {
    /// A bell from the impulse response of its transmission, at `rate` Hz and with any leading delay.
    pub fn new(transmission: &[f32], rate: u32) -> Result<Self> {
        Ok(Self {
            transmission: response(transmission, rate)?,
            reflection: None,
            microphone: None,
        })
    }

    /// Adds the impulse response of the bell's reflection.
    pub fn with_reflection(self, reflection: &[f32], rate: u32) -> Result<Self> {
        Ok(Self {
            reflection: Some(response(reflection, rate)?),
            ..self
        })
    }
}

fn response(impulse: &[f32], rate: u32) -> Result<Response> {
    if !(8000..=768_000).contains(&rate) {
        return Err(Error::failed(format!(
            "a bell's response at {rate} Hz is outside 8 to 768 kHz"
        )));
    }
    if !impulse.iter().all(|sample| sample.abs() < 1e6) {
        return Err(Error::failed(
            "the bell's response holds samples that are huge or not numbers; measure it again",
        ));
    }
    if impulse.iter().all(|sample| sample.abs() < 1e-7) {
        return Err(Error::failed(
            "the bell's response is silent; measure it again",
        ));
    }
    Ok(Response::from_impulse(impulse, rate))
}
