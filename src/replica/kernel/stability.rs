//! The rule of causal stability, and compaction.
//!
//! A message is stable at a replica once the replica has applied it, and has applied a message of each other member
//! whose vector timestamp shows it. Each message that the member wrote without it came before that one, so nothing
//! concurrent with it is still to come. Only a timestamp counts, because a message is saved before it is sent. What a
//! member merely holds, a restart can take back.

use super::{EVERYTHING, Replica};
use crate::clock::{Declared, Group, MessageId, ReplicaId, Shape, VectorClock};
use crate::crdt::Crdt;

/// The latest timestamps of the members of a group that changes. A node's roster is the only such record.
#[cfg(feature = "alloc")]
pub(crate) trait Acknowledgements<G: Group> {
    /// The messages that the timestamp of every member shows.
    fn stable(&self) -> VectorClock<G>;
}

impl<T: Crdt, G: Declared> Replica<T, G> {
    /// Drops the metadata, such as tombstones, of the messages that the vector timestamps of every other member show.
    /// No read changes, now or later. Fixed types reclaim their space by themselves.
    ///
    /// ```
    /// # use causeproof::{prelude::*, types::{Text, TextOp}};
    /// # group!(Pair { Ada, Ben });
    /// # let [mut ada, mut ben] = Pair::replicas::<Text>().into_members();
    /// ben.admit(&ada.update(TextOp::insert(0, "a long first draft"))?)?.apply();
    /// ben.admit(&ada.update(TextOp::delete(2, 11))?)?.apply();
    /// ada.admit(&ben.skip()?)?.apply(); // Ben's timestamp shows the deletion
    ///
    /// let before = ada.snapshot()?.len();
    /// ada.compact();
    /// assert!(ada.snapshot()?.len() < before);
    /// assert_eq!(ada.state(), "a draft");
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    pub fn compact(&mut self) {
        let members = (0..<G::Members as Shape>::LEN).map(ReplicaId::at);
        let others = members.filter(|member| *member != self.id);
        let mut stable = VectorClock::new();
        for (author, count) in self.clock.iter() {
            let shown = others.clone().map(|member| self.matrix.count(member, author));
            stable.record(MessageId::new(author, shown.fold(count, u64::min)));
        }
        self.compact_to(&stable);
    }

    /// Stops waiting for a member's timestamps. A driver does so once nothing more of that member can be applied.
    pub(crate) fn waive(&mut self, member: ReplicaId) {
        self.matrix.row_mut(member).fill(EVERYTHING);
    }

    /// Takes a newcomer that has not written to have no more than this message and its past. Its row only falls.
    pub(crate) fn assume_at_most(&mut self, newcomer: ReplicaId, id: MessageId, past: &VectorClock<G>) {
        for (author, count) in (0..<G::Members as Shape>::LEN).map(ReplicaId::at).zip(self.matrix.row_mut(newcomer)) {
            let shown = if author == id.author() { id.number() } else { past.get(author) };
            *count = shown.min(*count);
        }
    }
}

impl<T: Crdt, G: Group> Replica<T, G> {
    /// Compacts by a node's record of its members, and returns the stable messages.
    #[cfg(feature = "alloc")]
    pub(crate) fn compact_by(&mut self, members: &impl Acknowledgements<G>) -> VectorClock<G> {
        let stable = members.stable();
        self.compact_to(&stable);
        stable
    }

    fn compact_to(&mut self, stable: &VectorClock<G>) {
        if !self.poison.is_set() {
            let armed = self.poison.arm();
            self.state.compact(stable.seen());
            self.poison.disarm(armed);
        }
    }
}
