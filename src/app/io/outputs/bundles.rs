//! Packs messages into as few bundles as fit one Ethernet frame each.

use rosc::encoder::encode_into;
use rosc::{OscBundle, OscPacket, OscTime};

/// 1500 bytes, less the IPv4 and UDP headers.
const LARGEST_DATAGRAM: usize = 1472;
const IMMEDIATELY: OscTime = OscTime {
    seconds: 0,
    fractional: 1,
};

pub struct Bundles {
    /// The bundle being filled, which keeps its header between sends.
    datagram: Vec<u8>,
    header: usize,
    message: Vec<u8>,
}

impl Bundles {
    pub fn new() -> Self {
        let mut datagram = Vec::with_capacity(LARGEST_DATAGRAM);
        let empty = OscPacket::Bundle(OscBundle {
            timetag: IMMEDIATELY,
            content: Vec::new(),
        });
        let Ok(header) = encode_into(&empty, &mut datagram);
        Self {
            datagram,
            header,
            message: Vec::new(),
        }
    }

    /// Gives `send` the messages in order, in one or more datagrams.
    pub fn pack<'a>(
        &mut self,
        messages: impl IntoIterator<Item = &'a OscPacket>,
        mut send: impl FnMut(&[u8]),
    ) {
        for message in messages {
            self.message.clear();
            let Ok(size) = encode_into(message, &mut self.message);
            let size = (size as u32).to_be_bytes();
            if self.datagram.len() + size.len() + self.message.len() > LARGEST_DATAGRAM {
                self.flush(&mut send);
            }
            self.datagram.extend(size);
            self.datagram.extend(&self.message);
        }
        self.flush(&mut send);
    }

    fn flush(&mut self, send: &mut impl FnMut(&[u8])) {
        if self.datagram.len() > self.header {
            send(&self.datagram);
            self.datagram.truncate(self.header);
        }
    }
}
