//! A map from message ids to the frames that are waiting. Consecutive messages share a buffer, since early messages
//! mostly come in runs.

use alloc::collections::BTreeMap;
use alloc::collections::btree_map::Entry;
use alloc::vec::Vec;
use core::ops::Range;

use crate::clock::{MessageId, ReplicaId};

/// How many consecutive numbers of one author share a page.
const PAGE: u64 = u32::BITS as u64;

/// A page gives back its spare capacity once its buffer is over this many times as long as it needs to be.
const MAX_SLACK: usize = 4;

/// A page with fewer bytes than this counts as having this many, so that a small buffer is not shrunk again and again.
const ROOM: usize = 512;

#[derive(Default)]
pub(super) struct PendingMap {
    /// The pages, each under the first id that it can hold. No page is empty.
    pages: BTreeMap<MessageId, Page>,
    len: usize,
    bytes: usize,
}

/// The frames of up to [`PAGE`] consecutive messages. They lie latest first, so that the next frame to be applied is at
/// the end.
#[derive(Default)]
struct Page {
    /// One bit for each message number of the page, which is set if its frame is here.
    held: u32,
    bytes: Vec<u8>,
    /// Where each frame ends in `bytes`.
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
        // Mapping a range gives the iterator its exact length. There are exactly `len` ids, so the default is never
        // used.
        (0..self.len).map(move |_| ids.next().unwrap_or(MessageId::new(ReplicaId::new(0), 0)))
    }

    /// Returns the least id in the map that is not less than `id`.
    pub(super) fn first_from(&self, id: MessageId) -> Option<MessageId> {
        let (first_page, _) = place(id);
        self.pages.range(first_page..).flat_map(|(first, page)| page.ids(*first)).find(|held| *held >= id)
    }

    #[inline]
    pub(super) fn get(&self, id: MessageId) -> Option<&[u8]> {
        let (first, bit) = place(id);
        let page = self.pages.get(&first).filter(|page| page.held & bit != 0)?;
        page.bytes.get(page.span(page.index(bit)))
    }

    /// Adds a frame, unless the map already has a frame with this id.
    pub(super) fn insert(&mut self, id: MessageId, frame: &[u8]) {
        let (first, bit) = place(id);
        let page = self.pages.entry(first).or_default();
        if page.held & bit != 0 {
            return;
        }
        let at = page.index(bit);
        let start = page.start(at);
        let old_len = page.bytes.len();
        page.bytes.extend_from_slice(frame);
        if start < old_len {
            page.bytes.copy_within(start..old_len, start + frame.len());
            page.bytes[start..][..frame.len()].copy_from_slice(frame);
        }
        page.ends.insert(at, start);
        for end in &mut page.ends[at..] {
            *end += frame.len();
        }
        page.held |= bit;
        self.len += 1;
        self.bytes += frame.len();
    }

    /// Moves the frame of the message `id` into `frame`, in place of its contents. Returns whether the map had it.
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
        for end in &mut page.ends[at..] {
            *end -= frame.len();
        }
        page.held &= !bit;
        if page.held == 0 {
            entry.remove();
        } else if page.bytes.capacity() > MAX_SLACK * page.bytes.len().max(ROOM) {
            page.bytes.shrink_to_fit();
        }
        self.len -= 1;
        self.bytes -= frame.len();
        true
    }
}

impl Page {
    fn ids(&self, first: MessageId) -> impl Iterator<Item = MessageId> + Clone {
        let mut bits = self.held;
        core::iter::from_fn(move || {
            if bits == 0 {
                return None;
            }
            let offset = bits.trailing_zeros();
            bits &= !(1 << offset);
            Some(MessageId::new(first.author(), first.number() + u64::from(offset)))
        })
    }

    /// Returns the index of the frame with this bit, which is the number of later frames in the page.
    #[inline]
    fn index(&self, bit: u32) -> usize {
        let later_bits = !(bit | (bit - 1));
        (self.held & later_bits).count_ones() as usize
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

/// Returns the key of the page for `id`, and the id's bit in that page.
#[inline]
fn place(id: MessageId) -> (MessageId, u32) {
    let offset = id.number() % PAGE;
    (MessageId::new(id.author(), id.number() - offset), 1 << offset)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn id(author: u64, number: u64) -> MessageId {
        MessageId::new(ReplicaId::new(author), number)
    }

    #[test]
    fn it_holds_what_a_map_of_frames_would() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut pending_map = PendingMap::default();
        let mut model = BTreeMap::new();
        for step in 0..3_000 {
            let id = id(random.u64(..2), random.u64(..70));
            let mut frame = Vec::new();
            frame.resize_with(random.usize(..6), || random.u8(..));
            // The map fills and empties by turns.
            let is_filling = step / 750 % 2 == 0;
            if random.u8(..10) < 9 && is_filling {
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
