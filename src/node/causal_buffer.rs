//! A node's inbox. It holds the frames of early messages, and indexes them so that a message is tried only when its
//! past may have been applied.

use alloc::collections::{BTreeMap, BTreeSet};
use alloc::vec::Vec;

use super::Limits;
use super::pending_map::PendingMap;
use crate::clock::{MAX_REPLICAS, MessageId, ReplicaId};

#[derive(Default)]
pub(super) struct CausalBuffer {
    frames: PendingMap,
    /// Pairs of a missing message, and another author whose next message waits for it.
    blocked: BTreeSet<(MessageId, ReplicaId)>,
    /// For each author and witness: the greatest count of that author in the stamp of any message of the witness that
    /// has waited here. A stamp is saved before it is sent, so the count stays true after the frame has left.
    depended_on: BTreeMap<(ReplicaId, ReplicaId), u64>,
    /// For authors whose join is unknown: the first of their messages that is known to be shut out. In format 2, the
    /// later ones do not show that themselves.
    shut_out_from: BTreeMap<ReplicaId, u64>,
}

impl CausalBuffer {
    pub(super) fn is_empty(&self) -> bool {
        self.frames.len() == 0
    }

    pub(super) fn ids(&self) -> impl ExactSizeIterator<Item = MessageId> + Clone {
        self.frames.ids()
    }

    pub(super) fn get(&self, id: MessageId) -> Option<&[u8]> {
        self.frames.get(id)
    }

    /// Returns the least waiting id that is not less than `id`.
    pub(super) fn first_from(&self, id: MessageId) -> Option<MessageId> {
        self.frames.first_from(id)
    }

    pub(super) fn holds_any_of(&self, author: ReplicaId) -> bool {
        self.first_from(MessageId::new(author, 0)).is_some_and(|id| id.author() == author)
    }

    /// Notes that a waiting message of `witness` depends on the message `id`, which has not been applied.
    pub(super) fn note_dependence(&mut self, witness: ReplicaId, id: MessageId) {
        let count = self.depended_on.entry((id.author(), witness)).or_default();
        *count = id.number().max(*count);
    }

    /// Iterates over the authors of the waiting messages that depend on the message `id`.
    pub(super) fn witnesses(&self, id: MessageId) -> impl Iterator<Item = ReplicaId> {
        let range = (id.author(), ReplicaId::new(0))..=(id.author(), ReplicaId::new(u64::MAX));
        let depending = self.depended_on.range(range).filter(move |(_, count)| **count >= id.number());
        depending.map(|((_, witness), _)| *witness)
    }

    /// Iterates over the latest messages of each author that the waiting messages may depend on.
    pub(super) fn wanted(&self) -> impl Iterator<Item = MessageId> {
        let waiting = self.depended_on.iter().filter(|((_, witness), _)| self.holds_any_of(*witness));
        waiting.map(|((author, _), count)| MessageId::new(*author, *count))
    }

    /// Forgets the dependencies of each witness that no longer has a message waiting.
    pub(super) fn tidy(&mut self) {
        let mut depended_on = core::mem::take(&mut self.depended_on);
        depended_on.retain(|(_, witness), _| self.holds_any_of(*witness));
        self.depended_on = depended_on;
    }

    pub(super) fn has_room(&self, frame: &[u8], limits: &Limits) -> bool {
        self.frames.len() < limits.inbox_messages
            && self.frames.bytes().saturating_add(frame.len()) <= limits.inbox_bytes
    }

    pub(super) fn insert(&mut self, id: MessageId, frame: &[u8]) {
        self.frames.insert(id, frame);
    }

    /// Moves the frame of the message `id` into `frame`, in place of its contents. Returns whether it was waiting.
    pub(super) fn take(&mut self, id: MessageId, frame: &mut Vec<u8>) -> bool {
        self.frames.take(id, frame)
    }

    pub(super) fn remove(&mut self, id: MessageId) {
        self.take(id, &mut Vec::new());
    }

    /// Notes that the next message of `author` waits for the message `until`.
    /// Drops an author's frames from this one on.
    pub(super) fn remove_from(&mut self, first: MessageId) {
        while let Some(id) = self.first_from(first)
            && id.author() == first.author()
        {
            self.remove(id);
        }
    }

    /// Remembers that a stranger's message is shut out, and so are all its later ones.
    pub(super) fn note_shut_out(&mut self, id: MessageId) {
        // No document has more members, so any further id is forged.
        if self.shut_out_from.len() < MAX_REPLICAS {
            let first = self.shut_out_from.entry(id.author()).or_insert(id.number());
            *first = id.number().min(*first);
        }
    }

    pub(super) fn follows_shut_out(&self, id: MessageId) -> bool {
        self.shut_out_from.get(&id.author()).is_some_and(|first| *first <= id.number())
    }

    pub(super) fn block(&mut self, author: ReplicaId, until: MessageId) {
        self.blocked.insert((until, author));
    }

    /// Unblocks the authors that waited for the message `applied`, and appends them to `authors`.
    pub(super) fn unblock(&mut self, applied: MessageId, authors: &mut Vec<ReplicaId>) {
        let range = (applied, ReplicaId::new(0))..=(applied, ReplicaId::new(u64::MAX));
        while let Some(&(_, author)) = self.blocked.range(range.clone()).next() {
            self.blocked.remove(&(applied, author));
            authors.push(author);
        }
    }

    /// Unblocks every author, and returns the authors that have a message waiting, greatest id first.
    pub(super) fn unblock_all(&mut self) -> Vec<ReplicaId> {
        self.blocked.clear();
        let mut authors = self.authors();
        authors.reverse();
        authors
    }

    /// The authors that have a frame here, in order.
    pub(super) fn authors(&self) -> Vec<ReplicaId> {
        let mut authors = Vec::new();
        let mut next = self.ids().next();
        while let Some(id) = next {
            authors.push(id.author());
            // Skip the rest of this author's messages.
            next = self.first_from(MessageId::new(id.author(), u64::MAX));
        }
        authors
    }
}
