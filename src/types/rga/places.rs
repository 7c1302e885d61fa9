//! A list whose owner says when each element is hidden, and when it may go: the order of an `ItemList`.

use super::{Content, Layout, Rga};
use crate::clock::{Lamport, MAX_MESSAGES, MessageId, ReplicaId, Seen};
use crate::crdt::Invalid;
use crate::types::storage::Storage;

/// These ids take the place of a tombstone's deleting message. No replica writes so many messages, so neither is ever
/// stable.
const HIDDEN: MessageId = MessageId::new(ReplicaId::new(0), MAX_MESSAGES);
const RELEASED: MessageId = MessageId::new(ReplicaId::new(0), MAX_MESSAGES - 1);

impl<L: Layout, S: Storage> Rga<L, S> {
    pub(crate) fn put(&mut self, id: Lamport, anchor: Lamport, element: &<L::Content as Content>::Element) {
        self.insert(id, anchor, 1, |content, len, at| content.put_one(len, at, element));
    }

    pub(crate) fn hide(&mut self, id: Lamport) {
        self.mark(id, HIDDEN);
    }

    /// Lets the next [`sweep`](Self::sweep) drop a hidden element.
    pub(crate) fn release(&mut self, id: Lamport) {
        self.mark(id, RELEASED);
    }

    pub(crate) fn sweep(&mut self) {
        self.layout.reclaim(|mark| mark == RELEASED);
    }

    /// Whether an id is too early for a new element.
    pub(crate) fn has_had(&self, id: Lamport) -> bool {
        self.latest.get(&id.replica()).is_some_and(|latest| id.time() <= *latest)
    }

    /// Checks a state, and returns the number of its elements, visible or not.
    pub(crate) fn validate_places(&self, applied: Seen<'_>) -> Result<u64, Invalid> {
        self.validate_runs(applied, |mark| mark == HIDDEN)?;
        Ok(self.runs().fold(0, |sum, run| sum.saturating_add(run.len)))
    }

    fn mark(&mut self, id: Lamport, mark: MessageId) {
        if let Some((leaf, spot)) = self.layout.find(id) {
            self.layout.edit(leaf, |leaf| {
                leaf.delete(spot, 1, mark, true);
                None
            });
        }
    }
}
