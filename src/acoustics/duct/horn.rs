//! Flaring bells as a chain of cones: Smyth & Scott (2011), section 4.2.

use super::{Air, State, Termination, TwoPort, monopole};

/// The dimensions of a Bessel horn, a(x) = b·(x + x0)^−γ (2011, eq. 21), in metres.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(
    feature = "app",
    derive(serde::Deserialize, serde::Serialize),
    serde(deny_unknown_fields)
)]
pub struct BesselHorn {
    /// Along the axis.
    pub length: f64,
    /// At the small end.
    pub throat_radius: f64,
    /// At the large end.
    pub mouth_radius: f64,
    /// The flare constant γ: the larger, the nearer to an exponential horn.
    pub flare: f64,
}

impl BesselHorn {
    /// The horn as `sections` cones; 24 follow a trombone bell's radius within 0.3 %.
    ///
    /// Each cone widens by the same ratio, which spreads the error of the chords evenly.
    pub fn cones(&self, sections: usize) -> Horn {
        let widening = self.mouth_radius / self.throat_radius;
        // How much nearer to the horn's pole the mouth is than the throat, as a logarithm.
        let approach = -widening.ln() / self.flare;
        let profile = (0..=sections)
            .map(|section| {
                let share = section as f64 / sections as f64;
                let along = if approach == 0.0 {
                    share
                } else {
                    (approach * share).exp_m1() / approach.exp_m1()
                };
                (
                    self.length * along,
                    self.throat_radius * widening.powf(share),
                )
            })
            .collect();
        Horn { profile }
    }
}

/// A bell made of cones. One frequency costs about 50 ns a cone.
#[derive(Clone, Debug)]
pub struct Horn {
    profile: Vec<(f64, f64)>,
}

impl Horn {
    /// Distance from the throat and radius at each cone's ends.
    pub fn profile(&self) -> &[(f64, f64)] {
        &self.profile
    }

    /// The state at the throat while 1 m³/s leaves the mouth (2011, eq. 24).
    pub fn throat(&self, air: &Air, hz: f64) -> State {
        let (_, mouth_radius) = self.profile[self.profile.len() - 1];
        let mouth = State::open_end(air, mouth_radius, hz);
        self.profile.windows(2).rfold(mouth, |far, ends| {
            TwoPort::cone(air, ends[0].1, ends[1].1, ends[1].0 - ends[0].0, hz) * far
        })
    }

    /// R_B and T_B (2011, eq. 26 and 27), seen from a tube as wide as the throat, for a microphone
    /// `distance` metres from the centre of the mouth.
    pub fn termination(&self, air: &Air, distance: f64, hz: f64) -> Termination {
        let throat = self.throat(air, hz);
        let z0 = air.impedance(self.profile[0].1);
        Termination {
            reflection: throat.reflection(z0),
            transmission: monopole(air, distance, hz) / throat.outgoing(z0),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use rustfft::num_complex::Complex64;

    use super::*;

    const TABLE_1: BesselHorn = BesselHorn {
        length: 0.502,
        throat_radius: 0.01,
        mouth_radius: 0.108,
        flare: 0.7,
    };

    #[test]
    fn follows_the_profile_of_smyth_and_scotts_table_1() {
        for (along, radius) in TABLE_1.cones(8).profile {
            let published = 0.0063 * (0.502 - along + 0.0174f64).powf(-0.7);
            assert!((radius / published - 1.0).abs() < 0.01, "{along} m");
        }
    }

    /// The DFT of one of the corpus's bell files, which finite elements computed.
    fn finite_elements(instrument: &str, function: &str) -> impl Fn(f64) -> Complex64 {
        let corpus = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/corpus");
        let file = hound::WavReader::open(format!("{corpus}/{instrument}/bell-{function}.wav"));
        let samples: Vec<f32> = file.unwrap().samples().map(Result::unwrap).collect();
        move |hz| {
            let turn = |n: i32| Complex64::cis(-TAU * hz * f64::from(n) / 48_000.0);
            let terms = samples.iter().zip(-64..);
            terms.map(|(sample, n)| f64::from(*sample) * turn(n)).sum()
        }
    }

    #[test]
    fn agrees_with_finite_elements_for_both_bells() {
        let clarinet = BesselHorn {
            length: 0.145,
            throat_radius: 0.0074,
            mouth_radius: 0.03,
            flare: 0.6,
        };
        let trombone = BesselHorn {
            length: 0.567,
            ..TABLE_1
        };
        // The delays in both bells' files show a speed of sound 0.2 % above that of dry air.
        let air = Air {
            speed: 347.0,
            ..Air::default()
        };
        for (instrument, shape) in [("clarinet-a", clarinet), ("trombone-a", trombone)] {
            let reflection = finite_elements(instrument, "reflection");
            let transmission = finite_elements(instrument, "transmission");
            let horn = shape.cones(24);
            let mut worst = [0.0f64; 2];
            for hz in (2..=140).map(|step| 50.0 * f64::from(step)) {
                let bell = horn.termination(&air, 0.07, hz);
                worst[0] = worst[0].max((bell.reflection - reflection(hz)).norm());
                worst[1] = worst[1].max((bell.transmission / transmission(hz) - 1.0).norm());
            }
            println!("{instrument}: worst error of R_B and T_B {worst:.4?}");
            assert!(worst.iter().all(|error| *error < 0.015));
        }
    }

    #[test]
    fn a_horn_that_does_not_widen_is_a_cylinder() {
        let air = Air::default();
        let pipe = BesselHorn {
            mouth_radius: 0.01,
            ..TABLE_1
        };
        let cylinder =
            TwoPort::cylinder(&air, 0.01, 0.502, 700.0) * State::open_end(&air, 0.01, 700.0);
        assert!((pipe.cones(5).throat(&air, 700.0).flow - cylinder.flow).norm() < 1e-9);
    }

    #[test]
    fn steady_pressure_is_reflected_whole_and_not_heard() {
        let bell = TABLE_1.cones(24).termination(&Air::default(), 0.07, 0.0);
        assert!((bell.reflection + 1.0).norm() < 0.01);
        assert!(bell.transmission.norm() < 1e-6);
    }
}
