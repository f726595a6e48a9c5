//! Measures the rig from held notes.
//!
//! Given a rig, the network says of each note how far that rig seems to be off. One note says
//! little, since the player and the hall could explain as much. The true rig is the one at which
//! these hints cancel over the whole scale, and argmin finds it.

use std::cell::RefCell;
use std::collections::BTreeMap;

use super::breath::{Blown, Sensitivity};
use super::estimator::{CHECKED, Estimator, UNCHECKED, trust};
use super::inverse::Harmonics;
use super::model::{Dimensions, Series};
use super::outputs::{Outputs, Quantity, RIG};
use super::rig::{Rig, VALUES};
use super::round_trip::TunedBore;
use super::slide::{TUNING_SLIDE, positions_per_radian};
use crate::analysis::Polarity;
use crate::analysis::inverse::{Findings, HeldNote, Learnt};
use crate::dsp::least_squares::{Residuals, minimise};
use crate::dsp::network::Network;
use crate::instruments::Settings;

/// The names of corrections: the semitones by which the bore is longer than its dimensions say,
pub const BORE_LENGTH: &str = "bore_length";
/// the [`Sensitivity`],
pub const SENSITIVITY: &str = "sensitivity";
/// and the cents by which each note of the scale sounded above the bore's resonance.
const TUNING: &str = "tuning";
/// How far the network is told that the rig may be off while it is sought, in standard deviations.
const SEARCHING: f32 = 0.6;
/// How far one note's hint scatters, and how far all may err together, in the same unit.
const SCATTER: f64 = 0.2;
const BIAS: f64 = 0.02;
const ITERATIONS: u64 = 8;
/// The summed log odds from which the polarity is clear.
const CLEAR: f32 = 8.0;

struct SoundCheck<'a> {
    trombone: &'a Dimensions,
    settings: &'a Settings,
    notes: &'a [HeldNote],
    usual: Rig,
    sign: f32,
    network: RefCell<Network>,
}

/// One held note, through one rig.
struct Described {
    series: Series,
    bore: TunedBore,
    coloured: Harmonics,
    outputs: Outputs,
    blown: Blown,
}

impl SoundCheck<'_> {
    fn estimator(&self, x: &[f64], doubt: f32) -> Estimator {
        let rig = self.usual.moved(|n| x[n]);
        Estimator::new(self.trombone, self.settings, rig, doubt)
    }

    fn describe(&self, estimator: &Estimator) -> Vec<Described> {
        let describe = |&HeldNote {
                            f0, ref harmonics, ..
                        }| {
            let series = Series::usual(self.trombone, f0.into());
            let bore = TunedBore::new(&estimator.bell, series, f0);
            let sound = Harmonics::in_band(f0, harmonics);
            let coloured = estimator.undo_bell(f0, &sound, self.sign);
            let network = &mut self.network.borrow_mut();
            let (outputs, size) = estimator.describe(network, f0, &coloured, &bore);
            Described {
                series,
                bore,
                coloured,
                outputs,
                blown: Blown::new(f0, &sound, size, &outputs),
            }
        };
        self.notes.iter().map(describe).collect()
    }

    /// The mean of the notes' hints.
    fn hints(&self, x: &[f64], doubt: f32) -> [f64; VALUES] {
        let notes = self.describe(&self.estimator(x, doubt));
        std::array::from_fn(|n| {
            let hints = notes.iter().map(|note| f64::from(note.outputs.0[RIG + n]));
            hints.sum::<f64>() / notes.len() as f64
        })
    }

    /// The summed log odds that the microphone has this `sign`, which it then keeps.
    fn try_sign(&mut self, sign: f32) -> f32 {
        self.sign = sign;
        let notes = self.describe(&self.estimator(&[0.0; VALUES], UNCHECKED));
        let odds =
            |note: &Described| note.outputs.upright().clamp(-3.0, 3.0) * trust(&note.outputs);
        notes.iter().map(odds).sum()
    }
}

impl Residuals for SoundCheck<'_> {
    fn blocks(&self) -> usize {
        1
    }

    fn parameters(&self, _: usize) -> Vec<usize> {
        (0..VALUES).collect()
    }

    fn residuals(&self, _: usize, x: &[f64], out: &mut Vec<f64>) {
        let scatter = BIAS.hypot(SCATTER / (self.notes.len() as f64).sqrt());
        out.extend(self.hints(x, SEARCHING).map(|hint| hint / scatter));
    }
}

pub fn learn(
    trombone: &Dimensions,
    settings: &Settings,
    notes: &[HeldNote],
    progress: &mut dyn FnMut(f32),
) -> Findings {
    let mut check = SoundCheck {
        trombone,
        settings,
        notes,
        usual: Rig::of(trombone),
        sign: 1.0,
        network: super::network().into(),
    };
    let odds = 0.5 * (check.try_sign(1.0) - check.try_sign(-1.0));
    let likelier = [Polarity::Inverted, Polarity::Normal][usize::from(odds >= 0.0)];
    check.sign = settings.polarity.unwrap_or(likelier).sign();
    progress(0.1);
    let start = check.hints(&[0.0; VALUES], UNCHECKED).to_vec();
    let (x, _) = minimise(&check, start, ITERATIONS);
    progress(0.9);

    let estimator = check.estimator(&x, CHECKED);
    let described = check.describe(&estimator);
    let mut corrections: BTreeMap<_, _> = estimator.rig.corrections(&check.usual).collect();
    let blown: Vec<_> = described.iter().map(|it| it.blown).collect();
    let Sensitivity { offset, clarity } = Sensitivity::of(&blown);
    corrections.insert(SENSITIVITY.into(), vec![offset.into(), clarity.into()]);
    corrections.insert(BORE_LENGTH.into(), vec![bore_length(&check, &described)]);
    corrections.insert(TUNING.into(), tuning(&check, &described));
    let fit = |(note, it): (&HeldNote, &Described)| {
        let estimate = estimator.invert(note.f0, &it.coloured, &it.bore, &it.outputs);
        estimate.fit(&it.outputs)
    };
    progress(1.0);
    Findings {
        learnt: Learnt {
            chain: estimator.rig.chain(),
            microphone: settings.microphone_place(),
            corrections,
        },
        polarity: (odds.abs() > CLEAR).then_some(likelier),
        fits: notes.iter().zip(&described).map(fit).collect(),
    }
}

/// How many semitones further out than its pitch's position the slide seems to stand, on average.
fn bore_length(check: &SoundCheck<'_>, described: &[Described]) -> f64 {
    let (mut sum, mut weights) = (f64::from(TUNING_SLIDE), 1.0);
    for (note, it) in check.notes.iter().zip(described) {
        let extension = it.bore.extension(it.outputs.of(Quantity::Lag));
        let in_tune = it.series.position(check.trombone, note.f0.into());
        let weight = f64::from(trust(&it.outputs));
        sum += weight * (check.trombone.position(extension) - in_tune).clamp(-1.5, 1.5);
        weights += weight;
    }
    sum / weights
}

/// For each note of the scale, from the nearest that were played.
fn tuning(check: &SoundCheck<'_>, described: &[Described]) -> Vec<f64> {
    let cents = |number: i32| {
        let (mut sum, mut weights) = (0.0, 0.0);
        for (note, it) in check.notes.iter().zip(described) {
            let weight = (0.1 + (note.note - number as f32).powi(2)).powi(-2);
            sum += weight * it.outputs.of(Quantity::Lag) * positions_per_radian(it.series);
            weights += weight;
        }
        f64::from(100.0 * sum / weights).round()
    };
    let scale = check.settings.instrument.profile().scale.clone();
    scale.map(cents).collect()
}
