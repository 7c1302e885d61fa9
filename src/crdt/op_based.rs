//! The op-based CRDT trait.

use core::fmt::{self, Debug};

use super::batch::{Pass, Rehearsal, Validation};
use super::{
    Context, Delivery, Digest, Invalid, MaxBytes, Origin, PartVisitor, StateOrEffect, UpdateError, ValueCheck,
    ValueError, Versions, parts,
};
#[cfg(feature = "alloc")]
use super::{Recalled, Redo, Remade};
use crate::clock::{ReplicaId, Seen, Tag};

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
///
/// A plain value is not a data type, because nothing says how concurrent writes to it combine:
///
/// ```compile_fail,E0277
/// # use causeproof::replica::Replica;
/// let _: Option<Replica<u8>> = None;
/// // error[E0277]: `u8` is not an op-based data type
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not an op-based data type: put it in one, such as `LwwRegister`, if it is a plain value",
    label = "this needs `Crdt`",
    note = "to change one data type into another, use `Migrated`: `Upgraded` changes only a plain value",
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

    /// The most bytes that the type's parts take in a frame. By default there is no bound.
    const MAX_BYTES: MaxBytes = MaxBytes::UNBOUNDED;

    /// The type's [versions](crate::upgrade). A type that holds others must pass theirs on.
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

    /// Shows a node's state, when it is loaded, an effect in the log that the state already holds. It changes no read.
    #[doc(hidden)]
    #[cfg(feature = "alloc")]
    fn recall(&mut self, effect: &Self::Effect, recalled: Recalled<'_>) {
        let _ = (effect, recalled);
    }

    /// Returns one effect that does what `len` consecutive effects of `author` do, and is valid only if each of them would
    /// be in turn. A node calls this only for the library's own types.
    ///
    /// The encodings of the effects differ only in their `last_numbers`, and perhaps in
    /// one other number that counts up or down by one.
    #[doc(hidden)]
    fn join_run(
        author: ReplicaId,
        len: u8,
        first_and_last: [&Self::Effect; 2],
        last_numbers: impl Iterator<Item = Option<u64>>,
    ) -> Option<Self::Effect> {
        let _ = (author, len, first_and_last, last_numbers);
        None
    }

    /// Reads the state.
    fn eval(&self) -> Self::View<'_>;

    /// Prints the read for a person, as the model checker does in a counterexample. By default it prints the view with
    /// `Debug`. A struct of [`compose!`](crate::compose) names its fields, so a type that holds others should call theirs.
    ///
    /// # Errors
    ///
    /// If the formatter fails.
    fn fmt_read(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.eval().fmt(f)
    }

    /// Whether two states mean the same. By default, whether they read the same.
    fn equivalent(&self, other: &Self) -> bool {
        self.eval() == other.eval()
    }

    /// Gives `digest` what the members of a [driver](crate::schedule::Agreed) compare in a vote. By default that is the
    /// `Debug` text of the read, so members whose programs print it differently will disagree.
    ///
    /// States with the same messages must feed the same, whenever each was compacted and in whatever order the messages
    /// came. States that read differently must not. Override it to cover metadata that later reads depend on, or to keep
    /// formatting code out of a board's flash. A state that is never compacted and has one form is just
    /// `digest.feed(self)`, and a container passes the digest on to its parts.
    fn feed_digest(&self, digest: &mut impl Digest) {
        digest.feed_debug(&self.eval());
    }

    /// Checks an effect from outside against a state that holds its whole past. By default all are valid.
    ///
    /// ```
    /// # use causeproof::{clock::{DocumentId, Tag}, crdt::{Context, Delivery, Invalid, UpdateError}, prelude::*};
    /// # use causeproof::replica::{Identity, Refusal, Replica};
    /// /// The widest that a valve has been opened, in per cent.
    /// #[derive(Clone)]
    /// struct Valve(u8);
    ///
    /// impl Crdt for Valve {
    ///     fn prepare(&self, percent: u8, _: Context<'_>) -> Result<u8, UpdateError> {
    ///         if percent <= 100 { Ok(percent) } else { Err(UpdateError::Other("a valve opens to 100%")) }
    ///     }
    ///
    ///     // `prepare` never gives more than 100, so no honest replica sends more.
    ///     fn validate(&self, percent: &u8, _: Context<'_>) -> Result<(), Invalid> {
    ///         if *percent <= 100 { Ok(()) } else { Err(Invalid::Inconsistent) }
    ///     }
    ///     // ...
    /// #   type Op = u8;
    /// #   type Effect = u8;
    /// #   type View<'a> = u8;
    /// #   const TAG: Tag = Tag::named("valve");
    /// #   fn initial() -> Self { Valve(0) }
    /// #   fn effect(&mut self, effect: &u8, _: Delivery<'_>) { self.0 = self.0.max(*effect); }
    /// #   fn eval(&self) -> u8 { self.0 }
    /// }
    ///
    /// let mut ada = Replica::<Valve>::new(DocumentId::DEFAULT, Identity::random());
    /// let mut ben = Replica::<Valve>::new(DocumentId::DEFAULT, Identity::random());
    /// let json = serde_json::to_string(&ada.update(80)?)?;
    ///
    /// let altered = serde_json::from_str(&json.replace(r#"{"one":80}"#, r#"{"one":180}"#))?;
    /// assert!(matches!(ben.admit(&altered), Err(Refusal::Invalid(_))));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// An [`Invalid`] if no honest replica could have prepared the effect.
    fn validate(&self, effect: &Self::Effect, context: Context<'_>) -> Result<(), Invalid> {
        let _ = (effect, context);
        Ok(())
    }

    /// Checks a state read from a snapshot against the messages that it claims to hold. By default all are valid.
    ///
    /// # Errors
    ///
    /// An [`Invalid`] if those messages could not have led to the state.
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
    /// The [`ValueError`] that `check` gives for a value that would not be decoded as it is.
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
    /// The [`UpdateError`] with which [`prepare`](Self::prepare) would refuse one of the operations.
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
    /// The [`Invalid`] with which [`validate`](Self::validate) would refuse one of the effects.
    fn validate_all<'m>(
        &self,
        effects: impl Iterator<Item = (Context<'m>, &'m Self::Effect)> + Clone,
    ) -> Result<(), Invalid> {
        Validation::check_by_default(self, effects)
    }

    /// Returns the operations that do on this state what `op` did on the state of a member that has been retired. They
    /// are applied in order, and may be none. Feature `alloc`.
    ///
    /// The ids in `op` are the new ones already, and its positions are the old ones. By default the operation is
    /// repeated as it is. Override this if your operations hold positions, or if your type holds other data types, as
    /// [`Redo`] shows.
    ///
    /// # Errors
    ///
    /// Why the operation cannot be made again. Its update is then listed as left out. By default that happens if the
    /// effect [goes to a part](Self::visit_parts) that is not [`INDEPENDENT`](Self::INDEPENDENT), since a position in
    /// that part might now be another's. [`NotStable`](UpdateError::NotStable) means that it is too early to tell, and
    /// puts off all the updates.
    #[cfg(feature = "alloc")]
    fn redo(&self, op: Self::Op, redo: Redo<'_, Self>) -> Remade<Self::Op> {
        redo.repeat(op)
    }
}
