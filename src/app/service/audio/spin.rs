//! Keeps ALSA's audio thread from spinning.
//!
//! ALSA's plug-in for PulseAudio calls itself ready while it holds a part-read fragment, even with
//! less than a period left, and cpal then polls it without rest: that took a whole core. So if the
//! thread is found to have spun, it sleeps until the next block is due, and gives up its priority,
//! with which it would starve the server. The server keeps what comes meanwhile. A device that waits
//! properly causes neither.

use std::time::{Duration, Instant};

use super::realtime;

/// Processor time between two blocks that exceeds this share of one is spinning.
const LEAST_SPIN: f32 = 0.25;
/// Each block is expected this share early, so that no delay builds up.
const HASTE: f32 = 0.03;
/// How far the schedule may lie in the past. The backlog of a shorter stall is taken at once.
const SLACK: Duration = Duration::from_millis(200);

#[derive(Default)]
pub struct SpinGuard {
    /// When the next block is due, and the thread's processor time when it began to wait for it.
    waiting: Option<(Instant, Duration)>,
    has_slept: bool,
}

impl SpinGuard {
    /// Follows the work on each block, which holds this much sound.
    pub fn rest(&mut self, block: Duration) {
        let (now, used) = (Instant::now(), thread_time());
        if used.is_zero() {
            return;
        }
        let earliest = now.checked_sub(SLACK).unwrap_or(now);
        let (due, used_before) = self.waiting.unwrap_or((earliest, used));
        let spin =
            Some(used.saturating_sub(used_before)).filter(|&it| it > block.mul_f32(LEAST_SPIN));
        let due =
            due.max(earliest) + block.mul_f32(1.0 - HASTE) + spin.unwrap_or_default().min(block);
        let due = due.min(now + 2 * block);
        if due > now {
            if !std::mem::replace(&mut self.has_slept, true) {
                realtime::give_up();
            }
            std::thread::sleep(due - now);
        }
        self.waiting = Some((due, used));
    }
}

#[cfg(target_os = "linux")]
fn thread_time() -> Duration {
    // SAFETY: zeros are a valid `timespec`, and the pointer is to a local.
    let time = unsafe {
        let mut time: libc::timespec = std::mem::zeroed();
        libc::clock_gettime(libc::CLOCK_THREAD_CPUTIME_ID, &mut time);
        time
    };
    Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
}

/// Other systems call the callback, and do not poll.
#[cfg(not(target_os = "linux"))]
fn thread_time() -> Duration {
    Duration::ZERO
}
