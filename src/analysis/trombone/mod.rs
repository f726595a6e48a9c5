//! The trombone's inverse.

use rustfft::num_complex::Complex32;

use super::Profile;
use super::paper::PaperInverter;
use crate::dsp::Response;
use crate::error::Error;

pub static PROFILE: Profile = Profile {
    name: "trombone",
    notes: 28.0..=77.0,
    ranges: &[],
    bell_transmission: |_| {
        Ok(Response::from_fn(20.0, 8000.0, |hz| {
            Complex32::new(0.0, hz * 1e-5)
        }))
    },
    inverter: |settings| Ok(Box::new(PaperInverter::new(settings)?)),
    voice: |_| Err(Error::failed("there is no model of the trombone")),
    train: |_| Ok(()),
};
