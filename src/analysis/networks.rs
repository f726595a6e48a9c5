//! The two networks that `windpulse train` makes for an instrument, and their file.

use crate::dsp::network::Network;

pub struct Networks {
    /// From the wave's shape to the player's controls and the filter's corrections.
    pub reading: Network,
    /// From the sound's brightness to `blowing`, for when a room has scrambled the phases.
    pub brightness: Network,
}

impl Networks {
    /// From a file that is part of the binary.
    pub fn built_in(bytes: &'static [u8]) -> Self {
        Self::from_bytes(bytes).expect("the built-in networks are tested")
    }

    /// The first network's length in bytes (u32, little-endian), then both.
    pub fn to_bytes(&self) -> Vec<u8> {
        let reading = self.reading.to_bytes();
        let length = (reading.len() as u32).to_le_bytes();
        [&length[..], &reading, &self.brightness.to_bytes()].concat()
    }

    fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let (length, both) = bytes.split_first_chunk()?;
        let (reading, brightness) = both.split_at_checked(u32::from_le_bytes(*length) as usize)?;
        Some(Self {
            reading: Network::from_bytes(reading)?,
            brightness: Network::from_bytes(brightness)?,
        })
    }
}
