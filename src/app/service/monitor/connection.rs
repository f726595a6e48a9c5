//! One browser's connection. No call on it waits, and its memory and idle time are bounded.

use std::io::{self, ErrorKind, Read, Write};
use std::net::TcpStream;
use std::time::{Duration, Instant};

use super::routes::{self, Reply};

/// The time allowed for a request and its reply, and for a stream to take nothing.
pub const PATIENCE: Duration = Duration::from_secs(5);
/// A browser with this much unsent misses events until it has caught up.
const LONGEST_BACKLOG: usize = 32 * 1024;

enum Phase {
    Asking(Vec<u8>),
    Replying,
    Streaming,
}

pub struct Connection {
    stream: TcpStream,
    phase: Phase,
    unsent: Vec<u8>,
    deadline: Instant,
}

impl Connection {
    pub fn new(stream: TcpStream) -> io::Result<Self> {
        stream.set_nonblocking(true)?;
        stream.set_nodelay(true)?;
        Ok(Self {
            stream,
            phase: Phase::Asking(Vec::new()),
            unsent: Vec::new(),
            deadline: Instant::now() + PATIENCE,
        })
    }

    pub fn is_streaming(&self) -> bool {
        matches!(self.phase, Phase::Streaming)
    }

    /// Queues whole events, if this is a stream that keeps up.
    pub fn offer(&mut self, events: &str) {
        if self.is_streaming() && self.unsent.len() < LONGEST_BACKLOG {
            self.unsent.extend(events.as_bytes());
        }
    }

    /// Reads and writes what it can, and says whether to keep the connection. A new stream starts
    /// with `greeting`.
    pub fn advance(&mut self, is_loopback: bool, greeting: &str) -> bool {
        let outcome = self.read(is_loopback, greeting).and_then(|()| self.write());
        if outcome.is_err_and(|error| {
            !matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted)
        }) {
            return false;
        }
        let is_done = matches!(self.phase, Phase::Replying) && self.unsent.is_empty();
        !is_done && Instant::now() < self.deadline
    }

    fn read(&mut self, is_loopback: bool, greeting: &str) -> io::Result<()> {
        let Phase::Asking(request) = &mut self.phase else {
            return Ok(());
        };
        let mut buffer = [0; 8192];
        match self.stream.read(&mut buffer)? {
            0 => return Err(ErrorKind::UnexpectedEof.into()),
            count => request.extend(&buffer[..count]),
        }
        (self.phase, self.unsent) = match routes::reply(request, is_loopback) {
            None => return Ok(()),
            Some(Reply::Whole(response)) => (Phase::Replying, response.into_bytes()),
            Some(Reply::Stream(head)) => (Phase::Streaming, (head + greeting).into_bytes()),
        };
        Ok(())
    }

    fn write(&mut self) -> io::Result<()> {
        if !self.unsent.is_empty() {
            let count = self.stream.write(&self.unsent)?;
            self.unsent.drain(..count);
        }
        if self.is_streaming() {
            self.deadline = Instant::now() + PATIENCE;
        }
        Ok(())
    }
}
