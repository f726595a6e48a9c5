//! Streams one recording through the analysis to its outputs.

use std::path::Path;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use super::Job;
use super::diagnosis::Diagnosis;
use super::listeners::Listeners;
use super::places::{Places, Texts};
use super::writers::Writers;
use crate::Analyser;
use crate::analysis::HOP_SECONDS;
use crate::app::io::audio::AudioReader;
use crate::app::io::text_output::TextOutput;
use crate::error::{Error, Result};

/// The analysis begins so many seconds before `--from`, to learn the room and the polarity.
const WARM_UP_SECONDS: f64 = 10.0;
/// Work that ends sooner than this shows no progress.
const PATIENCE: Duration = Duration::from_millis(500);

/// A recording that can be analysed.
pub struct Playback<'a> {
    path: &'a Path,
    job: &'a Job,
    reader: AudioReader,
    analyser: Analyser,
    diagnosis: Diagnosis,
    /// The chosen channel's next samples.
    samples: Vec<f32>,
    /// How many samples of each channel have been read.
    position: u64,
}

impl<'a> Playback<'a> {
    /// Reads on until there is a frame's worth of the span that was asked for.
    pub fn open(path: &'a Path, job: &'a Job) -> Result<Self> {
        let is_piped = path == Path::new("-");
        let reader = AudioReader::open(if is_piped {
            Path::new("/dev/stdin")
        } else {
            path
        })?;
        reader.require_channel(job.channel)?;
        let analyser = Analyser::new(&job.settings, reader.rate);
        let mut playback = Self {
            path,
            job,
            analyser: analyser.map_err(|error| error.within(path.display()))?,
            diagnosis: Diagnosis::new(&reader, job.channel),
            samples: Vec::new(),
            position: 0,
            reader,
        };
        let warm_up = playback.warm_up();
        if warm_up > 0 {
            playback.analyser.mark_gap(warm_up);
        }
        while (playback.samples.len() as f32) < HOP_SECONDS * playback.reader.rate as f32 - 0.01 {
            if !playback.read_more()? {
                return Err(playback.too_short());
            }
        }
        Ok(playback)
    }

    /// Gives what seems to be wrong with the recording.
    pub fn play(
        mut self,
        places: &Places,
        joint: &mut Texts<TextOutput>,
        mut listeners: Option<&mut Listeners>,
    ) -> Result<Vec<String>> {
        let (job, rate) = (self.job, self.reader.rate);
        let mut own = places.texts.open(false)?;
        let mut writers = Writers::new(job, places, rate, &mut own, joint)?;
        listeners
            .iter_mut()
            .for_each(|it| it.begin(self.path, rate));
        let shows_progress = !job.is_of_several && !places.texts.is_printed();
        let streamed = self.stream(&mut writers, listeners.as_deref_mut(), shows_progress);
        listeners.into_iter().for_each(Listeners::end);
        streamed?;
        writers.finish()?;
        own.finish()?;
        let warnings = self.diagnosis.finish(&job.settings).into_iter();
        Ok(warnings
            .map(|it| format!("{}: {it}", self.path.display()))
            .collect())
    }

    fn stream(
        &mut self,
        writers: &mut Writers<'_>,
        mut listeners: Option<&mut Listeners>,
        shows_progress: bool,
    ) -> Result<()> {
        let (mut progress, mut pulse, start) = (None, Vec::new(), Instant::now());
        while (writers.is_wanted() || listeners.is_some())
            && (!self.samples.is_empty() || self.read_more()?)
        {
            pulse.resize(
                if writers.takes_pulse() {
                    self.samples.len()
                } else {
                    0
                },
                0.0,
            );
            let mut outcome = Ok(());
            self.analyser
                .process_into_buffer(&self.samples, &mut pulse, |frame| {
                    self.diagnosis.add_frame(frame);
                    if outcome.is_ok() {
                        outcome = writers.add(frame);
                    }
                    if let Some(listeners) = &mut listeners {
                        if outcome.is_ok() && listeners.is_paced {
                            outcome = writers.flush();
                        }
                        listeners.add(frame);
                    }
                });
            outcome?;
            writers.add_pulse(&pulse)?;
            self.samples.clear();
            if shows_progress && start.elapsed() > PATIENCE {
                let bar = progress.get_or_insert_with(|| self.progress_bar());
                bar.set_position(self.position);
            }
        }
        self.check_interrupt()
    }

    /// Adds what the next block has of the span, which may be nothing. False at the span's end.
    fn read_more(&mut self) -> Result<bool> {
        self.check_interrupt()?;
        let span = &self.job.span;
        let ends = [
            self.warm_up(),
            self.sample_at(span.start),
            self.sample_at(span.end),
        ];
        if self.position >= ends[2] {
            return Ok(false);
        }
        let Some(block) = self.reader.next_block()? else {
            return Ok(false);
        };
        let chosen = &block[self.job.channel - 1];
        let length = chosen.len() as u64;
        let [early, from, to] =
            ends.map(|at| at.saturating_sub(self.position).min(length) as usize);
        self.analyser.process(&chosen[early..from], |_| {});
        self.samples.extend(&chosen[from..to]);
        self.diagnosis.add_samples(block, from..to);
        self.position += length;
        Ok(true)
    }

    fn sample_at(&self, seconds: f64) -> u64 {
        (seconds * f64::from(self.reader.rate)).round() as u64
    }

    /// On a whole second, so that frames fall where they would without `--from`.
    fn warm_up(&self) -> u64 {
        self.sample_at((self.job.span.start - WARM_UP_SECONDS).floor())
    }

    fn check_interrupt(&self) -> Result<()> {
        if self.job.interrupt.has_come() {
            return Err(Error::file(
                self.path,
                "interrupted; its outputs were not written",
            ));
        }
        Ok(())
    }

    fn too_short(&self) -> Error {
        let (from, count) = (self.job.span.start, self.samples.len());
        let length = self.position as f64 / f64::from(self.reader.rate);
        if from >= length {
            let cause = format!("--from is {from} s, but the recording ends at {length:.3} s");
            return Error::usage(cause).within(self.path.display());
        }
        let cause = format!("too short: {count} samples are less than one frame of 2.5 ms");
        Error::file(self.path, cause)
    }

    /// It draws only on a terminal, and clears itself.
    fn progress_bar(&self) -> ProgressBar {
        let end = self.sample_at(self.job.span.end);
        let length = self.reader.length.map(|length| length.min(end));
        let template = match length {
            Some(_) => "{msg} {wide_bar} {percent:>3} %, {eta} left",
            None => "{msg} {spinner} {elapsed}",
        };
        let style =
            ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
        ProgressBar::with_draw_target(length, ProgressDrawTarget::stderr_with_hz(5))
            .with_style(style)
            .with_message(self.path.display().to_string())
    }
}
