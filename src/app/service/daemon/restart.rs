//! Comes back from a crash inside libjack.
//!
//! jackd's library maps a database that any jackd of the same user truncates as it stops, and a
//! client that touches it then gets SIGBUS. Nothing in the process can be trusted after that, so the
//! handler starts the program afresh in its place: with the same process ID, flags and terminal.

/// What the page and the control port had changed, for the program that takes this one's place.
pub const LEGACY: &str = "WINDPULSE_UNSAVED";

#[cfg(unix)]
pub use unix::{arm, bequeath};

#[cfg(not(unix))]
pub fn arm() {}

#[cfg(not(unix))]
pub fn bequeath(_: &str, _: &str) {}

#[cfg(unix)]
mod unix {
    use std::collections::BTreeMap;
    use std::ffi::{CString, OsString, c_char, c_int};
    use std::os::unix::ffi::OsStrExt;
    use std::ptr::{null, null_mut};
    use std::sync::atomic::{AtomicPtr, Ordering};
    use std::sync::{Mutex, PoisonError};

    const NOTICE: &[u8] = b"the audio library crashed (SIGBUS); starting again\n";
    /// Lets the analysis end the note and the server finish stopping, and keeps a lasting fault
    /// from taking a whole core.
    const PAUSE_MILLISECONDS: c_int = 400;
    /// The system hands out the lowest free descriptor, and the daemon holds a few dozen.
    const DESCRIPTORS: c_int = 1024;

    /// A list of strings, as `execve` takes it.
    struct List {
        _strings: Vec<CString>,
        pointers: Vec<*const c_char>,
    }

    impl List {
        fn new(items: impl Iterator<Item = OsString>) -> Self {
            let strings = Vec::from_iter(items.filter_map(|it| CString::new(it.as_bytes()).ok()));
            Self {
                pointers: strings
                    .iter()
                    .map(|it| it.as_ptr())
                    .chain([null()])
                    .collect(),
                _strings: strings,
            }
        }
    }

    /// The program, its arguments and its environment, made ready because a handler cannot allocate.
    struct Launch([List; 3]);

    // SAFETY: the pointers are to the lists' own strings, which never change.
    unsafe impl Send for Launch {}

    static LAUNCH: AtomicPtr<Launch> = AtomicPtr::new(null_mut());
    /// The environment to come, and the last two launches: a handler may be reading the older.
    type Kept = (BTreeMap<OsString, OsString>, [Option<Box<Launch>>; 2]);
    static KEPT: Mutex<Kept> = Mutex::new((BTreeMap::new(), [None, None]));

    /// Catches SIGBUS from now on. The next program gets the environment as it is now.
    pub fn arm() {
        prepare(|environment| environment.extend(std::env::vars_os()));
        // SAFETY: zeros are a valid `sigaction`, and the handler makes only calls that are safe in one.
        unsafe {
            let mut action: libc::sigaction = std::mem::zeroed();
            action.sa_sigaction = start_again as extern "C" fn(c_int) as usize;
            action.sa_flags = libc::SA_ONSTACK;
            libc::sigaction(libc::SIGBUS, &action, null_mut());
        }
    }

    /// Sets a variable for the next program.
    pub fn bequeath(name: &str, value: &str) {
        prepare(|environment| drop(environment.insert(name.into(), value.into())));
    }

    fn prepare(change: impl FnOnce(&mut BTreeMap<OsString, OsString>)) {
        let (environment, launches) = &mut *KEPT.lock().unwrap_or_else(PoisonError::into_inner);
        change(environment);
        let assign = |(name, value): (&OsString, &OsString)| {
            OsString::from_iter([name.as_os_str(), "=".as_ref(), value])
        };
        let program = std::env::current_exe().map(OsString::from);
        launches.swap(0, 1);
        let launch = launches[0].insert(Box::new(Launch([
            List::new(program.into_iter()),
            List::new(std::env::args_os()),
            List::new(environment.iter().map(assign)),
        ])));
        LAUNCH.store(&raw mut **launch, Ordering::SeqCst);
    }

    extern "C" fn start_again(_: c_int) {
        // SAFETY: `arm` stored a launch first. These are plain system calls, on locals and the launch.
        unsafe {
            libc::write(libc::STDERR_FILENO, NOTICE.as_ptr().cast(), NOTICE.len());
            libc::poll(null_mut(), 0, PAUSE_MILLISECONDS);
            // libjack's sockets would outlive the program, and keep its client in the server.
            for descriptor in 3..DESCRIPTORS {
                libc::fcntl(descriptor, libc::F_SETFD, libc::FD_CLOEXEC);
            }
            // The next program inherits this thread's priority and its blocked signals.
            #[cfg(target_os = "linux")]
            libc::sched_setscheduler(0, libc::SCHED_OTHER, &std::mem::zeroed());
            let mut none: libc::sigset_t = std::mem::zeroed();
            libc::sigemptyset(&mut none);
            libc::pthread_sigmask(libc::SIG_SETMASK, &none, null_mut());
            let Launch([program, arguments, environment]) = &*LAUNCH.load(Ordering::SeqCst);
            libc::execve(
                program.pointers[0],
                arguments.pointers.as_ptr(),
                environment.pointers.as_ptr(),
            );
            libc::_exit(1);
        }
    }
}
