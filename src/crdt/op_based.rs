//! The op-based CRDT trait.

use core::fmt::Debug;

use serde::de::DeserializeOwned;

use super::source::Source;
use super::{Context, Delivery, Invalid, MaxBytes, UpdateError, ValueCheck, ValueError, Versions};
use crate::clock::{Lamport, MessageId, Seen, Tag};

/// An op-based CRDT: the record of Ibrus's thesis, in which only the library can call `effect`.
///
/// A local [`Op`](Self::Op) is [prepared](Self::prepare) into an [`Effect`](Self::Effect), which travels in a message
/// and is [applied](Self::effect) once at every replica, after all that its author had seen. The library guarantees
/// that order, and the thesis's Properties 1 and 2 (a replica keeps its id). The type must ensure the other two, on
/// every state that replicas can reach:
///
/// - **Property 3:** a prepared effect is [valid](Self::validate) at its author, and wherever its past has been applied.
/// - **Property 4:** the effects of two concurrent messages give [equivalent](Self::equivalent) states in either order.
///
/// Every method must be deterministic and must not panic, and a clone must share nothing that can change.
///
/// ```
/// use causeproof::clock::Tag;
/// use causeproof::crdt::{Context, Crdt, Delivery, UpdateError};
/// use causeproof::prelude::*;
///
/// /// The highest temperature that any sensor has reported.
/// #[derive(Clone)]
/// struct Peak(i32);
///
/// impl Crdt for Peak {
///     type Op = i32;
///     type Effect = i32;
///     type View<'a> = i32;
///     const TAG: Tag = Tag::named("peak");
///
///     fn initial() -> Self {
///         Peak(i32::MIN)
///     }
///     fn prepare(&self, degrees: i32, _: Context<'_>) -> Result<i32, UpdateError> {
///         Ok(degrees)
///     }
///     fn effect(&mut self, degrees: &i32, _: Delivery<'_>) {
///         self.0 = self.0.max(*degrees);
///     }
///     fn eval(&self) -> i32 {
///         self.0
///     }
/// }
///
/// group!(Sensors { Inlet, Outlet });
///
/// Sensors::replicas::<Peak>().round(|(inlet, outlet)| {
///     let (inlet, mild) = inlet.update(18)?;
///     let (outlet, hot) = outlet.update(71)?;
///     assert_eq!(inlet.apply(&hot, prove()).read(), 71);
///     assert_eq!(outlet.apply(&mild, prove()).read(), 71);
///     Ok(())
/// })?;
/// # Ok::<(), causeproof::Error>(())
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not an op-based data type: put it in one, such as `LwwRegister<{Self}>`",
    label = "this needs `Crdt`",
    note = "a state-based type, from `types::lattice`, goes in `product!` and in a `StateReplica`"
)]
pub trait Crdt: Clone + 'static {
    /// What a user asks for.
    type Op: Clone;
    /// What an operation becomes in a message.
    type Effect: Clone + PartialEq + Debug + 'static;
    /// What a read gives. It may borrow from the state.
    type View<'a>: PartialEq + Debug;

    /// Tells this type's frames from any other's. Include the tag of each type parameter, and change it whenever the
    /// encoding or the meaning changes.
    const TAG: Tag;

    /// True if no operation can change whether a later one of the same message is refused or invalid. A message of
    /// several operations is then checked without a copy of the state.
    const INDEPENDENT: bool = false;

    /// The most bytes that its parts take in a frame. By default there is no bound.
    const MAX_BYTES: MaxBytes = MaxBytes::UNBOUNDED;

    /// Its [versions](crate::upgrade). A type that holds others must pass theirs on.
    const VERSIONS: Versions = Versions::FIRST;

    /// Whether it is made only of this crate's types and of values that are built in, so that nothing is read back.
    #[doc(hidden)]
    const BUILT_IN: bool = false;

    /// Whether it notes its changes, and so must see the state that a snapshot replaces.
    #[doc(hidden)]
    const IS_WATCHED: bool = false;

    /// The state before any message.
    fn initial() -> Self;

    /// Turns a local operation into its effect.
    ///
    /// # Errors
    ///
    /// If the operation cannot be made on this state. This is the only place where a full container may refuse.
    fn prepare(&self, op: Self::Op, context: Context<'_>) -> Result<Self::Effect, UpdateError>;

    /// Applies an effect that was prepared here or has passed [`validate`](Self::validate). It cannot fail.
    fn effect(&mut self, effect: &Self::Effect, delivery: Delivery<'_>);

    /// Reads the state.
    fn eval(&self) -> Self::View<'_>;

    /// Whether two states mean the same. By default, whether they read the same.
    fn equivalent(&self, other: &Self) -> bool {
        self.eval() == other.eval()
    }

    /// Checks an effect from outside against a state that holds its whole past. By default all are valid.
    ///
    /// # Errors
    ///
    /// If no honest replica could have prepared it.
    fn validate(&self, effect: &Self::Effect, context: Context<'_>) -> Result<(), Invalid> {
        let _ = (effect, context);
        Ok(())
    }

    /// Checks a state read from a snapshot against the messages that it claims to hold. By default all are valid.
    ///
    /// # Errors
    ///
    /// If those messages could not have led to it.
    fn validate_state(&self, applied: Seen<'_>) -> Result<(), Invalid> {
        let _ = applied;
        Ok(())
    }

    /// Drops metadata that only messages concurrent with a `stable` one could need; none of those is still to come.
    /// It must change no read and no later effect. By default it does nothing.
    fn compact(&mut self, stable: Seen<'_>) {
        let _ = stable;
    }

    /// Replaces the state with one that is read, with no copy on the stack. On an error it may hold anything.
    #[doc(hidden)]
    #[inline]
    fn load_in_place<R: Source>(&mut self, source: &mut R) -> Result<(), R::Error>
    where
        Self: DeserializeOwned,
    {
        source.fill(self)
    }

    /// Becomes the initial state, with no copy on the stack.
    #[doc(hidden)]
    #[inline]
    fn reset_in_place(&mut self) {
        *self = Self::initial();
    }

    /// Notes, in place of its own changes, those of the state that it has replaced and the difference from that.
    #[doc(hidden)]
    #[inline]
    fn inherit_changes(&mut self, earlier: Option<Self>) {
        drop(earlier);
    }

    /// Gives the first id and the length of each span of list elements that an effect deletes.
    #[doc(hidden)]
    fn each_deletion(effect: &Self::Effect, span: &mut dyn FnMut(Lamport, u64)) {
        let _ = (effect, span);
    }

    /// A list is saved with only each deleter's latest deletion. This asks `earlier`, of each run of tombstones and the
    /// message that it stands under, for an earlier number that will do.
    #[doc(hidden)]
    fn backdate(&mut self, earlier: &dyn Fn(Lamport, u64, MessageId) -> u64) {
        let _ = earlier;
    }

    /// Passes an effect, or each value in it, to `check` before a bare replica's message is encoded with it. By default
    /// it does nothing. If the effect has serde's traits, write `check.check(effect)`.
    ///
    /// # Errors
    ///
    /// Those of the check.
    #[inline]
    fn check_effect(effect: &Self::Effect, check: &mut impl ValueCheck) -> Result<(), ValueError> {
        let _ = (effect, check);
        Ok(())
    }

    /// Says whether each of one message's operations would be prepared, after the effects of those before it, so that
    /// a message is made whole or not at all.
    ///
    /// By default it tries them on a copy of the state, unless the type is [`INDEPENDENT`](Self::INDEPENDENT).
    /// Override it only to save that copy.
    ///
    /// # Errors
    ///
    /// Those of [`prepare`](Self::prepare).
    fn rehearse<'m>(
        &self,
        mut ops: impl Iterator<Item = (Context<'m>, &'m Self::Op)> + Clone,
    ) -> Result<(), UpdateError> {
        if Self::INDEPENDENT || ops.clone().nth(1).is_none() {
            return ops.try_for_each(|(context, op)| self.prepare(op.clone(), context).map(drop));
        }
        rehearse_on_copy(self, ops)
    }

    /// Says whether each of one message's effects is valid after those before it, so that a message is applied whole
    /// or not at all.
    ///
    /// By default it tries them on a copy of the state, unless the type is [`INDEPENDENT`](Self::INDEPENDENT).
    /// Override it only to save that copy.
    ///
    /// # Errors
    ///
    /// Those of [`validate`](Self::validate).
    fn validate_all<'m>(
        &self,
        mut effects: impl Iterator<Item = (Context<'m>, &'m Self::Effect)> + Clone,
    ) -> Result<(), Invalid> {
        if Self::INDEPENDENT || effects.clone().nth(1).is_none() {
            return effects.try_for_each(|(context, effect)| self.validate(effect, context));
        }
        validate_on_copy(self, effects)
    }
}

/// Whether a fixed type checks these operations on a copy of its state. Otherwise it looks back at the earlier ones for
/// each, which is quadratic, and only a program with an allocator can have very many.
#[inline]
pub(crate) fn are_many(mut ops: impl Iterator) -> bool {
    cfg!(feature = "alloc") && ops.nth(64).is_some()
}

#[inline(never)]
pub(crate) fn rehearse_on_copy<'m, T: Crdt>(
    state: &T,
    ops: impl Iterator<Item = (Context<'m>, &'m T::Op)>,
) -> Result<(), UpdateError> {
    let mut copy = state.clone();
    for (context, op) in ops {
        let effect = copy.prepare(op.clone(), context)?;
        // The copy belongs to no replica, and ends here.
        copy.effect(&effect, Delivery::new(context));
    }
    Ok(())
}

#[inline(never)]
pub(crate) fn validate_on_copy<'m, T: Crdt>(
    state: &T,
    effects: impl Iterator<Item = (Context<'m>, &'m T::Effect)>,
) -> Result<(), Invalid> {
    let mut copy = state.clone();
    for (context, effect) in effects {
        copy.validate(effect, context)?;
        // The copy belongs to no replica, and ends here.
        copy.effect(effect, Delivery::new(context));
    }
    Ok(())
}
