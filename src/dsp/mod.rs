//! Signal processing that knows nothing of instruments.

mod biquad;
pub mod complex;
mod fir;
pub mod fractional;
mod harmonics;
mod history;
pub mod least_squares;
pub mod network;
mod quantile;
mod resample;
mod response;
pub mod simd;
pub mod symmetric;
mod thinned;
pub mod units;

pub use biquad::Biquad;
pub use fir::{HarmonicFilter, MorphingFir};
pub use harmonics::{HarmonicAnalyser, angle_between, periodicity};
pub use history::History;
pub use quantile::{median, quantiles};
pub use resample::Resampler;
pub use response::Response;
pub use thinned::Thinned;
