//! The `windpulse` command.

fn main() -> std::process::ExitCode {
    windpulse::main()
}
