//! Steady notes by random players on random trombones, with all that is true of them.

use std::f64::consts::{PI, TAU};

use fastrand::Rng;
use realfft::RealFftPlanner;
use rustfft::num_complex::{Complex32, Complex64};

use super::player::{random_lips, steady_period};
use crate::acoustics::duct::{Air, Horn, Termination};
use crate::analysis::RATE;
use crate::dsp::HarmonicAnalyser;
use crate::dsp::network::Chance;
use crate::instruments::trombone::model::{
    AirColumn, Bore, Cylinders, Dimensions, Embouchure, PARTIALS, Responses, Series, Setting, haste,
};
use crate::instruments::trombone::reading::{QUANTITIES, Quantity};
use crate::instruments::trombone::{clues, narrow, widen};

/// How often each partial is tried. The high ones speak more easily, and are played less.
const PARTIAL_DRAWS: [usize; 25] = [
    1, 1, 2, 2, 2, 2, 3, 3, 3, 4, 4, 4, 5, 5, 5, 6, 6, 6, 7, 8, 8, 9, 10, 11, 12,
];
/// How long a note is played, and for how long at first the breath pulses to help it start.
const SECONDS: f64 = 0.4;
const HELP_SECONDS: f64 = 0.06;
/// Steepening is followed up to here, so that it is true below [`clues::TOP_HZ`].
const BURGERS_TOP_HZ: f64 = 10_000.0;
/// T_B differs only by a gain and a delay from one distance to another, so one will do.
const DISTANCE: f64 = 0.1;

/// Z0 times the peak flow, over the breath's pressure, that no player exceeds: at 4 kPa it is
/// 3.7 litres a second.
const LARGEST_FLOW: f64 = 2.5;

/// One note.
pub struct Note {
    pub f0: f32,
    /// The harmonics at the microphone.
    pub sound: Vec<Complex32>,
    /// T_B at each of them.
    pub transmission: Vec<Complex32>,
    /// The lowest harmonics of the flow, of unit size, and delayed as far as the wave in the bore.
    pub flow: [Complex32; clues::SINGLE],
    /// Each quantity on the network's scale; those of the venue are left at zero.
    pub truth: [f32; QUANTITIES],
}

/// A trombone from a small tenor to a bass, in a cool or a warm room.
pub struct RandomTrombone {
    trombone: Dimensions,
    air: Air,
    horn: Horn,
    responses: Responses,
    planner: RealFftPlanner<f64>,
}

impl RandomTrombone {
    pub fn new(random: &mut Rng) -> Self {
        let mut trombone = Dimensions::default().with_attachment();
        let calibre = random.between(0.88, 1.1);
        let Dimensions {
            upper_slide,
            outer_slide,
            crook,
            lower_slide,
            gooseneck,
            tuning_slide,
            bell,
            mouthpiece,
            ..
        } = &mut trombone;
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
        bell.throat_radius *= random.between(0.9, 1.17);
        bell.length *= random.between(0.88, 1.12);
        bell.mouth_radius = random.between(0.092, 0.128);
        bell.flare = random.between(0.58, 0.82);
        mouthpiece.volume = random.ratio(7e-6, 15e-6);
        mouthpiece.resonance = random.ratio(430.0, 650.0);
        mouthpiece.quality = random.ratio(3.5, 25.0);
        trombone.tuning_slide.end_radius =
            Some(trombone.bell.throat_radius * random.between(0.95, 1.1));
        let air = Air::at(random.between(18.0, 32.0));
        Self {
            trombone,
            air,
            horn: trombone.horn(),
            responses: Responses::new(&trombone, &air, DISTANCE, RATE.into(), 4500.0),
            planner: RealFftPlanner::new(),
        }
    }

    /// Tries a note, which may fail to speak or to settle.
    pub fn play(&mut self, random: &mut Rng) -> Option<Note> {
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
        let echo = self.responses.echo(setting);
        let (lips, flow, period) = (0..3).find_map(|_| {
            let lips = random_lips(random, aim);
            let flow = self.blow(&lips, aim, &echo);
            let period = steady_period(&flow, f64::from(RATE) / aim, lips.braced_for)?;
            let peak = flow[flow.len() / 2..].iter().copied().fold(0.0, f32::max);
            (f64::from(peak) < LARGEST_FLOW * lips.braced_for).then_some((lips, flow, period))
        })?;
        let f0 = f64::from(RATE) / period;
        let mut analyser = HarmonicAnalyser::default();
        let flow = analyser.measure(
            &flow,
            period as f32,
            0.05 * RATE,
            (f64::from(clues::TOP_HZ) / f0) as usize,
        );
        self.describe(series, setting, &lips, f0, flow)
    }

    fn bell(&self, hz: f64) -> Termination {
        self.horn.termination(&self.air, DISTANCE, hz)
    }

    fn bore(&self, valve: bool, hz: f64) -> Bore {
        Bore::new(&self.trombone, &self.air, valve, self.bell(hz), hz)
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

    /// Sends a steady flow through the nonlinear bore, and notes the truth.
    fn describe(
        &mut self,
        aimed: Series,
        setting: Setting,
        lips: &Embouchure,
        f0: f64,
        flow: &[Complex32],
    ) -> Option<Note> {
        let (trombone, air) = (&self.trombone, &self.air);
        let tuned = self.bore(setting.valve, f0 * aimed.tuned_harmonic() as f64);
        let lag = -tuned.round_trip(setting.extension).arg();
        // The lips may have preferred a neighbour of the partial that was aimed at.
        let surplus = setting.extension - aimed.setting(trombone, f0, |_| tuned).extension;
        let skipped = (surplus / tuned.extension_for_phase(TAU)).round() as isize;
        let partial = aimed.partial.checked_add_signed(skipped)?;
        if skipped != 0 && (aimed.partial.min(partial) == 1)
            || !(1..=PARTIALS).contains(&partial)
            || lag.abs() > 2.7
        {
            return None;
        }

        let frequencies = || (1..=flow.len()).map(|k| f0 * k as f64);
        let bells: Vec<_> = frequencies().map(|hz| self.bell(hz)).collect();
        let mut cup = vec![Complex64::ZERO; (BURGERS_TOP_HZ / f0) as usize];
        for (((cup, flow), bell), hz) in cup.iter_mut().zip(flow).zip(&bells).zip(frequencies()) {
            let response =
                Bore::new(trombone, air, setting.valve, *bell, hz).at_mouthpiece(setting.extension);
            *cup = response * widen(*flow);
        }
        let heard =
            Cylinders::new(trombone, air, setting).far_field(f0, &cup, DISTANCE, &mut self.planner);

        let length = trombone.steepening_length(setting);
        let wave: Vec<_> = heard
            .pressure
            .iter()
            .zip(&bells)
            .map(|(p, bell)| narrow(p / bell.transmission))
            .collect();
        let travel = self.bore(setting.valve, f0).travel(setting.extension);
        let mut shape = [Complex32::ZERO; clues::SINGLE];
        for ((shape, harmonic), k) in shape.iter_mut().zip(flow).zip(1..) {
            *shape = harmonic * narrow(travel.powi(k)) / clues::size(flow);
        }
        // The wave is larger in the slide than in the bell's wider throat.
        let narrowing = trombone.bell.throat_radius / trombone.upper_slide.radius;
        let mut truth = [0.0; QUANTITIES];
        for (quantity, value) in [
            (Quantity::Lag, lag),
            (
                Quantity::Warp,
                haste(air) * length * TAU * f0 * narrowing * f64::from(clues::size(&wave)),
            ),
            (Quantity::Blowing, lips.braced_for / 1000.0),
            (
                Quantity::Brassiness,
                trombone.length(setting) / heard.shock_distance,
            ),
            (Quantity::Embouchure, lips.resonance() / f0),
            (
                Quantity::CupDepth,
                trombone.mouthpiece.volume / (PI * trombone.upper_slide.radius.powi(2)),
            ),
            (Quantity::CupResonance, trombone.mouthpiece.resonance),
            (
                Quantity::FlowSize,
                (clues::size(flow) / clues::size(&wave)).into(),
            ),
        ] {
            truth[quantity as usize] = quantity.encode(value as f32);
        }
        truth.iter().all(|value| value.is_finite()).then(|| Note {
            f0: f0 as f32,
            sound: heard.pressure[..flow.len()]
                .iter()
                .copied()
                .map(narrow)
                .collect(),
            transmission: bells.iter().map(|bell| narrow(bell.transmission)).collect(),
            flow: shape,
            truth,
        })
    }
}
