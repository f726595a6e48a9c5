//! The closed take: the loudspeaker and the walls, from the first three arrivals.

use std::f64::consts::TAU;
use std::ops::RangeInclusive;

use rustfft::num_complex::Complex64;

use super::echoes::Echoes;
use super::fault::{Channel, Fault, Warning};
use super::spectrum::{Band, Spectrum, delay, mean};
use super::{Sweep, SweepTake};
use crate::acoustics::duct::{Air, wall_loss};

/// The temperatures, in °C, that can excuse a length when none is given.
const ROOM_CELSIUS: RangeInclusive<f64> = 5.0..=40.0;
/// How far a given temperature may be from the echoes': 1.5 % of the length.
const CELSIUS_TOLERANCE: f64 = 9.0;
/// Where a loudspeaker is strong and the waves are plane in any tube of an instrument's size.
pub const MIDDLE: Band = Band::new(500.0, 3000.0);

/// The tube as the user describes it.
#[derive(Clone, Copy, Debug)]
pub struct TubePlan {
    /// From the loudspeaker to the far end, in metres.
    pub length: f64,
    /// Inside, in metres.
    pub radius: f64,
    /// The air's temperature, if it was taken.
    pub celsius: Option<f64>,
}

impl TubePlan {
    /// The lengths, in metres, whose echoes can be told apart and found.
    pub const LENGTHS: RangeInclusive<f64> = 0.5..=10.0;
    /// The radii, in metres, whose echoes are strong enough and plane.
    pub const RADII: RangeInclusive<f64> = 0.003..=0.025;
}

/// The tube as measured.
#[derive(Clone, Debug)]
pub struct Tube {
    /// As it was described.
    pub plan: TubePlan,
    /// The temperature that the echoes give, if the length is exact.
    pub celsius: f64,
    /// The time between echoes.
    pub round_trip_seconds: f64,
    /// σ: the wave that the loudspeaker sends, as its microphone hears it.
    pub speaker: Spectrum,
    /// ρ: the reflection from the loudspeaker.
    pub speaker_reflection: Spectrum,
    /// λ²: the wall loss of a round trip, without its delay.
    pub loss: Spectrum,
    /// The frequencies at which these can be trusted.
    pub band: Band,
    /// The impulse response over four round trips, from just before the first arrival.
    pub arrivals: Vec<f64>,
    /// What may have spoilt the take.
    pub doubts: Vec<Warning>,
    /// The length of an arrival's window, in samples.
    pub(super) spacing: isize,
    /// The length of every transform, in samples.
    pub(super) size: usize,
}

impl Tube {
    /// Measures the tube from a take with its far end capped.
    pub fn measure(sweep: &Sweep, closed: &SweepTake, plan: TubePlan) -> Result<Self, Fault> {
        let echoes = inside_echoes(sweep, closed)?;
        let spacing = echo_spacing(&echoes);
        let size = (32 * spacing as usize).next_power_of_two();
        let spacing_seconds = spacing as f64 / f64::from(sweep.rate());
        // The first mode that is not plane starts at ka = 1.84.
        let plane = 1.84 * Air::default().speed / (TAU * plan.radius);
        let limits = Band::new(1.0 / spacing_seconds, plane.min(12_000.0)).within(sweep.band());
        echoes.clear_band(0, spacing, size, limits)?;

        // Smyth & Abel (2009), eq. 24 to 26, arranged so that nothing is divided by a small ρ.
        let [first, second, third] = [0, 1, 2].map(|n| echoes.window(n * spacing, spacing, size));
        let decay = third.map(|hz, third| third / second.at(hz));
        let trip = second.map(|hz, second| second / first.at(hz) - decay.at(hz));
        let speaker_reflection = decay.map(|hz, decay| decay / trip.at(hz));

        // The walls slow the wave a little, so the peaks are further apart than 2L/c.
        let air = Air::default();
        let excess = trip
            .map(|hz, trip| trip / wall_loss(&air, plan.radius, air.speed * spacing_seconds, hz));
        let late = excess.group_delay(MIDDLE, 200.0);
        let agreement = mean(
            excess
                .over(MIDDLE)
                .map(|(hz, x)| (x / delay(late, hz)).re.clamp(-1.0, 1.0)),
        );
        if agreement < 0.4 {
            return Err(Fault::NotClosed);
        }
        let round_trip_seconds = spacing_seconds + late;

        let mut tube = Self {
            plan,
            celsius: temperature(plan, round_trip_seconds)?,
            round_trip_seconds,
            speaker: first,
            speaker_reflection,
            loss: trip.map(|hz, trip| trip / delay(late, hz)),
            band: echoes.clear_band(spacing, spacing, size, limits)?,
            arrivals: (0..4 * spacing)
                .map(|n| echoes.response.at(echoes.start + n))
                .collect(),
            doubts: Vec::new(),
            spacing,
            size,
        };
        tube.band.low = tube.lowest_sound_hz();
        tube.doubts = tube.find_doubts();
        Ok(tube)
    }

    /// The air in the tube.
    pub fn air(&self) -> Air {
        Air::at(self.celsius)
    }

    /// λ² as theory has it.
    pub fn theoretical_loss(&self, hz: f64) -> Complex64 {
        wall_loss(&self.air(), self.plan.radius, 2.0 * self.plan.length, hz)
    }

    /// The measured trip to the far end and back, delay included.
    pub(super) fn round_trip(&self, hz: f64) -> Complex64 {
        self.loss.at(hz) * delay(self.round_trip_seconds, hz)
    }

    /// The measured trip to the far end: the root of the round trip that is nearer to theory.
    pub(super) fn one_way(&self, hz: f64) -> Complex64 {
        let theory = wall_loss(&self.air(), self.plan.radius, self.plan.length, hz);
        theory
            * (self.loss.at(hz) / (theory * theory)).sqrt()
            * delay(self.round_trip_seconds / 2.0, hz)
    }

    /// Low down, the windows cut the loudspeaker's ringing short, and λ² parts from theory.
    fn lowest_sound_hz(&self) -> f64 {
        self.loss
            .over(Band::new(self.band.low, MIDDLE.low))
            .filter(|(hz, loss)| (loss / self.theoretical_loss(*hz) - 1.0).norm() > 0.2)
            .last()
            .map_or(self.band.low, |(hz, _)| hz)
    }

    fn find_doubts(&self) -> Vec<Warning> {
        let mut doubts = Vec::new();
        // Attenuation goes as 1/radius. The 2009 paper's own tube lost a little more than theory.
        let attenuation = self
            .loss
            .map(|hz, loss| (loss.norm().ln() / self.theoretical_loss(hz).norm().ln()).into());
        let excess = attenuation.median_size(MIDDLE);
        if !(0.7..1.5).contains(&excess) {
            doubts.push(Warning::WallLoss {
                radius: self.plan.radius / excess,
            });
        }
        let first = &self.arrivals[..self.spacing as usize];
        let energy = |samples: &[f64]| samples.iter().map(|x| x * x).sum::<f64>();
        if energy(&first[first.len() * 4 / 5..]) > 1e-4 * energy(first) {
            doubts.push(Warning::Overlap);
        }
        doubts
    }
}

/// The closed tube is silent outside, so a sweep that is much louder on channel 2 means a swap.
fn inside_echoes(sweep: &Sweep, closed: &SweepTake) -> Result<Echoes, Fault> {
    let inside = Echoes::heard_by(Channel::Inside, sweep, closed);
    let inside_peak = match &inside {
        Ok(echoes) => echoes.response.peak(),
        Err(Fault::Silent(_) | Fault::SweepNotHeard(_)) => 0.0,
        Err(_) => return inside,
    };
    match Echoes::heard_by(Channel::Outside, sweep, closed) {
        Ok(outside) if outside.response.peak() > 3.0 * inside_peak => Err(Fault::Swapped),
        _ => inside,
    }
}

/// The lag in samples at which the response is most like its own first two milliseconds.
fn echo_spacing(echoes: &Echoes) -> isize {
    let Echoes {
        response, start, ..
    } = echoes;
    let lag = |length: f64| response.count(2.0 * length / Air::default().speed);
    let likeness = |lag: &isize| -> f64 {
        let pulse = *start..start + response.count(0.002);
        pulse.map(|n| response.at(n) * response.at(n + lag)).sum()
    };
    let shortest = lag(0.9 * TubePlan::LENGTHS.start());
    (shortest..lag(1.1 * TubePlan::LENGTHS.end()))
        .max_by(|a, b| likeness(a).total_cmp(&likeness(b)))
        .unwrap_or(shortest)
}

/// The temperature at which the stated length gives this round trip, if it is believable.
fn temperature(plan: TubePlan, round_trip_seconds: f64) -> Result<f64, Fault> {
    let celsius = Air::celsius_for_speed(2.0 * plan.length / round_trip_seconds);
    let believable = plan.celsius.map_or(ROOM_CELSIUS, |given| {
        given - CELSIUS_TOLERANCE..=given + CELSIUS_TOLERANCE
    });
    if believable.contains(&celsius) {
        Ok(celsius)
    } else {
        Err(Fault::WrongLength {
            stated: plan.length,
            heard: Air::at(plan.celsius.unwrap_or(22.0)).speed * round_trip_seconds / 2.0,
        })
    }
}
