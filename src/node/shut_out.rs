//! Clears the inbox of the messages that a final retirement has shut out.
//!
//! A *stranger* is an author whose join the node has not applied. If that join is shut out, only the stranger's first
//! message need show it: in format 2, a later one may name nothing but the one before.

use alloc::collections::BTreeSet;
use alloc::vec::Vec;

use super::Node;
use crate::clock::{Gap, Group, MessageId, ReplicaId};
use crate::replica::Message;
use crate::wire::Portable;
use crate::wire::changes::Decoded;

impl<T: Portable, G: Group> Node<T, G> {
    /// Whether a message that has not been applied is a retired replica's, or is known to follow one that is.
    pub(super) fn is_shut_out(&self, message: &Message<T, G>) -> bool {
        let roster = &self.ledger.roster;
        let lacking = self.replica.clock().lacking(&message.past).map(Gap::author);
        let names_retired = lacking.chain([message.author()]).any(|author| roster.is_retired(author));
        names_retired || (self.causal_buffer.follows_shut_out(message.id) && !roster.knows(message.author()))
    }

    /// Drops the waiting messages that are shut out, after a retirement has become final.
    pub(super) fn drop_shut_out(&mut self) {
        let suspects = self.suspects();
        let is_out = |id: &MessageId| {
            self.ledger.roster.is_retired(id.author()) || (suspects.contains(&id.author()) && self.waits_in_vain(*id))
        };
        let mut firsts = Vec::<MessageId>::new();
        for id in self.causal_buffer.ids() {
            if firsts.last().is_none_or(|first| first.author() != id.author()) && is_out(&id) {
                firsts.push(id);
            }
        }
        for first in firsts {
            self.shut_out_from(first);
        }
    }

    /// Drops a message that is shut out, and its author's later ones.
    pub(super) fn shut_out_from(&mut self, first: MessageId) {
        self.causal_buffer.remove_from(first);
        if !self.ledger.roster.knows(first.author()) {
            self.causal_buffer.note_shut_out(first);
        }
    }

    /// Drops the waiting messages of strangers, once a peer has nothing more that this node could take.
    ///
    /// If a stranger's first message is lost, nothing tells a join that is shut out from one that is late. To drop the
    /// messages is safe in both cases, since the sync that brings a late join brings them again.
    pub(super) fn drop_strangers(&mut self) {
        let roster = &self.ledger.roster;
        if roster.retired().next().is_none() {
            return;
        }
        for author in self.causal_buffer.authors() {
            if !roster.knows(author) {
                self.causal_buffer.remove_from(MessageId::new(author, 0));
            }
        }
    }

    /// The authors of the waiting messages that may depend on a shut-out one. Only their frames need to be read.
    fn suspects(&self) -> BTreeSet<ReplicaId> {
        let clock = self.replica.clock();
        let mut suspects = BTreeSet::new();
        for wanted in self.causal_buffer.wanted() {
            if self.ledger.roster.is_retired(wanted.author()) && !clock.contains(wanted) {
                suspects.extend(self.causal_buffer.witnesses(clock.id_after(wanted.author())));
            }
        }
        suspects
    }

    fn waits_in_vain(&self, id: MessageId) -> bool {
        let Some(frame) = self.causal_buffer.get(id) else { return false };
        Decoded::<T, G>::of(frame, self.replica.document()).is_ok_and(|decoded| self.is_shut_out(&decoded.message))
    }
}
