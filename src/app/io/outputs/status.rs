//! The once-a-second report on the daemon.

use serde::Serialize;

/// Whether sound can reach the analysis.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(into = "&str")]
pub enum State {
    /// There is no JACK server, or the device is missing.
    Waiting,
    /// Nothing is connected to the input port.
    NoInput,
    Running,
}

impl From<State> for &'static str {
    fn from(state: State) -> Self {
        match state {
            State::Waiting => "waiting",
            State::NoInput => "no-input",
            State::Running => "running",
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Status {
    pub state: State,
    /// The name of what is listened to.
    pub input: String,
    /// The input's sample rate in Hz, or 0 while there is none.
    pub rate: u32,
    /// In dBFS.
    pub level: f32,
    /// Whether the input reached full scale in the last second.
    pub clipping: bool,
    /// The xruns since the start.
    pub xruns: u32,
    /// How often input has been lost since the start.
    pub gaps: u32,
    /// The share of one core that the analysis takes.
    pub load: f32,
}
