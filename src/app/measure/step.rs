//! The takes that a measurement is made of.

/// What is on the tube's far end during a take.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    /// Nothing, with both microphones together outside it, to match their gains.
    SideBySide,
    /// A rigid cap.
    Closed,
    /// Nothing.
    Open,
    /// A cone with a spherical cap.
    ClosedCone,
    /// A cone.
    OpenCone,
    /// The bell.
    WithBell,
}

impl Step {
    /// In the order in which they are taken.
    pub const ALL: [Self; 6] = [
        Self::SideBySide,
        Self::Closed,
        Self::Open,
        Self::ClosedCone,
        Self::OpenCone,
        Self::WithBell,
    ];

    /// The name of its flag and of its stored take.
    pub fn name(self) -> &'static str {
        match self {
            Self::SideBySide => "side-by-side",
            Self::Closed => "closed",
            Self::Open => "open",
            Self::ClosedCone => "closed-cone",
            Self::OpenCone => "open-cone",
            Self::WithBell => "with-bell",
        }
    }
}
