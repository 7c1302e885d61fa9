//! What the model checker needs of a replica, and no program may have: copies, and delivery without a token.
//!
//! The checker makes every replica and message that it uses, and hands none of them out.

use super::{MatrixClock, Replica};
use crate::clock::{DocumentId, Group, ReplicaId, VectorClock};
use crate::crdt::{Context, Crdt, Invalid};
use crate::replica::poison::Poison;
use crate::replica::{Body, Message};

/// All of a replica that the run-time tier reads or writes, as a plain value. The rest belongs to typed rounds.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Frozen<T, G: Group> {
    id: ReplicaId,
    state: T,
    clock: VectorClock<G>,
    matrix: MatrixClock<G>,
    poison: Poison,
}

impl<T, G: Group> Frozen<T, G> {
    pub(crate) fn state(&self) -> &T {
        &self.state
    }
}

impl<T: Crdt, G: Group> Frozen<T, G> {
    /// A working copy.
    pub(crate) fn thaw(&self) -> Replica<T, G> {
        let Self { id, state, clock, matrix, poison } = self.clone();
        Replica { poison, ..Replica::assemble(DocumentId::DEFAULT, id, state, clock, matrix) }
    }
}

impl<T: Crdt, G: Group> Replica<T, G> {
    pub(crate) fn freeze(self) -> Frozen<T, G> {
        let Self { id, state, clock, matrix, poison, .. } = self;
        Frozen { id, state, clock, matrix, poison }
    }

    /// Applies a message whether or not it is new, in order or valid, as a library without tokens would.
    pub(crate) fn apply_unchecked(&mut self, message: &Message<T, G>) {
        self.deliver(message, &message.past);
    }

    /// The data type's verdict on a message, which `admit` never asks for on a replica's own.
    pub(crate) fn validate_effects(&self, message: &Message<T, G>) -> Result<(), Invalid> {
        let context = Context::new(message.id, message.past.seen(), self.matrix.rows());
        if let Body::One(effect) = &message.body {
            return self.state.validate(effect, context);
        }
        let effects = message.effects().iter().enumerate();
        self.state.validate_all(effects.map(|(index, effect)| (context.at(index), effect)))
    }
}
