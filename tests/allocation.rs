//! Once made, an analyser allocates only inside argmin's solvers.

use std::alloc::{GlobalAlloc, Layout, System};
use std::backtrace::Backtrace;
use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;
use std::f32::consts::TAU;

use windpulse::{Analyser, Instrument, Method, Settings};

/// argmin itself, and the one function that calls it, into which it may have been inlined.
const ALLOWED: [&str; 2] = ["argmin", "Descent::improve"];

thread_local! {
    static IS_WATCHING: Cell<bool> = const { Cell::new(false) };
    static STACKS: RefCell<Vec<Backtrace>> = const { RefCell::new(Vec::new()) };
}

/// Notes the stack of each allocation on a thread that is being watched.
struct Watcher;

#[global_allocator]
static WATCHER: Watcher = Watcher;

// SAFETY: every request goes to the system's allocator unchanged.
unsafe impl GlobalAlloc for Watcher {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        if IS_WATCHING.replace(false) {
            STACKS.with_borrow_mut(|stacks| stacks.push(Backtrace::force_capture()));
            IS_WATCHING.set(true);
        }
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        unsafe { System.dealloc(pointer, layout) }
    }
}

/// The innermost function of the crate, or else the whole stack, for each allocation that `work`
/// makes and may not.
fn allocators(work: impl FnOnce()) -> BTreeSet<String> {
    IS_WATCHING.set(true);
    work();
    IS_WATCHING.set(false);
    (STACKS.take().iter().map(Backtrace::to_string))
        .filter(|stack| !ALLOWED.iter().any(|name| stack.contains(name)))
        .map(|stack| {
            let line = stack.lines().find(|line| line.contains("windpulse::"));
            line.and_then(|line| line.split_once(": "))
                .map_or(&*stack, |it| it.1)
                .to_owned()
        })
        .collect()
}

#[test]
fn the_watcher_sees_an_allocation() {
    assert_eq!(
        allocators(|| drop(std::hint::black_box(vec![1u8]))).len(),
        1
    );
}

#[test]
fn processing_and_a_reset_allocate_only_in_argmin() {
    let mut found = BTreeSet::new();
    for (instrument, notes) in [
        (Instrument::Clarinet, [880.0, 147.0]),
        (Instrument::Trombone, [349.0, 58.3]),
    ] {
        let sample = |hz: f32, n: u16| {
            let phase = TAU * hz * f32::from(n) / 44_100.0;
            0.1 * phase.sin() + 0.05 * (2.0 * phase).cos() + 0.05 * (3.0 * phase).sin()
        };
        let tones = notes
            .into_iter()
            .flat_map(|hz| (0..9000).map(move |n| sample(hz, n)));
        let sound: Vec<f32> = tones.chain([0.0; 5000]).collect();
        for method in [Method::Best, Method::Paper] {
            let mut settings = Settings::new(instrument);
            settings.method = method;
            let mut analyser = Analyser::new(&settings, 44_100).unwrap();
            let (mut pulse, mut voiced) = (vec![0.0; sound.len()], 0);
            found.append(&mut allocators(|| {
                analyser.process_into_buffer(&sound, &mut pulse, |frame| {
                    voiced += u32::from(frame.voiced())
                });
                analyser.reset();
            }));
            assert!(voiced > 120);
        }
    }
    assert!(found.is_empty(), "{found:#?}");
}
