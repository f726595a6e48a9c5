//! The look of the figure. The colours stay apart in grey and for the colour-blind.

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
pub const GUTTER: u32 = 50;
const LONGEST_TITLE: usize = 56;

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

/// The end of a title, on one line.
pub fn shorten(title: &str) -> String {
    let letters: Vec<char> = title
        .chars()
        .filter(|letter| !letter.is_control())
        .collect();
    let cut = letters.len().saturating_sub(LONGEST_TITLE);
    (cut > 0)
        .then_some(&'…')
        .into_iter()
        .chain(&letters[cut..])
        .collect()
}

pub struct Axis {
    pub span: Range<f64>,
    /// With `None` the axis has no numbers either, and takes no room.
    pub name: Option<String>,
    pub most_ticks: usize,
}

/// Draws axes and a grid.
pub fn chart<'a, B: DrawingBackend + 'a>(
    area: &Area<B>,
    x: Axis,
    y: Axis,
) -> Drawn<B, Chart<'a, B>> {
    let room = |axis: &Axis, size| if axis.name.is_some() { size } else { 0 };
    let mut chart = ChartBuilder::on(area)
        .margin_right(GUTTER)
        .x_label_area_size(room(&x, LABEL_HEIGHT))
        .y_label_area_size(room(&y, LABEL_WIDTH))
        .build_cartesian_2d(x.span.clone(), y.span.clone())?;
    // Rounding leaves no tail of digits, and adding zero no −0.
    let number = |value: &f64| {
        ((value * 1e4).round() / 1e4 + 0.0)
            .to_string()
            .replace('-', "−")
    };
    chart
        .configure_mesh()
        .max_light_lines(0)
        .bold_line_style(GRID.stroke_width(2))
        .axis_style(INK.stroke_width(2))
        .set_all_tick_mark_size(9)
        .label_style(text(INK))
        .x_labels(x.most_ticks)
        .y_labels(y.most_ticks)
        .x_label_formatter(&number)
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
pub fn curve<B: DrawingBackend>(
    chart: &Chart<B>,
    points: impl Iterator<Item = (f64, f64)>,
    colour: RGBColor,
) -> Drawn<B> {
    let area = chart.plotting_area();
    match points.collect::<Vec<_>>() {
        points if points.len() == 1 => {
            area.draw(&Circle::new(points[0], LINE_WIDTH / 2 + 1, colour.filled()))
        }
        points => area.draw(&PathElement::new(points, colour.stroke_width(LINE_WIDTH))),
    }
}
