//! The look of every picture. The colours stay apart in grey and for the colour-blind.

use std::ops::Range;

use plotters::coord::Shift;
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

pub const FONT: &str = "sans-serif";
/// About 7.5 points on the page.
const TEXT_SIZE: u32 = 36;
pub const INK: RGBColor = RGBColor(20, 20, 20);
pub const FAINT: RGBColor = RGBColor(105, 105, 105);
/// For what the microphone hears, and for what is recovered from it.
pub const HEARD: RGBColor = RGBColor(165, 165, 165);
pub const RECOVERED: RGBColor = RGBColor(0, 90, 160);
pub const MARK: RGBColor = RGBColor(213, 94, 0);
const GRID: RGBColor = RGBColor(232, 232, 232);
pub const LINE_WIDTH: u32 = 4;
/// The room for an axis's numbers and name, and between panels.
pub const LABEL_WIDTH: u32 = 140;
pub const LABEL_HEIGHT: u32 = 100;
pub const LEGEND_HEIGHT: u32 = 76;
pub const GUTTER: u32 = 50;

/// What a picture is drawn on.
pub trait Canvas: DrawingBackend {
    /// The bitmap mitres a path's corners without limit, which makes a spike of a sharp turn.
    const JOINS_LINES: bool;
    /// Whoever shows an SVG finds a font for every letter.
    const HAS_EVERY_LETTER: bool;
}

impl Canvas for SVGBackend<'_> {
    const JOINS_LINES: bool = true;
    const HAS_EVERY_LETTER: bool = true;
}

impl Canvas for BitMapBackend<'_> {
    const JOINS_LINES: bool = false;
    const HAS_EVERY_LETTER: bool = false;
}

pub type Area<B> = DrawingArea<B, Shift>;
pub type Drawn<B, T = ()> = Result<T, DrawingAreaErrorKind<<B as DrawingBackend>::ErrorType>>;
pub type Chart<'a, B> = ChartContext<'a, B, Cartesian2d<RangedCoordf64, RangedCoordf64>>;

/// Text that starts at its place.
pub fn text(colour: RGBColor) -> TextStyle<'static> {
    TextStyle {
        color: colour.to_backend_color(),
        ..(FONT, TEXT_SIZE).into()
    }
}

/// Text that ends at its place.
pub fn ending(colour: RGBColor) -> TextStyle<'static> {
    text(colour).pos(Pos::new(HPos::Right, VPos::Top))
}

/// Text that stands centred on its place.
pub fn standing(colour: RGBColor) -> TextStyle<'static> {
    text(colour).pos(Pos::new(HPos::Center, VPos::Bottom))
}

pub struct Axis {
    pub span: Range<f64>,
    /// With `None` the axis has no numbers either, and takes no room.
    pub name: Option<String>,
    pub most_ticks: usize,
}

/// Draws axes and a grid.
pub fn chart<'a, B: Canvas + 'a>(area: &Area<B>, x: Axis, y: Axis) -> Drawn<B, Chart<'a, B>> {
    labelled_chart(area, x, y, &number)
}

/// Rounding leaves no tail of digits, and adding zero no −0.
fn number(value: &f64) -> String {
    let rounded = (value * 1e4).round() / 1e4 + 0.0;
    rounded.to_string().replace('-', "−")
}

/// The same, with labels of the caller's along the foot.
pub fn labelled_chart<'a, B: Canvas + 'a>(
    area: &Area<B>,
    x: Axis,
    y: Axis,
    label: &dyn Fn(&f64) -> String,
) -> Drawn<B, Chart<'a, B>> {
    let room = |axis: &Axis, size| if axis.name.is_some() { size } else { 0 };
    let mut chart = ChartBuilder::on(area)
        .margin_right(GUTTER)
        .x_label_area_size(room(&x, LABEL_HEIGHT))
        .y_label_area_size(room(&y, LABEL_WIDTH))
        .build_cartesian_2d(x.span.clone(), y.span.clone())?;
    chart
        .configure_mesh()
        .max_light_lines(0)
        .bold_line_style(GRID.stroke_width(2))
        .axis_style(INK.stroke_width(2))
        .set_all_tick_mark_size(9)
        .label_style(text(INK))
        .x_labels(x.most_ticks)
        .y_labels(y.most_ticks)
        .x_label_formatter(label)
        .y_label_formatter(&number)
        .x_desc(x.name.unwrap_or_default())
        .y_desc(y.name.unwrap_or_default())
        .draw()?;
    // The SVG backend draws every rectangle one pixel wide.
    let (left, right, foot, head) = (x.span.start, x.span.end, y.span.start, y.span.end);
    let frame = [
        (left, foot),
        (left, head),
        (right, head),
        (right, foot),
        (left, foot),
    ];
    chart
        .plotting_area()
        .draw(&PathElement::new(frame, INK.stroke_width(2)))?;
    Ok(chart)
}

/// Draws a curve, or a dot if it has only one point.
pub fn curve<B: Canvas>(
    chart: &Chart<B>,
    points: impl Iterator<Item = (f64, f64)>,
    colour: RGBColor,
) -> Drawn<B> {
    stroke(chart, points, colour, LINE_WIDTH)
}

/// The same, so many pixels wide.
pub fn stroke<B: Canvas>(
    chart: &Chart<B>,
    points: impl Iterator<Item = (f64, f64)>,
    colour: RGBColor,
    width: u32,
) -> Drawn<B> {
    let (area, points) = (chart.plotting_area(), points.collect::<Vec<_>>());
    let line = colour.stroke_width(width);
    if B::JOINS_LINES && points.len() > 1 {
        return area.draw(&PathElement::new(points, line));
    }
    for pair in points.windows(2) {
        if area.map_coordinate(&pair[0]) != area.map_coordinate(&pair[1]) {
            area.draw(&PathElement::new(pair, line))?;
        }
    }
    let joint = |point| area.draw(&Circle::new(point, width / 2, colour.filled()));
    points.into_iter().try_for_each(joint)
}

/// A line of keys, ending at the right margin.
pub fn legend<B: Canvas>(strip: &Area<B>, legend: &[(&str, RGBColor)]) -> Drawn<B> {
    let mut right = (strip.dim_in_pixel().0 - GUTTER) as i32;
    for &(name, colour) in legend.iter().rev() {
        let left = right - strip.estimate_text_size(name, &text(INK))?.0 as i32;
        strip.draw_text(name, &text(INK), (left, 30))?;
        let key = [(left - 60, 48), (left - 14, 48)];
        if colour == MARK {
            strip.draw(&ring((left - 28, 48)))?;
        } else {
            strip.draw(&PathElement::new(key, colour.stroke_width(LINE_WIDTH)))?;
        }
        right = left - 110;
    }
    Ok(())
}

pub fn ring<Place>(place: Place) -> Circle<Place, u32> {
    Circle::new(place, 11, MARK.stroke_width(3))
}

/// Writes a row's title, and gives the room under it.
pub fn titled<B: Canvas>(row: &Area<B>, title: &str) -> Drawn<B, Area<B>> {
    row.draw_text(title, &text(INK), (LABEL_WIDTH as i32, 30))?;
    Ok(row.margin(LEGEND_HEIGHT + 10, 0, 0, 0))
}

pub fn axis(span: Range<f64>, name: &str, most_ticks: usize) -> Axis {
    Axis {
        span,
        name: Some(name.into()),
        most_ticks,
    }
}
