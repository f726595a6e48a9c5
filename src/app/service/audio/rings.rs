//! The rings between the audio callback and the analysis.
//!
//! [`AudioEnd`] never allocates, locks or waits. When the input ring is full it drops the cycle and
//! says so with the next. When the pulse is late it plays silence, and passes over the late samples
//! when they come, so the pulse's delay never changes.

use std::thread::Thread;

use rtrb::{Consumer, Producer, RingBuffer};

const SHORTEST_PERIOD: usize = 16;
const LONGEST_PERIOD: usize = 8192;
const MIDI_SLOTS: usize = 1024;
/// The least time that the analysis is given to answer a cycle with its pulse.
const LEAST_HAND_OVER_SECONDS: f64 = 0.001;

/// How many samples the rings add to the pulse's delay: one period, or several short ones.
pub fn hand_over(period: usize, rate: u32) -> usize {
    let least = (LEAST_HAND_OVER_SECONDS * f64::from(rate)) as usize;
    least.max(1).next_multiple_of(period.max(1))
}

/// What the server's clocks say at the start of a cycle.
#[derive(Clone, Copy)]
pub struct Clock {
    /// The number of the cycle's first sample. It wraps.
    pub sample: u32,
    pub xruns: u32,
}

/// The label on one cycle's samples.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Cycle {
    length: usize,
    /// The samples lost just before it, if there was a break; 0 if their number is not known.
    pub lost: Option<u64>,
}

/// A MIDI message, and the input sample that caused it, counted as [`AnalysisEnd::taken`] counts.
#[derive(Clone, Copy, Default)]
pub struct Stamped {
    pub sample: u64,
    pub message: [u8; 3],
}

/// The rings for a stream at `rate` Hz. They hold a second, and each cycle wakes `analysis`.
pub fn new(rate: u32, analysis: Thread) -> (AudioEnd, AnalysisEnd, Producer<Stamped>) {
    let length = rate as usize + 2 * LONGEST_PERIOD;
    let (cycles_in, cycles_out) = touched_ring(length / SHORTEST_PERIOD);
    let (samples_in, samples_out) = touched_ring(length);
    let (pulse_in, pulse_out) = touched_ring(2 * length);
    let (midi_in, midi_out) = touched_ring(MIDI_SLOTS);
    let audio = AudioEnd {
        rate,
        cycles: cycles_in,
        samples: samples_in,
        pulse: pulse_out,
        midi: midi_out,
        analysis,
        last: None,
        lost: None,
        unplayed: 0,
        admitted: 0,
    };
    let analysis = AnalysisEnd {
        rate,
        cycles: cycles_out,
        samples: samples_out,
        pulse: pulse_in,
        taken: 0,
    };
    (audio, analysis, midi_in)
}

/// A ring whose pages have been written to, so that the callback meets no page fault.
fn touched_ring<T: Default>(slots: usize) -> (Producer<T>, Consumer<T>) {
    let (mut producer, consumer) = RingBuffer::new(slots);
    std::hint::black_box(producer.write_chunk(slots).ok());
    (producer, consumer)
}

/// All that the audio callback does.
pub struct AudioEnd {
    rate: u32,
    cycles: Producer<Cycle>,
    samples: Producer<f32>,
    pulse: Consumer<f32>,
    midi: Consumer<Stamped>,
    analysis: Thread,
    /// The clock and the length of the cycle before.
    last: Option<(Clock, usize)>,
    /// The break that the next cycle to enter the ring will report.
    lost: Option<u64>,
    /// Input samples in the rings or the analysis, whose pulse has not been played or passed over.
    unplayed: usize,
    admitted: u64,
}

impl AudioEnd {
    /// Runs one cycle. `send_midi` takes a message and its place in the cycle, which is one period
    /// after its cause, and says whether the port had room.
    pub fn cycle(
        &mut self,
        clock: Clock,
        input: &[f32],
        pulse: &mut [f32],
        mut send_midi: impl FnMut(u32, &[u8; 3]) -> bool,
    ) {
        self.play(pulse);
        let (period, admitted) = (input.len() as u64, self.admitted);
        let place = |sample: u64| {
            (sample + period)
                .saturating_sub(admitted)
                .min(period.saturating_sub(1))
        };
        while (self.midi.peek()).is_ok_and(|it| send_midi(place(it.sample) as u32, &it.message)) {
            self.midi.pop().ok();
        }
        self.notice_break(clock, input.len());
        self.admit(input);
        // This sets a flag and wakes a sleeper with one system call, and takes no lock.
        self.analysis.unpark();
    }

    fn play(&mut self, out: &mut [f32]) {
        out.fill(0.0);
        let delay = hand_over(out.len(), self.rate);
        let late = self.unplayed.saturating_sub(delay).min(self.pulse.slots());
        if let Ok(chunk) = self.pulse.read_chunk(late) {
            chunk.commit_all();
            self.unplayed -= late;
        }
        let not_yet_due = delay.checked_sub(self.unplayed);
        if let Some(due) = not_yet_due.and_then(|start| out.get_mut(start..)) {
            self.unplayed -= self.pulse.pop_partial_slice(due).0.len();
        }
    }

    fn notice_break(&mut self, clock: Clock, length: usize) {
        let Some((last, last_length)) = self.last.replace((clock, length)) else {
            return;
        };
        let skipped = (clock.sample.wrapping_sub(last.sample)).wrapping_sub(length as u32);
        // A long jump, one backwards, or one at a change of period is the clock's own doing.
        let is_loss = length == last_length && (1..=2 * self.rate).contains(&skipped);
        if is_loss || clock.xruns != last.xruns {
            *self.lost.get_or_insert(0) += if is_loss { skipped.into() } else { 0 };
        }
    }

    fn admit(&mut self, input: &[f32]) {
        let length = input.len();
        match self.samples.write_chunk_uninit(length) {
            Ok(chunk) if !self.cycles.is_full() => {
                let flushed = |&sample: &f32| if sample.is_subnormal() { 0.0 } else { sample };
                chunk.fill_from_iter(input.iter().map(flushed));
                let lost = self.lost.take();
                self.cycles.push(Cycle { length, lost }).ok();
                self.unplayed += length;
                self.admitted += length as u64;
            }
            _ => *self.lost.get_or_insert(0) += length as u64,
        }
    }
}

/// The other end. It must answer each cycle that it takes with as many samples of pulse.
pub struct AnalysisEnd {
    pub rate: u32,
    /// How many samples have been taken.
    pub taken: u64,
    cycles: Consumer<Cycle>,
    samples: Consumer<f32>,
    pulse: Producer<f32>,
}

impl AnalysisEnd {
    /// Moves the oldest cycle's samples into `input`.
    pub fn take(&mut self, input: &mut Vec<f32>) -> Option<Cycle> {
        let cycle = self.cycles.pop().ok()?;
        input.resize(cycle.length, 0.0);
        self.samples.pop_entire_slice(input).ok()?;
        self.taken += cycle.length as u64;
        Some(cycle)
    }

    /// How many samples wait to be taken.
    pub fn backlog(&self) -> usize {
        self.samples.slots()
    }

    pub fn answer(&mut self, pulse: &[f32]) {
        // This ring is twice as long as the input's, so there is room.
        self.pulse.push_entire_slice(pulse).ok();
    }
}

#[cfg(test)]
mod tests {
    use assert_no_alloc::assert_no_alloc;

    use super::*;

    #[cfg(debug_assertions)]
    #[global_allocator]
    static TRAP: assert_no_alloc::AllocDisabler = assert_no_alloc::AllocDisabler;

    const RATE: u32 = 48_000;

    /// A server whose input counts upward from 1, and an analysis that echoes it.
    struct Bench {
        audio: AudioEnd,
        analysis: AnalysisEnd,
        midi: Producer<Stamped>,
        clock: Clock,
    }

    impl Bench {
        fn new() -> Self {
            let (audio, analysis, midi) = new(RATE, std::thread::current());
            let clock = Clock {
                sample: 0,
                xruns: 0,
            };
            Self {
                audio,
                analysis,
                midi,
                clock,
            }
        }

        /// Runs the callback with allocation trapped, and gives the input and the pulse.
        fn cycle(&mut self, period: u32) -> (Vec<f32>, Vec<f32>) {
            let input: Vec<f32> = (1..=period)
                .map(|n| (self.clock.sample + n) as f32)
                .collect();
            let mut pulse = vec![f32::NAN; input.len()];
            assert_no_alloc(|| {
                self.audio
                    .cycle(self.clock, &input, &mut pulse, |_, _| true)
            });
            self.clock.sample += period;
            (input, pulse)
        }

        fn echo(&mut self) -> Vec<Cycle> {
            let (mut samples, mut cycles) = (Vec::new(), Vec::new());
            while let Some(cycle) = self.analysis.take(&mut samples) {
                self.analysis.answer(&samples);
                cycles.push(cycle);
            }
            cycles
        }
    }

    #[test]
    fn the_callback_does_not_allocate_and_the_pulse_keeps_its_delay_whatever_happens() {
        let mut bench = Bench::new();
        let mut random = fastrand::Rng::with_seed(1);
        for (period, delay) in [(1024, 1024), (256, 256), (2048, 2048), (16, 48), (139, 139)] {
            for stall in [0, 1, 5, 4500] {
                for _ in 0..stall {
                    bench.midi.push(Stamped::default()).ok();
                    bench.clock.xruns += random.u32(0..2);
                    bench.cycle(period);
                }
                for settled in 0..8 {
                    bench.echo();
                    let (input, pulse) = bench.cycle(period);
                    let delayed = input.iter().map(|sample| sample - delay as f32);
                    assert!(settled < 4 || delayed.eq(pulse), "{period}, {stall}");
                }
            }
        }
    }

    /// Without this, the test above would pass with the trap switched off.
    #[cfg(all(debug_assertions, unix))]
    #[test]
    fn the_trap_aborts_a_callback_that_allocates() {
        use std::os::unix::process::ExitStatusExt;
        if std::env::var_os("WINDPULSE_TEST_ALLOCATE").is_some() {
            assert_no_alloc(|| drop(std::hint::black_box(Box::new(1))));
            return;
        }
        let output = std::process::Command::new(std::env::current_exe().unwrap())
            .arg("the_trap_aborts_a_callback_that_allocates")
            .env("WINDPULSE_TEST_ALLOCATE", "1")
            .current_dir(std::env::temp_dir())
            .output();
        assert_eq!(output.unwrap().status.signal(), Some(libc::SIGABRT));
    }

    #[test]
    fn every_sample_is_delivered_or_counted_as_lost() {
        let mut bench = Bench::new();
        for _ in 0..1000 {
            bench.cycle(256);
        }
        let mut cycles = bench.echo();
        assert!(cycles.iter().all(|cycle| cycle.lost.is_none()));
        bench.cycle(256);
        cycles.extend(bench.echo());
        let told = |cycle: &Cycle| cycle.length as u64 + cycle.lost.unwrap_or(0);
        assert!(cycles.len() < 1000);
        assert_eq!(cycles.iter().map(told).sum::<u64>(), 1001 * 256);
    }

    #[test]
    fn an_xrun_or_a_missed_cycle_is_a_break() {
        let mut bench = Bench::new();
        for (xruns, skipped) in [(0, 0), (1, 0), (0, 0), (0, 512), (0, 1 << 30)] {
            bench.clock.xruns += xruns;
            bench.clock.sample += skipped;
            bench.cycle(256);
        }
        let lost: Vec<_> = bench.echo().iter().map(|cycle| cycle.lost).collect();
        assert_eq!(lost, [None, Some(0), None, Some(512), None]);
    }

    #[test]
    fn denormals_are_flushed_and_midi_waits_for_room() {
        let mut bench = Bench::new();
        let (mut heard, mut sent) = (Vec::new(), Vec::new());
        let message = [0x80, 60, 64];
        bench.midi.push(Stamped { sample: 0, message }).unwrap();
        for has_room in [false, true, true] {
            (bench.audio).cycle(bench.clock, &[1e-40, 0.5], &mut [0.0; 2], |_, message| {
                sent.extend(has_room.then_some(*message));
                has_room
            });
        }
        bench.analysis.take(&mut heard);
        assert_eq!(heard, [0.0, 0.5]);
        assert_eq!(sent, [[0x80, 60, 64]]);
    }
}
