//! Streams one recording through the analysis to its outputs.

use std::path::Path;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use super::notes::NoteList;
use super::places;
use crate::Analyser;
use crate::analysis::{Frame, HOP_SECONDS};
use crate::app::cli::interrupt::Interrupt;
use crate::app::config::Config;
use crate::app::io::audio::{AudioReader, WavWriter};
use crate::app::io::csv::CsvWriter;
use crate::app::io::outputs::Outputs;
use crate::app::io::plot::RecordingPlot;
use crate::error::{Error, Result};
use crate::instruments::Settings;

/// A channel is silent if it peaks under −60 dBFS, and another is not if it peaks 20 dB above it.
const SILENT_PEAK: f32 = 1e-3;
const LOUDER: f32 = 10.0;
/// Work that ends sooner than this shows no progress.
const PATIENCE: Duration = Duration::from_millis(500);

/// What is the same for every recording.
pub struct Job {
    pub config: Config,
    pub settings: Settings,
    /// Counted from 1.
    pub channel: usize,
    pub is_paced: bool,
    pub lists_notes: bool,
    pub is_one_of_several: bool,
    pub interrupt: Interrupt,
}

/// A recording that can be analysed.
pub struct Take<'a> {
    path: &'a Path,
    job: &'a Job,
    reader: AudioReader,
    analyser: Analyser,
    /// The chosen channel's next samples.
    samples: Vec<f32>,
    /// The largest sample of each channel, for as long as the chosen one is silent.
    peaks: Vec<f32>,
}

impl<'a> Take<'a> {
    pub fn open(path: &'a Path, job: &'a Job) -> Result<Self> {
        let is_piped = path == Path::new("-");
        let reader = AudioReader::open(if is_piped {
            Path::new("/dev/stdin")
        } else {
            path
        })?;
        reader.require_channel(job.channel)?;
        let analyser = Analyser::new(&job.settings, reader.rate);
        let mut take = Self {
            path,
            job,
            analyser: analyser.map_err(|error| error.within(path.display()))?,
            samples: Vec::new(),
            peaks: vec![0.0; reader.channels],
            reader,
        };
        while (take.samples.len() as f32) < (HOP_SECONDS * take.reader.rate as f32 - 0.01) {
            if !take.read_more()? {
                let cause = format!(
                    "too short: {} samples are less than one frame of 2.5 ms",
                    take.samples.len()
                );
                return Err(Error::file(path, cause));
            }
        }
        Ok(take)
    }

    pub fn replay(mut self, places: &places::Outputs, joint: Option<&mut CsvWriter>) -> Result<()> {
        let mut own = places
            .csv
            .as_deref()
            .map(|path| CsvWriter::create(path, false))
            .transpose()?;
        let mut sinks = Sinks::new(&self, places)?;
        sinks.csv = joint.or(own.as_mut());
        if let Some(csv) = sinks.csv.as_mut().filter(|_| places.csv.is_none()) {
            csv.begin_file(self.path);
        }
        let streamed = self.stream(&mut sinks);
        sinks.osc.iter_mut().for_each(Outputs::release);
        streamed?;
        self.mention_silence();
        sinks.finish()?;
        own.map_or(Ok(()), CsvWriter::finish)
    }

    fn stream(&mut self, sinks: &mut Sinks<'_>) -> Result<()> {
        let (mut progress, mut pulse, mut done) = (None, Vec::new(), 0);
        while sinks.is_wanted() && (!self.samples.is_empty() || self.read_more()?) {
            if self.job.interrupt.has_come() {
                return Err(Error::file(
                    self.path,
                    "interrupted; its outputs were not written",
                ));
            }
            pulse.resize(sinks.pulse.as_ref().map_or(0, |_| self.samples.len()), 0.0);
            let mut outcome = Ok(());
            self.analyser
                .process_into_buffer(&self.samples, &mut pulse, |frame| {
                    if outcome.is_ok() {
                        outcome = sinks.add(frame);
                    }
                });
            outcome?;
            sinks
                .pulse
                .iter_mut()
                .try_for_each(|wav| wav.write(&pulse))?;
            done += self.samples.len() as u64;
            self.samples.clear();
            if sinks.notes.is_none() && sinks.start.elapsed() > PATIENCE {
                progress
                    .get_or_insert_with(|| self.progress_bar())
                    .set_position(done);
            }
        }
        Ok(())
    }

    fn read_more(&mut self) -> Result<bool> {
        let Some(block) = self.reader.next_block()? else {
            return Ok(false);
        };
        let chosen = self.job.channel - 1;
        self.samples.extend(&block[chosen]);
        if self.peaks[chosen] < SILENT_PEAK {
            for (peak, channel) in self.peaks.iter_mut().zip(block) {
                *peak = channel
                    .iter()
                    .fold(*peak, |peak, sample| peak.max(sample.abs()));
            }
        }
        Ok(true)
    }

    /// It draws only on a terminal, and clears itself.
    fn progress_bar(&self) -> ProgressBar {
        let template = match self.reader.length {
            Some(_) => "{msg} {wide_bar} {percent:>3} %, {eta} left",
            None => "{msg} {spinner} {elapsed}",
        };
        let style =
            ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
        ProgressBar::with_draw_target(self.reader.length, ProgressDrawTarget::stderr_with_hz(5))
            .with_style(style)
            .with_message(self.path.display().to_string())
    }

    fn mention_silence(&self) {
        let (path, channel) = (self.path.display(), self.job.channel);
        let own = self.peaks[channel - 1];
        let loudest = (1..).zip(&self.peaks).max_by(|a, b| a.1.total_cmp(b.1));
        match loudest {
            _ if own >= SILENT_PEAK => {}
            Some((other, &peak)) if peak >= SILENT_PEAK.max(LOUDER * own) => {
                log::warn!(
                    "{path}: channel {channel} is silent, but {other} is not; try --channel {other}"
                );
            }
            _ => log::warn!("{path}: the recording is silent, or under -60 dBFS"),
        }
    }
}

/// Everything that takes one recording's frames.
struct Sinks<'a> {
    csv: Option<&'a mut CsvWriter>,
    pulse: Option<WavWriter>,
    figure: Option<RecordingPlot>,
    osc: Option<Outputs>,
    notes: Option<NoteList>,
    is_paced: bool,
    start: Instant,
}

impl Sinks<'_> {
    fn new(take: &Take<'_>, places: &places::Outputs) -> Result<Self> {
        let Take {
            path, job, reader, ..
        } = take;
        let title = path.file_name().unwrap_or_default().to_string_lossy();
        let sends = !job.config.destinations.is_empty();
        let mut osc = sends.then(|| Outputs::new(&job.config)).transpose()?;
        osc.iter_mut().for_each(Outputs::await_addresses);
        let (pulse, plot) = (places.pulse.as_deref(), places.plot.as_deref());
        Ok(Self {
            csv: None,
            pulse: pulse
                .map(|path| {
                    WavWriter::create(path, reader.rate, 1, crate::app::io::guard::Kind::Pulse)
                })
                .transpose()?,
            figure: plot
                .map(|path| RecordingPlot::new(path, &title, &job.settings))
                .transpose()?,
            osc,
            notes: job
                .lists_notes
                .then(|| NoteList::new(job.is_one_of_several.then_some(path))),
            is_paced: job.is_paced,
            start: Instant::now(),
        })
    }

    /// False when all that is left is a pipe that nobody reads.
    fn is_wanted(&self) -> bool {
        self.csv.as_deref().is_some_and(CsvWriter::is_open)
            || self.notes.as_ref().is_some_and(NoteList::is_open)
            || self.pulse.is_some()
            || self.figure.is_some()
            || self.osc.is_some()
    }

    fn add(&mut self, frame: &Frame) -> Result<()> {
        if self.is_paced {
            self.csv.iter_mut().try_for_each(|csv| csv.flush())?;
            std::thread::sleep(
                Duration::from_secs_f64(frame.time()).saturating_sub(self.start.elapsed()),
            );
        }
        self.osc.iter_mut().for_each(|osc| osc.send(frame));
        self.figure.iter_mut().for_each(|figure| figure.add(frame));
        self.notes.iter_mut().for_each(|notes| notes.add(frame));
        self.csv.iter_mut().try_for_each(|csv| csv.write(frame))
    }

    fn finish(self) -> Result<()> {
        self.notes.into_iter().for_each(NoteList::finish);
        self.figure.map_or(Ok(()), RecordingPlot::finish)?;
        self.pulse.map_or(Ok(()), WavWriter::finish)
    }
}
