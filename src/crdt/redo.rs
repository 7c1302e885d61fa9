//! What a data type is told when an operation is made again under another id.

use alloc::string::String;
use alloc::vec::Vec;
use core::fmt::{self, Debug, Write};

use super::new_ids::{IdKind, NewIds, Operation};
use super::visit::LeafVisitor;
use super::{Context, Crdt, PartVisitor, StateOrEffect, UpdateError};
use crate::clock::{Lamport, ReplicaId};

/// The operations that do on a new state what an old operation did, or why there are none. Feature `alloc`.
pub type Remade<Op> = Result<Vec<Op>, UpdateError>;

/// What an operation did when it was first made, for [`Crdt::redo`]. Only the library makes one. Feature `alloc`.
///
/// A type that holds others passes each operation on to its part:
///
/// ```
/// use causeproof::clock::Tag;
/// use causeproof::crdt::{Context, Crdt, Delivery, Redo, Remade, UpdateError};
///
/// /// Any data type, with the number of its edits.
/// #[derive(Clone)]
/// struct Counted<T> {
///     inner: T,
///     edits: u64,
/// }
///
/// impl<T: Crdt> Crdt for Counted<T> {
///     fn redo(&self, op: T::Op, redo: Redo<'_, Self>) -> Remade<T::Op> {
///         let effect = redo.effect();
///         self.inner.redo(op, redo.part("inner", effect, |old| Some(&old.inner)))
///     }
///     // ...
/// #   type Op = T::Op;
/// #   type Effect = T::Effect;
/// #   type View<'a> = (T::View<'a>, u64);
/// #   const TAG: Tag = Tag::named("counted").with(T::TAG);
/// #   fn initial() -> Self { Counted { inner: T::initial(), edits: 0 } }
/// #   fn prepare(&self, op: T::Op, context: Context<'_>) -> Result<T::Effect, UpdateError> {
/// #       self.inner.prepare(op, context)
/// #   }
/// #   fn effect(&mut self, effect: &T::Effect, delivery: Delivery<'_>) {
/// #       self.edits = self.edits.wrapping_add(1);
/// #       self.inner.effect(effect, delivery);
/// #   }
/// #   fn eval(&self) -> Self::View<'_> { (self.inner.eval(), self.edits) }
/// }
/// ```
pub struct Redo<'a, T: Crdt> {
    effect: &'a T::Effect,
    /// The old operation.
    operation: Operation,
    state: Option<&'a T>,
    context: Context<'a>,
    /// The names of the parts that lead here. Two lists may have an id in common.
    path: String,
    ids: &'a mut NewIds,
}

impl<'a, T: Crdt> Redo<'a, T> {
    /// The effect that the operation had. It holds the old ids.
    pub fn effect(&self) -> &'a T::Effect {
        self.effect
    }

    /// The last state of the old member, which has applied this operation and all its later ones. It is `None` for a
    /// part that the old member no longer holds.
    pub fn state(&self) -> Option<&'a T> {
        self.state
    }

    /// The context in which the first of the new operations will be prepared.
    pub fn context(&self) -> Context<'a> {
        self.context
    }

    /// The id of the old member.
    pub fn old_author(&self) -> ReplicaId {
        self.ids.old_author()
    }

    /// Goes down to a part, given the effect on it and the way to find it in the old state. The `Debug` text of `name`
    /// must tell the part from the container's other parts: give its field, its old key or its old id.
    pub fn part<P: Crdt>(
        self,
        name: impl Debug,
        effect: &'a P::Effect,
        find: impl FnOnce(&'a T) -> Option<&'a P>,
    ) -> Redo<'a, P> {
        let Self { operation, state, context, mut path, ids, .. } = self;
        // Writing to a string does not fail.
        let _ = write!(path, "/{name:?}");
        Redo { effect, operation, state: state.and_then(find), context, path, ids }
    }

    /// The id that now names what `old` named in this part. It is `old` itself unless another was
    /// [recorded](Self::record).
    pub fn new_id(&self, old: Lamport) -> Lamport {
        self.ids.in_part(&self.path, old)
    }

    /// Records that the new operation makes, with the id `new`, what the old one made with the id `old`. Later
    /// operations then get the new id wherever they hold the old one, in a key or a value too.
    pub fn record(&mut self, old: Lamport, new: Lamport) {
        self.ids.record(&self.path, IdKind::Item, old, new, 1);
    }

    /// As [`record`](Self::record), for a run of the elements that a cursor can name.
    pub(crate) fn record_elements(&mut self, old: Lamport, new: Lamport, len: u64) {
        self.ids.record(&self.path, IdKind::Element, old, new, len);
    }

    /// Records that the first new operation stands for the old one, for a type that names things by their operations.
    pub(crate) fn record_operation(&mut self) {
        let new = (self.context.id(), self.context.index());
        self.ids.record_operation(self.operation, new, self.context.generation());
    }

    pub(crate) fn ids(&self) -> &NewIds {
        self.ids
    }

    /// Records that the old operation made ids which have no counterpart now, so later updates cannot be traced.
    pub(crate) fn lose_track(&mut self) {
        self.ids.lose_track();
    }

    /// Checks that a deletion may pass over something that `author` inserted and that is not there now. If the insertion
    /// did not count, it may be made again, and the deletion would then be lost unnoticed.
    pub(crate) fn check_gone_for_good(&self, author: ReplicaId) -> Result<(), UpdateError> {
        if self.ids.may_return(author) { Err(UpdateError::NoSuchItem) } else { Ok(()) }
    }

    /// The same, for a part that its container gives another context.
    pub(crate) fn in_context(self, context: Context<'a>) -> Self {
        Self { context, ..self }
    }

    pub(crate) fn new(
        operation: Operation,
        effect: &'a T::Effect,
        state: &'a T,
        context: Context<'a>,
        ids: &'a mut NewIds,
    ) -> Self {
        Self { effect, operation, state: Some(state), context, path: String::new(), ids }
    }

    /// Repeats an operation, unless it goes to a part in which it might now mean something else.
    pub(super) fn repeat(self, op: T::Op) -> Remade<T::Op> {
        let mut parts = DependentParts { found: false };
        T::visit_parts(StateOrEffect::Effect(self.effect), &mut parts);
        if parts.found {
            return Err(UpdateError::Other("a container does not pass `Crdt::redo` on to its parts"));
        }
        Ok(alloc::vec![op])
    }
}

/// Looks for an effect on a part whose operations depend on its state, as positions do.
struct DependentParts {
    found: bool,
}

impl LeafVisitor for DependentParts {}

impl PartVisitor for DependentParts {
    fn part_effect<P: Crdt>(&mut self, _: &P::Effect) {
        self.found |= !P::INDEPENDENT;
    }
}

impl<T: Crdt> Debug for Redo<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Redo").field("path", &self.path).field("effect", self.effect).finish_non_exhaustive()
    }
}
