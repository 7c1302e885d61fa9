//! A queue of short byte strings in one buffer, so that adding one allocates nothing.

use alloc::collections::VecDeque;
use alloc::vec::Vec;
use core::ops::Range;

/// Each string has a note of type `N`.
pub(super) struct ByteQueue<N> {
    bytes: Vec<u8>,
    /// Where the first string starts. Those before it have been dropped.
    start: usize,
    /// Where each string ends.
    items: VecDeque<(usize, N)>,
}

impl<N> ByteQueue<N> {
    #[inline]
    pub(super) fn len(&self) -> usize {
        self.items.len()
    }

    #[inline]
    pub(super) fn push(&mut self, note: N, string: &[u8]) {
        self.bytes.extend_from_slice(string);
        self.items.push_back((self.bytes.len(), note));
    }

    #[inline]
    pub(super) fn last_note(&self) -> Option<&N> {
        self.items.back().map(|(_, note)| note)
    }

    #[inline]
    pub(super) fn get(&self, at: usize) -> Option<(&N, &[u8])> {
        (at < self.len()).then(|| self.item(at))
    }

    pub(super) fn iter(&self) -> impl ExactSizeIterator<Item = (&N, &[u8])> {
        (0..self.len()).map(|at| self.item(at))
    }

    /// The number of strings before the first whose note fails the test, which all after it fail too.
    pub(super) fn partition_point(&self, test: impl Fn(&N) -> bool) -> usize {
        self.items.partition_point(|(_, note)| test(note))
    }

    /// Takes time in proportion to what follows, unless the length stays. The caller knows that `at` is there.
    pub(super) fn replace(&mut self, at: usize, string: &[u8]) {
        let old = self.span(at);
        self.bytes.splice(old.clone(), string.iter().copied());
        if old.len() != string.len() {
            self.items.range_mut(at..).for_each(|(end, _)| *end = *end - old.len() + string.len());
            self.bytes.shrink_to(self.bytes.len() * 2);
        }
    }

    /// Drops up to so many strings from the front.
    pub(super) fn drop_first(&mut self, count: usize) {
        self.start = self.items.drain(..count.min(self.len())).next_back().map_or(self.start, |(end, _)| end);
        // The rest moves only when at least as much has gone, so each byte moves O(1) times.
        if self.start > 0 && 2 * self.start >= self.bytes.len() {
            let start = core::mem::take(&mut self.start);
            self.bytes.drain(..start);
            self.items.iter_mut().for_each(|(end, _)| *end -= start);
            self.bytes.shrink_to(self.bytes.len() * 2);
        }
        self.items.shrink_to(self.items.len() * 2);
    }

    #[inline]
    fn item(&self, at: usize) -> (&N, &[u8]) {
        (&self.items[at].1, &self.bytes[self.span(at)])
    }

    #[inline]
    fn span(&self, at: usize) -> Range<usize> {
        at.checked_sub(1).map_or(self.start, |before| self.items[before].0)..self.items[at].0
    }
}

#[cfg(any(test, feature = "store"))]
impl ByteQueue<u64> {
    /// The string with this note, if the notes are in order.
    pub(super) fn find(&self, note: u64) -> Option<&[u8]> {
        self.get(self.partition_point(|other| *other < note))
            .filter(|(found, _)| **found == note)
            .map(|(_, string)| string)
    }
}

impl<N> Default for ByteQueue<N> {
    fn default() -> Self {
        Self { bytes: Vec::new(), start: 0, items: VecDeque::new() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_holds_what_a_list_of_strings_would() {
        let (mut random, mut queue, mut model) = (fastrand::Rng::with_seed(1), ByteQueue::default(), Vec::new());
        for note in 0..3_000_u64 {
            let string: Vec<_> = (0..random.u8(..6)).map(|_| random.u8(..)).collect();
            match (random.u8(..10), random.usize(..12)) {
                (0, count) => {
                    queue.drop_first(count);
                    model.drain(..count.min(model.len()));
                }
                (1, at) if at < model.len() => {
                    queue.replace(at, &string);
                    let (_, held): &mut (u64, Vec<u8>) = &mut model[at];
                    *held = string;
                }
                _ => {
                    queue.push(note, &string);
                    assert_eq!((queue.find(note), queue.find(note + 1)), (Some(&*string), None));
                    model.push((note, string));
                }
            }
            assert!(queue.iter().eq(model.iter().map(|(note, string)| (note, &**string))));
        }
    }

    #[test]
    fn it_gives_back_the_room_of_dropped_strings_once_they_are_half_of_all() {
        let mut queue = ByteQueue::default();
        (0..100_u64).for_each(|note| queue.push(note, &[0; 10]));
        let lens = [1, 48, 1, 40].map(|count| (queue.drop_first(count), queue.bytes.len()).1);
        assert_eq!(lens, [1_000, 1_000, 500, 100]);
        assert_eq!((queue.bytes.capacity(), queue.items.capacity()), (200, 20));
        queue.replace(0, &[]);
        assert_eq!(queue.bytes.capacity(), 180);
    }
}
