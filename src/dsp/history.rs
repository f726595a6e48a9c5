//! The newest samples of a stream. Allocates only when made; when full, the oldest samples go.

use ringbuf::LocalRb;
use ringbuf::storage::Heap;

/// A sliding window over a stream, which starts as silence.
pub struct History {
    ring: LocalRb<Heap<f32>>,
    /// The ring unrolled, so that readers get one slice.
    window: Vec<f32>,
}

impl History {
    pub fn new(len: usize) -> Self {
        let window = vec![0.0; len];
        let mut ring = LocalRb::new(len);
        ring.push_slice_overwrite(&window);
        Self { ring, window }
    }

    pub fn push(&mut self, samples: &[f32]) {
        self.ring.push_slice_overwrite(samples);
        self.ring.peek_slice(&mut self.window);
    }

    pub fn reset(&mut self) {
        self.window.fill(0.0);
        self.ring.push_slice_overwrite(&self.window);
    }

    /// The whole window, oldest sample first.
    pub fn samples(&self) -> &[f32] {
        &self.window
    }
}
