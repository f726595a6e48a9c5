//! The measurement's two text files: its conditions, and its transfer functions.

use crate::app::io::bell::FORMAT;
use crate::app::measure::{LEAD_SECONDS, Measurement, Spectrum, Step};

const TABLE_STEP_HZ: f64 = 20.0;

/// `measurement.toml`.
pub fn conditions(measurement: &Measurement) -> String {
    let Measurement {
        plan,
        tube,
        bell,
        sweep,
        ..
    } = measurement;
    let optional = |key: &str, value: Option<f64>, comment: &str| {
        value.map_or_else(String::new, |value| {
            format!("{key} = {value:.2} # {comment}\n")
        })
    };
    let gain = measurement.outside_gain.map(|gain| 20.0 * gain.log10());
    format!(
        "# A bell measured by `windpulse measure`. Lengths are in metres.\n\
         format = {FORMAT}\n\
         microphone = [{ahead:?}, {aside:?}] # ahead of the bell's mouth, and aside\n\
         lead_seconds = {LEAD_SECONDS:?} # the delay added to both impulse responses\n\
         band = [{low:.0}, {high:.0}] # Hz; modelled below, faded out at the top\n\
         warnings = {warnings}\n\
         \n\
         [conditions]\n\
         windpulse = \"{version}\"\n\
         rate = {rate}\n\
         sweep_seconds = {seconds:.2}\n\
         tube_length = {length:?}\n\
         tube_radius = {radius:?}\n\
         bell_radius = {bell_radius:?}\n\
         round_trip_seconds = {round_trip:.6}\n\
         echo_temperature = {celsius:.1} # °C, from the speed of sound, if the length is exact\n\
         {temperature}{gain}",
        ahead = plan.microphone.ahead,
        aside = plan.microphone.aside,
        low = bell.band.low,
        high = bell.band.high,
        warnings = toml::Value::from(measurement.warnings.clone()),
        version = env!("CARGO_PKG_VERSION"),
        rate = sweep.rate(),
        seconds = sweep.samples().len() as f64 / f64::from(sweep.rate()),
        length = plan.tube.length,
        radius = plan.tube.radius,
        bell_radius = plan.bell_radius,
        round_trip = tube.round_trip_seconds,
        celsius = tube.celsius,
        temperature = optional("temperature", plan.tube.celsius, "°C, as given"),
        gain = optional("outside_gain", gain, "dB, channel 2 over channel 1"),
    )
}

/// `spectra.csv`: the real and imaginary parts of each function, over the tube's band.
pub fn spectra(measurement: &Measurement) -> String {
    let tube = &measurement.tube;
    let mut columns: Vec<(String, &Spectrum)> = vec![
        ("speaker".into(), &tube.speaker),
        ("speaker_reflection".into(), &tube.speaker_reflection),
        ("round_trip_loss".into(), &tube.loss),
    ];
    for (step, end) in measurement.ends() {
        let name = if step == Step::WithBell {
            "bell"
        } else {
            step.name()
        }
        .replace('-', "_");
        columns.push((format!("{name}_reflection"), &end.reflection));
        if step != Step::ClosedCone {
            columns.push((format!("{name}_transmission"), &end.transmission));
        }
    }
    let mut text = String::from("hz");
    text.extend(
        columns
            .iter()
            .map(|(name, _)| format!(",{name}_re,{name}_im")),
    );
    let mut next_hz = 0.0;
    for (hz, _) in tube.loss.over(tube.band) {
        if hz >= next_hz {
            next_hz = hz + TABLE_STEP_HZ;
            text += &format!("\n{hz:.2}");
            let values = columns.iter().map(|(_, spectrum)| spectrum.at(hz));
            text.extend(values.map(|value| format!(",{:.5e},{:.5e}", value.re, value.im)));
        }
    }
    text + "\n"
}
