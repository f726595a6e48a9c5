//! Real-time priority and locked memory for the analysis. It runs without them, less punctually.

use std::sync::Once;

use super::pipewire;

/// Takes what the system permits for the calling thread, and warns once of the rest.
pub fn claim() {
    static WARNING: Once = Once::new();
    if let Some(refusal) = try_claim() {
        WARNING.call_once(|| log::warn!("{refusal}"));
    }
}

/// Takes what the system permits for the calling thread, and says what it does not.
pub fn try_claim() -> Option<String> {
    let lacking = match (raise_priority(1), lock_memory()) {
        (true, true) => return None,
        (false, true) => "real-time priority",
        (true, false) => "locked memory",
        (false, false) => "real-time priority or locked memory",
    };
    // Each server's package gives the permission to a group of its own.
    let group = if pipewire::is_running() {
        "pipewire"
    } else {
        "audio"
    };
    Some(format!(
        "no permission for {lacking}, so a busy machine may delay the messages; \
         add this user to the group `{group}` and log in again, or use the systemd unit"
    ))
}

/// Puts the calling audio callback above the analysis, if that is permitted. ALSA leaves this to us.
pub fn raise_callback() {
    raise_priority(2);
}

/// Makes the calling thread an ordinary one.
pub fn give_up() {
    // SAFETY: zeros are a valid `sched_param`, and the call only reads it.
    #[cfg(target_os = "linux")]
    unsafe {
        libc::sched_setscheduler(
            0,
            libc::SCHED_OTHER | libc::SCHED_RESET_ON_FORK,
            &std::mem::zeroed(),
        );
    }
}

/// The lowest real-time priority, 1, is above every ordinary program and below every audio callback.
#[cfg(target_os = "linux")]
fn raise_priority(priority: i32) -> bool {
    // SAFETY: zeros are a valid `sched_param`, and the call only reads it.
    unsafe {
        let mut parameters: libc::sched_param = std::mem::zeroed();
        parameters.sched_priority = priority;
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
fn raise_priority(_: i32) -> bool {
    true
}

#[cfg(not(target_os = "linux"))]
fn lock_memory() -> bool {
    true
}
