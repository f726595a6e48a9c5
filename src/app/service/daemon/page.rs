//! What the daemon does for its monitor page. Every path here comes from the daemon's own flags.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use clap::ValueEnum;
use serde_json::{Value, json};

use super::Daemon;
use super::setup::Setup;
use super::sound_check::{Progress, SoundCheck};
use super::supervisor::Message;
use super::worker::Order;
use crate::app::config::{Choices, save};
use crate::app::io::guard::{Kind, OutputGuard};
use crate::app::io::{self, whole_file};
use crate::app::mapping::{Calibration, Outcome};
use crate::app::service::monitor::{CheckStep, Command, Question, Request};
use crate::error::{Error, Result};
use crate::instruments::Instrument;

/// A solo that is forgotten must not silence a concert.
const LONGEST_SOLO: Duration = Duration::from_secs(120);

/// What the page has under way.
#[derive(Default)]
pub struct Page {
    check: Option<SoundCheck>,
    /// How the last sound check ended.
    last_check: Progress,
    /// The one controller that is sent, and since when.
    solo: Option<(u8, Instant)>,
}

impl Page {
    /// For when the instrument or the input changes.
    pub fn forget_check(&mut self) {
        (self.check, self.last_check) = (None, Progress::Idle);
    }
}

impl Daemon {
    pub(super) fn serve_page(&mut self) {
        for Request { question, reply } in Vec::from_iter(self.requests.try_iter()) {
            match question {
                Question::Setup => reply.send(Ok(self.describe())),
                Question::Command(command) => {
                    reply.send(self.obey(command).map(|()| self.describe()))
                }
                Question::Devices => {
                    let answer = |inventory| reply.send(Ok(json!(inventory)));
                    self.supervisor.send(Message::Survey(Box::new(answer))).ok();
                }
            }
        }
        if let Some(outcome) = self.page.check.as_ref().and_then(SoundCheck::outcome) {
            self.page.check = None;
            self.page.last_check = match outcome {
                Ok(outcome) => self.conclude(outcome),
                Err(error) => Progress::Failed {
                    cause: error.to_string(),
                },
            };
        }
        let controllers = &self.current.config.midi.controllers;
        if self.page.solo.is_some_and(|(number, since)| {
            since.elapsed() > LONGEST_SOLO || controllers.keys().all(|it| it.0 != number)
        }) {
            self.solo(None);
        }
    }

    fn obey(&mut self, command: Command) -> Result<()> {
        match command {
            Command::Change(choices) => self.change(*choices)?,
            Command::Save => self.save()?,
            Command::Solo(controller) => self.solo(controller.map(|it| it.0)),
            Command::Check(CheckStep::Start) => {
                // Found out before the player has played.
                OutputGuard::default().claim(&self.calibration_file()?, Kind::Calibration)?;
                self.page.check = Some(SoundCheck::start(&self.current.config, &self.worker)?);
            }
            Command::Check(CheckStep::Finish) => {
                self.page.check.iter().for_each(SoundCheck::finish)
            }
            Command::Check(CheckStep::Cancel) => self.page.forget_check(),
        }
        Ok(())
    }

    fn solo(&mut self, controller: Option<u8>) {
        self.page.solo = controller.map(|number| (number, Instant::now()));
        self.worker.order(Order::Solo(controller));
    }

    fn save(&mut self) -> Result<()> {
        let file = self.file.clone().ok_or_else(homeless)?;
        whole_file::write(&file, save::text(&self.current.config, &file)?.as_bytes())?;
        log::info!("saved the settings in {}", file.display());
        self.saved = self.current.config.clone();
        Ok(())
    }

    /// Where a sound check of this instrument goes if the configuration names no file.
    pub(super) fn own_calibration(&self, instrument: Instrument) -> Option<PathBuf> {
        Some(save::calibration_beside(self.file.as_deref()?, instrument))
    }

    fn calibration_file(&self) -> Result<PathBuf> {
        let own = || self.own_calibration(self.current.settings.instrument);
        (self.current.config.calibration.clone().or_else(own)).ok_or_else(homeless)
    }

    fn conclude(
        &mut self,
        Outcome {
            calibration,
            verdict,
        }: Outcome,
    ) -> Progress {
        Progress::Judged {
            refusal: self
                .adopt(&calibration)
                .err()
                .map(|error| error.to_string()),
            grade: verdict.grade.name(),
            fit: verdict.fit,
            lacking: verdict.lacking_text(calibration.instrument),
            advice: verdict.advice,
        }
    }

    fn adopt(&mut self, calibration: &Calibration) -> Result<()> {
        let file = self.calibration_file()?;
        io::setup::store(calibration, &file)?;
        log::info!("stored the sound check in {}", file.display());
        let mut config = self.current.config.clone();
        config.calibration = Some(file);
        self.switch_to(Setup::load(config)?, true);
        Ok(())
    }

    /// As `Setup` in `page/types.js`.
    fn describe(&self) -> Value {
        let config = &self.current.config;
        let instruments = Instrument::value_variants()
            .iter()
            .map(|it| it.profile().name);
        let scale = config.settings.instrument.profile().scale.clone();
        let doubt = self.current.microphone_doubt();
        json!({
            "choices": Choices::of(config),
            "instruments": Vec::from_iter(instruments),
            "scale": Vec::from_iter(scale),
            "file": self.file.as_deref().map(Path::to_string_lossy),
            "isNew": !self.file.as_deref().is_some_and(Path::exists),
            "isSaved": *config == self.saved,
            "isCalibrated": config.calibration.is_some(),
            "check": self.page.check.as_ref().map_or_else(|| self.page.last_check.clone(), SoundCheck::progress),
            "solo": self.page.solo.map(|(number, _)| number),
            "troubles": self.troubles.get(),
            "skippedCalibration": self.skipped_calibration(),
            "microphoneDoubt": doubt.unwrap_or_else(|error| Some(error.to_string())),
        })
    }
}

fn homeless() -> Error {
    Error::failed("this user has no home folder; start with --config FILE")
}
