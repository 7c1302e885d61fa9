//! The applied messages, as frames and [runs](Run), and a running hash of each author's messages.

use alloc::borrow::Cow;
use alloc::boxed::Box;
use alloc::collections::binary_heap::PeekMut;
use alloc::collections::{BTreeMap, BinaryHeap};
use alloc::vec::Vec;
use core::cmp::Reverse;

use super::run::{Entry, Run};
use super::track::Track;
use crate::clock::{DocumentId, Group, MessageId, ReplicaId, VectorClock};
use crate::crdt::Crdt;
use crate::wire::changes;
use crate::wire::message::salt;

/// The most recent messages of each author that the node has applied.
pub(super) struct Log {
    /// What the checksums of the document's frames are mixed with.
    salt: u32,
    tracks: BTreeMap<ReplicaId, Track>,
    messages: usize,
    /// The total length of the messages' frames, without shared lists. A run takes less room than its frames.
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

/// The next message of one track, as [`Log::entries_after`] merges the tracks. The least head comes first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Head {
    /// Whether the message is beyond its author's `early` count.
    is_late: bool,
    rank: u64,
    /// The index of the track among those that are merged.
    track: usize,
    /// The index of the message's entry in the track.
    entry: usize,
    number: u64,
}

impl Log {
    pub(super) fn new<T: Crdt, G: Group>(document: DocumentId) -> Self {
        Self {
            salt: salt::<T, G>(document),
            tracks: BTreeMap::new(),
            messages: 0,
            bytes: 0,
            format_2_frames: 0,
            next_rank: 0,
            lists: Vec::new(),
            sharing: BTreeMap::new(),
        }
    }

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
        self.tracks.get(&author).map_or(0, Track::dropped)
    }

    /// All the messages that have left the log.
    pub(super) fn dropped_clock<G: Group>(&self) -> VectorClock<G> {
        VectorClock::of_sorted(self.tracks().map(|(author, _)| (author, self.dropped(author))))
    }

    pub(super) fn holds_any_of(&self, author: ReplicaId) -> bool {
        self.tracks.get(&author).is_some_and(|track| track.len() > 0)
    }

    /// Starts an author's track after its first `dropped` messages, whose running hash is `dropped_hash`.
    pub(super) fn start(&mut self, author: ReplicaId, dropped: u64, dropped_hash: u64) {
        self.tracks.insert(author, Track::new(author, self.salt, dropped, dropped_hash));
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
        match self.tracks.get_mut(&author) {
            Some(track) => track.push(rank, frame),
            None => self.track_of(author).push(rank, frame),
        }
        self.messages += 1;
        self.bytes += frame.len();
        self.format_2_frames += usize::from(changes::is_changes(frame));
        self.next_rank = self.next_rank.max(rank.saturating_add(1));
    }

    /// Adds the next messages of an author, as [`push`](Self::push) would one by one.
    pub(super) fn push_run(&mut self, run: Run<'_>) {
        let rank = self.next_rank;
        self.bytes += self.track_of(run.first().author()).push_run(rank, run);
        self.messages += run.len() as usize;
        self.format_2_frames += run.len() as usize;
        self.next_rank = rank.saturating_add(run.len());
    }

    fn track_of(&mut self, author: ReplicaId) -> &mut Track {
        self.tracks.entry(author).or_insert_with(|| Track::new(author, self.salt, 0, 0))
    }

    /// Makes some skips share `list`. Each skip comes with its frame [without the list](changes::without_list), which
    /// replaces its logged frame.
    pub(super) fn share(&mut self, list: Box<[u8]>, skips: Vec<(MessageId, Box<[u8]>)>) {
        for (id, rest) in skips {
            let Some(track) = self.tracks.get_mut(&id.author()) else { continue };
            let Some(old_len) = track.replace(id.number(), &rest) else { continue };
            self.bytes = self.bytes - old_len + rest.len();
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
    pub(super) fn stored(&self, id: MessageId) -> Option<Cow<'_, [u8]>> {
        self.tracks.get(&id.author())?.stored(id.number())
    }

    /// Returns the frame of a message, or `None` if the message is not logged or shares a list. The node's own messages
    /// never share a list.
    pub(super) fn frame(&self, id: MessageId) -> Option<Cow<'_, [u8]>> {
        if self.sharing.contains_key(&id) { None } else { self.stored(id) }
    }

    /// Returns the frame of any message in the log.
    pub(super) fn whole(&self, id: MessageId) -> Option<Cow<'_, [u8]>> {
        Some(self.completed(id, self.stored(id)?))
    }

    /// Rebuilds the frame of a message from its [`stored`](Self::stored) bytes.
    #[inline]
    pub(super) fn completed<'a>(&self, id: MessageId, stored: Cow<'a, [u8]>) -> Cow<'a, [u8]> {
        match self.list_of(id) {
            Some(at) => Cow::Owned(changes::with_list(&stored, &self.lists[at])),
            None => stored,
        }
    }

    /// Returns the running hash of an author's messages up to `id`. It is known for each logged message, and for the
    /// last dropped one.
    pub(super) fn hash(&self, id: MessageId) -> Option<u64> {
        self.tracks.get(&id.author())?.hash(id.number())
    }

    /// Returns whether the log has every message of the node that `clock` lacks.
    pub(super) fn reaches<G: Group>(&self, clock: &VectorClock<G>) -> bool {
        self.tracks().all(|(author, track)| clock.get(author) >= track.dropped())
    }

    /// Iterates, in a causal order, over the logged messages that `clock` lacks, each with its [`stored`](Self::stored)
    /// bytes.
    pub(super) fn after<G: Group>(&self, clock: &VectorClock<G>) -> impl Iterator<Item = (MessageId, Cow<'_, [u8]>)> {
        self.entries_after(clock, |_| 0).flat_map(Entry::into_frames)
    }

    /// As [`after`](Self::after), but the messages of a run stay together.
    ///
    /// The first `early(author)` messages of each author come before all other messages. The past of every such early
    /// message must be early too.
    pub(super) fn entries_after<G: Group>(
        &self,
        clock: &VectorClock<G>,
        early: impl Fn(ReplicaId) -> u64,
    ) -> impl Iterator<Item = Entry<'_>> {
        let mut tracks = Vec::new();
        let mut heads = BinaryHeap::new();
        for (author, track) in self.tracks() {
            let number = track.dropped().max(clock.get(author)) + 1;
            let Some(entry) = track.entry_of(number) else { continue };
            let early = early(author);
            heads.extend(Head::of(track, tracks.len(), entry, number, early));
            tracks.push((track, early));
        }
        core::iter::from_fn(move || {
            let mut least = heads.peek_mut()?;
            let Reverse(head) = *least;
            let (track, early) = tracks[head.track];
            let last_of_entry = track.last_of(head.entry);
            let last = if head.is_late { last_of_entry } else { last_of_entry.min(early) };
            let next_entry = if last == last_of_entry { head.entry + 1 } else { head.entry };
            match Head::of(track, head.track, next_entry, last + 1, early) {
                Some(next) => *least = next,
                None => {
                    PeekMut::pop(least);
                }
            }
            track.part(head.entry, head.number, last)
        })
    }

    /// Drops the frames of the messages in `clock`.
    pub(super) fn drop_through<G: Group>(&mut self, clock: &VectorClock<G>) {
        // Each replica that ever wrote has a track, and those of replicas that left long ago are empty.
        for (author, track) in self.tracks.iter_mut().filter(|(_, track)| track.len() > 0) {
            track.drop_through(clock.get(*author), |stored| {
                self.messages -= 1;
                self.bytes -= stored.len();
                self.format_2_frames -= usize::from(changes::is_changes(stored));
            });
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
        for (id, stored) in self.after(&VectorClock::<G>::new()) {
            if left <= bytes || !may_drop(id) {
                break;
            }
            left -= stored.len();
            cut.record(id);
        }
        self.drop_through(&cut);
    }
}

impl Head {
    /// The head at the message `number` of a track, which is in the given entry. Returns `None` past the last entry.
    #[inline]
    fn of(track: &Track, index: usize, entry: usize, number: u64, early: u64) -> Option<Reverse<Self>> {
        let rank = track.rank(entry, number)?;
        Some(Reverse(Self { is_late: number > early, rank, track: index, entry, number }))
    }
}
