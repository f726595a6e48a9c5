//! A take with something on the tube's end: that thing's reflection and transmission.

use rustfft::num_complex::Complex64;

use super::echoes::{Echoes, WANTED};
use super::fault::{Channel, Fault, Warning};
use super::spectrum::{Band, Spectrum, delay, mean};
use super::tube::{MIDDLE, Tube};
use super::{Sweep, SweepTake, filter};
use crate::acoustics::duct::{Junction, Termination};

/// How the thing on the end is joined and heard.
#[derive(Clone, Copy, Debug)]
pub struct Fitting {
    /// The radius of its small end, in metres.
    pub radius: f64,
    /// The outside channel's gain over the inside one's; `None` if the thing is closed.
    pub outside_gain: Option<f64>,
}

/// A bell, a cone or the open end, as measured.
#[derive(Clone, Debug)]
pub struct End {
    /// R: the wave that comes back, per unit wave entering.
    pub reflection: Spectrum,
    /// T: the pressure at the outside microphone, per unit wave entering; 0 if closed.
    pub transmission: Spectrum,
    /// The frequencies at which these can be trusted.
    pub band: Band,
    /// What may have spoilt the take.
    pub doubts: Vec<Warning>,
    rate: u32,
}

impl End {
    /// Measures what is on the end of `tube` in `take`.
    ///
    /// The papers divide single arrivals (Smyth & Scott 2011, eq. 13 and 14), but a trombone bell
    /// still rings when the next one comes. So this solves their eq. 1 and 2, the sums of all
    /// arrivals, for R and T. Each take is divided by its own first arrival, which removes σ and
    /// that take's gain and sound-card delay.
    pub fn measure(
        sweep: &Sweep,
        take: &SweepTake,
        tube: &Tube,
        fitting: Fitting,
    ) -> Result<Self, Fault> {
        let (spacing, size) = (tube.spacing, tube.size);
        let inside = Echoes::heard_by(Channel::Inside, sweep, take)?;
        let outside = fitting
            .outside_gain
            .map(|gain| outside_echoes(sweep, take, &inside, spacing).map(|echoes| (echoes, gain)))
            .transpose()?;
        let mut band = tube
            .band
            .within(inside.clear_band(0, spacing, size, tube.band)?);

        let whole = size as isize / 2;
        let speaker = inside.window(0, spacing, size);
        let change = speaker.map(|hz, now| now / tube.speaker.at(hz));
        if !is_gain_and_delay(&change, band.within(WANTED)) {
            return Err(Fault::UnlikeClosed);
        }
        let returned = inside.window(0, whole, size).map(|hz, heard| {
            let speaker = speaker.at(hz);
            (heard - speaker) / (speaker + tube.speaker_reflection.at(hz) * heard)
        });
        let radiated = match &outside {
            Some((echoes, gain)) => {
                band = band.within(echoes.clear_band(0, spacing, size, tube.band)?);
                let heard = echoes.response.window(inside.start, whole, size);
                heard.map(|hz, heard| heard / (gain * speaker.at(hz)))
            }
            None => speaker.map(|_, _| Complex64::ZERO),
        };
        let step_back = Junction::between(fitting.radius, tube.plan.radius);
        let termination = |hz: f64| {
            let returned = returned.at(hz);
            let entering = tube.one_way(hz) / (1.0 - tube.speaker_reflection.at(hz) * returned);
            step_back.before(Termination {
                reflection: returned / tube.round_trip(hz),
                transmission: radiated.at(hz) / entering,
            })
        };

        let mut end = Self {
            reflection: speaker.map(|hz, _| termination(hz).reflection),
            transmission: speaker.map(|hz, _| termination(hz).transmission),
            band,
            doubts: Vec::new(),
            rate: sweep.rate(),
        };
        if end.is_inverted() {
            end.transmission = end.transmission.map(|_, value| -value);
            end.doubts.push(Warning::Inverted);
        }
        if is_coloured(&change) {
            end.doubts.push(Warning::SpeakerChanged);
        }
        if band.low > WANTED.low || band.high < WANTED.high {
            end.doubts.push(Warning::NarrowBand(band));
        }
        Ok(end)
    }

    /// R and T of an open end as impulse responses, both delayed by [`super::LEAD_SECONDS`].
    pub fn impulse_responses(&self) -> [Vec<f32>; 2] {
        [
            filter::reflection(&self.reflection, self.band, self.rate),
            filter::transmission(&self.transmission, self.band, self.rate),
        ]
    }

    /// At low frequency any opening radiates jω times a delayed wave, never its negative.
    fn is_inverted(&self) -> bool {
        let octave = Band::new(self.band.low, 2.0 * self.band.low);
        let late = self.transmission.group_delay(octave, self.band.low / 4.0);
        let at_once = self
            .transmission
            .over(octave)
            .map(|(hz, value)| value / delay(late, hz));
        mean(at_once.map(|value| value.im)) < 0.0
    }
}

/// The outside microphone's gain over the inside one's, from a take with both side by side.
pub fn microphone_gain(sweep: &Sweep, take: &SweepTake) -> Result<f64, Fault> {
    let inside = Echoes::heard_by(Channel::Inside, sweep, take)?;
    let outside = Echoes::heard_by(Channel::Outside, sweep, take)?;
    let length = inside.response.count(0.01);
    if (outside.start - inside.start).abs() > length / 10 {
        return Err(Fault::NotSideBySide);
    }
    let size = (4 * length as usize).next_power_of_two();
    let limits = WANTED.within(sweep.band());
    let band = (inside.clear_band(0, length, size, limits)?)
        .within(outside.clear_band(0, length, size, limits)?);
    let reference = inside.window(0, length, size);
    let ratio = outside
        .response
        .window(inside.start, length, size)
        .map(|hz, heard| heard / reference.at(hz));
    Ok(ratio.median_size(band.within(MIDDLE)))
}

/// Sound reaches the outside microphone at least half a round trip after the inside one.
fn outside_echoes(
    sweep: &Sweep,
    take: &SweepTake,
    inside: &Echoes,
    spacing: isize,
) -> Result<Echoes, Fault> {
    let outside = Echoes::heard_by(Channel::Outside, sweep, take)?;
    match outside.start - inside.start {
        lag if lag < -spacing / 4 => Err(Fault::Swapped),
        lag if lag < spacing / 4 => Err(Fault::SameMicrophone),
        _ => Ok(outside),
    }
}

/// Whether the ratio of two first arrivals is, within a quarter, a mere gain and delay over `band`.
/// Samples lost during a sweep move the frequencies after them to another time.
fn is_gain_and_delay(change: &Spectrum, band: Band) -> bool {
    let late = change.group_delay(band, 500.0);
    let points = change
        .over(band)
        .map(|(hz, change)| (hz, change / delay(late, hz)));
    let gain =
        points.clone().map(|point| point.1).sum::<Complex64>() / points.clone().count() as f64;
    // Weights of 1/f count each octave alike.
    let weight = |is_off: bool| {
        let alike = points
            .clone()
            .filter(|(_, x)| ((x / gain - 1.0).norm() > 0.25) == is_off);
        alike.map(|(hz, _)| hz.recip()).sum::<f64>()
    };
    weight(true) < 0.05 * weight(false)
}

/// Whether that ratio's size strays by more than 5 % on average.
fn is_coloured(change: &Spectrum) -> bool {
    let gain = change.median_size(MIDDLE);
    mean(
        change
            .over(MIDDLE)
            .map(|(_, change)| (change.norm() / gain - 1.0).abs()),
    ) > 0.05
}
