//! Real-time priority and locked memory for the analysis. It runs without them, less punctually.

use std::sync::Once;

const WAY_OUT: &str =
    "add this user to the group `audio` and log in again, or use the systemd unit";

/// Takes what the system permits for the calling thread, and warns once of the rest.
pub fn claim() {
    static WARNING: Once = Once::new();
    if let Some(refusal) = try_claim() {
        WARNING.call_once(|| log::warn!("{refusal}"));
    }
}

/// Takes what the system permits for the calling thread, and says what it does not.
pub fn try_claim() -> Option<String> {
    let lacking = match (raise_priority(), lock_memory()) {
        (true, true) => return None,
        (false, true) => "real-time priority",
        (true, false) => "locked memory",
        (false, false) => "real-time priority or locked memory",
    };
    Some(format!(
        "no permission for {lacking}, so a busy machine may delay the messages; {WAY_OUT}"
    ))
}

/// Takes the lowest real-time priority: above every ordinary program, and below every audio callback.
#[cfg(target_os = "linux")]
fn raise_priority() -> bool {
    // SAFETY: zeros are a valid `sched_param`, and the call only reads it.
    unsafe {
        let mut parameters: libc::sched_param = std::mem::zeroed();
        parameters.sched_priority = 1;
        // Threads that this one starts, to look up names, are ordinary ones.
        libc::sched_setscheduler(0, libc::SCHED_FIFO | libc::SCHED_RESET_ON_FORK, &parameters) == 0
    }
}

/// Keeps the pages in use from being swapped out. Future mappings are left alone, because
/// allocation would fail once they reached the limit.
#[cfg(target_os = "linux")]
fn lock_memory() -> bool {
    // SAFETY: `mlockall` takes no pointer.
    unsafe { libc::mlockall(libc::MCL_CURRENT | libc::MCL_ONFAULT) == 0 }
}

/// Elsewhere nothing is asked for, so nothing is refused.
#[cfg(not(target_os = "linux"))]
fn raise_priority() -> bool {
    true
}

#[cfg(not(target_os = "linux"))]
use raise_priority as lock_memory;
