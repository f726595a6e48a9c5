//! Keeps the input on disk, from a thread of its own.
//!
//! The analysis only fills a ring, so a slow or full disk costs it nothing. A take is written in
//! place and its header renewed four times a second, so it opens even after a kill.

use std::fs::{self, File};
use std::io::{self, BufWriter, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, Sender};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use rtrb::{Consumer, Producer, RingBuffer};

use crate::app::config::value::file_stem;
use crate::error::{Error, Result};

/// How long the disk may stall.
const RING_SECONDS: usize = 8;
const FLUSH_INTERVAL: Duration = Duration::from_millis(250);
/// A take goes on in a new file before 2 GB, where some programs' WAV readers end.
const SAMPLES_PER_FILE: u32 = 500_000_000;

/// Makes the folder for takes, if need be.
pub fn prepare(folder: &Path) -> Result<()> {
    fs::create_dir_all(folder).map_err(|cause| {
        let cause = match cause.kind() {
            ErrorKind::AlreadyExists => ErrorKind::NotADirectory,
            kind => kind,
        };
        Error::usage(format!(
            "cannot hold the takes: {cause}; name another folder"
        ))
        .within(folder.display())
    })
}

/// The thread ends when this and the last take have been dropped.
pub struct Recorder {
    jobs: Sender<Job>,
}

impl Recorder {
    pub fn spawn() -> Result<(Self, JoinHandle<()>)> {
        let (jobs, inbox) = mpsc::channel();
        let thread =
            crate::app::service::spawn("recorder", move || inbox.into_iter().for_each(Job::run))?;
        Ok((Self { jobs }, thread))
    }

    /// Starts a take, which is named after the player and the time.
    pub fn start(&self, folder: &Path, player: &str, rate: u32) -> Take {
        let (ring, samples) = RingBuffer::new(RING_SECONDS * rate as usize);
        let job = Job {
            folder: folder.into(),
            player: file_stem(player),
            rate,
            samples,
            samples_per_file: SAMPLES_PER_FILE,
        };
        self.jobs.send(job).ok();
        Take { ring, owed: 0 }
    }
}

/// A recording, which ends when this is dropped.
pub struct Take {
    ring: Producer<f32>,
    /// Lost samples, for which silence is yet to be written.
    owed: u64,
}

impl Take {
    /// Adds a block, after silence for the samples `lost` before it, so that times stay true.
    pub fn add(&mut self, lost: u64, block: &[f32]) {
        self.owed += lost;
        let silence = self.owed.min(self.ring.slots() as u64);
        if let Ok(chunk) = self.ring.write_chunk(silence as usize) {
            chunk.commit_all();
            self.owed -= silence;
        }
        if self.owed > 0 || self.ring.push_entire_slice(block).is_err() {
            self.owed += block.len() as u64;
        }
    }

    pub fn has_failed(&self) -> bool {
        self.ring.is_abandoned()
    }
}

struct Job {
    folder: PathBuf,
    player: String,
    rate: u32,
    samples: Consumer<f32>,
    samples_per_file: u32,
}

impl Job {
    fn run(mut self) {
        if let Err(cause) = self.write_files() {
            log::error!(
                "recording into {} has stopped: {cause}; all else goes on, and a reload (SIGHUP) starts a new take",
                self.folder.display()
            );
        }
    }

    fn write_files(&mut self) -> hound::Result<()> {
        let mut wav = self.create()?;
        loop {
            let is_last = self.samples.is_abandoned();
            if self.samples.slots() > self.samples.buffer().capacity() - self.rate as usize {
                log::warn!("the disk is not keeping up, so the take may have silent gaps");
            }
            while let Ok(sample) = self.samples.pop() {
                if wav.len() == self.samples_per_file {
                    std::mem::replace(&mut wav, self.create()?).finalize()?;
                }
                wav.write_sample(sample)?;
            }
            if is_last {
                return wav.finalize();
            }
            wav.flush()?;
            thread::sleep(FLUSH_INTERVAL);
        }
    }

    /// Opens a new file, never an existing one.
    fn create(&self) -> hound::Result<hound::WavWriter<BufWriter<File>>> {
        let spec = hound::WavSpec {
            channels: 1,
            sample_rate: self.rate,
            bits_per_sample: 32,
            sample_format: hound::SampleFormat::Float,
        };
        let stem = format!("{}-{}", self.player, local_time());
        for number in 1..100 {
            let suffix = if number > 1 {
                format!("_{number:02}")
            } else {
                String::new()
            };
            let path = self.folder.join(format!("{stem}{suffix}.wav"));
            match File::create_new(&path) {
                Err(cause) if cause.kind() == ErrorKind::AlreadyExists => {}
                file => {
                    let wav = hound::WavWriter::new(BufWriter::with_capacity(1 << 16, file?), spec);
                    log::info!("recording to {}", path.display());
                    return wav;
                }
            }
        }
        Err(io::Error::from(ErrorKind::AlreadyExists).into())
    }
}

/// As in `2025-03-14-203000`.
fn local_time() -> String {
    // SAFETY: zeros are a valid `tm`, `time` takes null, and the other pointers are to locals.
    let now = unsafe {
        let mut now: libc::tm = std::mem::zeroed();
        let time = libc::time(std::ptr::null_mut());
        #[cfg(unix)]
        libc::localtime_r(&time, &mut now);
        #[cfg(windows)]
        libc::localtime_s(&mut now, &time);
        now
    };
    let date = format!(
        "{}-{:02}-{:02}",
        now.tm_year + 1900,
        now.tm_mon + 1,
        now.tm_mday
    );
    format!(
        "{date}-{:02}{:02}{:02}",
        now.tm_hour, now.tm_min, now.tm_sec
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lost_samples_become_silence_and_a_long_take_goes_on_in_new_files() {
        let folder = tempfile::tempdir().unwrap();
        let (ring, samples) = RingBuffer::new(8);
        let mut take = Take { ring, owed: 0 };
        take.add(0, &[0.1, 0.2]);
        take.add(2, &[0.3, 0.4]);
        take.add(0, &[0.5, 0.6, 0.7]);
        take.add(0, &[0.8]);
        drop(take);
        let job = Job {
            folder: folder.path().into(),
            player: "solo".into(),
            rate: 1,
            samples,
            samples_per_file: 3,
        };
        job.run();

        let files = fs::read_dir(&folder).unwrap();
        let mut paths: Vec<_> = files.map(|file| file.unwrap().path()).collect();
        paths.sort();
        let read = |path| hound::WavReader::open(path).unwrap().into_samples::<f32>();
        let kept: Vec<f32> = paths
            .iter()
            .flat_map(read)
            .map(|sample| sample.unwrap())
            .collect();
        assert_eq!(paths.len(), 3);
        assert_eq!(kept, [0.1, 0.2, 0.0, 0.0, 0.3, 0.4, 0.0, 0.0]);
    }
}
