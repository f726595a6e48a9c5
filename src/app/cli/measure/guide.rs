//! Measuring live: tells the person at the rig what to do next, and repeats a spoilt take.

use indicatif::{ProgressBar, ProgressStyle};

use super::number;
use crate::acoustics::Microphone;
use crate::app::config;
use crate::app::config::value::{DeviceName, InputChannel};
use crate::app::measure::{Fault, Measurement, Plan, Source, Step, Sweep, SweepTake};
use crate::app::service::audio::rig::{Ports, Rig};
use crate::error::{Error, Result};

#[derive(clap::Args)]
#[group(id = "live")]
#[command(next_help_heading = "Live, through JACK or a device")]
pub struct Flags {
    /// Use this device of the system's instead of JACK: `default`, or part of its name
    #[arg(long, value_name = "NAME", conflicts_with_all = ["inside", "outside"])]
    device: Option<DeviceName>,
    /// The channel of the microphone beside the loudspeaker; the outside one is on the next [default: 1]
    #[arg(long, value_name = "N")]
    channel: Option<InputChannel>,
    /// The loudspeaker's port, or its device if that is another [default: the first output]
    #[arg(long, value_name = "PORT")]
    speaker: Option<String>,
    /// The port of the microphone beside it [default: the first capture port]
    #[arg(long, value_name = "PORT")]
    inside: Option<String>,
    /// The port of the outside microphone [default: the second capture port]
    #[arg(long, value_name = "PORT")]
    outside: Option<String>,
    /// The sweep's peak level in dBFS
    #[arg(long, value_name = "DB", default_value = "-12", value_parser = number(-60.0..=0.0, "dBFS"))]
    level: f64,
    /// The sweep's length; twice as long gains 3 dB on the noise
    #[arg(long, default_value = "10", value_parser = number(1.0..=Sweep::LONGEST_SECONDS, "s"))]
    seconds: f64,
    /// Begin with a take of both microphones together, to match their gains
    #[arg(long)]
    match_gains: bool,
}

impl Flags {
    pub fn sweep(&self, rate: u32) -> Result<Sweep> {
        Sweep::exponential(rate, self.seconds, 10f64.powf(self.level / 20.0))
            .map_err(|fault| Error::failed(fault).within("the sweep"))
    }
}

pub fn measure(plan: Plan, flags: &Flags) -> Result<Measurement> {
    let source = config::Source {
        device: flags.device.clone().map(|name| name.0),
        channel: flags.channel.map(|number| number.0),
        ..Default::default()
    };
    let rig = Rig::connect(
        &source,
        &Ports {
            speaker: flags.speaker.as_deref(),
            inside: flags.inside.as_deref(),
            outside: flags.outside.as_deref(),
        },
    )?;
    let sweep = flags.sweep(rig.rate())?;
    let mut steps = Step::ALL.to_vec();
    steps.retain(|step| match step {
        Step::SideBySide => flags.match_gains,
        Step::ClosedCone | Step::OpenCone => plan.cone.is_some(),
        Step::Closed | Step::Open | Step::WithBell => true,
    });
    tell!(
        "Each step plays a {} s sweep. Keep still while it sounds.",
        flags.seconds
    );
    let mut guide = Guide {
        rig,
        sweep: &sweep,
        steps,
        microphone: plan.microphone,
    };
    Measurement::make(plan, &sweep, &mut guide)
}

struct Guide<'a> {
    rig: Rig,
    sweep: &'a Sweep,
    steps: Vec<Step>,
    microphone: Microphone,
}

impl Guide<'_> {
    fn instruction(&self, step: Step) -> String {
        let Microphone { ahead, aside } = self.microphone;
        let place = format!(
            "put the outside microphone {:.1} cm ahead of its centre and {:.1} cm aside",
            100.0 * ahead,
            100.0 * aside
        );
        match step {
            Step::SideBySide => "Tape both microphones side by side, a few centimetres from the open end.".into(),
            Step::Closed => {
                "Seal the first microphone into its hole beside the loudspeaker, and cap the far end.".into()
            }
            Step::Open => format!("Leave the far end open, and {place}."),
            Step::ClosedCone => "Fit the cone, and cap its mouth.".into(),
            Step::OpenCone => format!("Open the cone's mouth, and {place}."),
            Step::WithBell => format!("Fit the bell without a leak, and {place}."),
        }
    }

    fn record(&mut self) -> Result<SweepTake> {
        const STEPS: f64 = 1000.0;
        let style =
            ProgressStyle::with_template("  {bar:40} {percent:>3} %").map_err(Error::failed)?;
        let bar = ProgressBar::new(STEPS as u64).with_style(style);
        if bar.is_hidden() {
            tell!("  Sweeping...");
        }
        let take = self.rig.record(self.sweep.samples(), |share| {
            bar.set_position((share * STEPS) as u64)
        });
        bar.finish_and_clear();
        take
    }
}

impl Source for Guide<'_> {
    fn offers(&self, step: Step) -> bool {
        self.steps.contains(&step)
    }

    fn take<T>(
        &mut self,
        step: Step,
        analyse: impl Fn(&SweepTake) -> std::result::Result<T, Fault>,
    ) -> Result<(SweepTake, T)> {
        let number = 1 + self
            .steps
            .iter()
            .take_while(|other| **other != step)
            .count();
        tell!(
            "\nStep {number} of {} ({}). {}",
            self.steps.len(),
            step.name(),
            self.instruction(step)
        );
        wait_for_enter("Press Enter to play the sweep.")?;
        loop {
            let take = self.record()?;
            let [inside, outside] = take.peak_levels();
            tell!("  Peaks: {inside:.0} dBFS inside, {outside:.0} dBFS outside.");
            match analyse(&take) {
                Ok(found) => return Ok((take, found)),
                Err(fault) => tell!("  This take cannot be used: {fault}."),
            }
            wait_for_enter("Press Enter to repeat it, or Ctrl-C to stop.")?;
        }
    }
}

fn wait_for_enter(prompt: &str) -> Result<()> {
    tell!("  {prompt}");
    match std::io::stdin().read_line(&mut String::new()) {
        Ok(0) => Err(Error::failed(
            "the keyboard's input ended before the measurement did, so nothing was written; \
             run this in a terminal, or give recorded takes with --sweep",
        )),
        Ok(_) => Ok(()),
        Err(cause) => Err(Error::failed(format!("cannot read the keyboard: {cause}"))),
    }
}
