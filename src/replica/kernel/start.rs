//! Starting a replica, and reading it. Each field is lent only to be read.

use super::{MatrixClock, Replica};
use crate::clock::{DocumentId, Group, ReplicaId, VectorClock};
use crate::crdt::Crdt;
use crate::replica::Identity;

impl<T: Crdt, G: Group> Replica<T, G> {
    /// Creates a replica that has applied nothing.
    pub fn new(document: DocumentId, identity: Identity<G>) -> Self {
        Self::assemble(document, identity.id(), T::initial(), VectorClock::new(), MatrixClock::new())
    }

    /// The value of the state.
    pub fn read(&self) -> T::View<'_> {
        self.state.eval()
    }

    /// The state, with the reading methods of its type.
    pub fn state(&self) -> &T {
        &self.state
    }

    /// The replica's id.
    pub fn id(&self) -> ReplicaId {
        self.id
    }

    /// The document that the replica is a copy of.
    pub fn document(&self) -> DocumentId {
        self.document
    }

    /// The replica's history: the messages that it has applied, its own included.
    pub fn clock(&self) -> &VectorClock<G> {
        &self.clock
    }

    /// Whether the data type's code has panicked or broken its contract half-way through a message. The replica then
    /// refuses every update, message and snapshot, and its reads are not to be trusted.
    pub fn is_poisoned(&self) -> bool {
        self.poison.is_set()
    }
}
