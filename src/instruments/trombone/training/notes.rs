//! Steady notes by random players on random trombones, with all that is true of them.

use std::f64::consts::TAU;

use fastrand::Rng;
use realfft::RealFftPlanner;
use rustfft::num_complex::{Complex32, Complex64};

use super::player::{random_lips, random_pulse, steady_period};
use crate::acoustics::duct::{Air, Horn, Termination};
use crate::analysis::RATE;
use crate::dsp::HarmonicAnalyser;
use crate::dsp::complex::{narrow, widen};
use crate::dsp::simd::{extremes, sum_harmonics};
use crate::instruments::trombone::TOP_HZ;
use crate::instruments::trombone::bell::BellModel;
use crate::instruments::trombone::inverse::Harmonics;
use crate::instruments::trombone::model::{
    AirColumn, Bore, Cylinders, Dimensions, Embouchure, PARTIALS, Responses, Series, Setting, haste,
};
use crate::instruments::trombone::outputs::{QUANTITIES, Quantity};
use crate::instruments::trombone::rig::{FLARE, Rig, WALL_LOSS};
use crate::instruments::trombone::round_trip::TunedBore;
use crate::training::Chance;

/// How often each partial is tried. The high ones speak more easily, and are played less.
const PARTIAL_DRAWS: [usize; 25] = [
    1, 1, 2, 2, 2, 2, 3, 3, 3, 4, 4, 4, 5, 5, 5, 6, 6, 6, 7, 8, 8, 9, 10, 11, 12,
];
/// The share of the tries in which the flow is prescribed instead of blown.
const PRESCRIBED: f64 = 0.17;
/// How long a note is played, and for how long at first the breath pulses to help it start.
const SECONDS: f64 = 0.4;
const HELP_SECONDS: f64 = 0.06;
/// Steepening is followed up to here, so that it is true below [`TOP_HZ`].
const BURGERS_TOP_HZ: f64 = 10_000.0;
const BURGERS_HARMONICS: usize = 120;
/// The waveform error counts the flow up to here.
const JUDGED_TO_HZ: f64 = 4000.0;
/// T_B differs only by a gain and a delay from one distance to another, so one will do.
const DISTANCE: f64 = 0.1;
/// Z0 times the peak flow, over the breath's pressure, that no player exceeds: at 4 kPa it is
/// 3.7 litres a second.
const LARGEST_FLOW: f64 = 2.5;

#[derive(Clone, Copy)]
pub struct Played {
    pub f0: f32,
    /// At a flat microphone in the open air.
    pub sound: Harmonics,
    /// Of unit size.
    pub flow: Harmonics,
    /// On the network's scale, where a note alone has them.
    pub truth: [Option<f32>; QUANTITIES],
    pub warp: f32,
    /// The true instrument.
    pub rig: Rig,
    /// What the inverse takes its bell and walls to be, and what it works out from that.
    pub guess: Rig,
    pub bell_inverse: Harmonics,
    pub bore: TunedBore,
}

/// A trombone from a small tenor to a bass, in a cool or a warm room.
pub struct RandomTrombone {
    rig: Rig,
    trombone: Dimensions,
    air: Air,
    horn: Horn,
    responses: Responses,
    guess: Rig,
    guessed: BellModel,
    planner: RealFftPlanner<f64>,
}

/// A guess at `truth` that errs by `doubt` standard deviations, whatever it says.
pub fn guess_at(truth: f64, doubt: f64, random: &mut Rng) -> f64 {
    let known = 1.0 - doubt * doubt;
    known * truth + random.about(doubt * known.sqrt())
}

impl RandomTrombone {
    pub fn new(random: &mut Rng) -> Self {
        let usual = Dimensions::default().with_attachment();
        let mut trombone = usual;
        let calibre = random.between(0.88, 1.1);
        let Dimensions {
            upper_slide,
            outer_slide,
            crook,
            lower_slide,
            gooseneck,
            tuning_slide,
            bell,
            ..
        } = &mut trombone;
        bell.throat_radius *= random.between(0.9, 1.17);
        bell.length *= random.between(0.88, 1.12);
        bell.mouth_radius = random.between(0.092, 0.128);
        tuning_slide.end_radius = Some(bell.throat_radius * random.between(0.95, 1.1));
        for tube in [
            upper_slide,
            outer_slide,
            crook,
            lower_slide,
            gooseneck,
            tuning_slide,
        ] {
            tube.length *= random.between(0.93, 1.07);
            tube.radius *= calibre * random.between(0.98, 1.02);
        }
        let rig = Rig(std::array::from_fn(|_| random.about(1.0)));
        let (trombone, air) = (rig.trombone(&trombone), rig.air(random.between(18.0, 32.0)));

        let mut guess = Rig::of(&usual);
        for value in [FLARE, WALL_LOSS] {
            guess.0[value] = guess_at(rig.0[value], 0.7, random);
        }
        let mut guessed = guess.trombone(&usual);
        if random.happens(0.15) {
            (guessed.bell, guess.0[FLARE]) = (trombone.bell, rig.0[FLARE]);
        }
        Self {
            rig,
            trombone,
            air,
            horn: trombone.horn(),
            responses: Responses::new(&trombone, &air, DISTANCE, RATE.into(), 4500.0),
            guess,
            guessed: BellModel::new(&guessed, &guess.air(25.0), DISTANCE, None),
            planner: RealFftPlanner::new(),
        }
    }

    /// Tries a note, which may fail to speak or to settle.
    pub fn play(&mut self, random: &mut Rng) -> Option<Played> {
        let partial = PARTIAL_DRAWS[random.usize(..PARTIAL_DRAWS.len())];
        let series = Series {
            partial,
            valve: partial <= 2 && random.f64() < 0.2,
        };
        // A little beyond both ends of the slide, and more often near the closed end up high.
        let furthest = if partial > 6 { 0.25 } else { 0.44 };
        let stretch = random.between(-0.02, furthest) + if series.valve { 1.0 / 3.0 } else { 0.0 };
        let aim = partial as f64 * self.trombone.pedal / (1.0 + stretch);
        let setting = series.setting(&self.trombone, aim, |hz| self.bore(series.valve, hz));
        if random.happens(PRESCRIBED) {
            return self.prescribe(series, setting, aim, random);
        }
        let echo = self.responses.echo(setting);
        let (lips, flow, period) = (0..3).find_map(|_| {
            let lips = random_lips(random, aim);
            let flow = self.blow(&lips, aim, &echo);
            let period = steady_period(&flow, f64::from(RATE) / aim, lips.braced_for)?;
            let peak = flow[flow.len() / 2..].iter().copied().fold(0.0, f32::max);
            (f64::from(peak) < LARGEST_FLOW * lips.braced_for).then_some((lips, flow, period))
        })?;
        let flow = harmonics(&flow, period as f32);
        self.describe(series, setting, Some(&lips), RATE / period as f32, &flow)
    }

    /// A note near the resonance at `aim` Hz, whose flow has a random shape.
    fn prescribe(
        &mut self,
        series: Series,
        setting: Setting,
        aim: f64,
        random: &mut Rng,
    ) -> Option<Played> {
        let spread = random.ratio(0.04, 0.5);
        let f0 = aim * (1.0 + random.about(spread) / (TAU * series.partial as f64));
        let (pulse, cycles) = (random_pulse(random), f0 as f32 / RATE);
        let samples: Vec<_> = (0..1700_u16)
            .map(|n| pulse((f32::from(n) * cycles).fract()))
            .collect();
        let flow = harmonics(&samples, cycles.recip());
        let cup = self.cup(setting, f0 as f32, &flow);
        let scale = random.ratio(300.0, 12_000.0) as f32 / cup.size();
        let flow = flow.iter().map(|harmonic| harmonic * scale).collect();
        self.describe(series, setting, None, f0 as f32, &flow)
    }

    fn bell(&self, hz: f64) -> Termination {
        self.horn.termination(&self.air, DISTANCE, hz)
    }

    fn bore(&self, valve: bool, hz: f64) -> Bore {
        Bore::new(&self.trombone, &self.air, valve, self.bell(hz), hz)
    }

    /// The pressure that a `flow` makes in the cup.
    fn cup(&self, setting: Setting, f0: f32, flow: &Harmonics) -> Harmonics {
        flow.filtered(f0, |hz| {
            narrow((self.bore(setting.valve, hz.into())).at_mouthpiece(setting.extension))
        })
    }

    /// The flow through the lips.
    fn blow(&self, lips: &Embouchure, aim: f64, echo: &[f32]) -> Vec<f32> {
        let rate = f64::from(RATE);
        let mut column = AirColumn::new(&self.trombone, &self.air, rate);
        let sample = |n: u32| {
            let time = f64::from(n) / rate;
            let help = if time < HELP_SECONDS {
                (TAU * aim * time).cos()
            } else {
                0.0
            };
            column
                .blow(lips, lips.braced_for * (1.0 - help), 0.0, echo)
                .flow as f32
        };
        (0..(SECONDS * rate) as u32).map(sample).collect()
    }

    /// The lag at `f0`, unless the lips have left the partial aimed at for one that is not played.
    fn lag(&self, aimed: Series, setting: Setting, f0: f64) -> Option<f64> {
        let tuned = self.bore(setting.valve, f0 * aimed.tuned_harmonic() as f64);
        let lag = -tuned.round_trip(setting.extension).arg();
        let surplus = setting.extension - aimed.setting(&self.trombone, f0, |_| tuned).extension;
        let skipped = (surplus / tuned.extension_for_phase(TAU)).round() as isize;
        let partial = aimed.partial.checked_add_signed(skipped)?;
        let left_pedal = skipped != 0 && aimed.partial.min(partial) == 1;
        (!left_pedal && (1..=PARTIALS).contains(&partial) && lag.abs() < 2.7).then_some(lag)
    }

    /// Sends a steady flow through the nonlinear bore, and notes the truth.
    fn describe(
        &mut self,
        aimed: Series,
        setting: Setting,
        lips: Option<&Embouchure>,
        f0: f32,
        flow: &Harmonics,
    ) -> Option<Played> {
        let (hz, mouthpiece) = (f64::from(f0), self.rig.cup());
        let lag = self.lag(aimed, setting, hz)?;
        let passed = (self.cup(setting, f0, flow)).filtered(f0, |hz| mouthpiece.passes(hz).into());
        let mut cup: Vec<_> = passed.iter().copied().map(widen).collect();
        let count = ((BURGERS_TOP_HZ / hz) as usize).min(BURGERS_HARMONICS);
        cup.resize(count, Complex64::ZERO);
        let (trombone, air) = (&self.trombone, &self.air);
        let heard =
            Cylinders::new(trombone, air, setting).far_field(hz, &cup, DISTANCE, &mut self.planner);
        let sound: Harmonics = (heard.pressure[..flow.len()].iter().copied().map(narrow)).collect();
        let pascals = f64::from(
            (sound.filtered(f0, |hz| {
                let hz = f64::from(hz);
                narrow(self.bore(false, hz).in_lower_slide() / self.bell(hz).transmission)
            }))
            .size(),
        );

        let judged = flow.iter().take((JUDGED_TO_HZ / hz) as usize);
        let judged: Harmonics = judged.copied().collect();
        let [share, offset] = closure(&judged).map(f64::from);
        let breath = lips.map(|lips| lips.braced_for);
        let brassiness = trombone.length(setting) / heard.shock_distance;
        let mut truth = [None; QUANTITIES];
        for (quantity, value) in [
            (Quantity::Lag, Some(lag)),
            (Quantity::Blowing, breath.map(|breath| breath / 1000.0)),
            (Quantity::Yield, breath.map(|breath| pascals / breath)),
            (Quantity::Brassiness, Some(brassiness)),
            (Quantity::Embouchure, lips.map(|it| it.resonance() / hz)),
            (Quantity::ClosureShare, Some(share)),
            (Quantity::ClosureOffset, Some(offset)),
        ] {
            truth[quantity as usize] = value.map(|value| quantity.encode(value as f32));
        }
        let ones: Harmonics = sound.iter().map(|_| Complex32::ONE).collect();
        // The analysis takes the position that players use, but can tell a pedal note.
        let usual = Series::usual(&self.guessed.trombone, hz);
        let series = [usual, aimed][usize::from(usual.partial.min(aimed.partial) == 1)];
        let is_finite = truth.iter().flatten().all(|value| value.is_finite());
        (is_finite && pascals.is_finite()).then(|| Played {
            f0,
            sound,
            flow: judged.iter().map(|x| x / judged.size()).collect(),
            truth,
            warp: (haste(air) * trombone.steepening_length(setting) * TAU * hz * pascals) as f32,
            rig: self.rig,
            guess: self.guess,
            bell_inverse: ones.filtered(f0, |hz| self.guessed.inverse(hz)),
            bore: TunedBore::new(&self.guessed, series, f0),
        })
    }
}

fn harmonics(flow: &[f32], period: f32) -> Harmonics {
    let (f0, mut analyser) = (RATE / period, HarmonicAnalyser::default());
    let count = (TOP_HZ / f0) as usize;
    Harmonics::in_band(f0, analyser.measure(flow, period, 0.05 * RATE, count))
}

/// The share and the offset of the longest stretch in which a flow lies low and still.
fn closure(flow: &[Complex32]) -> [f32; 2] {
    const POINTS: usize = 64;
    let (mut shape, step) = ([0.0; 2 * POINTS], TAU / POINTS as f64);
    sum_harmonics(flow, step, &mut shape);
    let (low, high) = extremes(&shape);
    let stretch = |start: usize| {
        let is_still = |&len: &usize| {
            let (least, most) = extremes(&shape[start..=start + len]);
            most - least < 0.05 * (high - low) && most - low < 0.35 * (high - low)
        };
        ((1..POINTS).take_while(is_still).count(), start)
    };
    let (len, start) = (0..POINTS).map(stretch).max().unwrap_or_default();
    let middle = Complex32::cis((start as f32 + 0.5 * len as f32) * step as f32);
    [len as f32 / POINTS as f32, (-flow[0] * middle).arg()]
}
