//! `windpulse measure`: a bell's reflection and transmission, from files or live.

mod files;
mod guide;

use std::ops::RangeInclusive;
use std::path::PathBuf;

use clap::ValueEnum;

use crate::acoustics::Microphone;
use crate::acoustics::duct::BesselHorn;
use crate::app::config::value::number_within;
use crate::app::io::audio::Recording;
use crate::app::io::guard::{Kind, OutputGuard};
use crate::app::io::measurement::{Folder, PLOT};
use crate::app::measure::{Cone, Measurement, Plan, TubePlan};
use crate::error::{Error, Result};
use crate::instruments::{Instrument, Settings};

const WRITTEN_RATE: u32 = 48_000;

const EXAMPLES: &str = "\
Examples:
  windpulse measure --tube-length 2 --tube-radius 0.0074 --out my-bell
  windpulse measure --tube-length 2 --tube-radius 0.0074 --out my-bell \\
      --sweep sweep.wav --closed closed.wav --with-bell with-bell.wav";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES, allow_negative_numbers = true)]
pub struct Args {
    /// The folder to write, new or empty; `--bell` reads it
    #[arg(long, value_name = "DIR", required_unless_present = "write_sweep")]
    out: Option<PathBuf>,
    /// Replace the measurement that is already in the folder
    #[arg(long)]
    overwrite: bool,
    /// From the loudspeaker to the far end, in metres
    #[arg(long, value_name = "M", value_parser = number(TubePlan::LENGTHS, "m"))]
    #[arg(required_unless_present = "write_sweep")]
    tube_length: Option<f64>,
    /// The tube's inner radius, in metres
    #[arg(long, value_name = "M", value_parser = number(TubePlan::RADII, "m"))]
    #[arg(required_unless_present = "write_sweep")]
    tube_radius: Option<f64>,
    /// The inner radius of the bell's small end, if it is not the tube's
    #[arg(long, value_name = "M", value_parser = number(TubePlan::RADII, "m"))]
    bell_radius: Option<f64>,
    /// The outside microphone, in metres from the centre of the bell's mouth
    #[arg(
        long,
        value_name = "AHEAD,ASIDE",
        allow_hyphen_values = true,
        default_value_t
    )]
    microphone: Microphone,
    /// The room's temperature in °C; it makes the check of the tube's length stricter
    #[arg(long, value_name = "CELSIUS", value_parser = number(Settings::TEMPERATURES, "°C"))]
    temperature: Option<f64>,
    /// Whose modelled bell the plot shows [default: the one nearest in radius]
    #[arg(long, ignore_case = true)]
    instrument: Option<Instrument>,
    /// A funnel with which to prove the rig against theory: its length and mouth radius in metres
    #[arg(long, value_name = "LENGTH,RADIUS", value_parser = cone)]
    cone: Option<Cone>,
    /// Only write a sweep at 48 kHz, to play and record with another program
    #[arg(long, value_name = "FILE", conflicts_with_all = ["out", "files"])]
    write_sweep: Option<PathBuf>,
    #[command(flatten)]
    files: files::Flags,
    #[command(flatten)]
    live: guide::Flags,
}

pub fn run(args: Args) -> Result<()> {
    if let Some(path) = &args.write_sweep {
        OutputGuard::default().claim(path, Kind::Sound)?;
        let channels = vec![args.live.sweep(WRITTEN_RATE)?.samples().to_vec()];
        return Recording {
            rate: WRITTEN_RATE,
            channels,
        }
        .write(path);
    }
    let (Some(out), Some(length), Some(radius)) = (&args.out, args.tube_length, args.tube_radius)
    else {
        return Err(Error::usage("give --out, --tube-length and --tube-radius"));
    };
    let bell_radius = args.bell_radius.unwrap_or(radius);
    let plan = Plan {
        tube: TubePlan {
            length,
            radius,
            celsius: args.temperature,
        },
        bell_radius,
        microphone: args.microphone,
        cone: args.cone,
        model: modelled_bell(args.instrument, bell_radius)?,
    };
    let folder = Folder::claim(out, args.overwrite)?;
    let measurement = match &args.files.sweep {
        Some(sweep) => files::measure(plan, sweep, &args.files)?,
        None => guide::measure(plan, &args.live)?,
    };
    folder.write(&measurement)?;
    let Measurement { bell, tube, .. } = measurement;
    tell!(
        "Measured the bell from {:.0} to {:.0} Hz; the echoes give {:.0} °C.\n\
         See {}, and play with --bell {}",
        bell.band.low,
        bell.band.high,
        tube.celsius,
        out.join(PLOT).display(),
        out.display()
    );
    Ok(())
}

/// The named instrument's bell, or else the one whose throat is nearest to `radius`.
fn modelled_bell(named: Option<Instrument>, radius: f64) -> Result<(&'static str, BesselHorn)> {
    let bell = |instrument: Instrument| -> Result<_> {
        let profile = instrument.profile();
        Ok((profile.name, (profile.bell)(&Settings::new(instrument))?))
    };
    let misfit = |horn: &BesselHorn| (horn.throat_radius - radius).abs();
    let mut nearest = bell(named.unwrap_or_default())?;
    for instrument in Instrument::value_variants()
        .iter()
        .filter(|_| named.is_none())
    {
        let other = bell(*instrument)?;
        if misfit(&other.1) < misfit(&nearest.1) {
            nearest = other;
        }
    }
    Ok(nearest)
}

/// Parses a number that must lie in `allowed`.
pub(super) fn number(
    allowed: RangeInclusive<f64>,
    unit: &'static str,
) -> impl Fn(&str) -> Result<f64> + Clone {
    move |text| number_within(text, &allowed, unit).map_err(Error::usage)
}

fn cone(text: &str) -> Result<Cone> {
    let (length, radius) = text
        .split_once(',')
        .ok_or_else(|| Error::usage("expected LENGTH,RADIUS in metres, as in 0.127,0.092"))?;
    Ok(Cone {
        length: number(0.01..=1.0, "m")(length)?,
        mouth_radius: number(0.003..=0.3, "m")(radius)?,
    })
}
