//! A node's inbox: the frames of early messages, indexed so that each is tried only when its turn may have come.

use alloc::collections::{BTreeMap, BTreeSet};
use alloc::vec::Vec;

use super::Limits;
use super::pending_map::PendingMap;
use crate::clock::{MessageId, ReplicaId};

#[derive(Default)]
pub(super) struct CausalBuffer {
    frames: PendingMap,
    /// A message of another author, and an author whose next message waits for it.
    blocked: BTreeSet<(MessageId, ReplicaId)>,
    /// By author and then by witness: the greatest count of that author in the stamp of a message of that witness which
    /// has waited here. A stamp is saved before it is sent, so this stays true when the frame has left.
    depended_on: BTreeMap<(ReplicaId, ReplicaId), u64>,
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

    pub(super) fn first_from(&self, id: MessageId) -> Option<MessageId> {
        self.frames.first_from(id)
    }

    pub(super) fn holds_any_of(&self, author: ReplicaId) -> bool {
        self.first_from(MessageId::new(author, 0)).is_some_and(|id| id.author() == author)
    }

    /// Notes that a waiting message of `witness` depends on this one, which has not been applied.
    pub(super) fn note_dependence(&mut self, witness: ReplicaId, id: MessageId) {
        let count = self.depended_on.entry((id.author(), witness)).or_default();
        *count = id.number().max(*count);
    }

    /// The authors of the waiting messages that depend on this one.
    pub(super) fn witnesses(&self, id: MessageId) -> impl Iterator<Item = ReplicaId> {
        let range = (id.author(), ReplicaId::new(0))..=(id.author(), ReplicaId::new(u64::MAX));
        self.depended_on.range(range).filter(move |(_, count)| **count >= id.number()).map(|((_, by), _)| *by)
    }

    /// The latest message of each author that a message still here may depend on.
    pub(super) fn wanted(&self) -> impl Iterator<Item = MessageId> {
        let waiting = self.depended_on.iter().filter(|((_, witness), _)| self.holds_any_of(*witness));
        waiting.map(|((author, _), count)| MessageId::new(*author, *count))
    }

    /// Forgets what only frames that have left have shown.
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

    /// As [`PendingMap::take`].
    pub(super) fn take(&mut self, id: MessageId, frame: &mut Vec<u8>) -> bool {
        self.frames.take(id, frame)
    }

    pub(super) fn remove(&mut self, id: MessageId) {
        self.take(id, &mut Vec::new());
    }

    pub(super) fn block(&mut self, author: ReplicaId, until: MessageId) {
        self.blocked.insert((until, author));
    }

    /// Adds the authors that were blocked until this message.
    pub(super) fn unblock(&mut self, applied: MessageId, authors: &mut Vec<ReplicaId>) {
        let range = (applied, ReplicaId::new(0))..=(applied, ReplicaId::new(u64::MAX));
        while let Some(&(_, author)) = self.blocked.range(range.clone()).next() {
            self.blocked.remove(&(applied, author));
            authors.push(author);
        }
    }

    /// Every author with a frame here, none of them blocked any longer.
    pub(super) fn unblock_all(&mut self) -> Vec<ReplicaId> {
        self.blocked.clear();
        let next = |id: &MessageId| self.first_from(MessageId::new(id.author(), u64::MAX));
        let mut authors = Vec::from_iter(core::iter::successors(self.ids().next(), next).map(MessageId::author));
        authors.reverse();
        authors
    }
}
