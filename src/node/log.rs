//! The frames of applied messages, and the running hash of each author's.

use alloc::borrow::Cow;
use alloc::boxed::Box;
use alloc::collections::binary_heap::PeekMut;
use alloc::collections::{BTreeMap, BinaryHeap};
use alloc::vec::Vec;
use core::cmp::Reverse;

use super::byte_queue::ByteQueue;
use crate::clock::{Group, MessageId, ReplicaId, Tag, VectorClock};
use crate::wire::changes;

/// For each author, the latest of its messages that the node has applied.
#[derive(Default)]
pub(super) struct Log {
    tracks: BTreeMap<ReplicaId, Track>,
    messages: usize,
    bytes: usize,
    /// How many of the frames are in format 2.
    format_2_frames: usize,
    /// Greater than every rank.
    next_rank: u64,
    /// Lists of counts that several skips share, and for each of those skips the place of its list.
    lists: Vec<Box<[u8]>>,
    sharing: BTreeMap<MessageId, usize>,
}

#[derive(Default)]
pub(super) struct Track {
    /// How many of the author's messages came before the first entry, and their running hash.
    pub(super) dropped: u64,
    pub(super) dropped_hash: u64,
    /// Each frame, less its list of counts if it shares one.
    entries: ByteQueue<Entry>,
}

struct Entry {
    /// The running hash up to and including this message.
    hash: u64,
    /// Sorting by it gives a causal order.
    rank: u64,
}

impl Log {
    pub(super) fn len(&self) -> usize {
        self.messages
    }

    pub(super) fn bytes(&self) -> usize {
        self.bytes
    }

    pub(super) fn has_format_2(&self) -> bool {
        self.format_2_frames > 0
    }

    pub(super) fn tracks(&self) -> impl Iterator<Item = (ReplicaId, &Track)> {
        self.tracks.iter().map(|(author, track)| (*author, track))
    }

    /// How many of an author's messages have left the log.
    pub(super) fn dropped(&self, author: ReplicaId) -> u64 {
        self.tracks.get(&author).map_or(0, |track| track.dropped)
    }

    pub(super) fn holds_any_of(&self, author: ReplicaId) -> bool {
        self.tracks.get(&author).is_some_and(|track| track.entries.len() > 0)
    }

    /// Starts an author's track after some messages that are not in it.
    pub(super) fn start(&mut self, author: ReplicaId, dropped: u64, dropped_hash: u64) {
        self.tracks.insert(author, Track { dropped, dropped_hash, entries: ByteQueue::default() });
    }

    /// Adds the next message of an author. All of its past has been added, or dropped.
    #[inline]
    pub(super) fn push(&mut self, author: ReplicaId, frame: &[u8]) {
        self.push_ranked(author, self.next_rank, frame);
    }

    /// As `push`, in any order of authors. A message's rank is greater than those of its past.
    #[inline]
    pub(super) fn push_ranked(&mut self, author: ReplicaId, rank: u64, frame: &[u8]) {
        // Looking up costs less than an entry, and the track is nearly always there.
        let track = match self.tracks.get_mut(&author) {
            Some(track) => track,
            None => self.tracks.entry(author).or_default(),
        };
        let before = track.entries.last_note().map_or(track.dropped_hash, |last| last.hash);
        let hash = extend_hash(before, changes::identity(frame));
        self.messages += 1;
        self.bytes += frame.len();
        self.format_2_frames += usize::from(changes::is_changes(frame));
        self.next_rank = self.next_rank.max(rank.saturating_add(1));
        track.entries.push(Entry { hash, rank }, frame);
    }

    /// Replaces the frames of some skips with what they are [without](changes::without_list) this list.
    pub(super) fn share(&mut self, list: Box<[u8]>, skips: Vec<(MessageId, Box<[u8]>)>) {
        for (id, rest) in skips {
            let Some(track) = self.tracks.get_mut(&id.author()) else { continue };
            let Some((at, (_, old))) = track.place(id.number()).zip(track.entry(id.number())) else { continue };
            self.bytes = self.bytes - old.len() + rest.len();
            track.entries.replace(at, &rest);
            self.sharing.insert(id, self.lists.len());
        }
        self.lists.push(list);
    }

    pub(super) fn lists(&self) -> impl Iterator<Item = &[u8]> {
        self.lists.iter().map(|list| &**list)
    }

    /// The place of the list that a message shares, if it does.
    #[inline]
    pub(super) fn list_of(&self, id: MessageId) -> Option<usize> {
        self.sharing.get(&id).copied()
    }

    /// What is kept of a message. It starts with its [identity](changes::identity).
    pub(super) fn stored(&self, id: MessageId) -> Option<&[u8]> {
        Some(self.tracks.get(&id.author())?.entry(id.number())?.1)
    }

    /// The frame of a message that shares no list, as none of the node's own does.
    pub(super) fn frame(&self, id: MessageId) -> Option<&[u8]> {
        self.stored(id).filter(|_| !self.sharing.contains_key(&id))
    }

    /// The frame of any message in the log.
    pub(super) fn whole(&self, id: MessageId) -> Option<Cow<'_, [u8]>> {
        Some(self.completed(id, self.stored(id)?))
    }

    /// The frame of a message, from what is [`stored`](Self::stored) of it.
    #[inline]
    pub(super) fn completed<'a>(&self, id: MessageId, stored: &'a [u8]) -> Cow<'a, [u8]> {
        self.list_of(id).map_or(stored.into(), |at| changes::with_list(stored, &self.lists[at]).into())
    }

    /// The running hash of an author's messages up to this one, if the log reaches that far, and that far back.
    pub(super) fn hash(&self, id: MessageId) -> Option<u64> {
        let track = self.tracks.get(&id.author())?;
        if id.number() == track.dropped { Some(track.dropped_hash) } else { Some(track.entry(id.number())?.0.hash) }
    }

    /// Whether it has every message of the node that `clock` lacks.
    pub(super) fn reaches<G: Group>(&self, clock: &VectorClock<G>) -> bool {
        self.tracks().all(|(author, track)| clock.get(author) >= track.dropped)
    }

    /// The messages in the log that `clock` lacks, in a causal order, with what is [`stored`](Self::stored) of each.
    /// `early` counts the messages of an author that come first, and their pasts must come first too.
    pub(super) fn after<G: Group>(
        &self,
        clock: &VectorClock<G>,
        early: impl Fn(ReplicaId) -> u64,
    ) -> impl Iterator<Item = (MessageId, &[u8])> {
        let lacking = self.tracks().filter(|(author, track)| track.end() > clock.get(*author));
        let tracks: Vec<_> = lacking.map(|(author, track)| (author, track, early(author))).collect();
        let head = |(_, track, early): (ReplicaId, &Track, u64), at: usize, number: u64| {
            Some(Reverse((number > early, track.entry(number)?.0.rank, at, number)))
        };
        let first = |(at, one): (usize, &(_, &Track, _))| head(*one, at, one.1.dropped.max(clock.get(one.0)) + 1);
        let mut heads: BinaryHeap<_> = tracks.iter().enumerate().filter_map(first).collect();
        core::iter::from_fn(move || {
            let mut top = heads.peek_mut()?;
            let Reverse((_, _, at, number)) = *top;
            match head(tracks[at], at, number + 1) {
                Some(next) => *top = next,
                None => drop(PeekMut::pop(top)),
            }
            Some((MessageId::new(tracks[at].0, number), tracks[at].1.entry(number)?.1))
        })
    }

    /// Drops the frames of these messages.
    pub(super) fn drop_through<G: Group>(&mut self, clock: &VectorClock<G>) {
        for (author, count) in clock.iter() {
            let Some(track) = self.tracks.get_mut(&author) else { continue };
            let before = track.dropped;
            for (entry, stored) in track.entries.iter() {
                if track.dropped >= count {
                    break;
                }
                (track.dropped, track.dropped_hash) = (track.dropped + 1, entry.hash);
                self.messages -= 1;
                self.bytes -= stored.len();
                self.format_2_frames -= usize::from(changes::is_changes(stored));
            }
            track.entries.drop_first((track.dropped - before) as usize);
        }
        self.sharing.retain(|id, _| !clock.contains(*id));
        let (mut old, mut places) = (core::mem::take(&mut self.lists), BTreeMap::new());
        for at in self.sharing.values_mut() {
            *at = *places.entry(*at).or_insert_with(|| {
                self.lists.push(core::mem::take(&mut old[*at]));
                self.lists.len() - 1
            });
        }
    }

    /// Drops the earliest frames until the rest take at most `bytes`.
    pub(super) fn trim<G: Group>(&mut self, bytes: usize) {
        let (mut cut, mut left) = (VectorClock::<G>::new(), self.bytes);
        for (id, stored) in self.after(&VectorClock::<G>::new(), |_| 0) {
            if left <= bytes {
                break;
            }
            left -= stored.len();
            cut.record(id);
        }
        self.drop_through(&cut);
    }
}

impl Track {
    pub(super) fn stored(&self) -> impl ExactSizeIterator<Item = &[u8]> {
        self.entries.iter().map(|(_, stored)| stored)
    }

    /// The number of its latest message.
    fn end(&self) -> u64 {
        self.dropped + self.entries.len() as u64
    }

    #[inline]
    fn place(&self, number: u64) -> Option<usize> {
        usize::try_from(number.checked_sub(self.dropped + 1)?).ok()
    }

    #[inline]
    fn entry(&self, number: u64) -> Option<(&Entry, &[u8])> {
        self.entries.get(self.place(number)?)
    }
}

/// A message has one identity, so equal hashes mean equal messages, but for an accident of 1 in 2⁶⁴.
#[inline]
pub(super) fn extend_hash(hash: u64, frame: &[u8]) -> u64 {
    let (words, rest) = frame.as_chunks();
    let rest = match frame.last_chunk() {
        Some(last) => u64::from_le_bytes(*last).checked_shr(64 - 8 * rest.len() as u32).unwrap_or(0),
        None => rest.iter().rev().fold(0, |word, byte| word << 8 | u64::from(*byte)),
    };
    let start = Tag::from_bits(hash).with_number(frame.len() as u64);
    words.iter().fold(start, |hash, word| hash.with_number(u64::from_le_bytes(*word))).with_number(rest).get()
}
