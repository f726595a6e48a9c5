//! Tells JACK how far `pulse` and `midi` lag `in`, so that a recorder can line them up.

use std::ffi::c_void;
use std::ops::RangeInclusive;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use jack::{Client, LatencyType, Port, Unowned, jack_sys};

use super::exchange::hand_over;

/// It must outlive the client that it is registered with.
pub struct Latency {
    input: Port<Unowned>,
    pulse: Port<Unowned>,
    midi: Port<Unowned>,
    /// In samples: the pulse's delay on the highest note and on the lowest, and the period.
    delays: [AtomicU32; 3],
}

impl Latency {
    /// Registers with a client that is not yet active. The jack crate has no such callback.
    pub fn register(client: &Client, [input, pulse, midi]: [Port<Unowned>; 3]) -> Arc<Self> {
        unsafe extern "C" fn callback(
            mode: jack_sys::jack_latency_callback_mode_t,
            it: *mut c_void,
        ) {
            // SAFETY: this is the pointer given below, and the `Latency` outlives the client.
            unsafe { &*it.cast::<Latency>() }.declare(mode == jack_sys::JackCaptureLatency);
        }
        let latency = Arc::new(Self {
            input,
            pulse,
            midi,
            delays: Default::default(),
        });
        let pointer = Arc::as_ptr(&latency).cast_mut().cast();
        // SAFETY: the client is open, and the callback only reads through the pointer.
        unsafe { jack_sys::jack_set_latency_callback(client.raw(), Some(callback), pointer) };
        latency
    }

    /// Follows the server's period and the analysis's delay, which is in seconds.
    pub fn update(&self, client: &Client, pulse_delay: &RangeInclusive<f64>) {
        let (rate, period) = (client.sample_rate(), client.buffer_size());
        let rings = hand_over(period as usize, rate) as u32;
        let total = |seconds: &f64| (seconds * f64::from(rate)).round() as u32 + rings;
        let delays = [total(pulse_delay.start()), total(pulse_delay.end()), period];
        let before = std::array::from_fn(|n| self.delays[n].swap(delays[n], Relaxed));
        if before != delays {
            // SAFETY: the client is open.
            unsafe { jack_sys::jack_recompute_total_latencies(client.raw()) };
        }
    }

    fn declare(&self, is_capture: bool) {
        let [least, most, period] = self.delays.each_ref().map(|delay| delay.load(Relaxed));
        let pass = |mode, from: &Port<Unowned>, to: &Port<Unowned>, least, most| {
            let (low, high) = from.get_latency_range(mode);
            to.set_latency_range(mode, (low.saturating_add(least), high.saturating_add(most)));
        };
        if is_capture {
            pass(LatencyType::Capture, &self.input, &self.pulse, least, most);
            pass(
                LatencyType::Capture,
                &self.input,
                &self.midi,
                period,
                period,
            );
        } else {
            pass(LatencyType::Playback, &self.pulse, &self.input, least, most);
        }
    }
}
