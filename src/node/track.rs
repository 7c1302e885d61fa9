//! The logged messages of one author, and their running hash.

use alloc::borrow::Cow;
use alloc::vec::Vec;

use super::byte_queue::ByteQueue;
use super::run::{Entry, Run};
use crate::clock::{MessageId, ReplicaId, Tag};
use crate::wire::changes;
use crate::wire::series::{self, Series};

pub(super) struct Track {
    author: ReplicaId,
    /// What the checksums of the document's frames are mixed with.
    salt: u32,
    /// How many of the author's messages have left the log. The first entry may be a run that starts with some of them.
    dropped: u64,
    /// The running hash of the dropped messages.
    dropped_hash: u64,
    /// Each entry is the frame of one message, or the series of a run's effects. A skip that shares a list of counts is
    /// stored without that list.
    entries: ByteQueue<Last>,
}

/// The last message of an entry.
#[derive(Clone, Copy)]
struct Last {
    number: u64,
    /// The running hash up to and including this message.
    hash: u64,
    /// Sorting messages by rank gives a causal order. The messages of a run have consecutive ranks.
    rank: u64,
}

impl Track {
    /// Creates a track that starts after the author's first `dropped` messages, whose running hash is `dropped_hash`.
    pub(super) fn new(author: ReplicaId, salt: u32, dropped: u64, dropped_hash: u64) -> Self {
        Self { author, salt, dropped, dropped_hash, entries: ByteQueue::default() }
    }

    pub(super) fn dropped(&self) -> u64 {
        self.dropped
    }

    pub(super) fn dropped_hash(&self) -> u64 {
        self.dropped_hash
    }

    /// The number of logged messages.
    pub(super) fn len(&self) -> u64 {
        self.latest().number - self.dropped
    }

    /// The stored bytes of each entry. In a log with no frame of format 2, each is a frame.
    pub(super) fn entries(&self) -> impl Iterator<Item = &[u8]> {
        self.entries.iter().map(|(_, stored)| stored)
    }

    /// Adds the author's next message. It joins the last entry if the two make a run, and nothing was logged between them.
    #[inline]
    pub(super) fn push(&mut self, rank: u64, frame: &[u8]) {
        let before = self.latest();
        let next = Last { number: before.number + 1, hash: extend_hash(before.hash, changes::identity(frame)), rank };
        let is_next_in_log = before.rank.checked_add(1) == Some(rank);
        if !(is_next_in_log && self.join_last(next, frame)) {
            self.entries.push(next, frame);
        }
    }

    /// Adds a message to the last entry, and returns true, if the two make a run.
    #[inline]
    fn join_last(&mut self, next: Last, frame: &[u8]) -> bool {
        let id = |number| MessageId::new(self.author, number);
        let Some(effect) = changes::effect_of_follower(id(next.number), frame) else { return false };
        self.entries.change_last(|last, bytes, start| {
            let has_joined = join(bytes, start, id(last.number), effect);
            if has_joined {
                *last = next;
            }
            has_joined
        })
    }

    /// Adds the author's next messages, the first with the given rank. Returns the total length of their frames.
    pub(super) fn push_run(&mut self, rank: u64, run: Run<'_>) -> usize {
        let mut hash = self.latest().hash;
        let mut bytes = 0;
        run.each_frame(|frame| {
            hash = extend_hash(hash, frame);
            bytes += frame.len();
        });
        let last = Last { number: run.last().number(), hash, rank: rank.saturating_add(run.len() - 1) };
        self.entries.push_with(last, |stored| run.effects().write(stored));
        bytes
    }

    /// Replaces the stored bytes of a skip, which is in no run. Returns their old length.
    pub(super) fn replace(&mut self, number: u64, stored: &[u8]) -> Option<usize> {
        let at = self.entry_of(number)?;
        let (_, old) = self.entries.get(at)?;
        let old_len = old.len();
        self.entries.replace(at, stored);
        Some(old_len)
    }

    /// Returns the stored bytes of a message, or its frame if it is in a run.
    pub(super) fn stored(&self, number: u64) -> Option<Cow<'_, [u8]>> {
        let (_, stored) = self.part(self.entry_of(number)?, number, number)?.into_frames().next()?;
        Some(stored)
    }

    /// Returns the running hash up to a logged message, or up to the last dropped one.
    pub(super) fn hash(&self, number: u64) -> Option<u64> {
        if number == self.dropped {
            return Some(self.dropped_hash);
        }
        let at = self.entry_of(number)?;
        let (last, _) = self.entries.get(at)?;
        if number == last.number {
            return Some(last.hash);
        }
        let mut hash = match at.checked_sub(1) {
            Some(previous) => self.entries.get(previous)?.0.hash,
            None => self.dropped_hash,
        };
        self.part(at, self.dropped + 1, number)?.each_frame(|frame| hash = extend_hash(hash, frame));
        Some(hash)
    }

    /// Drops the first `count` of all the author's messages, and calls `each` with the stored bytes of each that it drops.
    pub(super) fn drop_through(&mut self, count: u64, mut each: impl FnMut(&[u8])) {
        let count = count.min(self.latest().number);
        let (Some(at), Some(hash)) = (self.entry_of(count), self.hash(count)) else { return };
        for entry in (0..=at).filter_map(|at| self.part(at, self.dropped + 1, count)) {
            entry.each_frame(&mut each);
        }
        self.dropped = count;
        self.dropped_hash = hash;
        self.entries.drop_first(self.entries.partition_point(|last| last.number <= count));
    }

    /// Returns the index of the entry that holds a message, if the message is logged.
    pub(super) fn entry_of(&self, number: u64) -> Option<usize> {
        let is_logged = number > self.dropped && number <= self.latest().number;
        is_logged.then(|| self.entries.partition_point(|last| last.number < number))
    }

    /// Returns the number of the last message in an entry.
    #[inline]
    pub(super) fn last_of(&self, entry: usize) -> u64 {
        self.entries.get(entry).map_or(0, |(last, _)| last.number)
    }

    /// Returns the rank of a message in the given entry.
    #[inline]
    pub(super) fn rank(&self, entry: usize, number: u64) -> Option<u64> {
        let (last, _) = self.entries.get(entry)?;
        Some(last.rank - (last.number - number))
    }

    /// Returns the messages of an entry that have the numbers `from..=to`. The entry must hold one of them.
    #[inline]
    pub(super) fn part(&self, entry: usize, from: u64, to: u64) -> Option<Entry<'_>> {
        let (last, stored) = self.entries.get(entry)?;
        if !series::is_series(stored) {
            return Some(Entry::Frame(MessageId::new(self.author, last.number), Cow::Borrowed(stored)));
        }
        let effects = Series::of(stored)?;
        let first = MessageId::new(self.author, last.number + 1 - u64::from(effects.len()));
        Some(Entry::Run(Run::new(first, effects, self.salt).part(from, to)))
    }

    /// The author's latest message, whether or not it is still logged.
    #[inline]
    fn latest(&self) -> Last {
        let dropped = Last { number: self.dropped, hash: self.dropped_hash, rank: 0 };
        self.entries.last_note().copied().unwrap_or(dropped)
    }
}

/// Adds a follower's effect to the entry at `bytes[start..]`, which ends with the message `last`, if the two make a run.
#[inline]
fn join(bytes: &mut Vec<u8>, start: usize, last: MessageId, effect: &[u8]) -> bool {
    if series::is_series(&bytes[start..]) {
        return series::append(bytes, start, effect);
    }
    let Some(previous) = changes::effect_of_follower(last, &bytes[start..]) else { return false };
    let Some(pair) = series::of_pair(previous, effect) else { return false };
    bytes.truncate(start);
    bytes.extend(pair);
    true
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
