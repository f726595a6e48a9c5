//! What differs when the JACK server is PipeWire.

use std::path::PathBuf;
use std::sync::OnceLock;

use super::server_probe::is_held;
use crate::app::config::value::Period;

const LATENCY: &str = "PIPEWIRE_LATENCY";

/// Whether this user's PipeWire is there to be joined.
pub fn is_running() -> bool {
    let folder = ["PIPEWIRE_RUNTIME_DIR", "XDG_RUNTIME_DIR"]
        .into_iter()
        .find_map(std::env::var_os);
    let name = std::env::var_os("PIPEWIRE_REMOTE").unwrap_or_else(|| "pipewire-0".into());
    folder.is_some_and(|folder| is_held(&PathBuf::from(folder).join(name)))
}

/// Makes the clients that open from now on ask for this period; a client that asks for none gets
/// 21 ms. `pw-jack -p` overrides it. The first call must come before the
/// program starts a thread.
pub fn request_period(period: Option<Period>) {
    static INHERITED: OnceLock<Option<String>> = OnceLock::new();
    if !cfg!(target_os = "linux") {
        return;
    }
    let inherited = INHERITED.get_or_init(|| std::env::var(LATENCY).ok());
    let wanted = match (period, inherited) {
        (None, Some(inherited)) => inherited.clone(),
        // PipeWire scales this to its own rate, and rounds it down to a power of two.
        _ => format!("{}/48000", period.unwrap_or_default().frames(48_000)),
    };
    if std::env::var(LATENCY).as_ref() != Ok(&wanted) {
        // SAFETY: the first call has no other thread beside it. A later one replaces a variable that
        // exists, which changes one pointer and frees nothing.
        unsafe { std::env::set_var(LATENCY, wanted) };
    }
}
