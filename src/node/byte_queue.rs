//! A queue of short byte strings in one buffer, so that a string needs no allocation of its own.

use alloc::collections::VecDeque;
use alloc::vec::Vec;
use core::ops::Range;

/// A queue of byte strings, each with a note of type `N`.
pub(super) struct ByteQueue<N> {
    bytes: Vec<u8>,
    /// Where the first string starts in `bytes`. The bytes before that belong to dropped strings.
    start: usize,
    /// Where each string ends in `bytes`, and its note.
    items: VecDeque<(usize, N)>,
}

impl<N> ByteQueue<N> {
    #[inline]
    pub(super) fn len(&self) -> usize {
        self.items.len()
    }

    #[inline]
    pub(super) fn push(&mut self, note: N, string: &[u8]) {
        self.push_with(note, |bytes| bytes.extend_from_slice(string));
    }

    /// Adds the string that `write` appends.
    #[inline]
    pub(super) fn push_with(&mut self, note: N, write: impl FnOnce(&mut Vec<u8>)) {
        write(&mut self.bytes);
        self.items.push_back((self.bytes.len(), note));
    }

    /// Lets `change` alter the last string, which is the bytes from the given index on, and its note. Returns what
    /// `change` returns, or false if there is no string.
    #[inline]
    pub(super) fn change_last(&mut self, change: impl FnOnce(&mut N, &mut Vec<u8>, usize) -> bool) -> bool {
        let Some(at) = self.len().checked_sub(1) else { return false };
        let start = self.span(at).start;
        let (end, note) = &mut self.items[at];
        let is_changed = change(note, &mut self.bytes, start);
        *end = self.bytes.len();
        is_changed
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

    /// Returns the index of the first string whose note fails `test`. The notes of all later strings must fail it too.
    pub(super) fn partition_point(&self, test: impl Fn(&N) -> bool) -> usize {
        self.items.partition_point(|(_, note)| test(note))
    }

    /// Replaces the string at the index `at`, which must be in the queue. If the length changes, this takes time in
    /// proportion to the strings that follow.
    pub(super) fn replace(&mut self, at: usize, string: &[u8]) {
        let old = self.span(at);
        self.bytes.splice(old.clone(), string.iter().copied());
        if old.len() != string.len() {
            for (end, _) in self.items.range_mut(at..) {
                *end = *end - old.len() + string.len();
            }
            self.bytes.shrink_to(self.bytes.len() * 2);
        }
    }

    /// Drops up to `count` strings from the front.
    pub(super) fn drop_first(&mut self, count: usize) {
        let count = count.min(self.len());
        if let Some((end, _)) = self.items.drain(..count).next_back() {
            self.start = end;
        }
        // The remaining bytes move only when at least as many have been dropped, so each byte moves O(1) times.
        if self.start > 0 && 2 * self.start >= self.bytes.len() {
            let start = core::mem::take(&mut self.start);
            self.bytes.drain(..start);
            for (end, _) in &mut self.items {
                *end -= start;
            }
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
        let start = if at == 0 { self.start } else { self.items[at - 1].0 };
        let (end, _) = self.items[at];
        start..end
    }
}

#[cfg(any(test, feature = "store"))]
impl ByteQueue<u64> {
    /// Finds the string with this note. The notes must be in order.
    pub(super) fn find(&self, note: u64) -> Option<&[u8]> {
        let at = self.partition_point(|other| *other < note);
        let (found, string) = self.get(at)?;
        if *found == note { Some(string) } else { None }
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
        let mut random = fastrand::Rng::with_seed(1);
        let mut queue = ByteQueue::default();
        let mut model = Vec::new();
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
        for note in 0..100_u64 {
            queue.push(note, &[0; 10]);
        }
        let lens = [1, 48, 1, 40].map(|count| {
            queue.drop_first(count);
            queue.bytes.len()
        });
        assert_eq!(lens, [1_000, 1_000, 500, 100]);
        assert_eq!((queue.bytes.capacity(), queue.items.capacity()), (200, 20));
        queue.replace(0, &[]);
        assert_eq!(queue.bytes.capacity(), 180);
    }
}
