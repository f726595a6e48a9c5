//! An evenly spaced selection from a stream of any length.

/// Keeps every item until it is full, then every second one, then every fourth, and so on.
pub struct Thinned<T> {
    items: Vec<T>,
    capacity: usize,
    stride: u64,
    offered: u64,
}

impl<T> Thinned<T> {
    /// It never holds more than `capacity` items.
    pub fn new(capacity: usize) -> Self {
        Self {
            items: Vec::new(),
            capacity,
            stride: 1,
            offered: 0,
        }
    }

    pub fn offer(&mut self, item: T) {
        if self.offered.is_multiple_of(self.stride) {
            self.items.push(item);
        }
        self.offered += 1;
        if self.items.len() >= self.capacity {
            let mut places = 0..;
            self.items
                .retain(|_| places.next().is_some_and(|place| place % 2 == 0));
            self.stride *= 2;
        }
    }

    /// How many items the stream has had.
    pub fn offered(&self) -> u64 {
        self.offered
    }

    /// Oldest first.
    pub fn items(&self) -> &[T] {
        &self.items
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_is_kept_spans_the_stream_evenly() {
        let mut thinned = Thinned::new(8);
        (0..100).for_each(|item| thinned.offer(item));
        assert_eq!(thinned.items(), [0, 16, 32, 48, 64, 80, 96]);
    }
}
