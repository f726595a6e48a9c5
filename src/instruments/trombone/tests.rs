//! The model against real trombones.

use rustfft::num_complex::Complex64;

use super::estimator::{Estimator, UNCHECKED};
use super::model::Dimensions;
use super::rig::{BACKBORE, Rig};
use crate::acoustics::duct::{Air, State, TwoPort, monopole};
use crate::dsp::complex::narrow;
use crate::instruments::{Instrument, Settings};

/// Millimetres from the rim, and the diameter there, of a Conn 8H with its mouthpiece and the slide
/// in. Measured by Bilbao & Chick for the NESS project, Edinburgh (MIT licence).
#[rustfmt::skip]
const CONN_BORE: [(f64, f64); 57] = [
    (0.0, 25.65), (5.0, 25.65), (10.0, 24.97), (15.0, 22.5), (20.0, 17.5),
    (25.0, 11.3), (27.5, 8.0), (30.0, 7.25), (44.6, 7.7), (49.6, 8.1),
    (54.6, 8.4), (59.6, 8.9), (64.6, 9.4), (69.6, 9.9), (74.6, 10.65),
    (79.6, 11.1), (84.6, 12.8), (89.6, 13.6), (689.6, 13.6), (764.6, 13.6),
    (919.6, 14.8), (1594.6, 13.6), (1666.6, 13.85), (1694.6, 13.85), (1794.6, 14.45),
    (1829.6, 14.5), (1931.6, 14.9), (2031.6, 17.3), (2131.6, 19.4), (2138.6, 19.42),
    (2240.6, 20.0), (2328.6, 24.5), (2340.6, 25.55), (2427.6, 30.0), (2440.6, 31.1),
    (2473.6, 33.1), (2513.6, 36.6), (2540.6, 39.1), (2551.6, 40.4), (2583.6, 44.7),
    (2608.1, 49.4), (2627.6, 54.6), (2640.6, 60.6), (2644.1, 60.3), (2657.1, 66.7),
    (2668.6, 73.8), (2677.6, 81.4), (2686.1, 90.0), (2694.6, 99.5), (2700.6, 109.8),
    (2707.1, 121.3), (2713.1, 133.8), (2718.1, 148.2), (2723.6, 164.0), (2729.1, 181.2),
    (2733.6, 200.0), (2735.6, 214.1),
];
/// Its resonances 2 to 13 in Hz, by the same authors.
const CONN_PEAKS: [f64; 12] = [
    113.2, 174.0, 233.2, 296.0, 350.9, 410.1, 471.0, 529.0, 594.0, 655.0, 709.0, 772.0,
];
/// Those of a Yamaha, with their heights in MPa·s/m³, by the University of New South Wales.
const YAMAHA_PEAKS: [(f64, f64); 12] = [
    (113.1, 24.0),
    (171.0, 20.1),
    (228.3, 21.1),
    (288.2, 23.3),
    (344.1, 19.4),
    (402.2, 12.7),
    (455.1, 12.4),
    (515.8, 10.1),
    (583.1, 6.3),
    (644.2, 4.5),
    (695.0, 4.8),
    (756.0, 3.7),
];
const DISTANCE: f64 = 0.07;

/// The state at the Conn's lips while 1 m³/s leaves its bell.
fn conn(hz: f64) -> State {
    let (air, radius) = (Air::default(), |diameter: f64| diameter / 2000.0);
    let mouth = State::open_end(&air, radius(CONN_BORE[CONN_BORE.len() - 1].1), hz);
    CONN_BORE.windows(2).rfold(mouth, |far, ends| {
        let length = (ends[1].0 - ends[0].0) / 1000.0;
        TwoPort::cone(&air, radius(ends[0].1), radius(ends[1].1), length, hz) * far
    })
}

/// The Conn's pressure at the microphone per unit flow through the lips.
fn conn_radiates(hz: f64) -> Complex64 {
    monopole(&Air::default(), DISTANCE, hz) / conn(hz).flow
}

/// The frequency and height of each peak of the input impedance, from the second up.
fn peaks(at_lips: impl Fn(f64) -> State) -> Vec<(f64, f64)> {
    let height = |hz| (hz, (at_lips(hz).pressure / at_lips(hz).flow).norm() / 1e6);
    let curve: Vec<_> = (160..1700).map(|n| height(0.5 * f64::from(n))).collect();
    let tops = curve.windows(3).filter(|at| at[1].1 > at[0].1.max(at[2].1));
    tops.map(|at| at[1]).collect()
}

fn built_in(rig: impl FnOnce(&mut Rig)) -> Estimator {
    let trombone = Dimensions::default();
    let mut usual = Rig::of(&trombone);
    rig(&mut usual);
    Estimator::new(
        &trombone,
        &Settings::new(Instrument::Trombone),
        usual,
        UNCHECKED,
    )
}

#[test]
fn the_conns_measured_bore_has_its_measured_resonances() {
    let modelled = peaks(conn);
    for (n, measured) in CONN_PEAKS.into_iter().enumerate() {
        assert!(
            (modelled[n].0 / measured - 1.0).abs() < 0.02,
            "{modelled:?}"
        );
    }
}

#[test]
fn the_built_in_trombone_resonates_like_the_conn_and_the_yamaha() {
    let bell = built_in(|_| ()).bell;
    let modelled = peaks(|hz| bell.bore(false, hz).cup(0.0));
    for (n, (conn, (yamaha, height))) in CONN_PEAKS.into_iter().zip(YAMAHA_PEAKS).enumerate() {
        let (hz, modelled_height) = modelled[n];
        assert!((hz / conn - 1.0).abs() < 0.03, "{modelled:?}");
        // The Yamaha was measured 2 % flat of the Conn.
        assert!((hz / yamaha - 1.02).abs() < 0.03, "{modelled:?}");
        // From the eighth on, the model's peaks stand up to 2.2 times as high.
        let most = if n < 6 { 1.5 } else { 2.3 };
        assert!(
            (0.9..most).contains(&(modelled_height / height)),
            "{modelled:?}"
        );
    }
}

#[test]
fn with_a_backbore_the_built_in_trombone_passes_the_treble_as_the_conn_does() {
    let estimator = built_in(|rig| rig.0[BACKBORE] = 1.2);
    for centre in [500.0, 1000.0, 1500.0, 2000.0, 2500.0] {
        let ratio = |step: i32| {
            let hz = centre + 4.0 * f64::from(step);
            let bore = estimator.bell.bore(false, hz);
            let flow = narrow(bore.cup(0.0).flow / bore.in_lower_slide() * conn_radiates(hz));
            let hz = hz as f32;
            (flow * estimator.bell.inverse(hz) / estimator.rig.cup().passes(hz)).norm()
        };
        // Over two resonances.
        let decibels = (-15..15).map(|n| 20.0 * ratio(n).log10()).sum::<f32>() / 30.0;
        assert!(decibels.abs() < 3.5, "{decibels} dB at {centre} Hz");
    }
}
