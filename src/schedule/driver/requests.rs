//! What an observer asks of the members. `proofs/tla/driver/Requests.tla` is the specification.
//!
//! **Why an update is made at most once.** A request is valid for just `kept` messages of one member in one admission. The
//! message that makes the update carries the request's ticket, and is still among the last `kept` for as long as the
//! request is valid. So the member needs no other memory of it, and a restart from a save forgets nothing.

use core::num::NonZero;

use serde::{Deserialize, Serialize};

use super::ledger::Ledger;
use super::ring::kept;
use crate::clock::{Declared, MessageId, ReplicaId, VectorClock};
use crate::crdt::Crdt;

/// The content of an observer's frame.
#[derive(Serialize, Deserialize)]
#[serde(bound = "")]
pub(crate) enum Ask<G: Declared> {
    Snapshot,
    /// For the messages of this cluster that the clock lacks.
    Messages(u32, VectorClock<G>),
    /// For the update that follows in the frame.
    Update(Terms),
}

/// Which messages may make a requested update.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Terms {
    cluster: u32,
    member: ReplicaId,
    /// The epoch of the member's admission.
    joined: u32,
    /// The valid messages are the `kept` that follow the one with this number.
    after: u64,
    ticket: NonZero<u32>,
}

/// An update that an observer has asked for.
pub(crate) struct Requested<T: Crdt> {
    pub(crate) terms: Terms,
    pub(crate) op: T::Op,
}

impl Terms {
    /// The terms on which a member may make an update in its next messages after those of this ledger.
    pub(super) fn new<T: Crdt, G: Declared>(member: ReplicaId, ticket: NonZero<u32>, ledger: &Ledger<T, G>) -> Self {
        let joined = ledger.view().seat(member).joined;
        Self { cluster: ledger.view().cluster, member, joined, after: ledger.clock().get(member), ticket }
    }

    pub(super) fn ticket(&self) -> NonZero<u32> {
        self.ticket
    }

    /// Whether the next message of the ledger's own member may make the update.
    pub(super) fn allow_next<T: Crdt, G: Declared>(&self, ledger: &Ledger<T, G>) -> bool {
        let is_valid = ledger.written().checked_sub(self.after).is_some_and(|since| since < kept::<G>());
        let has_made_it = || self.numbers::<G>().any(|number| self.is_made_by(number, ledger) == Some(true));
        self.member == ledger.own() && self.is_of_this_stay(ledger) && is_valid && !has_made_it()
    }

    /// Whether the member is in the run and the admission that the terms name.
    pub(super) fn is_of_this_stay<T: Crdt, G: Declared>(&self, ledger: &Ledger<T, G>) -> bool {
        self.cluster == ledger.view().cluster && self.joined == ledger.view().seat(self.member).joined
    }

    /// The numbers of the messages that may make the update.
    pub(super) fn numbers<G: Declared>(&self) -> core::ops::Range<u64> {
        let first = self.after.saturating_add(1);
        first..first.saturating_add(kept::<G>())
    }

    pub(super) fn member(&self) -> ReplicaId {
        self.member
    }

    /// Whether the member's message of this number makes the update, if the ledger still keeps that message.
    pub(super) fn is_made_by<T: Crdt, G: Declared>(&self, number: u64, ledger: &Ledger<T, G>) -> Option<bool> {
        ledger.entry(MessageId::new(self.member, number)).map(|entry| entry.header.ticket == Some(self.ticket))
    }
}

#[cfg(all(test, feature = "alloc"))]
mod tests {
    use super::*;
    use crate::schedule::driver::fixtures::*;

    #[test]
    fn a_request_is_valid_only_in_the_cluster_and_the_admission_that_it_names() {
        let mut group = Ledgers::new();
        let terms = Terms::new(B, NonZero::<u32>::MIN, group.of(A));
        assert!(terms.allow_next(group.of(B)));
        assert!(!Terms { cluster: CLUSTER + 1, ..terms }.allow_next(group.of(B)));
        group.learn(&readmitted(B));
        assert!(!terms.allow_next(group.of(B)));
    }
}
