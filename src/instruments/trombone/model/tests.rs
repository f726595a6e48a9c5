//! The models against the laws of physics, and against one another.

use std::f64::consts::TAU;

use realfft::RealFftPlanner;
use rustfft::num_complex::Complex64;

use super::*;
use crate::acoustics::duct::Air;

const DISTANCE: f64 = 0.07;

fn bore(trombone: &Dimensions, valve: bool, hz: f64) -> Bore {
    let air = Air::default();
    Bore::new(
        trombone,
        &air,
        valve,
        trombone.horn().termination(&air, DISTANCE, hz),
        hz,
    )
}

/// The frequencies at which the response at the mouthpiece peaks.
fn resonances(trombone: &Dimensions, setting: Setting) -> Vec<f64> {
    let size = |hz| {
        bore(trombone, setting.valve, hz)
            .at_mouthpiece(setting.extension)
            .norm()
    };
    let curve: Vec<_> = (80..2000)
        .map(|step| 0.25 * f64::from(step))
        .map(|hz| (hz, size(hz)))
        .collect();
    let peaks = curve.windows(3).filter(|at| at[1].1 > at[0].1.max(at[2].1));
    peaks.map(|at| at[1].0).collect()
}

fn spectrum(samples: &[f32], rate: f64, hz: f64) -> Complex64 {
    let turned =
        |(n, x): (usize, &f32)| Complex64::from_polar(f64::from(*x), -TAU * hz * n as f64 / rate);
    samples.iter().enumerate().map(turned).sum()
}

#[test]
fn the_valve_lowers_the_instrument_by_a_fourth() {
    for trombone in [Dimensions::default().with_attachment(), Dimensions::bass()] {
        let fourth = |valve| {
            resonances(
                &trombone,
                Setting {
                    extension: 0.0,
                    valve,
                },
            )[3]
        };
        let semitones = 12.0 * (fourth(false) / fourth(true)).log2();
        assert!((semitones - 5.0).abs() < 0.3, "{semitones} semitones");
    }
}

#[test]
fn the_slide_puts_the_partial_asked_for_on_the_note() {
    let trombone = Dimensions::default();
    for (partial, hz) in [(2, 82.4), (3, 150.0), (5, 220.0), (8, 440.0)] {
        let series = Series {
            partial,
            valve: false,
        };
        let setting = series.setting(&trombone, hz, |hz| bore(&trombone, false, hz));
        let peak = resonances(&trombone, setting)[partial - 1];
        assert!(
            (peak / hz - 1.0).abs() < 0.005,
            "partial {partial}: {peak} Hz"
        );
    }
}

#[test]
fn the_instrument_never_gives_out_more_than_it_takes() {
    let (mut random, air) = (fastrand::Rng::with_seed(1), Air::default());
    for trombone in [Dimensions::default().with_attachment(), Dimensions::bass()] {
        for _ in 0..1000 {
            let (hz, extension) = (10.0 * 1000_f64.powf(random.f64()), 1.2 * random.f64());
            let bore = bore(&trombone, random.bool(), hz);
            let taken = bore.at_mouthpiece(extension).re / trombone.impedance(&air);
            let sphere = 2.0 * TAU * DISTANCE * DISTANCE / (air.density * air.speed);
            assert!(
                bore.round_trip(extension).norm() < 1.0 && taken > 0.0,
                "{hz} Hz"
            );
            // The bell is a simple source only while it is small beside the wave.
            if hz < 400.0 {
                assert!(
                    bore.outside_bell(extension).norm_sqr() * sphere < taken,
                    "{hz} Hz"
                );
            }
        }
    }
}

#[test]
fn the_loop_in_time_has_the_response_at_the_mouthpiece() {
    let (trombone, air, rate) = (Dimensions::default(), Air::default(), 48_000.0);
    let setting = Setting {
        extension: 0.4,
        valve: false,
    };
    let echo = Responses::new(&trombone, &air, DISTANCE, rate, 8000.0).echo(setting);
    let mut column = AirColumn::new(&trombone, &air, rate);
    let impulse = |n| {
        column
            .drive(&echo, |_, _| if n == 0 { 1.0 } else { 0.0 })
            .pressure as f32
    };
    let response: Vec<_> = (0..30_000).map(impulse).collect();
    for hz in [100.0, 204.0, 230.0, 415.0, 700.0, 1500.0] {
        let expected = bore(&trombone, false, hz).at_mouthpiece(setting.extension);
        assert!(
            (spectrum(&response, rate, hz) / expected - 1.0).norm() < 0.03,
            "{hz} Hz"
        );
    }
}

/// The far field of a sine of `pascals` at B♭3 in the cup, in first position.
fn far_field(pascals: f64) -> cylinders::FarField {
    let mut cup = vec![Complex64::ZERO; 60];
    cup[0] = pascals.into();
    let cylinders = Cylinders::new(&Dimensions::default(), &Air::default(), Setting::default());
    cylinders.far_field(233.0, &cup, DISTANCE, &mut RealFftPlanner::new())
}

#[test]
fn a_faint_tone_leaves_the_cylinders_as_it_leaves_the_cones() {
    let bore = bore(&Dimensions::default(), false, 233.0);
    let expected = bore.outside_bell(0.0) / bore.at_mouthpiece(0.0);
    assert!((far_field(1.0).pressure[0] / expected - 1.0).norm() < 0.02);
}

#[test]
fn the_second_harmonic_grows_as_the_square_and_the_shock_comes_nearer() {
    let (soft, loud) = (far_field(100.0), far_field(1000.0));
    let growth = loud.pressure[1].norm() / soft.pressure[1].norm();
    assert!((growth / 100.0 - 1.0).abs() < 0.02, "{growth}");
    assert!((soft.shock_distance / loud.shock_distance - 10.0).abs() < 1e-6);
}
