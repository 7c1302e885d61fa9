//! Frames by id, in any order. Neighbours share a buffer, since early messages mostly come in runs.

use alloc::collections::BTreeMap;
use alloc::collections::btree_map::Entry;
use alloc::vec::Vec;
use core::ops::Range;

use crate::clock::{MessageId, ReplicaId};

/// How many consecutive numbers of one author share a page.
const PAGE: u64 = u32::BITS as u64;

/// A page may keep room for four times its bytes, or for four times this many.
const ROOM: usize = 512;

#[derive(Default)]
pub(super) struct PendingMap {
    /// By the first id that each can hold. None is empty.
    pages: BTreeMap<MessageId, Page>,
    len: usize,
    bytes: usize,
}

/// Its frames lie latest first, so that the next to be applied is at the end.
#[derive(Default)]
struct Page {
    /// A bit for each frame.
    held: u32,
    bytes: Vec<u8>,
    ends: Vec<usize>,
}

impl PendingMap {
    pub(super) fn len(&self) -> usize {
        self.len
    }

    pub(super) fn bytes(&self) -> usize {
        self.bytes
    }

    pub(super) fn ids(&self) -> impl ExactSizeIterator<Item = MessageId> + Clone {
        let mut ids = self.pages.iter().flat_map(|(first, page)| page.ids(*first));
        // The range gives the length. There are just so many ids.
        (0..self.len).map(move |_| ids.next().unwrap_or(MessageId::new(ReplicaId::new(0), 0)))
    }

    pub(super) fn first_from(&self, id: MessageId) -> Option<MessageId> {
        self.pages.range(place(id).0..).flat_map(|(first, page)| page.ids(*first)).find(|held| *held >= id)
    }

    #[inline]
    pub(super) fn get(&self, id: MessageId) -> Option<&[u8]> {
        let (first, bit) = place(id);
        let page = self.pages.get(&first).filter(|page| page.held & bit != 0)?;
        page.bytes.get(page.span(page.index(bit)))
    }

    /// Adds a frame, unless one with this id is here.
    pub(super) fn insert(&mut self, id: MessageId, frame: &[u8]) {
        let (first, bit) = place(id);
        let page = self.pages.entry(first).or_default();
        if page.held & bit != 0 {
            return;
        }
        let at = page.index(bit);
        let (start, old_len) = (page.start(at), page.bytes.len());
        page.bytes.extend_from_slice(frame);
        if start < old_len {
            page.bytes.copy_within(start..old_len, start + frame.len());
            page.bytes[start..][..frame.len()].copy_from_slice(frame);
        }
        page.ends.insert(at, start);
        page.ends[at..].iter_mut().for_each(|end| *end += frame.len());
        page.held |= bit;
        (self.len, self.bytes) = (self.len + 1, self.bytes + frame.len());
    }

    /// Moves a frame into a buffer, in place of what that held. Returns whether it was here.
    pub(super) fn take(&mut self, id: MessageId, frame: &mut Vec<u8>) -> bool {
        let (first, bit) = place(id);
        let Entry::Occupied(mut entry) = self.pages.entry(first) else { return false };
        let page = entry.get_mut();
        if page.held & bit == 0 {
            return false;
        }
        let at = page.index(bit);
        let span = page.span(at);
        frame.clear();
        frame.extend_from_slice(&page.bytes[span.clone()]);
        page.bytes.drain(span);
        page.ends.remove(at);
        page.ends[at..].iter_mut().for_each(|end| *end -= frame.len());
        page.held &= !bit;
        if page.held == 0 {
            entry.remove();
        } else if page.bytes.capacity() > 4 * page.bytes.len().max(ROOM) {
            page.bytes.shrink_to_fit();
        }
        (self.len, self.bytes) = (self.len - 1, self.bytes - frame.len());
        true
    }
}

impl Page {
    fn ids(&self, first: MessageId) -> impl Iterator<Item = MessageId> + Clone {
        let rests = core::iter::successors(Some(self.held), |bits| Some(bits & bits.wrapping_sub(1)));
        let offsets = rests.take_while(|bits| *bits != 0).map(u32::trailing_zeros);
        offsets.map(move |offset| MessageId::new(first.author(), first.number() + u64::from(offset)))
    }

    /// How many of its frames are later than that of a bit.
    #[inline]
    fn index(&self, bit: u32) -> usize {
        (self.held & !(bit | (bit - 1))).count_ones() as usize
    }

    #[inline]
    fn start(&self, at: usize) -> usize {
        at.checked_sub(1).map_or(0, |before| self.ends[before])
    }

    #[inline]
    fn span(&self, at: usize) -> Range<usize> {
        self.start(at)..self.ends[at]
    }
}

/// The key of an id's page, and its bit there.
#[inline]
fn place(id: MessageId) -> (MessageId, u32) {
    (MessageId::new(id.author(), id.number() / PAGE * PAGE), 1 << (id.number() % PAGE))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn id(author: u64, number: u64) -> MessageId {
        MessageId::new(ReplicaId::new(author), number)
    }

    #[test]
    fn it_holds_what_a_map_of_frames_would() {
        let (mut random, mut pending_map, mut model) =
            (fastrand::Rng::with_seed(1), PendingMap::default(), BTreeMap::new());
        for step in 0..3_000 {
            let (id, mut frame) = (id(random.u64(..2), random.u64(..70)), Vec::new());
            frame.resize_with(random.usize(..6), || random.u8(..));
            // It fills and empties by turns.
            if random.u8(..10) < [9, 0][step / 750 % 2] {
                pending_map.insert(id, &frame);
                model.entry(id).or_insert(frame);
            } else {
                assert_eq!(pending_map.take(id, &mut frame).then_some(frame), model.remove(&id));
            }
            assert!(
                pending_map.ids().eq(model.keys().copied()) && pending_map.pages.values().all(|page| page.held != 0)
            );
            assert_eq!((pending_map.len(), pending_map.bytes()), (model.len(), model.values().map(Vec::len).sum()));
            let other = MessageId::new(id.author(), random.u64(..70));
            assert_eq!(pending_map.get(other), model.get(&other).map(Vec::as_slice));
            assert_eq!(pending_map.first_from(other), model.range(other..).next().map(|(id, _)| *id));
        }
    }

    #[test]
    fn a_short_frame_does_not_keep_the_room_of_a_long_neighbour() {
        let mut pending_map = PendingMap::default();
        pending_map.insert(id(1, 1), &[1; 5 * ROOM]);
        pending_map.insert(id(1, 2), &[2]);
        assert!(pending_map.take(id(1, 1), &mut Vec::new()));
        assert_eq!(pending_map.pages[&id(1, 0)].bytes.capacity(), 1);
    }
}
