//! The op-based CRDT trait.

use core::fmt::Debug;

use super::batch::{Pass, Rehearsal, Validation};
use super::{
    Context, Delivery, Invalid, MaxBytes, Origin, PartVisitor, StateOrEffect, UpdateError, ValueCheck, ValueError,
    Versions, parts,
};
use crate::clock::{Seen, Tag};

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

    /// Whether it is built in. Only the library can set this.
    #[doc(hidden)]
    const ORIGIN: Origin<Self> = Origin::UNKNOWN;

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

    /// Shows `visitor` each data type that a state holds, or each value and inner effect that an effect holds. By
    /// default there are none.
    ///
    /// This is how the library reaches the parts of a container. It reads their values back before it encodes a message,
    /// finds their [`Watched`](crate::types::Watched) changes, resets them in place, and tells their lists which message
    /// made each tombstone. The two arms must agree: if you visit a part, visit every effect that you apply to it, or
    /// its tombstones may be dropped too early. The method must change nothing itself.
    ///
    /// ```
    /// use causeproof::clock::Tag;
    /// use causeproof::crdt::{Context, Crdt, Delivery, PartVisitor, StateOrEffect, UpdateError};
    ///
    /// /// Any data type, with the number of its edits.
    /// #[derive(Clone)]
    /// struct Counted<T> {
    ///     inner: T,
    ///     edits: u64,
    /// }
    ///
    /// impl<T: Crdt> Crdt for Counted<T> {
    ///     fn visit_parts(whole: StateOrEffect<'_, Self>, visitor: &mut impl PartVisitor) {
    ///         match whole {
    ///             StateOrEffect::State(Counted { inner, edits }) => {
    ///                 visitor.on_reset(|| *edits = 0);
    ///                 visitor.part(inner);
    ///             }
    ///             StateOrEffect::Effect(effect) => visitor.part_effect::<T>(effect),
    ///         }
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
    fn visit_parts(whole: StateOrEffect<'_, Self>, visitor: &mut impl PartVisitor) {
        let _ = (whole, visitor);
    }

    /// Passes an effect, or each value in it, to `check` before a bare replica's message is encoded with it. By default
    /// it passes those that [`visit_parts`](Self::visit_parts) shows. To check the whole of an effect that has serde's
    /// traits, write `check.check(effect)`.
    ///
    /// # Errors
    ///
    /// Those of the check.
    fn check_effect(effect: &Self::Effect, check: &mut impl ValueCheck) -> Result<(), ValueError> {
        parts::check_parts::<Self>(effect, check)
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
    fn rehearse<'m>(&self, ops: impl Iterator<Item = (Context<'m>, &'m Self::Op)> + Clone) -> Result<(), UpdateError> {
        Rehearsal::check_by_default(self, ops)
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
        effects: impl Iterator<Item = (Context<'m>, &'m Self::Effect)> + Clone,
    ) -> Result<(), Invalid> {
        Validation::check_by_default(self, effects)
    }
}
