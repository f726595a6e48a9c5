//! What the page can ask of the daemon. Nothing here names a file.

use serde::Deserialize;
use serde_json::Value;
use tokio::sync::oneshot;

use crate::app::config::Choices;
use crate::app::config::mapping::Controller;
use crate::error::Result;

pub struct Request {
    pub question: Question,
    pub reply: Reply,
}

pub enum Question {
    /// The present choices, the sound check and the troubles.
    Setup,
    /// The inputs and MIDI outputs that there are.
    Devices,
    /// Is answered as `Setup` is, once it has been obeyed.
    Command(Command),
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Command {
    Change(Box<Choices>),
    Save,
    Check(CheckStep),
    /// Sends only this MIDI controller, or everything again.
    Solo(Option<Controller>),
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum CheckStep {
    Start,
    Finish,
    Cancel,
}

pub struct Reply(pub(super) oneshot::Sender<Result<Value>>);

impl Reply {
    /// The browser may have gone, which is no fault.
    pub fn send(self, answer: Result<Value>) {
        self.0.send(answer).ok();
    }
}
