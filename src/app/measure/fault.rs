//! What can go wrong at the rig, in words that say what to do about it.

use std::fmt;

use super::Band;
use super::take::RATES;

/// One of the rig's two microphones.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Channel {
    /// Beside the loudspeaker.
    Inside,
    /// Outside the far end.
    Outside,
}

impl fmt::Display for Channel {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::Inside => "channel 1 (the microphone beside the loudspeaker)",
            Self::Outside => "channel 2 (the outside microphone)",
        })
    }
}

/// Why a sweep or a take cannot be used.
#[derive(Clone, Debug, PartialEq)]
pub enum Fault {
    /// The rate is outside those that the rig works at.
    UnusableRate(u32),
    /// The file lasts longer than this.
    TooLong { seconds: f64 },
    /// A sample is NaN or infinite.
    NotNumbers,
    /// The signal played does not cover the band.
    NotASweep,
    /// The take and the sweep differ in rate.
    OtherRate { take: u32, sweep: u32 },
    /// The take holds only part of the sweep.
    CutShort,
    /// The take has no second channel.
    Mono,
    /// A channel has flat peaks.
    Clipping(Channel),
    /// A channel holds next to nothing.
    Silent(Channel),
    /// A channel holds sound, but not this sweep.
    SweepNotHeard(Channel),
    /// The outside microphone is on channel 1.
    Swapped,
    /// Both channels hear the sweep at once.
    SameMicrophone,
    /// The take for matching gains has the microphones apart.
    NotSideBySide,
    /// Too little of the band stands clear of the noise.
    Noisy {
        channel: Channel,
        hz: f64,
        decibels: f32,
    },
    /// The first arrival is nothing like the closed take's.
    UnlikeClosed,
    /// The closed take's echo is not that of a rigid end.
    NotClosed,
    /// The echoes are too close or too far apart for the stated length, in metres.
    WrongLength { stated: f64, heard: f64 },
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::UnusableRate(rate) => write!(
                f,
                "its sample rate is {rate} Hz; use one from {} to {} Hz",
                RATES.start(),
                RATES.end()
            ),
            Self::TooLong { seconds } => {
                write!(f, "it is too long; trim it to {seconds} s or less")
            }
            Self::NotNumbers => write!(f, "it holds samples that are not numbers; export it again"),
            Self::NotASweep => write!(
                f,
                "it is not a sweep that covers 400 Hz to 4 kHz; give the file that the loudspeaker played"
            ),
            Self::OtherRate { take, sweep } => write!(
                f,
                "its sample rate is {take} Hz but the sweep's is {sweep} Hz; play and record at one rate"
            ),
            Self::CutShort => write!(
                f,
                "it holds only part of the sweep; record from before the sweep until a second after it"
            ),
            Self::Mono => write!(
                f,
                "it has one channel; record the outside microphone on channel 2"
            ),
            Self::Clipping(channel) => write!(
                f,
                "clipping on {channel}; lower the sweep's level or both microphones' gain"
            ),
            Self::Silent(channel) => write!(
                f,
                "{channel} is silent; check its cable, power and gain, the loudspeaker, and that the \
                 right thing is on the tube's end"
            ),
            Self::SweepNotHeard(channel) => write!(
                f,
                "{channel} holds noise or other sound but not this sweep; check the loudspeaker, and \
                 that this is the sweep that it played"
            ),
            Self::Swapped => write!(
                f,
                "the channels are swapped; put the microphone beside the loudspeaker on channel 1 and \
                 the outside one on channel 2"
            ),
            Self::SameMicrophone => write!(
                f,
                "both channels hear the sweep at the same moment; put the outside microphone alone on channel 2"
            ),
            Self::NotSideBySide => write!(
                f,
                "the sweep reaches the microphones at different times; tape them side by side in front of the open tube"
            ),
            Self::Noisy {
                channel,
                hz,
                decibels,
            } => write!(
                f,
                "poor signal-to-noise ratio on {channel}, {decibels:.0} dB near {hz:.0} Hz; use a \
                 louder or longer sweep, or a quieter room"
            ),
            Self::UnlikeClosed => write!(
                f,
                "the loudspeaker's first arrival is unlike the closed take's, so one of the two lost \
                 samples, or the loudspeaker or its microphone moved; repeat this take, or else both"
            ),
            Self::NotClosed => write!(
                f,
                "the echo is not that of a closed tube; seal the far end with a rigid cap, and check \
                 that the takes are not mixed up"
            ),
            Self::WrongLength { stated, heard } => write!(
                f,
                "the tube length of {stated} m contradicts the echoes, which give {heard:.2} m; measure \
                 from the loudspeaker to the cap, in metres"
            ),
        }
    }
}

/// Something that makes a measurement less good, but not useless.
#[derive(Clone, Debug, PartialEq)]
pub enum Warning {
    /// Only this band was measured.
    NarrowBand(Band),
    /// The walls take as much as those of a tube of this radius, in metres.
    WallLoss { radius: f64 },
    /// The loudspeaker still rings when the first echo comes.
    Overlap,
    /// The first arrival differs from the closed take's.
    SpeakerChanged,
    /// The two microphones have opposite polarities.
    Inverted,
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::NarrowBand(Band { low, high }) => write!(
                f,
                "only {low:.0} to {high:.0} Hz could be measured; if the signal-to-noise ratio is the \
                 limit, use a louder or longer sweep"
            ),
            Self::WallLoss { radius } => write!(
                f,
                "the wall loss is that of a tube of radius {radius:.4} m; check the radius (not the \
                 diameter), and look for a leak"
            ),
            Self::Overlap => write!(
                f,
                "the loudspeaker still rings when the first echo arrives; use a longer tube or damp the loudspeaker"
            ),
            Self::SpeakerChanged => write!(
                f,
                "the loudspeaker sounds different from the closed take; check that it and its microphone have not moved"
            ),
            Self::Inverted => write!(
                f,
                "the microphones have opposite polarities; the transmission has been inverted to make up for it"
            ),
        }
    }
}
