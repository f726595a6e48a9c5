//! The two networks that `windpulse train clarinet` makes, and their file.

use crate::dsp::network::Network;

pub struct Networks {
    /// See [`reading`](super::reading).
    pub reading: Network,
    /// See [`brightness`](super::brightness).
    pub brightness: Network,
}

impl Networks {
    pub fn built_in() -> Self {
        Self::from_bytes(include_bytes!("network.bin")).expect("the built-in networks are whole")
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
