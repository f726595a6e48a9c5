//! The upper half of the figure: features over time.

use std::ops::Range;

use plotters::prelude::*;

use super::recording::{LETTERS, PlottedFrame, notes};
use super::style::{
    self, Area, Axis, Canvas, Drawn, INK, LABEL_HEIGHT, LABEL_WIDTH, MARK, RECOVERED,
};
use crate::analysis::{Feature, Frame, HOP_SECONDS};
use crate::instruments::Instrument;

/// The first of these that the analysis gave are shown, since not every method gives all.
const WANTED: [Feature; 9] = [
    Feature::Note,
    Feature::Level,
    Feature::Slide,
    Feature::Blowing,
    Feature::Embouchure,
    Feature::Fit,
    Feature::ClosingRate,
    Feature::OpenQuotient,
    Feature::Loss,
];
const MOST_LANES: usize = 6;
/// The room above each lane, for its name.
const NAME_HEIGHT: u32 = 56;
/// An axis spans at least this share of the feature's usual range, so that jitter looks like jitter.
const NARROWEST: f64 = 0.05;
const DEEPEST_LEVEL_DB: f64 = 70.0;

pub fn draw<B: Canvas>(
    area: &Area<B>,
    frames: &[PlottedFrame],
    chosen: &[&Frame],
    instrument: Instrument,
) -> Drawn<B> {
    let is_given = |&feature: &Feature| {
        chosen.is_empty() && feature != Feature::Slide
            || frames.iter().any(|it| it.frame.get(feature) != 0.0)
    };
    let features: Vec<Feature> = WANTED
        .into_iter()
        .filter(is_given)
        .take(MOST_LANES)
        .collect();
    let start = (frames.first()).map_or(0.0, |it| it.frame.time() - f64::from(HOP_SECONDS));
    let end = frames.last().map_or(1.0, |last| last.frame.time());
    let pitch = (area.dim_in_pixel().1 - LABEL_HEIGHT) / features.len().max(1) as u32;

    for (n, &feature) in features.iter().enumerate() {
        let is_last = n + 1 == features.len();
        let (top, height) = (n as u32 * pitch, pitch - NAME_HEIGHT);
        let height = height + if is_last { LABEL_HEIGHT } else { 0 };
        let lane = area
            .clone()
            .shrink((0, top + NAME_HEIGHT), (area.dim_in_pixel().0, height));
        area.draw_text(
            &label(feature),
            &style::text(INK),
            (LABEL_WIDTH as i32, top as i32 + 16),
        )?;
        // Only the level means anything between notes.
        let (strokes, colour): (Vec<&[PlottedFrame]>, _) = match feature {
            Feature::Level => (vec![frames], INK),
            Feature::Note => (notes(frames).collect(), INK),
            _ => (notes(frames).collect(), RECOVERED),
        };
        let values = strokes
            .iter()
            .copied()
            .flatten()
            .map(|it| f64::from(it.frame.get(feature)));
        let span = span(feature, instrument, values.collect());
        let time = Axis {
            span: start.min(end - 1e-3)..end,
            name: is_last.then(|| "time (s)".into()),
            most_ticks: 12,
        };
        let chart = style::chart(
            &lane,
            time,
            Axis {
                span: span.clone(),
                name: Some(String::new()),
                most_ticks: 4,
            },
        )?;

        for (frame, letter) in chosen.iter().zip(LETTERS) {
            let [foot, head] = [span.start, span.end].map(|value| (frame.time(), value));
            chart
                .plotting_area()
                .draw(&PathElement::new([foot, head], MARK.stroke_width(2)))?;
            if n == 0 {
                let letter = Text::new(
                    letter,
                    (0, -(NAME_HEIGHT as i32) + 12),
                    style::standing(MARK),
                );
                chart
                    .plotting_area()
                    .draw(&(EmptyElement::at(head) + letter))?;
            }
        }
        for stroke in strokes {
            let point = |PlottedFrame { frame, .. }: &PlottedFrame| {
                (
                    frame.time(),
                    f64::from(frame.get(feature)).clamp(span.start, span.end),
                )
            };
            style::curve(&chart, stroke.iter().map(point), colour)?;
        }
    }
    Ok(())
}

fn label(feature: Feature) -> String {
    match feature.unit() {
        "" => feature.name().into(),
        unit => format!("{} ({unit})", feature.name()),
    }
}

fn span(feature: Feature, instrument: Instrument, values: Vec<f64>) -> Range<f64> {
    let (usual_low, usual_high) = instrument.range_of(feature).into_inner();
    let extreme = |pick: fn(f64, f64) -> f64, usual: f32| {
        values.iter().copied().reduce(pick).unwrap_or(usual.into())
    };
    let (low, high) = (extreme(f64::min, usual_low), extreme(f64::max, usual_high));
    let low = if feature == Feature::Level {
        low.max(high - DEEPEST_LEVEL_DB)
    } else {
        low
    };
    let reach = 0.56 * (high - low).max(NARROWEST * f64::from(usual_high - usual_low));
    low.midpoint(high) - reach..low.midpoint(high) + reach
}
