//! Tells JACK how far `pulse` and `midi` lag `in`, so that a recorder can line them up.
//!
//! JACK means latencies to be set in its latency callback, but there PipeWire 0.3.65 can deadlock
//! or abort. So they are set from outside, whenever what they depend on has changed.

use std::ffi::c_void;
use std::ops::RangeInclusive;
use std::time::{Duration, Instant};

use jack::jack_sys::{self, jack_latency_callback_mode_t as Mode};
use jack::{Client, LatencyType, Port, Unowned};

use super::rings::hand_over;

/// If `pulse` is patched back to `in`, each declaration returns as a change and they never end. So
/// only so many changes are followed in a row, each within this time of the last.
const MOST_IN_A_ROW: u32 = 4;
const ECHO: Duration = Duration::from_millis(500);

/// The least and the most, in samples.
type Range = (u32, u32);

pub struct Latency {
    /// `in`, `pulse` and `midi`.
    ports: [Port<Unowned>; 3],
    /// How far `pulse` and `midi` lag `in`.
    own: [Range; 2],
    /// The other clients' latency, before `in` and after `pulse`.
    others: [Range; 2],
    changed: Instant,
    in_a_row: u32,
}

impl Latency {
    /// Takes the latencies over from libjack, in a client that is not yet active.
    pub fn register(client: &Client, ports: [Port<Unowned>; 3]) -> Self {
        // Without a callback, libjack overwrites them as if nothing lagged.
        extern "C" fn leave_alone(_: Mode, _: *mut c_void) {}
        let nothing = std::ptr::null_mut();
        // SAFETY: the client is open, and the callback uses no argument.
        unsafe { jack_sys::jack_set_latency_callback(client.raw(), Some(leave_alone), nothing) };
        Self {
            ports,
            own: Default::default(),
            others: Default::default(),
            changed: Instant::now(),
            in_a_row: 0,
        }
    }

    /// Follows the server's period, the other clients, and this delay of the analysis, in seconds.
    pub fn tend(&mut self, client: &Client, pulse_delay: &RangeInclusive<f64>) {
        let [input, pulse, _] = &self.ports;
        let own = own_lags(client, pulse_delay);
        let others = [
            input.get_latency_range(LatencyType::Capture),
            pulse.get_latency_range(LatencyType::Playback),
        ];
        if (own, others) == (self.own, self.others) {
            return;
        }
        let may_be_echo = own == self.own && self.changed.elapsed() < ECHO;
        self.in_a_row = if may_be_echo { self.in_a_row + 1 } else { 0 };
        (self.own, self.others, self.changed) = (own, others, Instant::now());
        if self.in_a_row < MOST_IN_A_ROW {
            self.declare(client);
        }
    }

    fn declare(&self, client: &Client) {
        let [input, pulse, midi] = &self.ports;
        let ([pulse_lag, midi_lag], [before, after]) = (self.own, self.others);
        let sum = |a: Range, b: Range| (a.0.saturating_add(b.0), a.1.saturating_add(b.1));
        pulse.set_latency_range(LatencyType::Capture, sum(before, pulse_lag));
        midi.set_latency_range(LatencyType::Capture, sum(before, midi_lag));
        input.set_latency_range(LatencyType::Playback, sum(after, pulse_lag));
        // SAFETY: the client is open.
        unsafe { jack_sys::jack_recompute_total_latencies(client.raw()) };
    }
}

/// The lag of `pulse`, from the highest note to the lowest, and that of `midi`.
fn own_lags(client: &Client, pulse_delay: &RangeInclusive<f64>) -> [Range; 2] {
    let (rate, period) = (client.sample_rate(), client.buffer_size());
    let rings = hand_over(period as usize, rate) as u32;
    let total = |seconds: &f64| (seconds * f64::from(rate)).round() as u32 + rings;
    [
        (total(pulse_delay.start()), total(pulse_delay.end())),
        (period, period),
    ]
}
