//! Where OSC goes.

#[derive(Clone, Debug, PartialEq)]
pub struct Destination {
    pub address: String,
}
