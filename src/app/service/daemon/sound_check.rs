//! The page's sound check, on a thread of its own.
//!
//! It has its own analyser, which the old calibration does not shape, and its measuring may take
//! many seconds, in which the playing goes on.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;
use std::time::Duration;

use serde::Serialize;

use super::worker::{Handle, Order};
use crate::Analyser;
use crate::app::config::Config;
use crate::app::io;
use crate::app::mapping::{Calibrator, Outcome};
use crate::error::{Error, Result};

const POLL: Duration = Duration::from_millis(100);
/// In seconds of input. A room that never falls silent is given up on.
const SILENCE: f32 = 3.0;
const SILENCE_PATIENCE: f32 = 15.0;
/// The playing ends by itself with a rest: a short one once every note has been heard soft and loud.
const LAST_REST: f32 = 3.0;
const LAST_REST_IF_LACKING: f32 = 30.0;
const LONGEST: f32 = 600.0;

#[derive(Clone, Default, Serialize)]
#[serde(tag = "step", rename_all = "lowercase")]
pub enum Progress {
    #[default]
    Idle,
    Silence {
        share: f32,
    },
    /// How many dynamics each sounding MIDI number has been heard at.
    Playing {
        heard: BTreeMap<i32, u8>,
    },
    Measuring {
        share: f32,
    },
    Judged {
        grade: &'static str,
        fit: f32,
        lacking: String,
        advice: Vec<String>,
        /// Why the result is not in use.
        refusal: Option<String>,
    },
    Failed {
        cause: String,
    },
}

struct Shared {
    progress: Mutex<Progress>,
    is_finishing: AtomicBool,
    is_cancelled: AtomicBool,
}

/// Is cancelled when dropped.
pub struct SoundCheck {
    shared: Arc<Shared>,
    outcome: Receiver<Result<Outcome>>,
}

impl SoundCheck {
    pub fn start(config: &Config, worker: &Handle) -> Result<Self> {
        let config = Config {
            calibration: None,
            ..config.clone()
        };
        let shared = Arc::new(Shared {
            progress: Mutex::new(Progress::Silence { share: 0.0 }),
            is_finishing: false.into(),
            is_cancelled: false.into(),
        });
        let (own, worker, (sender, outcome)) = (shared.clone(), worker.clone(), mpsc::channel());
        let work = move || drop(sender.send(own.run(&config, &worker)));
        crate::app::service::spawn("sound check", work)?;
        Ok(Self { shared, outcome })
    }

    /// Ends the playing, and begins the measuring.
    pub fn finish(&self) {
        self.shared.is_finishing.store(true, Ordering::Relaxed);
    }

    pub fn progress(&self) -> Progress {
        let progress = self.shared.progress.lock();
        progress.unwrap_or_else(PoisonError::into_inner).clone()
    }

    pub fn outcome(&self) -> Option<Result<Outcome>> {
        match self.outcome.try_recv() {
            Ok(outcome) => Some(outcome),
            Err(mpsc::TryRecvError::Empty) => None,
            Err(_) => Some(Err(Error::failed(
                "the measuring failed; please report this",
            ))),
        }
    }
}

impl Drop for SoundCheck {
    fn drop(&mut self) {
        self.shared.is_cancelled.store(true, Ordering::Relaxed);
    }
}

impl Shared {
    fn run(&self, config: &Config, worker: &Handle) -> Result<Outcome> {
        let lost = || Error::failed("there is no input; choose one, and start again");
        let settings = io::setup::settings(config)?;
        let (sender, tap) = mpsc::channel();
        worker.order(Order::Tap(sender));
        let (rate, mut samples) = tap.recv().map_err(|_| lost())?;
        let mut analyser = Analyser::new(&settings, rate)?;
        let mut calibrator = Calibrator::new(&settings);
        let (mut block, mut seconds, mut is_playing) = (Vec::new(), 0.0, false);
        while !self.is_finishing.load(Ordering::Relaxed) && seconds < LONGEST {
            if samples.is_abandoned() || self.is_cancelled.load(Ordering::Relaxed) {
                return Err(lost());
            }
            thread::sleep(POLL);
            block.resize(samples.slots(), 0.0);
            samples.pop_entire_slice(&mut block).ok();
            analyser.process(&block, |frame| calibrator.add(frame));
            seconds += block.len() as f32 / rate as f32;

            let rest = calibrator.seconds_resting();
            is_playing |= rest >= SILENCE || seconds >= SILENCE_PATIENCE;
            if !is_playing {
                self.tell(Progress::Silence {
                    share: rest / SILENCE,
                });
                continue;
            }
            let heard = calibrator.notes_heard();
            let mut scale = settings.instrument.profile().scale.clone();
            let is_whole = scale.all(|note| heard.get(&note) >= Some(&2));
            if !heard.is_empty()
                && rest
                    > if is_whole {
                        LAST_REST
                    } else {
                        LAST_REST_IF_LACKING
                    }
            {
                break;
            }
            self.tell(Progress::Playing { heard });
        }
        drop(samples);
        self.tell(Progress::Measuring { share: 0.0 });
        calibrator.finish(&mut |share| self.tell(Progress::Measuring { share }))
    }

    fn tell(&self, progress: Progress) {
        *self.progress.lock().unwrap_or_else(PoisonError::into_inner) = progress;
    }
}
