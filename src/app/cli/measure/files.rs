//! Measuring from takes that were recorded elsewhere.

use std::path::{Path, PathBuf};

use crate::app::io::audio::Recording;
use crate::app::measure::{Fault, Measurement, Plan, Source, Step, Sweep, SweepTake};
use crate::error::{Error, Result};

#[derive(clap::Args)]
#[group(id = "files")]
#[command(next_help_heading = "From files (channel 1 beside the loudspeaker, channel 2 outside)")]
pub struct Flags {
    /// The sweep as it was played; without it, the measurement is live
    #[arg(long, value_name = "FILE", requires_all = ["closed", "with_bell"], conflicts_with = "live")]
    pub sweep: Option<PathBuf>,
    /// The take with the far end capped
    #[arg(long, value_name = "FILE", requires = "sweep")]
    closed: Option<PathBuf>,
    /// The take with the far end open, to prove the rig against theory
    #[arg(long, value_name = "FILE", requires = "sweep")]
    open: Option<PathBuf>,
    /// The take with the bell on the far end
    #[arg(long, value_name = "FILE", requires = "sweep")]
    with_bell: Option<PathBuf>,
    /// A take with both microphones together, to match their gains
    #[arg(long, value_name = "FILE", requires = "sweep")]
    side_by_side: Option<PathBuf>,
    /// The take with the funnel of --cone on the far end, capped
    #[arg(long, value_name = "FILE", requires_all = ["sweep", "cone"])]
    closed_cone: Option<PathBuf>,
    /// The take with that funnel open
    #[arg(long, value_name = "FILE", requires_all = ["sweep", "cone"])]
    open_cone: Option<PathBuf>,
}

pub fn measure(plan: Plan, sweep: &Path, mut takes: &Flags) -> Result<Measurement> {
    let mut played = Recording::read(sweep, Sweep::LONGEST_SECONDS)?;
    // A stereo file may carry the sweep on either side.
    let energy = |channel: &[f32]| channel.iter().map(|x| x * x).sum::<f32>();
    played
        .channels
        .sort_by(|a, b| energy(b).total_cmp(&energy(a)));
    let sweep = Sweep::new(played.channels.swap_remove(0), played.rate)
        .map_err(|fault| Error::file(sweep, fault))?;
    Measurement::make(plan, &sweep, &mut takes)
}

impl Flags {
    fn path(&self, step: Step) -> Option<&Path> {
        let path = match step {
            Step::SideBySide => &self.side_by_side,
            Step::Closed => &self.closed,
            Step::Open => &self.open,
            Step::ClosedCone => &self.closed_cone,
            Step::OpenCone => &self.open_cone,
            Step::WithBell => &self.with_bell,
        };
        path.as_deref()
    }
}

impl Source for &Flags {
    fn offers(&self, step: Step) -> bool {
        self.path(step).is_some()
    }

    fn take<T>(
        &mut self,
        step: Step,
        analyse: impl Fn(&SweepTake) -> std::result::Result<T, Fault>,
    ) -> Result<(SweepTake, T)> {
        let missing = || Error::usage(format!("--{} is missing", step.name()));
        let path = self.path(step).ok_or_else(missing)?;
        let Recording { rate, channels } = Recording::read(path, SweepTake::LONGEST_SECONDS)?;
        let mut channels = channels.into_iter();
        let take = SweepTake {
            rate,
            inside: channels.next().unwrap_or_default(),
            outside: channels.next().unwrap_or_default(),
        };
        let found = analyse(&take).map_err(|fault| Error::file(path, fault))?;
        Ok((take, found))
    }
}
