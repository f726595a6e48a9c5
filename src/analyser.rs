//! The whole analysis, from samples to frames.
//!
//! It never blocks or looks ahead, and its frames do not depend on the block size. Once made,
//! it allocates only inside argmin's solvers; that is enough to keep it off an audio callback.

use std::ops::RangeInclusive;

use rustfft::num_complex::Complex32;

use crate::analysis::level::LevelMeter;
use crate::analysis::notes::Notes;
use crate::analysis::paper::PaperInverter;
use crate::analysis::pitch::{Heard, PitchTracker};
use crate::analysis::pulse::PulseMeter;
use crate::analysis::technique::Techniques;
use crate::analysis::{Feature, Frame, HISTORY, HOP, HOP_SECONDS, Inverter, Listening, RATE, Tone};
use crate::dsp::{HarmonicAnalyser, History, Resampler};
use crate::error::{Error, Result};
use crate::instruments::{Method, Settings};

/// Harmonics are measured up to here, over at least 10 ms.
const TOP_HZ: f32 = 6500.0;
const MOST_HARMONICS: usize = 128;
const SHORTEST_WINDOW: f32 = 0.01 * RATE;
/// The corner of the filter that removes an offset: low enough to leave a pedal note's phase alone.
const OFFSET_CORNER_HZ: f32 = 2.0;
/// Samples are held within this, and those under its floor are zero, so that no later stage meets
/// an overflow or a denormal number.
const CEILING: f32 = 64.0;
const FLOOR: f32 = 1e-9;
/// The flow is far larger than the sound that the bell lets out, so the pulse stream is scaled down.
const PULSE_GAIN: f32 = 1.0 / 128.0;

/// Takes a microphone's samples and gives a [`Frame`] every 2.5 ms.
pub struct Analyser {
    rate: u32,
    /// The part of the coming hop that has arrived, at the input's rate.
    arrived: Vec<f32>,
    /// Input samples so far, lost ones included.
    clock: u64,
    after_gap: bool,
    down: Resampler,
    up: Resampler,
    offset: f32,
    sound: History,
    flow: History,
    level: LevelMeter,
    pitch: PitchTracker,
    notes: Notes,
    listening: Listening,
    harmonics: HarmonicAnalyser,
    inverter: Box<dyn Inverter>,
    pulse: PulseMeter,
    techniques: Techniques,
    frame: Frame,
}

impl Analyser {
    /// The sample rates that it takes, in Hz.
    pub const RATES: RangeInclusive<u32> = 8_000..=384_000;

    /// An analyser for a stream at `rate` Hz. Fails if the rate or a setting is out of range.
    pub fn new(settings: &Settings, rate: u32) -> Result<Self> {
        if !Self::RATES.contains(&rate) {
            let side = if rate < *Self::RATES.start() {
                "low"
            } else {
                "high"
            };
            return Err(Error::failed(format!(
                "the sample rate of {rate} Hz is too {side}; use 8 to 384 kHz"
            )));
        }
        settings.validate()?;
        let listening = settings.listening();
        let longest_hop = (HOP_SECONDS * rate as f32) as usize + 2;
        let mut up = Resampler::new(RATE as u32, rate);
        up.push(&[0.0; 2 * HOP][..pulse_lead(rate)]);
        Ok(Self {
            rate,
            arrived: Vec::with_capacity(longest_hop),
            clock: 0,
            after_gap: false,
            down: Resampler::new(rate, RATE as u32),
            up,
            offset: 0.0,
            sound: History::new(HISTORY),
            flow: History::new(HISTORY),
            level: LevelMeter::new(longest_hop),
            pitch: PitchTracker::new(&listening),
            notes: Notes::new(&listening),
            listening,
            harmonics: HarmonicAnalyser::default(),
            inverter: match settings.method {
                Method::Best => (settings.instrument.profile().inverter)(settings)?,
                Method::Paper => Box::new(PaperInverter::new(
                    settings.bell_transmission()?,
                    settings.polarity,
                )),
            },
            pulse: PulseMeter::new(),
            techniques: Techniques::new(),
            frame: Frame::new(),
        })
    }

    /// Analyses a block of any length, and calls `on_frame` for each frame that it completes.
    /// A sample that is not a number counts as silence.
    pub fn process(&mut self, input: &[f32], on_frame: impl FnMut(&Frame)) {
        self.process_into_buffer(input, &mut [], on_frame);
    }

    /// Like [`process`](Self::process), and also writes the estimated flow into `pulse`, sample
    /// for sample as far as both go, with more flow upward and within ±1.
    pub fn process_into_buffer(
        &mut self,
        mut input: &[f32],
        mut pulse: &mut [f32],
        mut on_frame: impl FnMut(&Frame),
    ) {
        while !input.is_empty() {
            let lacking = self.down.lacking(HOP) - self.arrived.len();
            let (now, later) = input.split_at(lacking.min(input.len()));
            input = later;
            self.arrived
                .extend(now.iter().map(|&sample| tame(sample, CEILING)));
            self.clock += now.len() as u64;

            let (out, later) = pulse.split_at_mut(now.len().min(pulse.len()));
            self.up.pull(out);
            self.up.skip(now.len() - out.len());
            out.iter_mut()
                .for_each(|sample| *sample = tame(*sample * PULSE_GAIN, 1.0));
            pulse = later;

            if now.len() == lacking {
                self.analyse_hop();
                on_frame(&self.frame);
            }
        }
    }

    /// Forgets all that it has heard. What follows gives the frames of a new analyser, from time 0.
    pub fn reset(&mut self) {
        self.arrived.clear();
        (self.clock, self.after_gap, self.offset) = (0, false, 0.0);
        self.down.reset();
        self.up.reset();
        self.up.push(&[0.0; 2 * HOP][..pulse_lead(self.rate)]);
        self.sound.reset();
        self.flow.reset();
        self.level.reset();
        self.pitch.reset();
        self.notes = Notes::new(&self.listening);
        self.inverter.reset();
        self.techniques = Techniques::new();
        self.frame = Frame::new();
    }

    /// How far the pulse stream lags the input, in seconds: from the highest note to the lowest.
    pub fn pulse_delay(&self) -> RangeInclusive<f64> {
        let at = |hz: f32| {
            2.0 * Resampler::DELAY
                + f64::from((pulse_lead(self.rate) as f32 + self.inverter.delay(RATE / hz)) / RATE)
        };
        at(*self.listening.frequencies.end())..=at(*self.listening.frequencies.start())
    }

    /// Says that `lost` input samples never came: time moves on, and the next frame has `gap` set.
    pub(crate) fn mark_gap(&mut self, lost: u64) {
        self.clock += lost;
        self.after_gap = true;
    }

    /// Changes [`Settings::gate`] while running.
    pub(crate) fn set_gate(&mut self, gate: Option<f32>) {
        self.pitch.set_gate(gate);
    }

    fn analyse_hop(&mut self) {
        self.admit_hop();
        let (sound, frame) = (self.sound.samples(), &mut self.frame);
        let heard = self.pitch.track(sound, frame.get(Feature::Level));
        let tone = match heard {
            Heard::Pitch(pitch) => {
                let count = ((TOP_HZ / pitch.f0) as usize).min(MOST_HARMONICS);
                let harmonics =
                    self.harmonics
                        .measure(sound, RATE / pitch.f0, SHORTEST_WINDOW, count);
                self.notes.play(&pitch, harmonics, frame);
                frame.voiced().then_some(Tone {
                    f0: pitch.f0,
                    age: frame.age,
                    harmonics,
                    sound,
                })
            }
            Heard::Dropout => None,
            Heard::Nothing => {
                self.notes.rest(frame);
                None
            }
        };
        if let Some(tone) = &tone {
            frame.harmonics =
                std::array::from_fn(|k| tone.harmonics.get(k).copied().unwrap_or(Complex32::ZERO));
            self.inverter.listen(tone, frame);
        }

        let mut flow = [0.0; HOP];
        self.inverter.invert(sound, &mut flow);
        flow.iter_mut()
            .for_each(|sample| *sample = tame(*sample, CEILING / PULSE_GAIN));
        self.flow.push(&flow);
        self.up.push(&flow);
        if let Some(tone) = &tone {
            self.pulse.describe(self.flow.samples(), tone, frame);
        }
        self.techniques.update(sound, tone.as_ref(), frame);
    }

    /// Moves the hop that has arrived into the history, and starts its frame.
    fn admit_hop(&mut self) {
        let mut hop = [0.0; HOP];
        self.down.push(&self.arrived);
        self.down.pull(&mut hop);
        const SHARE: f32 = std::f32::consts::TAU * OFFSET_CORNER_HZ / RATE;
        let mut offset = self.offset;
        for sample in &mut hop {
            (*sample, offset) = (*sample - offset, (1.0 - SHARE) * offset + SHARE * *sample);
        }
        self.offset = tame(offset, CEILING);
        hop.iter_mut()
            .for_each(|sample| *sample = tame(*sample, CEILING));
        self.sound.push(&hop);
        self.level
            .update(&self.arrived, self.offset, &mut self.frame);
        self.arrived.clear();
        self.frame.time = (self.clock - 1) as f64 / f64::from(self.rate);
        self.frame.event = None;
        self.frame.set(Feature::Onset, 0.0);
        self.frame
            .set(Feature::Gap, f32::from(std::mem::take(&mut self.after_gap)));
    }
}

/// The flow of one hop is played during the next, which may reach one of the input's samples into
/// the hop after.
fn pulse_lead(rate: u32) -> usize {
    HOP + (RATE as usize).div_ceil(rate as usize)
}

/// Zero for a sample that is tiny or not finite; any other held within ±`ceiling`.
fn tame(sample: f32, ceiling: f32) -> f32 {
    if (FLOOR..f32::INFINITY).contains(&sample.abs()) {
        sample.clamp(-ceiling, ceiling)
    } else {
        0.0
    }
}
