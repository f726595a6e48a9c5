//! A whole measurement: its plan, its steps in order, and what theory expects of each.

use super::end::{Fitting, microphone_gain};
use super::fault::Warning;
use super::filter::CONES;
use super::tube::Tube;
use super::{End, Fault, Step, Sweep, SweepTake, TubePlan};
use crate::acoustics::Microphone;
use crate::acoustics::duct::{BesselHorn, Cylicone, Mouth, Termination};
use crate::error::Result;

/// A funnel that continues the tube, in metres.
#[derive(Clone, Copy, Debug)]
pub struct Cone {
    /// Along the axis.
    pub length: f64,
    /// Of the large end.
    pub mouth_radius: f64,
}

/// The rig as the user describes it.
#[derive(Clone, Debug)]
pub struct Plan {
    /// The tube.
    pub tube: TubePlan,
    /// The radius of the bell's small end, in metres.
    pub bell_radius: f64,
    /// Where the outside microphone stands.
    pub microphone: Microphone,
    /// The cone of the takes that have one.
    pub cone: Option<Cone>,
    /// The modelled bell to compare with, and its instrument's name.
    pub model: (&'static str, BesselHorn),
}

/// Where takes come from: files, or a person at the rig.
pub trait Source {
    /// Whether there is a take for a step that may be left out.
    fn offers(&self, step: Step) -> bool;

    /// A take for `step` that `analyse` accepts, and what `analyse` made of it.
    fn take<T>(
        &mut self,
        step: Step,
        analyse: impl Fn(&SweepTake) -> std::result::Result<T, Fault>,
    ) -> Result<(SweepTake, T)>;
}

/// Everything that was recorded and found.
#[derive(Clone, Debug)]
pub struct Measurement {
    /// The rig.
    pub plan: Plan,
    /// What was played.
    pub sweep: Sweep,
    /// What was heard.
    pub takes: Vec<(Step, SweepTake)>,
    /// The outside channel's gain over the inside one's, if it was measured.
    pub outside_gain: Option<f64>,
    /// The loudspeaker and the walls.
    pub tube: Tube,
    /// The ends that theory describes well, which show whether the rig can be believed.
    pub proofs: Vec<(Step, End)>,
    /// The bell.
    pub bell: End,
    /// What may have spoilt it. Each has been logged as it arose.
    pub warnings: Vec<String>,
}

impl Measurement {
    /// Takes each step in turn.
    pub fn make(plan: Plan, sweep: &Sweep, source: &mut impl Source) -> Result<Self> {
        let (mut takes, mut warnings) = (Vec::new(), Vec::new());
        let mut keep = |step: Step, take: SweepTake, doubts: &[Warning]| {
            takes.push((step, take));
            for doubt in doubts {
                let warning = format!("the {} take: {doubt}", step.name());
                log::warn!("{warning}");
                warnings.push(warning);
            }
        };

        let mut outside_gain = None;
        if source.offers(Step::SideBySide) {
            let (take, gain) =
                source.take(Step::SideBySide, |take| microphone_gain(sweep, take))?;
            keep(Step::SideBySide, take, &[]);
            outside_gain = Some(gain);
        }
        let (take, tube) =
            source.take(Step::Closed, |take| Tube::measure(sweep, take, plan.tube))?;
        keep(Step::Closed, take, &tube.doubts);

        let mut steps = vec![Step::Open, Step::ClosedCone, Step::OpenCone];
        steps.retain(|step| source.offers(*step));
        let mut measure_end = |step: Step, radius: f64| -> Result<End> {
            let fitting = Fitting {
                radius,
                outside_gain: (step != Step::ClosedCone).then_some(outside_gain.unwrap_or(1.0)),
            };
            let (take, end) =
                source.take(step, |take| End::measure(sweep, take, &tube, fitting))?;
            keep(step, take, &end.doubts);
            Ok(end)
        };
        let proofs = steps
            .into_iter()
            .map(|step| Ok((step, measure_end(step, plan.tube.radius)?)))
            .collect::<Result<_>>()?;
        let bell = measure_end(Step::WithBell, plan.bell_radius)?;
        Ok(Self {
            plan,
            sweep: sweep.clone(),
            takes,
            outside_gain,
            tube,
            proofs,
            bell,
            warnings,
        })
    }

    /// Every end that was measured, the bell last.
    pub fn ends(&self) -> impl Iterator<Item = (Step, &End)> {
        let proofs = self.proofs.iter().map(|(step, end)| (*step, end));
        proofs.chain([(Step::WithBell, &self.bell)])
    }

    /// What theory expects of the end in `step`, as a function of frequency.
    pub fn theory(&self, step: Step) -> impl Fn(f64) -> Termination {
        let Plan {
            tube,
            microphone,
            cone,
            model,
            ..
        } = self.plan;
        let air = self.tube.air();
        let horn = (step == Step::WithBell).then(|| model.1.cones(CONES));
        // The bare open end is a cone of no length.
        let cone = cone.filter(|_| step != Step::Open);
        let cylicone = Cylicone {
            tube_radius: tube.radius,
            cone_length: cone.map_or(0.0, |cone| cone.length),
            mouth_radius: cone.map_or(tube.radius, |cone| cone.mouth_radius),
            mouth: if step == Step::ClosedCone {
                Mouth::Closed
            } else {
                Mouth::Open
            },
        };
        move |hz| match &horn {
            Some(horn) => horn.termination(&air, microphone.distance(), hz),
            None => cylicone.termination(&air, microphone.distance(), hz),
        }
    }
}
