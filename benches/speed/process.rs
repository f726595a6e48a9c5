//! Other programs: what they print, and what they cost.

use std::path::Path;
use std::process::{Command, Stdio};

use crate::RATE;

pub fn output(command: &mut Command) -> Vec<u8> {
    let output = command.stderr(Stdio::inherit()).output();
    let output = output.unwrap_or_else(|cause| panic!("{command:?}: {cause}"));
    assert!(output.status.success(), "{command:?} failed");
    output.stdout
}

pub fn decode(path: &Path) -> Vec<f32> {
    let mut ffmpeg = Command::new("ffmpeg");
    ffmpeg.args(["-v", "error", "-nostdin", "-i"]).arg(path);
    let bytes = output(ffmpeg.args(["-ac", "1", "-ar", &RATE.to_string(), "-f", "f32le", "-"]));
    bytes
        .as_chunks()
        .0
        .iter()
        .copied()
        .map(f32::from_le_bytes)
        .collect()
}

/// The processor time of the children that have ended, user and system together.
fn children_seconds() -> f64 {
    // SAFETY: zeros are a valid `rusage`, and `getrusage` writes only there.
    let usage = unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        libc::getrusage(libc::RUSAGE_CHILDREN, &mut usage);
        usage
    };
    let seconds = |time: libc::timeval| time.tv_sec as f64 + 1e-6 * time.tv_usec as f64;
    seconds(usage.ru_utime) + seconds(usage.ru_stime)
}

/// The processor time that the children which end during `work` have used.
pub fn cost(work: impl FnOnce()) -> f64 {
    let before = children_seconds();
    work();
    children_seconds() - before
}

/// One of the kernel's measures of a running process's memory, such as its peak, `VmHWM`.
pub fn megabytes(process: u32, measure: &str) -> f64 {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).unwrap_or_default();
    let line = status
        .lines()
        .find_map(|line| line.strip_prefix(measure)?.strip_prefix(':'));
    let kibibytes = line.and_then(|line| line.split_whitespace().next()?.parse::<f64>().ok());
    kibibytes.unwrap_or(f64::NAN) * 1024e-6
}
