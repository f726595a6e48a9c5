//! The figure of `replay --plot`: features over time, and three moments in detail.

mod detail;
mod style;
mod timeline;

use std::path::{Path, PathBuf};

use plotters::prelude::*;

use super::whole_file;
use crate::analysis::paper::InverseBell;
use crate::analysis::{Frame, NoteEvent};
use crate::dsp::Thinned;
use crate::error::{Error, Result};
use crate::instruments::{Method, Settings};
use style::{Area, Drawn, FAINT, INK, text};

/// In pixels at 300 an inch: 178 mm, the width of a journal's page.
const PAGE: (u32, u32) = (2100, 2760);
const PIXELS_PER_METRE: u32 = 11_811;
const MARGIN: u32 = 24;
const HEADING_HEIGHT: u32 = 110;
const TIMELINE_HEIGHT: u32 = 1330;
/// At least one for each pixel across. A file longer than 10 s is shown by an even selection.
const MOST_FRAMES: usize = 4096;
/// The time that a note takes to settle. Shorter ones are shown in detail only if there are no others.
const SETTLED_SECONDS: f64 = 0.15;
const LETTERS: [&str; 3] = ["A", "B", "C"];

/// A frame, and which note of the file it belongs to.
struct Moment {
    frame: Frame,
    note: u64,
}

pub struct Figure {
    path: PathBuf,
    is_svg: bool,
    title: String,
    settings: Settings,
    bell: InverseBell,
    moments: Thinned<Moment>,
    notes: u64,
}

impl Figure {
    /// Fails at once if `path` is not a kind of picture that can be drawn, or cannot be written.
    pub fn new(path: &Path, title: &str, settings: &Settings) -> Result<Self> {
        let is = |kind: &str| {
            path.extension()
                .is_some_and(|it| it.eq_ignore_ascii_case(kind))
        };
        if !is("svg") && !is("png") {
            return Err(
                Error::usage("a plot's name must end in .png or .svg").within(path.display())
            );
        }
        whole_file::WholeFile::create(path)?;
        Ok(Self {
            path: path.into(),
            is_svg: is("svg"),
            title: style::shorten(title),
            settings: settings.clone(),
            bell: InverseBell::new(settings.bell_transmission()?),
            moments: Thinned::new(MOST_FRAMES),
            notes: 0,
        })
    }

    /// Takes every frame, in bounded memory.
    pub fn add(&mut self, frame: &Frame) {
        self.notes += u64::from(matches!(frame.event(), Some(NoteEvent::Start { .. })));
        self.moments.offer(Moment {
            frame: frame.clone(),
            note: self.notes,
        });
    }

    pub fn finish(self) -> Result<()> {
        load_font()?;
        let picture = if self.is_svg { self.svg() } else { self.png() };
        let picture = picture
            .map_err(|cause| Error::file(&self.path, format!("cannot be drawn: {cause}")))?;
        whole_file::write(&self.path, &picture)
    }

    fn svg(&self) -> std::result::Result<Vec<u8>, Box<dyn std::error::Error>> {
        let mut svg = String::new();
        self.draw(&SVGBackend::with_string(&mut svg, PAGE).into_drawing_area())
            .map_err(|cause| cause.to_string())?;
        let (width, height) = PAGE;
        let millimetres =
            |pixels: u32| (1000.0 * f64::from(pixels) / f64::from(PIXELS_PER_METRE)).round();
        let printed = format!(
            r#"width="{}mm" height="{}mm" stroke-linejoin="round""#,
            millimetres(width),
            millimetres(height)
        );
        Ok(svg
            .replacen(
                &format!(r#"width="{width}" height="{height}""#),
                &printed,
                1,
            )
            .into_bytes())
    }

    fn png(&self) -> std::result::Result<Vec<u8>, Box<dyn std::error::Error>> {
        let mut pixels = vec![0; (3 * PAGE.0 * PAGE.1) as usize];
        self.draw(&BitMapBackend::with_buffer(&mut pixels, PAGE).into_drawing_area())?;
        let mut file = Vec::new();
        let mut encoder = png::Encoder::new(&mut file, PAGE.0, PAGE.1);
        encoder.set_color(png::ColorType::Rgb);
        encoder.set_compression(png::Compression::Default);
        encoder.set_pixel_dims(Some(png::PixelDimensions {
            xppu: PIXELS_PER_METRE,
            yppu: PIXELS_PER_METRE,
            unit: png::Unit::Meter,
        }));
        encoder.write_header()?.write_image_data(&pixels)?;
        Ok(file)
    }

    fn draw<B: DrawingBackend>(&self, page: &Area<B>) -> Drawn<B> {
        page.fill(&WHITE)?;
        let page = page.margin(0, MARGIN, MARGIN, 0);
        let (heading, body) = page.split_vertically(HEADING_HEIGHT);
        let (upper, lower) = body.split_vertically(TIMELINE_HEIGHT);
        let method = match self.settings.method {
            Method::Best => "best method",
            Method::Paper => "the paper's method",
        };
        let bell = if self.settings.bell.is_some() {
            "measured"
        } else {
            "modelled"
        };
        let conditions = format!(
            "{}, {method}, {bell} bell",
            self.settings.instrument.profile().name
        );
        heading.draw_text(&self.title, &text(INK), (style::LABEL_WIDTH as i32, 30))?;
        heading.draw_text(
            &conditions,
            &style::ending(FAINT),
            ((PAGE.0 - MARGIN - style::GUTTER) as i32, 30),
        )?;

        let moments = self.moments.items();
        let chosen = choose(moments);
        timeline::draw(&upper, moments, &chosen, self.settings.instrument)?;
        detail::draw(&lower, &chosen, &self.bell)
    }
}

/// Makes the built-in font plotters' `sans-serif`, so that a picture needs none on the machine.
pub fn load_font() -> Result<()> {
    plotters::style::register_font(style::FONT, FontStyle::Normal, dejavu::sans::regular())
        .map_err(|_| Error::failed("the built-in font is damaged"))
}

/// The stretches in which one note sounds.
fn notes(moments: &[Moment]) -> impl Iterator<Item = &[Moment]> {
    let stretches =
        moments.chunk_by(|a, b| a.note == b.note && a.frame.voiced() == b.frame.voiced());
    stretches.filter(|stretch| stretch[0].frame.voiced())
}

/// A frame for each letter, spread over the playing and away from the ends of notes.
fn choose(moments: &[Moment]) -> Vec<&Frame> {
    let length = |note: &[Moment]| note[note.len() - 1].frame.time() - note[0].frame.time();
    let shortest = notes(moments)
        .map(length)
        .fold(0.0, f64::max)
        .min(SETTLED_SECONDS);
    let middles = notes(moments)
        .filter(|note| length(note) >= shortest)
        .flat_map(|note| {
            let edge = (note.len() as f64 * (SETTLED_SECONDS / length(note)).min(0.25)) as usize;
            &note[edge..note.len() - edge]
        });
    let middles: Vec<&Frame> = middles.map(|moment| &moment.frame).collect();
    let places = (0..LETTERS.len()).map(|n| (2 * n + 1) * middles.len() / (2 * LETTERS.len()));
    places
        .filter_map(|place| middles.get(place).copied())
        .collect()
}
