//! A simulated rig, written apart from the product's acoustics, with the corpus's bells on it.

use std::f64::consts::TAU;
use std::path::Path;
use std::sync::Arc;

use rustfft::num_complex::Complex64;
use rustfft::{Fft, FftPlanner};

/// The length of the rig's impulse responses, and of the longest block.
const TAPS: usize = 1 << 14;
/// The corpus's bell files start this many samples early, at 48 kHz.
const BELL_LEAD: f64 = 64.0 / 48_000.0;

/// A bell's two impulse responses, as `--bell` reads them.
pub struct BellFiles([(Vec<f32>, f64); 2]);

impl BellFiles {
    pub fn read(folder: &Path) -> Self {
        Self(["reflection", "transmission"].map(|name| {
            let mut file = hound::WavReader::open(folder.join(format!("bell-{name}.wav"))).unwrap();
            let samples = file.samples().map(Result::unwrap).collect();
            (samples, f64::from(file.spec().sample_rate))
        }))
    }

    pub fn corpus(instrument: &str) -> Self {
        Self::read(
            &Path::new(env!("CARGO_MANIFEST_DIR"))
                .join("tests/data/corpus")
                .join(instrument),
        )
    }

    /// R_B and T_B.
    pub fn at(&self, hz: f64) -> [Complex64; 2] {
        self.0.each_ref().map(|(samples, rate)| {
            let step = delay(1.0 / rate, hz);
            let sum = samples
                .iter()
                .rfold(Complex64::ZERO, |sum, x| sum * step + f64::from(*x));
            sum * delay(-BELL_LEAD, hz)
        })
    }

    /// The 90th percentile of the complex error from `low` to `high` Hz: absolute in R_B and
    /// relative in T_B. No delay is forgiven.
    pub fn errors(&self, truth: &Self, low: f64, high: f64) -> [f64; 2] {
        let mut errors = [Vec::new(), Vec::new()];
        for hz in (0..200).map(|n| low * (high / low).powf(f64::from(n) / 199.0)) {
            let (got, truth) = (self.at(hz), truth.at(hz));
            errors[0].push((got[0] - truth[0]).norm());
            errors[1].push((got[1] / truth[1] - 1.0).norm());
        }
        errors.map(|mut errors| {
            errors.sort_by(f64::total_cmp);
            errors[180]
        })
    }
}

fn delay(seconds: f64, hz: f64) -> Complex64 {
    Complex64::cis(-TAU * hz * seconds)
}

/// What is on the far end.
#[derive(Clone, Copy, PartialEq)]
pub enum End {
    Closed,
    Open,
    /// Both microphones 5 cm from the open end.
    SideBySide,
    /// The 2009 paper's funnel, capped.
    ClosedCone,
    Bell,
}

#[derive(Clone, Copy)]
pub struct Rig {
    pub rate: u32,
    pub length: f64,
    pub radius: f64,
    /// Of sound, in m/s.
    pub speed: f64,
    pub bell: &'static str,
    pub bell_radius: f64,
    pub speaker_hz: f64,
    pub gains: [f64; 2],
    /// RMS, on each channel.
    pub noise: f64,
    /// The sound card's, in seconds.
    pub delay: f64,
}

impl Rig {
    pub const CLARINET: Self = Self {
        rate: 48_000,
        length: 2.0,
        radius: 0.0074,
        speed: 344.0,
        bell: "clarinet-a",
        bell_radius: 0.0074,
        speaker_hz: 350.0,
        gains: [1.0, 1.0],
        noise: 1e-5,
        delay: 0.00713,
    };
    pub const TROMBONE: Self = Self {
        radius: 0.01,
        bell: "trombone-a",
        bell_radius: 0.01,
        ..Self::CLARINET
    };

    /// The end's reflection and transmission, as the tube sees them.
    fn termination(&self, end: End, bell: &BellFiles, hz: f64) -> [Complex64; 2] {
        let jk = Complex64::new(0.0, TAU * hz.max(1e-3) / self.speed);
        match end {
            End::Closed => [Complex64::ONE, Complex64::ZERO],
            End::Open | End::SideBySide => {
                // Smyth & Abel (2009), eq. 16, and a monopole.
                let reflection = -(1.0 + 1.2 * jk * self.radius).inv();
                [
                    reflection,
                    (1.0 - reflection) * jk * self.radius.powi(2) / 0.28 * (-jk * 0.07).exp(),
                ]
            }
            End::ClosedCone => {
                // A standing spherical wave that has no flow at the cap.
                let (near, length) = (0.127 * self.radius / (0.092 - self.radius), 0.127);
                let (cosh, sinh, far) = (
                    (jk * length).cosh(),
                    (jk * length).sinh(),
                    jk * (near + length),
                );
                let admittance = (far * sinh - cosh) / (far * cosh - sinh) + 1.0 / (jk * near);
                [(1.0 - admittance) / (1.0 + admittance), Complex64::ZERO]
            }
            End::Bell if hz > 12_000.0 => [Complex64::ZERO; 2],
            End::Bell => {
                let [reflection, transmission] = bell.at(hz);
                let admittance = (self.bell_radius / self.radius).powi(2) * (1.0 - reflection)
                    / (1.0 + reflection);
                let seen = (1.0 - admittance) / (1.0 + admittance);
                [seen, transmission * (1.0 + seen) / (1.0 + reflection)]
            }
        }
    }

    /// From the sound card's output to its two inputs.
    fn response(&self, end: End, bell: &BellFiles, hz: f64) -> [Complex64; 2] {
        let s = Complex64::new(0.0, hz / self.speaker_hz);
        let resonance = 1.0 + 1.3 * s + s * s;
        let top = (-(hz / (0.33 * f64::from(self.rate))).powi(8)).exp();
        let speaker = 0.3 * top * s * s / resonance / Complex64::new(1.0, hz / 9000.0);
        let speaker_reflection = 0.9 - 0.6 * s / resonance;
        // Kirchhoff's wall loss.
        let walls = Complex64::new(1.0, 1.0) * 3e-5 * hz.sqrt() / self.radius;
        let one_way = (-walls * self.length).exp() * delay(self.length / self.speed, hz);
        let [reflection, transmission] = self.termination(end, bell, hz);
        let back = one_way * one_way * reflection;
        let wave = speaker * delay(self.delay, hz) / (1.0 - speaker_reflection * back);
        let outside = wave * one_way * transmission;
        let inside = if end == End::SideBySide {
            outside
        } else {
            wave * (1.0 + back)
        };
        [inside * self.gains[0], outside * self.gains[1]]
    }

    /// The rig with `end` on it, ready to be played.
    pub fn with(&self, end: End) -> Simulation {
        let bell = BellFiles::corpus(self.bell);
        let mut planner = FftPlanner::new();
        let (forward, inverse) = (
            planner.plan_fft_forward(2 * TAPS),
            planner.plan_fft_inverse(2 * TAPS),
        );
        let half: Vec<_> = (0..=TAPS / 2)
            .map(|bin| self.response(end, &bell, bin as f64 * f64::from(self.rate) / TAPS as f64))
            .collect();
        // One complex filter carries both channels, as its real and imaginary parts.
        let mut filter: Vec<Complex64> = (0..TAPS)
            .map(|bin| {
                half.get(bin)
                    .copied()
                    .unwrap_or_else(|| half[TAPS - bin].map(|x| x.conj()))
            })
            .map(|[inside, outside]| (inside + Complex64::I * outside) / (2 * TAPS * TAPS) as f64)
            .collect();
        planner.plan_fft_inverse(TAPS).process(&mut filter);
        filter.resize(2 * TAPS, Complex64::ZERO);
        forward.process(&mut filter);
        Simulation {
            filter,
            forward,
            inverse,
            played: vec![Complex64::ZERO; 2 * TAPS],
            noise: self.noise,
            random: fastrand::Rng::with_seed(end as u64),
        }
    }
}

pub struct Simulation {
    filter: Vec<Complex64>,
    forward: Arc<dyn Fft<f64>>,
    inverse: Arc<dyn Fft<f64>>,
    played: Vec<Complex64>,
    noise: f64,
    random: fastrand::Rng,
}

impl Simulation {
    /// What both microphones hear next, while the loudspeaker plays `signal` with 2 % distortion.
    pub fn play(&mut self, signal: &[f32]) -> Vec<[f32; 2]> {
        let mut heard = Vec::new();
        for block in signal.chunks(TAPS) {
            self.played.drain(..block.len());
            let distorted = block
                .iter()
                .map(|x| f64::from(x + 0.08 * x * x - 0.1 * x * x * x));
            self.played.extend(distorted.map(Complex64::from));
            let mut sound = self.played.clone();
            self.forward.process(&mut sound);
            sound
                .iter_mut()
                .zip(&self.filter)
                .for_each(|(x, gain)| *x *= gain);
            self.inverse.process(&mut sound);
            heard.extend(sound[2 * TAPS - block.len()..].iter().map(|both| {
                [both.re, both.im].map(|x| {
                    let noise = self.noise * 12f64.sqrt() * (self.random.f64() - 0.5);
                    (x + noise).clamp(-1.0, 1.0) as f32
                })
            }));
        }
        heard
    }
}
