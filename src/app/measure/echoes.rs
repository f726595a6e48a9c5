//! A take's impulse responses, checked, and the band in which they stand clear of the noise.

use super::fault::{Channel, Fault};
use super::response::SweepResponse;
use super::spectrum::{Band, Spectrum, mean};
use super::{Sweep, SweepTake};
use crate::dsp::units::power_to_db;

/// The band that a measurement should cover.
pub const WANTED: Band = Band::new(200.0, 7000.0);
/// The band without which it is of no use.
const NEEDED: Band = Band::new(700.0, 2500.0);
/// A frequency counts as measured when the signal is this many times the noise: a 5 % error.
const CLEAR_RATIO: f64 = 20.0;
/// A channel whose peak is below this, −80 dBFS, is silent.
const SILENCE: f32 = 1e-4;

/// One microphone's impulse response, with the sample at which its first window opens.
#[derive(Clone, Debug)]
pub struct Echoes {
    pub response: SweepResponse,
    pub start: isize,
    pub channel: Channel,
}

impl Echoes {
    /// The echoes in one channel of a take.
    pub fn heard_by(channel: Channel, sweep: &Sweep, take: &SweepTake) -> Result<Self, Fault> {
        let recording = take.channel(channel);
        SweepTake::check_size(recording, take.rate, SweepTake::LONGEST_SECONDS)?;
        if take.rate != sweep.rate() {
            return Err(Fault::OtherRate {
                take: take.rate,
                sweep: sweep.rate(),
            });
        } else if recording.is_empty() && channel == Channel::Outside {
            return Err(Fault::Mono);
        } else if take.clips(channel) {
            return Err(Fault::Clipping(channel));
        }
        let response = sweep.deconvolve(recording);
        let Some(start) = response.first_arrival() else {
            return Err(if take.peak(channel) < SILENCE {
                Fault::Silent(channel)
            } else {
                Fault::SweepNotHeard(channel)
            });
        };
        // The sweep's first and last hundredths lie outside any band that the tube can use.
        let length = sweep.sounding_length() as isize;
        if start < -length / 100 || start + length - length / 100 > recording.len() as isize {
            return Err(Fault::CutShort);
        }
        Ok(Self {
            response,
            start,
            channel,
        })
    }

    /// The spectrum of `length` samples that begin `after` samples from the first arrival.
    pub fn window(&self, after: isize, length: isize, size: usize) -> Spectrum {
        self.response.window(self.start + after, length, size)
    }

    /// The band within `limits` in which such a window stands clear of the noise.
    pub fn clear_band(
        &self,
        after: isize,
        length: isize,
        size: usize,
        limits: Band,
    ) -> Result<Band, Fault> {
        let signal = self.window(after, length, size);
        let noise = self.response.noise(self.start, length, size);
        let ratio = |third: &Band| {
            let power =
                |spectrum: &Spectrum| mean(spectrum.over(*third).map(|(_, x)| x.norm_sqr()));
            (power(&signal) / (power(&noise) + f64::MIN_POSITIVE)).sqrt()
        };
        let thirds: Vec<Band> = std::iter::successors(Some(limits.low), |low| Some(low * 1.26))
            .take_while(|low| *low < limits.high)
            .map(|low| Band::new(low, low * 1.26).within(limits))
            .collect();
        // The longest run of clear thirds of an octave; a single one lost to hum does not end it.
        let clear: Vec<&Band> = thirds
            .iter()
            .filter(|third| ratio(third) >= CLEAR_RATIO)
            .collect();
        let longest = clear
            .chunk_by(|below, above| above.low < 1.3 * below.high)
            .max_by_key(|run| run.len())
            .map(|run| Band::new(run[0].low, run[run.len() - 1].high));
        longest
            .filter(|band| band.within(NEEDED) == NEEDED)
            .ok_or_else(|| {
                let needed = thirds
                    .iter()
                    .filter(|third| third.high > NEEDED.low && third.low < NEEDED.high);
                let worst = needed
                    .min_by(|a, b| ratio(a).total_cmp(&ratio(b)))
                    .unwrap_or(&NEEDED);
                Fault::Noisy {
                    channel: self.channel,
                    hz: (worst.low * worst.high).sqrt(),
                    decibels: power_to_db(ratio(worst).powi(2) as f32),
                }
            })
    }
}
