//! The newest samples of a stream. Allocates only when made; when full, the oldest samples go.

use ringbuf::LocalRb;
use ringbuf::storage::Heap;
use ringbuf::traits::Observer;

/// The ring is this many windows long, so that the newest seldom lies across its end.
const WINDOWS: usize = 6;

/// A sliding window over a stream, which starts as silence.
pub struct History {
    ring: LocalRb<Heap<f32>>,
    /// The window in one piece, while it lies across the ring's end.
    joined: Vec<f32>,
}

impl History {
    pub fn new(len: usize) -> Self {
        let mut history = Self {
            ring: LocalRb::new(WINDOWS * len),
            joined: vec![0.0; len],
        };
        history.reset();
        history
    }

    pub fn push(&mut self, samples: &[f32]) {
        self.ring.push_slice_overwrite(samples);
        self.ring.skip(self.ring.occupied_len() - self.joined.len());
        if !self.ring.as_slices().1.is_empty() {
            self.ring.peek_slice(&mut self.joined);
        }
    }

    pub fn reset(&mut self) {
        self.joined.fill(0.0);
        self.ring.clear();
        self.ring.push_slice_overwrite(&self.joined);
    }

    /// The whole window, oldest sample first.
    pub fn samples(&mut self) -> &[f32] {
        match self.ring.as_slices() {
            (whole, []) => whole,
            _ => &self.joined,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_window_holds_the_newest_samples_wherever_the_ring_ends() {
        let (mut history, mut stream) = (History::new(10), vec![0.0; 10]);
        for length in (0..200).map(|n| n % 13) {
            let start = stream.len();
            stream.extend((start..start + length).map(|n| n as f32));
            history.push(&stream[start..]);
            assert_eq!(history.samples(), &stream[stream.len() - 10..]);
        }
    }
}
