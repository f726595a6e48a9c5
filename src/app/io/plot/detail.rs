//! The lower half of the figure: for each chosen moment the pulse, the autocorrelation before and
//! after eq. 26 of Smyth & Abel (2012), and the η that this fit finds.

use std::f32::consts::PI;

use plotters::prelude::*;

use super::recording::LETTERS;
use super::style::{
    self, Area, Axis, Canvas, Chart, Drawn, FAINT, HEARD, INK, LABEL_WIDTH, LEGEND_HEIGHT, MARK,
    RECOVERED,
};
use crate::analysis::paper::{Autocorrelation, InverseBell, RoundTripLoss};
use crate::analysis::{Feature, Frame};
use crate::dsp::least_squares::Descent;

const HEADING_HEIGHT: u32 = 80;
const CURVE_POINTS: usize = 256;
const TOP_KHZ: f64 = 4.0;
/// The live fit goes on from frame to frame; this one has to get there in one go.
const REFINEMENTS: usize = 8;

/// One frame, and the paper's fit to it.
struct Detail<'a> {
    frame: &'a Frame,
    autocorrelation: Autocorrelation,
    loss: RoundTripLoss,
}

/// One kind of panel.
struct Row<B: Canvas> {
    x: (&'static str, f64),
    y: (&'static str, f64),
    legend: [(&'static str, RGBColor); 2],
    draw: fn(&Chart<B>, &Detail) -> Drawn<B>,
}

pub fn draw<B: Canvas>(area: &Area<B>, chosen: &[&Frame], bell: &InverseBell) -> Drawn<B> {
    if chosen.is_empty() {
        return area.draw_text(
            "No note was heard, so there is no pulse to show.",
            &style::text(FAINT),
            (LABEL_WIDTH as i32, 40),
        );
    }
    let rows = [
        Row {
            x: ("time (periods)", 1.0),
            y: ("share of range", 0.0),
            legend: [("microphone", HEARD), ("pulse", RECOVERED)],
            draw: draw_pulse,
        },
        Row {
            x: ("lag (periods)", 1.0),
            y: ("autocorrelation", -1.0),
            legend: [
                ("before eq. 26, with the bell divided out", HEARD),
                ("after eq. 26", RECOVERED),
            ],
            draw: draw_autocorrelation,
        },
        Row {
            x: ("frequency (kHz)", TOP_KHZ),
            y: ("|η|", 0.0),
            legend: [
                ("fitted by eq. 26, with dots at the harmonics", RECOVERED),
                ("the loss feature", MARK),
            ],
            draw: draw_loss,
        },
    ];
    let (heading, body) = area.split_vertically(HEADING_HEIGHT);
    let width = (area.dim_in_pixel().0 - LABEL_WIDTH) / LETTERS.len() as u32;
    let strips = body.split_evenly((rows.len(), 1));
    for (row, strip) in rows.iter().zip(&strips) {
        style::legend(strip, &row.legend)?;
    }

    for ((column, frame), letter) in (0..).zip(chosen).zip(LETTERS) {
        let f0 = frame.get(Feature::F0);
        let left = LABEL_WIDTH + column * width;
        heading.draw_text(letter, &style::text(MARK), (left as i32, 44))?;
        heading.draw_text(
            &format!("{:.2} s, {f0:.1} Hz", frame.time()),
            &style::text(INK),
            (left as i32 + 44, 44),
        )?;

        let autocorrelation =
            bell.autocorrelation(f0, frame.harmonics.iter().map(|it| it.norm_sqr()));
        let loss = (0..REFINEMENTS).fold(RoundTripLoss::TYPICAL, |loss, _| {
            autocorrelation.refine(loss, &mut Descent::new(2))
        });
        let detail = Detail {
            frame,
            autocorrelation,
            loss,
        };
        let labels = if column == 0 { LABEL_WIDTH } else { 0 };
        for (row, strip) in rows.iter().zip(&strips) {
            let panel = strip.clone().shrink(
                (left - labels, LEGEND_HEIGHT),
                (width + labels, strip.dim_in_pixel().1 - LEGEND_HEIGHT),
            );
            let margin = 0.05 * (1.0 - row.y.1);
            let x = Axis {
                span: 0.0..row.x.1,
                name: Some(row.x.0.into()),
                most_ticks: 5,
            };
            let y = Axis {
                span: row.y.1 - margin..1.0 + margin,
                name: (column == 0).then(|| row.y.0.into()),
                most_ticks: 4,
            };
            (row.draw)(&style::chart(&panel, x, y)?, &detail)?;
        }
    }
    Ok(())
}

/// The points of a period one unit long, and its first again at the end.
fn closed(period: &[f32]) -> impl Iterator<Item = (f64, f64)> {
    let values = period.iter().chain(period.first());
    (0u32..)
        .zip(values)
        .map(|(n, &value)| (f64::from(n) / period.len() as f64, value.into()))
}

/// The band-limited curve through a period's points, of which there is an even number, from 0 to 1.
fn refined(period: &[f32]) -> [f32; CURVE_POINTS] {
    let count = period.len() as f32;
    let curve: [f32; CURVE_POINTS] = std::array::from_fn(|n| {
        // Between the points, where the kernel is never 0/0.
        let place = (n as f32 + 0.01) * count / CURVE_POINTS as f32;
        let kernel =
            |distance: f32| (PI * distance).sin() / (count * (PI * distance / count).tan());
        (0u16..)
            .zip(period)
            .map(|(k, value)| value * kernel(place - f32::from(k)))
            .sum()
    });
    let (low, high) = curve
        .iter()
        .fold((0f32, 1f32), |(low, high), &x| (low.min(x), high.max(x)));
    curve.map(|value| (value - low) / (high - low))
}

fn draw_pulse<B: Canvas>(chart: &Chart<B>, detail: &Detail) -> Drawn<B> {
    style::curve(chart, closed(&refined(&detail.frame.wave())), HEARD)?;
    style::curve(chart, closed(&refined(detail.frame.pulse())), RECOVERED)
}

fn draw_autocorrelation<B: Canvas>(chart: &Chart<B>, detail: &Detail) -> Drawn<B> {
    for (loss, colour) in [(None, HEARD), (Some(detail.loss), RECOVERED)] {
        let mut period = [0.0; CURVE_POINTS];
        detail.autocorrelation.draw(loss, &mut period);
        style::curve(chart, closed(&period), colour)?;
    }
    Ok(())
}

fn draw_loss<B: Canvas>(chart: &Chart<B>, Detail { frame, loss, .. }: &Detail) -> Drawn<B> {
    let point = |khz: f64| (khz, f64::from(loss.magnitude(1000.0 * khz as f32)));
    style::curve(
        chart,
        (0..=CURVE_POINTS).map(|n| point(TOP_KHZ * n as f64 / CURVE_POINTS as f64)),
        RECOVERED,
    )?;
    let f0 = f64::from(frame.get(Feature::F0)) / 1000.0;
    let harmonics = (1..=frame.harmonics.len()).map(|k| k as f64 * f0);
    for khz in harmonics.take_while(|&khz| khz < TOP_KHZ) {
        chart
            .plotting_area()
            .draw(&Circle::new(point(khz), 6, RECOVERED.filled()))?;
    }
    chart
        .plotting_area()
        .draw(&style::ring((f0, frame.get(Feature::Loss).into())))
}
