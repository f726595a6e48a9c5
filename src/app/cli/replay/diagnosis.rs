//! Says what seems to be wrong with a recording, or with the way it was replayed.

use std::ops::Range;

use crate::Analyser;
use crate::analysis::{Feature, Frame, Valve};
use crate::app::io::audio::AudioReader;
use crate::app::mapping::POOR_FIT;
use crate::dsp::Thinned;
use crate::dsp::median;
use crate::dsp::simd::{dot, extremes};
use crate::instruments::{Instrument, Method, Settings};

/// A channel is silent if it peaks under −60 dBFS.
const SILENT_PEAK: f32 = 1e-3;
/// Another channel has the sound if it peaks 20 dB higher, and this one has no note; or 30 dB
/// higher, which leaves this one only what leaks across.
const LOUDER: f32 = 10.0;
const FAR_LOUDER: f32 = 30.0;
/// A normalised recording touches full scale once or twice, and a clipped one often.
const FULL_SCALE: f32 = 0.999;
const FEWEST_CLIPPED: u64 = 8;
/// Floats that go this far past full scale were never held to it.
const UNBOUNDED: f32 = 1.5;
/// So many frames, a tenth of a second, are needed to judge the playing.
const FEWEST_FRAMES: u64 = 40;
const MOST_FITS: usize = 4096;
/// Below this pitch the harmonics tell the families apart. On real notes, anechoic and in rooms, a
/// trombone's second and fourth had at least −8 dB of its first and third, and a clarinet's second
/// at most −10 dB of its stronger neighbour. These are ratios of power, just beyond those.
const TELLING_BELOW_HZ: f32 = 330.0;
const HOLLOW: f32 = 0.1;
const FULL: f32 = 0.13;
/// The share of such frames that must agree.
const MAJORITY: f32 = 0.6;
/// The loudest stretch of this length is kept, to be tried as the other instrument.
const EXCERPT_SECONDS: usize = 2;
/// The other instrument must find so many times the frames, or fit by so much better.
const MORE_FRAMES: u64 = 3;
const BETTER_FIT: f32 = 0.5;

pub struct Diagnosis {
    rate: u32,
    /// Counted from 1.
    channel: usize,
    /// The largest sample of each channel.
    peaks: Vec<f32>,
    clipped: u64,
    newest: Vec<f32>,
    /// With its energy.
    loudest: (Vec<f32>, f32),
    playing: Playing,
}

/// What the voiced frames came to.
struct Playing {
    fits: Thinned<f32>,
    low: u64,
    hollow: u64,
    full: u64,
}

impl Diagnosis {
    pub fn new(reader: &AudioReader, channel: usize) -> Self {
        Self {
            rate: reader.rate,
            channel,
            peaks: vec![0.0; reader.channels],
            clipped: 0,
            newest: Vec::new(),
            loudest: (Vec::new(), 0.0),
            playing: Playing::new(),
        }
    }

    /// Takes a span of every channel.
    pub fn add_samples(&mut self, block: &[Vec<f32>], span: Range<usize>) {
        for (peak, channel) in self.peaks.iter_mut().zip(block) {
            let (low, high) = extremes(&channel[span.clone()]);
            *peak = peak.max(high).max(-low);
        }
        let own = &block[self.channel - 1][span];
        if self.peaks[self.channel - 1] >= FULL_SCALE {
            self.clipped += own.iter().filter(|it| it.abs() >= FULL_SCALE).count() as u64;
        }
        self.newest.extend(own);
        if self.newest.len() >= EXCERPT_SECONDS * self.rate as usize {
            self.keep_loudest();
        }
    }

    pub fn add_frame(&mut self, frame: &Frame) {
        self.playing.add(frame);
    }

    /// Each warning names the cause and the way out.
    pub fn finish(mut self, settings: &Settings) -> Vec<String> {
        self.keep_loudest();
        if let Some(silence) = self.silence() {
            return vec![silence];
        }
        self.clipping()
            .into_iter()
            .chain(self.misfit(settings))
            .collect()
    }

    fn keep_loudest(&mut self) {
        let energy = dot(&self.newest, &self.newest);
        if energy > self.loudest.1 {
            std::mem::swap(&mut self.newest, &mut self.loudest.0);
            self.loudest.1 = energy;
        }
        self.newest.clear();
    }

    fn silence(&self) -> Option<String> {
        let (channel, own) = (self.channel, self.peaks[self.channel - 1]);
        let (other, &peak) = (1..).zip(&self.peaks).max_by(|a, b| a.1.total_cmp(b.1))?;
        let (is_silent, has_notes) = (own < SILENT_PEAK, self.playing.count() > 0);
        let ratio = if has_notes && !is_silent {
            FAR_LOUDER
        } else {
            LOUDER
        };
        if peak >= SILENT_PEAK.max(ratio * own) {
            let how = if is_silent { "silent" } else { "nearly silent" };
            return Some(format!(
                "channel {channel} is {how}, but {other} is not; try --channel {other}"
            ));
        }
        is_silent.then(|| "the recording is silent, or under -60 dBFS".into())
    }

    fn clipping(&self) -> Option<String> {
        (self.clipped >= FEWEST_CLIPPED && self.peaks[self.channel - 1] < UNBOUNDED).then(|| {
            format!(
                "{} samples are clipped, which spoils the pulse of those notes; record with less gain",
                self.clipped
            )
        })
    }

    fn misfit(&self, settings: &Settings) -> Option<String> {
        let name = settings.instrument.profile().name;
        let fit = self
            .playing
            .fit()
            .filter(|_| settings.method == Method::Best);
        let poor_fit = fit.filter(|&fit| fit < POOR_FIT);
        let has_notes = self.playing.count() > 0;
        if let Some(other) = self.likelier(settings, poor_fit.is_some() || fit.is_none()) {
            let other = other.profile().name;
            return Some(format!(
                "this sounds more like a {other} than a {name}; try --instrument {other}"
            ));
        }
        if !has_notes {
            return Some(format!(
                "no notes of a {name} were heard; check --instrument, --channel and --gate"
            ));
        }
        let advice = if settings.learnt.is_some() {
            "is the calibration of this instrument and microphone?"
        } else {
            "check --instrument, record close to the bell, and give a --calibration"
        };
        poor_fit.map(|fit| {
            format!("the fit is poor ({fit:.2}), so trust the notes but not the pulse; {advice}")
        })
    }

    /// The instrument of the other family, if the sound is more like it.
    fn likelier(&self, settings: &Settings, is_doubtful: bool) -> Option<Instrument> {
        let (other, is_reed) = match settings.instrument.profile().valve {
            Valve::Reed => (Instrument::Trombone, false),
            Valve::Lips => (Instrument::Clarinet, true),
        };
        if let Some(sounds_like_reed) = self.playing.is_reed() {
            return (sounds_like_reed == is_reed).then_some(other);
        }
        if !is_doubtful {
            return None;
        }
        let [ours, theirs] = [settings.instrument, other].map(|it| self.excerpt_as(it));
        let (ours, theirs) = ours.zip(theirs)?;
        let (our_fit, their_fit) = (ours.fit().unwrap_or(0.0), theirs.fit()?);
        let is_better = theirs.count() > MORE_FRAMES * ours.count()
            || their_fit >= POOR_FIT.max(our_fit + BETTER_FIT)
            || theirs.is_reed() == Some(is_reed) && ours.low < FEWEST_FRAMES;
        is_better.then_some(other)
    }

    fn excerpt_as(&self, instrument: Instrument) -> Option<Playing> {
        let mut playing = Playing::new();
        let mut analyser = Analyser::new(&Settings::new(instrument), self.rate).ok()?;
        analyser.process(&self.loudest.0, |frame| playing.add(frame));
        Some(playing)
    }
}

impl Playing {
    fn new() -> Self {
        Self {
            fits: Thinned::new(MOST_FITS),
            low: 0,
            hollow: 0,
            full: 0,
        }
    }

    fn add(&mut self, frame: &Frame) {
        if !frame.voiced() {
            return;
        }
        self.fits.offer(frame.get(Feature::Fit));
        if frame.get(Feature::F0) < TELLING_BELOW_HZ {
            let [first, second, third, fourth] =
                [0, 1, 2, 3].map(|k| frame.harmonics[k].norm_sqr());
            self.low += 1;
            self.hollow += u64::from(second + fourth < HOLLOW * (first + third));
            self.full += u64::from(second > FULL * first.max(third));
        }
    }

    fn count(&self) -> u64 {
        self.fits.offered()
    }

    fn fit(&self) -> Option<f32> {
        median(self.fits.items().iter().copied()).filter(|_| self.count() >= FEWEST_FRAMES)
    }

    /// `None` if the harmonics do not tell.
    fn is_reed(&self) -> Option<bool> {
        let [is_hollow, is_full] =
            [self.hollow, self.full].map(|it| it as f32 > MAJORITY * self.low as f32);
        let tells = self.low >= FEWEST_FRAMES.max(self.count() / 10);
        (tells && is_hollow != is_full).then_some(is_hollow)
    }
}
