//! The picture of a measurement against theory.

use plotters::coord::Shift;
use plotters::prelude::*;

use crate::app::io::plot::load_font;
use crate::app::measure::{Band, Measurement, Spectrum, Step};
use crate::error::{Error, Result};

const PANEL: (u32, u32) = (560, 290);
const FONT: &str = "sans-serif";
const MEASURED: RGBColor = RGBColor(0, 114, 178);
const SECOND: RGBColor = RGBColor(0, 158, 115);
const THEORY: RGBColor = RGBColor(213, 94, 0);
const CURVE_POINTS: u32 = 500;

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = std::result::Result<(), DrawingAreaErrorKind<std::io::Error>>;

/// A magnitude in dB against frequency.
struct Curve {
    label: String,
    colour: RGBColor,
    points: Vec<(f64, f64)>,
}

impl Curve {
    fn new(label: &str, colour: RGBColor, band: Band, size: impl Fn(f64) -> f64) -> Self {
        let shares = (0..=CURVE_POINTS).map(|point| f64::from(point) / f64::from(CURVE_POINTS));
        let frequencies = shares.map(|share| band.low * (band.high / band.low).powf(share));
        Self {
            label: label.into(),
            colour,
            points: frequencies
                .map(|hz| (hz, 20.0 * size(hz).max(1e-5).log10()))
                .collect(),
        }
    }

    fn measured(label: &str, colour: RGBColor, band: Band, spectrum: &Spectrum) -> Self {
        Self::new(label, colour, band, |hz| spectrum.at(hz).norm())
    }
}

/// The picture as SVG.
pub fn draw(measurement: &Measurement) -> Result<String> {
    load_font()?;
    let mut svg = String::new();
    draw_panels(&mut svg, measurement)
        .map_err(|cause| Error::failed(format!("cannot draw the plot: {cause}")))?;
    Ok(svg)
}

fn draw_panels(svg: &mut String, measurement: &Measurement) -> Drawn {
    let panels = spectrum_panels(measurement);
    let rows = (panels.len() + 1).div_ceil(2);
    let page =
        SVGBackend::with_string(svg, (2 * PANEL.0, rows as u32 * PANEL.1)).into_drawing_area();
    page.fill(&WHITE)?;
    let areas = page.split_evenly((rows, 2));
    draw_arrivals(&areas[0], measurement)?;
    for (area, (title, curves)) in areas[1..].iter().zip(panels) {
        draw_spectra(area, &title, curves, measurement.tube.band)?;
    }
    page.present()
}

/// Each panel's title and curves.
fn spectrum_panels(measurement: &Measurement) -> Vec<(String, Vec<Curve>)> {
    let tube = &measurement.tube;
    let mut panels = vec![(
        "Loudspeaker and walls".into(),
        vec![
            Curve::measured(
                "σ, loudspeaker",
                RGBColor(150, 150, 150),
                tube.band,
                &tube.speaker,
            ),
            Curve::measured(
                "ρ, its reflection",
                SECOND,
                tube.band,
                &tube.speaker_reflection,
            ),
            Curve::measured("λ², wall loss", MEASURED, tube.band, &tube.loss),
            Curve::new("λ², theory", THEORY, tube.band, |hz| {
                tube.theoretical_loss(hz).norm()
            }),
        ],
    )];
    let mut ends: Vec<_> = measurement.ends().collect();
    // The bell comes first, and the one end with a single panel last.
    ends.sort_by_key(|(step, _)| (*step != Step::WithBell, *step == Step::ClosedCone));
    for (step, end) in ends {
        let theory = measurement.theory(step);
        let (title, expected) = match step {
            Step::WithBell => ("Bell", format!("modelled {}", measurement.plan.model.0)),
            Step::ClosedCone => ("Closed cone", "theory".into()),
            Step::OpenCone => ("Open cone", "theory".into()),
            _ => ("Open end", "theory".into()),
        };
        let mut compare = |function: &str, measured: &Spectrum, size: &dyn Fn(f64) -> f64| {
            let curves = vec![
                Curve::measured("measured", MEASURED, end.band, measured),
                Curve::new(&expected, THEORY, end.band, size),
            ];
            panels.push((format!("{title}: {function}"), curves));
        };
        compare("reflection", &end.reflection, &|hz| {
            theory(hz).reflection.norm()
        });
        if step != Step::ClosedCone {
            compare("transmission", &end.transmission, &|hz| {
                theory(hz).transmission.norm()
            });
        }
    }
    panels
}

fn frame<'a, 'b>(area: &'a Area<'b>, title: &str) -> ChartBuilder<'a, 'a, SVGBackend<'b>> {
    let mut builder = ChartBuilder::on(area);
    builder
        .caption(title, (FONT, 19))
        .margin(12)
        .margin_right(28)
        .x_label_area_size(40)
        .y_label_area_size(54);
    builder
}

fn draw_arrivals(area: &Area, measurement: &Measurement) -> Drawn {
    let arrivals = &measurement.tube.arrivals;
    let peak = arrivals.iter().fold(1e-30, |peak, x| x.abs().max(peak));
    let millisecond = f64::from(measurement.sweep.rate()) / 1000.0;
    let mut chart = frame(area, "Closed tube: the first four arrivals")
        .build_cartesian_2d(0.0..arrivals.len() as f64 / millisecond, -1.05..1.05)?;
    chart
        .configure_mesh()
        .max_light_lines(0)
        .bold_line_style(BLACK.mix(0.1))
        .label_style((FONT, 15))
        .x_desc("ms")
        .y_desc("pressure over its peak")
        .x_label_formatter(&|ms| format!("{ms:.0}"))
        .y_labels(5)
        .draw()?;
    let points = arrivals
        .iter()
        .enumerate()
        .map(|(n, x)| (n as f64 / millisecond, x / peak));
    chart
        .draw_series(LineSeries::new(points, MEASURED))
        .map(drop)
}

fn draw_spectra(area: &Area, title: &str, curves: Vec<Curve>, band: Band) -> Drawn {
    let levels = curves
        .iter()
        .flat_map(|curve| &curve.points)
        .map(|point| point.1);
    let (low, high) = (
        levels.clone().fold(0.0, f64::min),
        levels.fold(-100.0, f64::max),
    );
    let mut chart = frame(area, title)
        .build_cartesian_2d((band.low..band.high).log_scale(), low - 2.0..high + 2.0)?;
    chart
        .configure_mesh()
        .y_max_light_lines(0)
        .light_line_style(BLACK.mix(0.05))
        .bold_line_style(BLACK.mix(0.1))
        .label_style((FONT, 15))
        .x_label_formatter(&|hz| format!("{hz:.0}"))
        .y_label_formatter(&|db| format!("{db:.0}"))
        .x_desc("Hz")
        .y_desc("dB")
        .y_labels(6)
        .draw()?;
    // A reflection falls with frequency and the rest rise, which leaves opposite corners free.
    let ends = curves.first().and_then(|curve| {
        curve
            .points
            .first()
            .zip(curve.points.get(curve.points.len() / 2))
    });
    let corner = match ends {
        Some((low, middle)) if low.1 < middle.1 => SeriesLabelPosition::LowerRight,
        _ => SeriesLabelPosition::LowerLeft,
    };
    for Curve {
        label,
        colour,
        points,
    } in curves
    {
        let line = colour.stroke_width(if colour == THEORY { 1 } else { 3 });
        chart
            .draw_series(LineSeries::new(points, line))?
            .label(label)
            .legend(move |(x, y)| PathElement::new([(x, y), (x + 18, y)], line));
    }
    chart
        .configure_series_labels()
        .position(corner)
        .label_font((FONT, 15))
        .background_style(WHITE.mix(0.8))
        .draw()
}
