//! Leads a player through a live sound check, in a terminal.

use std::io::{self, IsTerminal};
use std::sync::mpsc::{self, Receiver};
use std::thread;

use indicatif::{ProgressBar, ProgressFinish};

use super::name;
use crate::Analyser;
use crate::analysis::{Feature, Frame};
use crate::app::config::Source;
use crate::app::mapping::Calibrator;
use crate::app::service::Capture;
use crate::error::Result;
use crate::instruments::Settings;

/// In seconds of input, like the other times here.
const SILENCE: f32 = 3.0;
const SILENCE_PATIENCE: f32 = 15.0;
/// The playing ends with a rest this long, or with a longer one if there has been little of it.
const LAST_REST: f32 = 3.0;
const LAST_REST_IF_LITTLE: f32 = 20.0;
const LITTLE_PLAYING: f32 = 4.0;
const LONGEST_PLAYING: f32 = 120.0;

pub fn listen(source: &Source, settings: &Settings, calibrator: &mut Calibrator) -> Result<()> {
    let mut capture = Capture::open(source)?;
    let rate = capture.rate();
    let mut analyser = Analyser::new(settings, rate)?;
    let enter = presses_of_enter();
    // Says whether the step was completed, and not cut short by the clock or the player.
    let mut listen_until = |longest: f32, is_done: fn(&Calibrator) -> bool| -> Result<bool> {
        // It draws only on a terminal, and clears itself.
        let status = ProgressBar::new_spinner().with_finish(ProgressFinish::AndClear);
        let mut samples_left = (longest * rate as f32) as usize;
        while samples_left > 0 && !is_done(calibrator) && enter.try_recv().is_err() {
            let (block, mut newest) = (capture.next_block()?, None);
            analyser.process(block, |frame| {
                calibrator.add(frame);
                newest = Some(describe(frame));
            });
            if let Some(now) = newest {
                status.set_message(format!(
                    "{now}   {:.0} s of notes so far",
                    calibrator.seconds_played()
                ));
            }
            samples_left = samples_left.saturating_sub(block.len());
        }
        Ok(is_done(calibrator))
    };

    tell!("1. Stay silent for {SILENCE} seconds.");
    if !listen_until(SILENCE_PATIENCE, |heard| heard.seconds_resting() >= SILENCE)? {
        log::warn!(
            "it did not fall silent; if the notes are not yours, start again with --gate above their level"
        );
    }
    tell!(
        "2. Now play a chromatic scale from your lowest note to your highest,\n   \
         half a second a note: first softly, then loudly.\n   \
         To finish, rest for {LAST_REST} seconds or press Enter."
    );
    listen_until(LONGEST_PLAYING, |heard| {
        let is_little = heard.seconds_played() < LITTLE_PLAYING;
        heard.seconds_resting()
            >= if is_little {
                LAST_REST_IF_LITTLE
            } else {
                LAST_REST
            }
    })
    .map(drop)
}

/// For a room that never falls silent. Only a terminal is read.
fn presses_of_enter() -> Receiver<()> {
    let (press, presses) = mpsc::channel();
    if io::stdin().is_terminal() {
        thread::spawn(move || {
            io::stdin()
                .lines()
                .map_while(io::Result::ok)
                .try_for_each(|_| press.send(()))
        });
    }
    presses
}

fn describe(frame: &Frame) -> String {
    let note = frame.voiced().then(|| name(frame.get(Feature::Note)));
    format!(
        "{:<4}{:4.0} dBFS",
        note.unwrap_or_default(),
        frame.get(Feature::Level)
    )
}
