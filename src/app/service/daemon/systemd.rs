//! Tells systemd how the daemon is. Outside a unit, and outside Linux, nothing is sent.

/// The daemon has started or reloaded. It is ready while it waits for JACK, too.
pub fn ready() {
    notify("READY=1");
}

pub fn reloading() {
    notify("RELOADING=1");
}

pub fn stopping() {
    notify("STOPPING=1");
}

/// Feeds the watchdog.
pub fn alive() {
    notify("WATCHDOG=1");
}

/// Sets the line that `systemctl status` shows.
pub fn status(line: &str) {
    notify(&format!("STATUS={line}"));
}

#[cfg(target_os = "linux")]
fn notify(assignment: &str) {
    sd_notify::notify(&[sd_notify::NotifyState::Custom(assignment)]).ok();
}

#[cfg(not(target_os = "linux"))]
fn notify(_: &str) {}
