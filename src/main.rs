//! The `windpulse` command.

/// In a debug build, which the tests run, an allocation in an audio callback aborts the program.
#[cfg(debug_assertions)]
#[global_allocator]
static TRAP: assert_no_alloc::AllocDisabler = assert_no_alloc::AllocDisabler;

fn main() -> std::process::ExitCode {
    windpulse::main()
}
