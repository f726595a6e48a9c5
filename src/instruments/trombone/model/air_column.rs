//! The instrument as the lips feel it, sample by sample.
//!
//! Smyth & Scott (2011), Figure 2, convolve the flow with the response at the mouthpiece. That
//! response is the train of echoes of eq. 3, and rings for a third of a second. Convolving with
//! its first echo alone, inside the loop, sums the same train at a tenth of the cost, and lets
//! the slide move while waves are under way.

use realfft::RealFftPlanner;
use rustfft::num_complex::Complex64;

use super::lips::{Embouchure, Lips, flow_through};
use super::{Bore, Dimensions, Lumped, Setting};
use crate::acoustics::duct::{Air, Termination};
use crate::dsp::simd::dot;

/// How long an echo lasts, in seconds: the longest round trip with a valve, and its tail.
const ECHO_SECONDS: f64 = 0.05;
/// The share of the band, at its top, over which a response fades out.
const FADE: f64 = 0.35;

/// A trombone's responses on a grid of frequencies, from which impulse responses are made.
pub struct Responses {
    trombone: Dimensions,
    air: Air,
    rate: f64,
    /// The length of an impulse response.
    taps: usize,
    /// The bell at each frequency of the grid, as far as the band reaches.
    bell: Vec<Termination>,
    /// The bore on that grid, without and with the valve; empty until needed.
    bores: [Vec<Bore>; 2],
    planner: RealFftPlanner<f64>,
}

impl Responses {
    /// Responses at `rate` Hz that end at `band` Hz, for a microphone at `distance` metres.
    pub fn new(trombone: &Dimensions, air: &Air, distance: f64, rate: f64, band: f64) -> Self {
        let taps = ((ECHO_SECONDS * rate) as usize).next_multiple_of(32);
        let horn = trombone.horn();
        let spacing = rate / (2 * taps) as f64;
        let bins = (band.min(0.5 * rate) / spacing) as usize;
        Self {
            trombone: *trombone,
            air: *air,
            rate,
            taps,
            bell: (0..bins)
                .map(|bin| horn.termination(air, distance, bin as f64 * spacing))
                .collect(),
            bores: Default::default(),
            planner: RealFftPlanner::new(),
        }
    }

    /// The wave that returns to the mouthpiece for an impulse that left it, last tap first.
    pub fn echo(&mut self, setting: Setting) -> Vec<f32> {
        let impedance = self.trombone.impedance(&self.air);
        self.impulse(setting.valve, |bore, _| {
            bore.entrance(setting.extension).reflection(impedance)
        })
    }

    /// The impulse response of `response`, which gets the bore and the frequency; last tap first.
    pub fn impulse(&mut self, valve: bool, response: impl Fn(&Bore, f64) -> Complex64) -> Vec<f32> {
        let size = 2 * self.taps;
        let hz = |bin: usize| bin as f64 * self.rate / size as f64;
        let bores = &mut self.bores[usize::from(valve)];
        if bores.is_empty() {
            let bore = |(bin, bell): (usize, &Termination)| {
                Bore::new(&self.trombone, &self.air, valve, *bell, hz(bin))
            };
            bores.extend(self.bell.iter().enumerate().map(bore));
        }
        let mut spectrum = vec![Complex64::ZERO; self.taps + 1];
        for (bin, bore) in bores.iter().enumerate() {
            let left = ((1.0 - bin as f64 / bores.len() as f64) / FADE).min(1.0);
            spectrum[bin] =
                response(bore, hz(bin)) * (left * left * (3.0 - 2.0 * left) / size as f64);
        }
        spectrum[0].im = 0.0;
        let mut samples = vec![0.0; size];
        self.planner
            .plan_fft_inverse(size)
            .process(&mut spectrum, &mut samples)
            .expect("the buffers were made for this transform");
        samples[..self.taps]
            .iter()
            .rev()
            .map(|&x| x as f32)
            .collect()
    }
}

/// A signal's latest samples in one piece, oldest first, to be convolved.
#[derive(Default)]
pub struct Past(Vec<f32>);

impl Past {
    /// Adds a sample, and convolves with `response`, whose last tap comes first.
    pub fn convolve(&mut self, sample: f64, response: &[f32]) -> f64 {
        let taps = response.len();
        if self.0.len() < taps {
            self.0.resize(taps, 0.0);
        } else if self.0.len() >= 4 * taps {
            self.0.drain(..3 * taps);
        }
        // Flushing the dying tail keeps denormal numbers out of the sum.
        self.0.push(if sample.abs() < 1e-9 {
            0.0
        } else {
            sample as f32
        });
        f64::from(dot(&self.0[self.0.len() - taps..], response))
    }
}

/// The mouthpiece at one moment, in Pa.
#[derive(Clone, Copy, Debug, Default)]
pub struct Cup {
    /// Z0 times the flow through the lips.
    pub flow: f64,
    /// The pressure in the cup.
    pub pressure: f64,
    /// The wave that leaves the mouthpiece for the bell.
    pub outgoing: f64,
}

/// Lips, mouthpiece and bore, coupled. The mouthpiece is stepped by the trapezoid rule.
pub struct AirColumn {
    rate: f64,
    /// Half a sample over the cup's compliance, over the throat's inertance, and the resistance
    /// of throat and bore together, all relative to Z0.
    per_compliance: f64,
    per_inertance: f64,
    resistance: f64,
    lips: Lips,
    cup: Cup,
    /// The wave that last came back to the mouthpiece.
    incoming: f64,
    sent: Past,
}

impl AirColumn {
    /// A silent instrument, at `rate` Hz.
    pub fn new(trombone: &Dimensions, air: &Air, rate: f64) -> Self {
        let (mouthpiece, z0) = (
            Lumped::new(&trombone.mouthpiece, air),
            trombone.impedance(air),
        );
        Self {
            rate,
            per_compliance: 0.5 / (rate * mouthpiece.compliance * z0),
            per_inertance: 0.5 * z0 / (rate * mouthpiece.inertance),
            resistance: 1.0 + mouthpiece.resistance / z0,
            lips: Lips::default(),
            cup: Cup::default(),
            incoming: 0.0,
            sent: Past::default(),
        }
    }

    /// One sample with `mouth` Pa behind the lips, into a bore with the given [`Responses::echo`].
    ///
    /// `turbulence` is the share by which eddies change the flow at this moment.
    pub fn blow(&mut self, set: &Embouchure, mouth: f64, turbulence: f64, echo: &[f32]) -> Cup {
        let opening =
            self.lips.advance(set, mouth, self.cup.pressure, self.rate) * (1.0 + turbulence);
        let swept = self.lips.swept(set, self.rate);
        self.drive(echo, |pressure, load| {
            swept + flow_through(opening, mouth - pressure - load * swept, load)
        })
    }

    /// One sample. `valve` gives the flow, knowing that the cup's pressure will be its first
    /// argument plus its second times that flow.
    pub(super) fn drive(&mut self, echo: &[f32], valve: impl FnOnce(f64, f64) -> f64) -> Cup {
        let before = self.cup;
        // Nothing returns at once, so the first tap is left out and the last sample sent will do.
        let incoming = self.sent.convolve(before.outgoing, &echo[..echo.len() - 1]);
        let was_in_throat = before.outgoing - self.incoming;
        // The throat's flow will be `coasting + yielding` times the cup's pressure.
        let friction = self.per_inertance * self.resistance;
        let yielding = self.per_inertance / (1.0 + friction);
        let coasting = was_in_throat * (1.0 - friction) / (1.0 + friction)
            + yielding * (before.pressure - 2.0 * (incoming + self.incoming));
        let relief = 1.0 + self.per_compliance * yielding;
        let shut = (before.pressure
            + self.per_compliance * (before.flow - was_in_throat - coasting))
            / relief;
        let load = self.per_compliance / relief;
        let flow = valve(shut, load);
        let pressure = shut + load * flow;
        self.incoming = incoming;
        self.cup = Cup {
            flow,
            pressure,
            outgoing: incoming + coasting + yielding * pressure,
        };
        self.cup
    }
}
