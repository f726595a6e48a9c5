//! The demo as a picture that is redrawn in place: the note, three scopes and some meters.
//!
//! Between pictures the cursor waits on the empty line above, where a `^C` does no harm. The log is
//! silent meanwhile, and the picture itself says how the destinations are.

use std::io::{self, Write};

use terminal_size::{Height, Width, terminal_size};

use super::scope::{self, Period};
use super::{Scene, View};
use crate::acoustics::VOICE_RATE;
use crate::analysis::{Feature, PULSE_POINTS};
use crate::dsp::units::{SILENCE_DB, note_name};

/// Seconds from one picture to the next.
const INTERVAL: f64 = 0.04;
/// A note is this old, in seconds, before the scopes show it: its first periods are not yet regular.
const SETTLING: f64 = 0.06;
/// The scopes stand still while a note dies away: once its level is so many dB under a recent
/// level, which itself falls by so many dB a picture.
const DYING: f32 = 3.0;
const FORGETTING: f32 = 1.0;
const METERS: [Feature; 6] = [
    Feature::Level,
    Feature::Blowing,
    Feature::Embouchure,
    Feature::ClosedQuotient,
    Feature::VibratoDepth,
    Feature::Fit,
];
const SCOPES: [(&str, Ink); 3] = [
    ("sound at the bell", Ink::Sound),
    ("recovered pulse", Ink::Pulse),
    ("model's true flow", Ink::Truth),
];
/// The lines that are not scopes, and the least and most that the scopes take.
const OTHER_LINES: usize = METERS.len() + 6;
const SCOPE_LINES: (usize, usize) = (3, 8);
const COLUMNS: (usize, usize) = (60, 110);

/// Each is its terminal code.
#[derive(Clone, Copy)]
enum Ink {
    Bold = 1,
    Faint = 2,
    Truth = 32,
    Pulse = 33,
    Sound = 36,
}

pub struct Panel {
    has_colour: bool,
    /// The times of the next picture, and from which the note counts as settled.
    due: f64,
    settled: f64,
    recent_level: f32,
    /// What the scopes show. They hold the last note through a rest.
    periods: [Period; 3],
    /// The lines of the last picture.
    drawn: usize,
}

impl Panel {
    pub fn fits() -> bool {
        size().is_some()
    }

    pub fn new() -> Self {
        log::set_max_level(log::max_level().min(log::LevelFilter::Error));
        Self {
            has_colour: std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty()),
            due: 0.0,
            settled: 0.0,
            recent_level: SILENCE_DB,
            periods: [[0.0; PULSE_POINTS]; 3],
            drawn: 0,
        }
    }

    fn paint(&self, ink: Ink, text: &str) -> String {
        if self.has_colour {
            format!("\x1b[{}m{text}\x1b[0m", ink as u8)
        } else {
            text.into()
        }
    }

    fn tuner(&self, scene: &Scene) -> String {
        let (frame, controls) = (scene.frame, scene.outputs.controls());
        const MARKS: i32 = 10;
        let note = controls.value(Feature::Note);
        let cents = (100.0 * (note - note.round())).round() as i32;
        let needle = frame.voiced().then(|| (cents * MARKS) as f32 / 50.0);
        let mark = |place: i32| match place {
            _ if needle.is_some_and(|needle| needle.round() as i32 == place) => {
                self.paint(Ink::Bold, "●")
            }
            0 => self.paint(Ink::Faint, "┼"),
            _ => self.paint(Ink::Faint, "─"),
        };
        let scale: String = (-MARKS..=MARKS).map(mark).collect();
        let hz = controls.value(Feature::F0);
        let (name, numbers) = if frame.voiced() {
            (
                note_name(note.round() as i32),
                format!("{cents:+3} cents  {hz:6.1} Hz"),
            )
        } else {
            Default::default()
        };
        let name = self.paint(Ink::Bold, &format!("{name:4}"));
        format!("note {name} {scale} {numbers}")
    }

    fn scopes(&self, columns: usize, height: usize) -> Vec<String> {
        let width = (columns - 6) / 3;
        let mut lines = vec![String::new(); height + 1];
        for (place, (period, (title, ink))) in self.periods.iter().zip(SCOPES).enumerate() {
            let title = format!("{title:width$}");
            let picture = std::iter::once(title).chain(scope::draw(period, width, height));
            for (line, part) in lines.iter_mut().zip(picture) {
                *line += if place > 0 { "   " } else { "" };
                *line += &self.paint(ink, &part);
            }
        }
        lines
    }

    fn destinations(&self, scene: &Scene, columns: usize) -> String {
        let states = scene.outputs.destinations().map(|(address, trouble)| {
            format!("{address} ({})", trouble.as_deref().unwrap_or("sending"))
        });
        let line = format!("{:16}{}", "OSC", states.collect::<Vec<_>>().join(", "));
        self.paint(Ink::Faint, &line.chars().take(columns).collect::<String>())
    }

    fn meter(&self, feature: Feature, scene: &Scene, columns: usize) -> String {
        let width = columns - 29;
        let is_live = scene.frame.voiced() || feature == Feature::Level;
        let full =
            ((scene.outputs.controls().scaled(feature) * width as f32).round() as usize).min(width);
        let ink = if is_live { Ink::Pulse } else { Ink::Faint };
        format!(
            "{:16}{}{} {:7.2} {}",
            feature.name(),
            self.paint(ink, &"━".repeat(full)),
            self.paint(Ink::Faint, &"·".repeat(width - full)),
            scene.outputs.controls().value(feature),
            feature.unit()
        )
    }
}

impl View for Panel {
    fn show(&mut self, scene: &Scene) -> io::Result<()> {
        let frame = scene.frame;
        if frame.event().is_some() {
            (self.settled, self.recent_level) = (frame.time() + SETTLING, SILENCE_DB);
        }
        if frame.time() < self.due {
            return Ok(());
        }
        self.due = frame.time() + INTERVAL;
        let level = frame.get(Feature::Level);
        self.recent_level = level.max(self.recent_level - FORGETTING);
        if frame.voiced() && frame.time() >= self.settled && level > self.recent_level - DYING {
            let samples = VOICE_RATE as f32 / frame.get(Feature::F0);
            let truth = scope::newest_period(scene.true_flow, samples, frame.pulse());
            self.periods = [frame.wave(), *frame.pulse(), truth];
        }
        let Some((columns, scope_lines)) = size() else {
            return Ok(());
        };
        let mut lines = vec![self.tuner(scene), String::new()];
        lines.extend(self.scopes(columns, scope_lines));
        lines.push(String::new());
        lines.extend(METERS.map(|feature| self.meter(feature, scene, columns)));
        lines.push(self.destinations(scene, columns));
        self.drawn = lines.len();
        let picture: String = lines
            .iter()
            .flat_map(|line| ["\n ", line, "\x1b[K"])
            .collect();
        emit(&format!("\r\x1b[K{picture}\x1b[J\x1b[{}A\r", self.drawn))
    }
}

/// Leaves the last picture standing, with the cursor under it.
impl Drop for Panel {
    fn drop(&mut self) {
        emit(&format!("\r\x1b[K{}", "\n".repeat(self.drawn + 1))).ok();
    }
}

fn emit(text: &str) -> io::Result<()> {
    let mut out = io::stdout().lock();
    out.write_all(text.as_bytes())?;
    out.flush()
}

/// The columns to use and the lines for the scopes, if the terminal has room.
fn size() -> Option<(usize, usize)> {
    let (Width(columns), Height(lines)) = terminal_size()?;
    let columns = usize::from(columns).checked_sub(2)?.min(COLUMNS.1);
    let scope_lines = usize::from(lines)
        .checked_sub(OTHER_LINES)?
        .min(SCOPE_LINES.1);
    (columns >= COLUMNS.0 && scope_lines >= SCOPE_LINES.0).then_some((columns, scope_lines))
}
