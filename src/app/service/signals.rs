//! Turns Ctrl-C and the system's other requests into flags that a loop can look at.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::error::{Error, Result};

/// Remembers that a signal has come.
pub struct Flag(Arc<AtomicBool>);

impl Flag {
    pub fn has_come(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }

    /// Whether one has come since the last call.
    pub fn take(&self) -> bool {
        self.0.swap(false, Ordering::Relaxed)
    }
}

fn refused(cause: std::io::Error) -> Error {
    Error::failed(cause).within("cannot catch signals")
}

#[cfg(unix)]
impl Flag {
    /// For SIGINT and SIGTERM. If `is_impatient`, a second one ends the process at once.
    pub fn stop(is_impatient: bool) -> Result<Self> {
        let came = Arc::<AtomicBool>::default();
        for signal in [libc::SIGINT, libc::SIGTERM] {
            if is_impatient {
                signal_hook::flag::register_conditional_default(signal, came.clone())
                    .map_err(refused)?;
            }
            signal_hook::flag::register(signal, came.clone()).map_err(refused)?;
        }
        Ok(Self(came))
    }

    /// For SIGHUP. It also disarms SIGXFSZ: a limit on a file's size must stop only the recording.
    pub fn reload() -> Result<Self> {
        let came = Arc::<AtomicBool>::default();
        signal_hook::flag::register(libc::SIGHUP, came.clone()).map_err(refused)?;
        signal_hook::flag::register(libc::SIGXFSZ, Arc::default()).map_err(refused)?;
        Ok(Self(came))
    }
}

#[cfg(windows)]
impl Flag {
    /// For Ctrl-C, Ctrl-Break and the closing of the console. A second one ends the process at once.
    pub fn stop(_is_impatient: bool) -> Result<Self> {
        static CAME: std::sync::LazyLock<Arc<AtomicBool>> = std::sync::LazyLock::new(Arc::default);
        const CTRL_CLOSE_EVENT: u32 = 2;
        const TIME_TO_TIDY: std::time::Duration = std::time::Duration::from_secs(4);
        #[link(name = "kernel32")]
        unsafe extern "system" {
            fn SetConsoleCtrlHandler(handler: extern "system" fn(u32) -> i32, add: i32) -> i32;
        }
        extern "system" fn handle(event: u32) -> i32 {
            let is_first = !CAME.swap(true, Ordering::Relaxed);
            // From this event on, Windows ends the process as soon as the handler returns.
            if event >= CTRL_CLOSE_EVENT {
                std::thread::sleep(TIME_TO_TIDY);
            }
            is_first.into()
        }
        // SAFETY: the handler has the type that Windows expects, and runs on a thread of its own.
        match unsafe { SetConsoleCtrlHandler(handle, 1) } {
            0 => Err(refused(std::io::Error::last_os_error())),
            _ => Ok(Self(CAME.clone())),
        }
    }

    /// Windows has no signal for this.
    pub fn reload() -> Result<Self> {
        Ok(Self(Arc::default()))
    }
}
