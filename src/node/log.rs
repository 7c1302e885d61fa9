//! The frames of applied messages, and a running hash of each author's messages.

use alloc::borrow::Cow;
use alloc::boxed::Box;
use alloc::collections::binary_heap::PeekMut;
use alloc::collections::{BTreeMap, BinaryHeap};
use alloc::vec::Vec;
use core::cmp::Reverse;

use super::byte_queue::ByteQueue;
use crate::clock::{Group, MessageId, ReplicaId, Tag, VectorClock};
use crate::wire::changes;

/// The most recent messages of each author that the node has applied.
#[derive(Default)]
pub(super) struct Log {
    tracks: BTreeMap<ReplicaId, Track>,
    messages: usize,
    bytes: usize,
    /// How many of the frames are in format 2.
    format_2_frames: usize,
    /// The rank of the next message, which is greater than every rank so far.
    next_rank: u64,
    /// Lists of counts that several skips share.
    lists: Vec<Box<[u8]>>,
    /// For each skip that shares a list, the index of that list in `lists`.
    sharing: BTreeMap<MessageId, usize>,
}

/// The logged messages of one author.
#[derive(Default)]
pub(super) struct Track {
    /// How many of the author's messages came before the first entry.
    pub(super) dropped: u64,
    /// The running hash of the dropped messages.
    pub(super) dropped_hash: u64,
    /// The frame of each message. A skip that shares a list of counts is stored without that list.
    entries: ByteQueue<Entry>,
}

struct Entry {
    /// The running hash up to and including this message.
    hash: u64,
    /// Sorting messages by rank gives a causal order.
    rank: u64,
}

/// The next message of one track, as [`Log::after`] merges the tracks. The least head comes first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Head {
    /// Whether the message is beyond its author's `early` count.
    is_late: bool,
    rank: u64,
    /// The index of the track among those that are merged.
    track: usize,
    number: u64,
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

    /// Returns how many of an author's messages have left the log.
    pub(super) fn dropped(&self, author: ReplicaId) -> u64 {
        self.tracks.get(&author).map_or(0, |track| track.dropped)
    }

    /// All the messages that have left the log.
    pub(super) fn dropped_clock<G: Group>(&self) -> VectorClock<G> {
        VectorClock::of_sorted(self.tracks().map(|(author, _)| (author, self.dropped(author))))
    }

    pub(super) fn holds_any_of(&self, author: ReplicaId) -> bool {
        self.tracks.get(&author).is_some_and(|track| track.entries.len() > 0)
    }

    /// Starts an author's track after its first `dropped` messages, whose running hash is `dropped_hash`.
    pub(super) fn start(&mut self, author: ReplicaId, dropped: u64, dropped_hash: u64) {
        self.tracks.insert(author, Track { dropped, dropped_hash, entries: ByteQueue::default() });
    }

    /// Adds the next message of an author. The message's whole past must have been added, or dropped.
    #[inline]
    pub(super) fn push(&mut self, author: ReplicaId, frame: &[u8]) {
        self.push_ranked(author, self.next_rank, frame);
    }

    /// Adds the next message of an author, whose past may be added later. `rank` must be greater than the rank of every
    /// message in that past.
    #[inline]
    pub(super) fn push_ranked(&mut self, author: ReplicaId, rank: u64, frame: &[u8]) {
        // `get_mut` costs less than `entry`, and the track is nearly always there.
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

    /// Makes some skips share `list`. Each skip comes with its frame [without the list](changes::without_list), which
    /// replaces its logged frame.
    pub(super) fn share(&mut self, list: Box<[u8]>, skips: Vec<(MessageId, Box<[u8]>)>) {
        for (id, rest) in skips {
            let Some(track) = self.tracks.get_mut(&id.author()) else { continue };
            let Some(at) = track.place(id.number()) else { continue };
            let Some((_, old)) = track.entries.get(at) else { continue };
            self.bytes = self.bytes - old.len() + rest.len();
            track.entries.replace(at, &rest);
            self.sharing.insert(id, self.lists.len());
        }
        self.lists.push(list);
    }

    pub(super) fn lists(&self) -> impl Iterator<Item = &[u8]> {
        self.lists.iter().map(|list| &**list)
    }

    /// Returns the index of the list that a message shares, if it shares one.
    #[inline]
    pub(super) fn list_of(&self, id: MessageId) -> Option<usize> {
        self.sharing.get(&id).copied()
    }

    /// Returns the stored bytes of a message: its frame, less any shared list. They start with the message's
    /// [identity](changes::identity).
    pub(super) fn stored(&self, id: MessageId) -> Option<&[u8]> {
        let (_, stored) = self.tracks.get(&id.author())?.entry(id.number())?;
        Some(stored)
    }

    /// Returns the frame of a message, or `None` if the message is not logged or shares a list. The node's own messages
    /// never share a list.
    pub(super) fn frame(&self, id: MessageId) -> Option<&[u8]> {
        if self.sharing.contains_key(&id) { None } else { self.stored(id) }
    }

    /// Returns the frame of any message in the log.
    pub(super) fn whole(&self, id: MessageId) -> Option<Cow<'_, [u8]>> {
        Some(self.completed(id, self.stored(id)?))
    }

    /// Rebuilds the frame of a message from its [`stored`](Self::stored) bytes.
    #[inline]
    pub(super) fn completed<'a>(&self, id: MessageId, stored: &'a [u8]) -> Cow<'a, [u8]> {
        match self.list_of(id) {
            Some(at) => Cow::Owned(changes::with_list(stored, &self.lists[at])),
            None => Cow::Borrowed(stored),
        }
    }

    /// Returns the running hash of an author's messages up to `id`. It is known for each logged message, and for the
    /// last dropped one.
    pub(super) fn hash(&self, id: MessageId) -> Option<u64> {
        let track = self.tracks.get(&id.author())?;
        if id.number() == track.dropped {
            return Some(track.dropped_hash);
        }
        let (entry, _) = track.entry(id.number())?;
        Some(entry.hash)
    }

    /// Returns whether the log has every message of the node that `clock` lacks.
    pub(super) fn reaches<G: Group>(&self, clock: &VectorClock<G>) -> bool {
        self.tracks().all(|(author, track)| clock.get(author) >= track.dropped)
    }

    /// Iterates, in a causal order, over the logged messages that `clock` lacks, each with its [`stored`](Self::stored)
    /// bytes.
    ///
    /// The first `early(author)` messages of each author come before all other messages. The past of every such early
    /// message must be early too.
    pub(super) fn after<G: Group>(
        &self,
        clock: &VectorClock<G>,
        early: impl Fn(ReplicaId) -> u64,
    ) -> impl Iterator<Item = (MessageId, &[u8])> {
        let lacking = self.tracks().filter(|(author, track)| track.end() > clock.get(*author));
        let tracks: Vec<_> = lacking.map(|(author, track)| (author, track, early(author))).collect();
        let head_of = |at: usize, track: &Track, early: u64, number: u64| {
            let (entry, _) = track.entry(number)?;
            Some(Reverse(Head { is_late: number > early, rank: entry.rank, track: at, number }))
        };
        let first_heads = tracks.iter().enumerate().filter_map(|(at, &(author, track, early))| {
            let first_lacking = track.dropped.max(clock.get(author)) + 1;
            head_of(at, track, early, first_lacking)
        });
        let mut heads: BinaryHeap<_> = first_heads.collect();
        core::iter::from_fn(move || {
            let mut least = heads.peek_mut()?;
            let Reverse(head) = *least;
            let (author, track, early) = tracks[head.track];
            match head_of(head.track, track, early, head.number + 1) {
                Some(next) => *least = next,
                None => {
                    PeekMut::pop(least);
                }
            }
            let (_, stored) = track.entry(head.number)?;
            Some((MessageId::new(author, head.number), stored))
        })
    }

    /// Drops the frames of the messages in `clock`.
    pub(super) fn drop_through<G: Group>(&mut self, clock: &VectorClock<G>) {
        // Each replica that ever wrote has a track, and those of replicas that left long ago are empty.
        for (author, track) in self.tracks.iter_mut().filter(|(_, track)| track.entries.len() > 0) {
            let count = clock.get(*author);
            let before = track.dropped;
            for (entry, stored) in track.entries.iter() {
                if track.dropped >= count {
                    break;
                }
                track.dropped += 1;
                track.dropped_hash = entry.hash;
                self.messages -= 1;
                self.bytes -= stored.len();
                self.format_2_frames -= usize::from(changes::is_changes(stored));
            }
            track.entries.drop_first((track.dropped - before) as usize);
        }
        self.sharing.retain(|id, _| !clock.contains(*id));
        // Keep only the lists that are still shared, and renumber them.
        let mut old_lists = core::mem::take(&mut self.lists);
        let mut new_indices = BTreeMap::new();
        for at in self.sharing.values_mut() {
            *at = *new_indices.entry(*at).or_insert_with(|| {
                self.lists.push(core::mem::take(&mut old_lists[*at]));
                self.lists.len() - 1
            });
        }
    }

    /// Drops the earliest frames until the rest take at most `bytes`, or the next may not be dropped.
    pub(super) fn trim<G: Group>(&mut self, bytes: usize, may_drop: impl Fn(MessageId) -> bool) {
        let mut cut = VectorClock::<G>::new();
        let mut left = self.bytes;
        for (id, stored) in self.after(&VectorClock::<G>::new(), |_| 0) {
            if left <= bytes || !may_drop(id) {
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

    /// Returns the number of the author's latest message.
    fn end(&self) -> u64 {
        self.dropped + self.entries.len() as u64
    }

    /// Returns the index in `entries` that the message `number` has or will have, unless it has been dropped.
    #[inline]
    fn place(&self, number: u64) -> Option<usize> {
        usize::try_from(number.checked_sub(self.dropped + 1)?).ok()
    }

    #[inline]
    fn entry(&self, number: u64) -> Option<(&Entry, &[u8])> {
        self.entries.get(self.place(number)?)
    }
}

/// Extends a running hash with the [identity](changes::identity) of the next message.
///
/// A message has only one identity, so equal hashes mean equal messages, but for an accident of 1 in 2⁶⁴.
#[inline]
pub(super) fn extend_hash(hash: u64, frame: &[u8]) -> u64 {
    let (words, rest) = frame.as_chunks();
    // The bytes after the last whole word, as a little-endian number. Where the frame is long enough, one load of its
    // last eight bytes and a shift replace a loop.
    let tail = match frame.last_chunk() {
        Some(last) => {
            let surplus_bits = u64::BITS - u8::BITS * rest.len() as u32;
            u64::from_le_bytes(*last).checked_shr(surplus_bits).unwrap_or(0)
        }
        None => rest.iter().rev().fold(0, |word, byte| (word << 8) | u64::from(*byte)),
    };
    let mut hash = Tag::from_bits(hash).with_number(frame.len() as u64);
    for word in words {
        hash = hash.with_number(u64::from_le_bytes(*word));
    }
    hash.with_number(tail).get()
}
