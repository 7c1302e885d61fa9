//! The traversal of a data type's parts.

use super::{Crdt, Value};
use crate::clock::{Lamport, MessageId};

/// What [`Crdt::visit_parts`] looks into.
#[derive(Debug)]
pub enum StateOrEffect<'a, T: Crdt> {
    /// A state. Pass each data type in it to [`PartVisitor::part`].
    State(&'a mut T),
    /// An effect. Pass each effect on a part to [`PartVisitor::part_effect`], and each value to [`PartVisitor::value`].
    Effect(&'a T::Effect),
}

/// A task that the library carries out on every part of a state or an effect. Sealed.
///
/// [`Crdt::visit_parts`] is given one, and shows it the parts. It need not know which task that is.
pub trait PartVisitor: LeafVisitor {
    /// Visits a data type that the state holds.
    fn part<P: Crdt>(&mut self, part: &mut P) {
        P::visit_parts(StateOrEffect::State(part), self);
    }

    /// Visits an effect that the container applies to a part of type `P`.
    fn part_effect<P: Crdt>(&mut self, effect: &P::Effect) {
        P::visit_parts(StateOrEffect::Effect(effect), self);
    }

    /// Visits a value, or a key, that the effect holds.
    fn value<V: Value>(&mut self, _value: &V) {}

    /// Calls `reset` if the task is to make the state the [initial](Crdt::initial) one, as after a load that failed.
    ///
    /// `reset` must restore all but the parts that go to [`part`](Self::part), which restore themselves. If a type does
    /// not call this, the library replaces its whole state, which takes room for a second one on the stack.
    fn on_reset(&mut self, _reset: impl FnOnce()) {}
}

/// Takes the first id and the length of a run of tombstones, and the message that it is saved under. Gives the number of
/// an earlier message of the same author, by which the whole run had been deleted.
pub(crate) type EarlierDeletion<'a> = &'a dyn Fn(Lamport, u64, MessageId) -> u64;

/// What the library's own types show to a [`PartVisitor`]. None of these methods gives its caller a state.
pub trait LeafVisitor: Sized {
    /// Visits a span of list elements that the effect deletes.
    fn deleted_span(&mut self, _first: Lamport, _len: u64) {}

    /// Visits the ids of the items of a growable list, or of the nodes of a tree.
    fn held_items(&mut self, _ids: impl Iterator<Item = Lamport>) {}

    /// Visits the first id and the length of each run of elements of a growable list or a text.
    fn held_elements(&mut self, _runs: impl Iterator<Item = (Lamport, u64)>) {}

    /// Calls `backdate` if the task is to give the tombstones of a list their own deletions again.
    fn on_backdate(&mut self, _backdate: impl FnOnce(EarlierDeletion<'_>)) {}

    /// Visits a [`Watched`](crate::types::Watched) state.
    fn watched<W: ChangeLog>(&mut self, _watched: &mut W) {}

    /// Visits the rule of a [`Guarded`](crate::types::Guarded) state.
    fn rule(&mut self, _name: &'static str, _holds: impl FnOnce() -> bool) {}

    /// Whether the task has put another state in the place of a part that it has visited.
    fn has_replaced(&self) -> bool {
        false
    }
}

/// A state that keeps a log of the changes to its read.
pub trait ChangeLog: 'static {
    /// Empties the log.
    fn clear_changes(&mut self);

    /// Empties the log, and records that it is incomplete.
    fn lose_changes(&mut self);

    /// Takes over the log of the state that this one has replaced, and adds the difference between the two.
    fn inherit_changes(&mut self, earlier: &mut Self);
}
