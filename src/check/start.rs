//! The state from which a check starts.

use core::fmt;
use std::vec::Vec;

use crate::clock::{DocumentId, Group, Open, ReplicaId};
use crate::crdt::{Crdt, UpdateError};
use crate::replica::model::Frozen;
use crate::replica::{Identity, Message, Replica};

/// A state for a check to start from, so that setting up does not use the bound on updates.
///
/// Replica 0 makes each update, and every other replica has applied them all when the search begins.
///
/// ```
/// use causeproof::check::{OpBased, Start};
/// use causeproof::types::{Text, TextOp};
///
/// let mut start = Start::<Text>::new();
/// start.update(TextOp::insert(0, "milk"))?;
/// let edits = [TextOp::delete(0, 2), TextOp::insert(start.state().len(), "!")];
/// OpBased::<Text>::checker(edits).starting_from(start).updates(1).run()?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Start<T: Crdt, G: Group = Open> {
    first: Frozen<T, G>,
    messages: Vec<Message<T, G>>,
}

impl<T: Crdt, G: Group> Start<T, G> {
    /// Creates the data type's initial state.
    pub fn new() -> Self {
        Self { first: new_replica(ReplicaId::at(0)).freeze(), messages: Vec::new() }
    }

    /// Applies an operation.
    ///
    /// # Errors
    ///
    /// The data type's error if it refuses the operation. Nothing has then changed.
    pub fn update(&mut self, op: T::Op) -> Result<(), UpdateError> {
        let mut first = self.first.thaw();
        self.messages.push(first.update(op)?);
        self.first = first.freeze();
        Ok(())
    }

    /// The state so far, in which to look up the ids that later operations name.
    pub fn state(&self) -> &T {
        self.first.state()
    }

    /// The replica with this id, as the search finds it.
    pub(super) fn replica(&self, id: ReplicaId) -> Frozen<T, G> {
        if id == ReplicaId::at(0) {
            return self.first.clone();
        }
        let mut replica = new_replica(id);
        for message in &self.messages {
            // The messages come in their author's order, so each would have a token.
            replica.apply_unchecked(message);
        }
        replica.freeze()
    }
}

fn new_replica<T: Crdt, G: Group>(id: ReplicaId) -> Replica<T, G> {
    Replica::new(DocumentId::DEFAULT, Identity::of(id))
}

impl<T: Crdt, G: Group> Default for Start<T, G> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T: Crdt, G: Group> Clone for Start<T, G> {
    fn clone(&self) -> Self {
        Self { first: self.first.clone(), messages: self.messages.clone() }
    }
}

impl<T: Crdt, G: Group> fmt::Debug for Start<T, G> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Start").field("value", &self.state().eval()).finish_non_exhaustive()
    }
}
