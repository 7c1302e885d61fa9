//! What the rest of the crate asks of a data type's parts. Each task is one visitor for [`Crdt::visit_parts`].

use core::any::Any;
use core::ptr;

use serde::de::DeserializeOwned;

use super::source::Source;
#[cfg(feature = "alloc")]
use super::visit::EarlierDeletion;
use super::visit::{ChangeLog, LeafVisitor};
use super::{Crdt, PartVisitor, StateOrEffect, Value, ValueCheck, ValueError};
#[cfg(feature = "alloc")]
use crate::clock::Lamport;

/// Whether `T` is made only of this crate's types and of values that are built in, so that nothing is read back.
pub(crate) const fn is_built_in<T: Crdt>() -> bool {
    T::ORIGIN.is_built_in()
}

/// Whether `T` itself is `Watched`, and so must see the state that a snapshot replaces.
pub(crate) const fn is_watched<T: Crdt>() -> bool {
    T::ORIGIN.is_watched()
}

/// Replaces a state with one that is read, with no copy on the stack. After an error the state may hold anything.
///
/// A `Watched` part of the state reports that its changes are incomplete.
pub(crate) fn load<T: Crdt + DeserializeOwned, R: Source>(state: &mut T, source: &mut R) -> Result<(), R::Error> {
    source.fill(state)?;
    if !is_watched::<T>() {
        AfterSnapshot { earlier: &mut () }.part(state);
    }
    Ok(())
}

/// Makes a state the initial one, with no copy on the stack if its type can do that.
pub(crate) fn reset<T: Crdt>(state: &mut T) {
    struct Reset {
        is_done: bool,
    }

    impl LeafVisitor for Reset {}

    impl PartVisitor for Reset {
        fn part<P: Crdt>(&mut self, part: &mut P) {
            reset(part);
        }

        fn on_reset(&mut self, reset: impl FnOnce()) {
            reset();
            self.is_done = true;
        }
    }

    /// Not inlined, so that only a type which comes here takes the stack for a second state.
    #[inline(never)]
    fn replace<T: Crdt>(state: &mut T) {
        *state = T::initial();
    }

    let mut visitor = Reset { is_done: false };
    T::visit_parts(StateOrEffect::State(state), &mut visitor);
    if !visitor.is_done {
        replace(state);
    }
}

/// Brings the change logs of a state up to date after it has replaced `earlier`, or with `None` empties them.
pub(crate) fn inherit_changes<T: Crdt>(state: &mut T, mut earlier: Option<T>) {
    struct ClearChanges;

    impl PartVisitor for ClearChanges {}

    impl LeafVisitor for ClearChanges {
        fn watched<W: ChangeLog>(&mut self, watched: &mut W) {
            watched.clear_changes();
        }
    }

    match &mut earlier {
        Some(earlier) => AfterSnapshot { earlier }.part(state),
        None => ClearChanges.part(state),
    }
}

/// Compares a document that is `Watched` as a whole with its earlier state. Nothing says which part of the earlier state
/// a `Watched` part has replaced, so the changes of a part are lost.
struct AfterSnapshot<'a, T> {
    earlier: &'a mut T,
}

impl<T: Any> PartVisitor for AfterSnapshot<'_, T> {}

impl<T: Any> LeafVisitor for AfterSnapshot<'_, T> {
    fn watched<W: ChangeLog>(&mut self, watched: &mut W) {
        match <dyn Any>::downcast_mut::<W>(self.earlier) {
            Some(earlier) => watched.inherit_changes(earlier),
            None => watched.lose_changes(),
        }
    }
}

/// Calls `take` on the `Watched` part of a state that is at this address, if the traversal reaches it.
pub(crate) fn with_watched<T: Crdt, W: ChangeLog>(state: &mut T, address: *const W, take: &mut dyn FnMut(&mut W)) {
    struct Find<'a, Wanted> {
        address: *const Wanted,
        take: &'a mut dyn FnMut(&mut Wanted),
    }

    impl<Wanted: Any> PartVisitor for Find<'_, Wanted> {}

    impl<Wanted: Any> LeafVisitor for Find<'_, Wanted> {
        fn watched<W: ChangeLog>(&mut self, watched: &mut W) {
            if let Some(watched) = <dyn Any>::downcast_mut::<Wanted>(watched)
                && ptr::eq(watched, self.address)
            {
                (self.take)(watched);
            }
        }
    }

    Find { address, take }.part(state);
}

/// Passes each value in an effect to `check`. This is the default of [`Crdt::check_effect`].
///
/// # Errors
///
/// The first error of the check.
pub fn check_parts<T: Crdt>(effect: &T::Effect, check: &mut impl ValueCheck) -> Result<(), ValueError> {
    struct ReadBack<'a, C> {
        check: &'a mut C,
        outcome: Result<(), ValueError>,
    }

    impl<C> LeafVisitor for ReadBack<'_, C> {}

    impl<C: ValueCheck> PartVisitor for ReadBack<'_, C> {
        fn part_effect<P: Crdt>(&mut self, effect: &P::Effect) {
            if !is_built_in::<P>() && self.outcome.is_ok() {
                self.outcome = P::check_effect(effect, self.check);
            }
        }

        fn value<V: Value>(&mut self, value: &V) {
            if !V::ORIGIN.is_built_in() && self.outcome.is_ok() {
                self.outcome = V::check_encoding(value, self.check);
            }
        }
    }

    let mut visitor = ReadBack { check, outcome: Ok(()) };
    T::visit_parts(StateOrEffect::Effect(effect), &mut visitor);
    visitor.outcome
}

/// Gives the first id and the length of each span of list elements that an effect deletes.
#[cfg(feature = "alloc")]
pub(crate) fn each_deletion<T: Crdt>(effect: &T::Effect, span: &mut dyn FnMut(Lamport, u64)) {
    struct Deletions<'a>(&'a mut dyn FnMut(Lamport, u64));

    impl PartVisitor for Deletions<'_> {}

    impl LeafVisitor for Deletions<'_> {
        fn deleted_span(&mut self, first: Lamport, len: u64) {
            self.0(first, len);
        }
    }

    Deletions(span).part_effect::<T>(effect);
}

/// A list is saved with all of a deleter's tombstones under its latest deletion. This moves each run of tombstones back
/// to the deletion that `earlier` gives.
#[cfg(feature = "alloc")]
pub(crate) fn backdate<T: Crdt>(state: &mut T, earlier: EarlierDeletion<'_>) {
    struct Backdate<'a>(EarlierDeletion<'a>);

    impl PartVisitor for Backdate<'_> {}

    impl LeafVisitor for Backdate<'_> {
        fn on_backdate(&mut self, backdate: impl FnOnce(EarlierDeletion<'_>)) {
            backdate(self.0);
        }
    }

    Backdate(earlier).part(state);
}
