//! What `windpulse train trombone` has learnt, and its file.

use crate::dsp::network::Network;

const BUILT_IN: &[u8] = include_bytes!("network.bin");

/// The two networks.
pub struct Networks {
    /// From the wave's clues to a reading.
    pub reading: Network,
    /// From the sound's brightness to the mouth's pressure.
    pub brightness: Network,
}

impl Networks {
    pub fn built_in() -> Self {
        Self::from_bytes(BUILT_IN).expect("the built-in networks are tested")
    }

    /// The first network's length in bytes (u32, little-endian), and then both.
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
