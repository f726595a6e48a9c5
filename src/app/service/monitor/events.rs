//! What the page is told, as server-sent events that hold JSON. `page/types.js` has the same shapes.

use serde::{Serialize, Serializer};
use serde_json::json;

use crate::analysis::{Feature, Frame, PULSE_POINTS, Valve};
use crate::app::io::outputs::{Outputs, Status};
use crate::app::mapping::{Controls, Smoothing};

pub enum Event {
    Frame(Box<Snapshot>),
    Report(Report),
}

impl Event {
    pub fn text(&self) -> String {
        match self {
            Self::Frame(snapshot) => event("frame", snapshot),
            Self::Report(report) => event("report", report),
        }
    }
}

/// The first event of a stream. It names the features in the order of every list of them.
pub fn introduction() -> String {
    let describe = |feature: &Feature| json!({ "name": feature.name(), "unit": feature.unit(), "meaning": feature.meaning(), "isSmooth": Smoothing::suits(*feature) });
    let features: Vec<_> = Feature::ALL.iter().map(describe).collect();
    format!("retry: 1000\n{}", event("features", &features))
}

/// JSON escapes every line break, so no name can end the event early.
fn event(name: &str, data: &impl Serialize) -> String {
    let data = serde_json::to_string(data).unwrap_or_default();
    format!("event: {name}\ndata: {data}\n\n")
}

#[derive(Serialize)]
pub struct Snapshot {
    time: f64,
    #[serde(serialize_with = "briefly")]
    values: [f32; Feature::COUNT],
    #[serde(serialize_with = "briefly")]
    pulse: [f32; PULSE_POINTS],
    #[serde(serialize_with = "briefly")]
    wave: [f32; PULSE_POINTS],
}

impl Snapshot {
    pub fn new(frame: &Frame, controls: &Controls, peak: f32) -> Self {
        let mut values = std::array::from_fn(|n| controls.value(Feature::ALL[n]));
        values[Feature::Peak as usize] = peak;
        Self {
            time: frame.time(),
            values,
            pulse: *frame.pulse(),
            wave: frame.wave(),
        }
    }
}

/// Three decimals are finer than a screen, and halve what a wireless network has to carry.
fn briefly<S: Serializer>(numbers: &[f32], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(
        numbers
            .iter()
            .map(|number| (number * 1000.0).round() / 1000.0),
    )
}

#[derive(Serialize)]
pub struct Report {
    #[serde(flatten)]
    status: Status,
    instrument: &'static str,
    valve: &'static str,
    transposition: i32,
    ranges: Vec<[f32; 2]>,
    destinations: Vec<Destination>,
}

#[derive(Serialize)]
struct Destination {
    address: String,
    trouble: Option<String>,
}

impl Report {
    pub fn new(status: &Status, outputs: &Outputs) -> Self {
        let controls = outputs.controls();
        let profile = controls.instrument().profile();
        Self {
            status: status.clone(),
            instrument: profile.name,
            valve: match profile.valve {
                Valve::Reed => "reed",
                Valve::Lips => "lips",
            },
            transposition: profile.transposition,
            ranges: Feature::ALL
                .iter()
                .map(|&feature| controls.range(feature))
                .collect(),
            destinations: (outputs.destinations())
                .map(|(address, trouble)| Destination {
                    address: address.to_string(),
                    trouble,
                })
                .collect(),
        }
    }
}
