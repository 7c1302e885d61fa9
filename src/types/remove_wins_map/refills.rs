//! Which keys may have been removed before, so that their lists must not take the old ids again.
//!
//! A stable removal is forgotten, but for one, the *witness*. It stops no update, since all that are still to come have
//! seen it. A growable map keeps the removal of its greatest key, which stands for every key up to that one. A fixed map
//! keeps any removal, which stands for all keys. So compaction changes no answer.

use super::RemoveWinsMap;
use crate::clock::MessageId;
use crate::crdt::{Context, Crdt, Value};
use crate::types::Storage;

impl<K: Value + Ord, V: Crdt, S: Storage> RemoveWinsMap<K, V, S> {
    /// The context in which the value of a key prepares an operation.
    pub(super) fn under<'a>(&self, key: &K, context: Context<'a>) -> Context<'a> {
        context.in_refill(context.is_refill() || self.may_have_removed(key))
    }

    /// False only if the key has never been removed.
    pub(super) fn may_have_removed(&self, key: &K) -> bool {
        let mut marks = if S::QUOTA.is_some() { self.marks.iter() } else { self.marks.iter_from(key) };
        marks.any(|(_, mark)| mark.removal.number() > 0)
    }

    /// Whether the removal of one key makes [`may_have_removed`](Self::may_have_removed) true for another.
    pub(super) fn stands_for(removed: &K, key: &K) -> bool {
        S::QUOTA.is_some() || key <= removed
    }

    /// Forgets the stable removals, but for the last one if it is to be the witness.
    pub(super) fn forget(&mut self, is_stable: impl Fn(MessageId) -> bool, keeps_witness: bool) {
        let mut later = self.marks.iter().filter(|(_, mark)| mark.removal.number() > 0).count();
        self.marks.retain(|_, mark| {
            if mark.removal.number() > 0 {
                later = later.saturating_sub(1);
                let is_witness = keeps_witness && later == 0;
                if !is_witness && is_stable(mark.removal) {
                    mark.removal = MessageId::new(mark.removal.author(), 0);
                }
            }
            mark.is_held(|_| false)
        });
    }

    /// The removal for the author's new mark in a fixed map. A witness counts against no quota, so if the author has one
    /// in a mark of its own, that mark gives up its room and the new one holds the witness.
    pub(super) fn take_witness(&mut self, context: Context<'_>) -> MessageId {
        let mut witness = MessageId::new(context.author(), 0);
        self.marks.retain(|_, mark| {
            let is_taken = mark.removal.author() == context.author() && !mark.is_held(|id| context.is_stable(id));
            if is_taken {
                witness = mark.removal;
            }
            !is_taken
        });
        witness
    }
}
