//! Tells JACK how far `pulse` and `midi` lag `in`, so that a recorder can line them up.
//!
//! PipeWire 0.3.65 aborts the process if a latency is set, on its thread, while another thread makes
//! a request. So the callback is paused around requests, and what it missed is asked for afterwards.

use std::ffi::c_void;
use std::ops::RangeInclusive;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use jack::jack_sys::{self, jack_latency_callback_mode_t as Mode};
use jack::{Client, LatencyType, Port, Unowned};

use super::exchange::hand_over;

/// It must outlive the client that it is registered with.
pub struct Latency {
    /// `in`, `pulse` and `midi`.
    ports: [Port<Unowned>; 3],
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    is_running: bool,
    has_missed: bool,
    /// In samples: the pulse's delay on the highest note and on the lowest, and the period.
    delays: [u32; 3],
}

impl Latency {
    /// Registers, paused, with a client that is not yet active. The jack crate has no such callback.
    pub fn register(client: &Client, ports: [Port<Unowned>; 3]) -> Arc<Self> {
        unsafe extern "C" fn callback(mode: Mode, latency: *mut c_void) {
            // SAFETY: this is the pointer given below, and the `Latency` outlives the client.
            unsafe { &*latency.cast::<Latency>() }.declare(mode == jack_sys::JackCaptureLatency);
        }
        let state = Mutex::default();
        let latency = Arc::new(Self { ports, state });
        let pointer = Arc::as_ptr(&latency).cast_mut().cast();
        // SAFETY: the client is open, and the callback takes only a shared reference.
        unsafe { jack_sys::jack_set_latency_callback(client.raw(), Some(callback), pointer) };
        latency
    }

    /// Once this returns, no latency is being set.
    pub fn pause(&self) {
        self.state().is_running = false;
    }

    /// Goes on, with the server's present period and this delay of the analysis, in seconds.
    pub fn resume(&self, client: &Client, pulse_delay: &RangeInclusive<f64>) {
        let (rate, period) = (client.sample_rate(), client.buffer_size());
        let rings = hand_over(period as usize, rate) as u32;
        let total = |seconds: &f64| (seconds * f64::from(rate)).round() as u32 + rings;
        let delays = [total(pulse_delay.start()), total(pulse_delay.end()), period];
        let running = State {
            is_running: true,
            has_missed: false,
            delays,
        };
        let before = std::mem::replace(&mut *self.state(), running);
        if before.has_missed || before.delays != delays {
            // SAFETY: the client is open.
            unsafe { jack_sys::jack_recompute_total_latencies(client.raw()) };
        }
    }

    fn declare(&self, is_capture: bool) {
        let mut state = self.state();
        let ([input, pulse, midi], [least, most, period]) = (&self.ports, state.delays);
        let pass = |mode, from: &Port<Unowned>, to: &Port<Unowned>, least, most| {
            let (low, high) = from.get_latency_range(mode);
            to.set_latency_range(mode, (low.saturating_add(least), high.saturating_add(most)));
        };
        if !state.is_running {
            state.has_missed = true;
        } else if is_capture {
            pass(LatencyType::Capture, input, pulse, least, most);
            pass(LatencyType::Capture, input, midi, period, period);
        } else {
            pass(LatencyType::Playback, pulse, input, least, most);
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
