//! The signals that the daemon answers. Windows has only those that stop it.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use signal_hook::consts;

use crate::error::{Error, Result};

#[derive(Default)]
pub struct Signals {
    stop: Arc<AtomicBool>,
    reload: Arc<AtomicBool>,
}

impl Signals {
    pub fn catch() -> Result<Self> {
        let signals = Self::default();
        for (number, flag) in [
            (consts::SIGINT, &signals.stop),
            (consts::SIGTERM, &signals.stop),
            // Ctrl-Break, and the closing of the console.
            #[cfg(windows)]
            (consts::SIGBREAK, &signals.stop),
            #[cfg(unix)]
            (consts::SIGHUP, &signals.reload),
            // A limit on a file's size must stop the recording only.
            #[cfg(unix)]
            (consts::SIGXFSZ, &Arc::default()),
        ] {
            signal_hook::flag::register(number, flag.clone()).map_err(Error::failed)?;
        }
        Ok(signals)
    }

    pub fn wants_stop(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }

    pub fn take_reload(&self) -> bool {
        self.reload.swap(false, Ordering::Relaxed)
    }
}
